// Before Node 24: Math.f16round .getFloat16 .setFloat16
// IEEE 754's binary16: a sign, 5 bits of exponent and 10 of fraction.
import { fill } from "./fill.ts";

const SIGN = 0x8000;
const INFINITY = 0x7c00;
const NAN = 0x7e00;
const LEAST_EXPONENT = -14;
/** Halfway between the greatest number, 65504, and the next step. */
const OVERFLOW = 65520;

function roundToEven(number: number): number {
  const rounded = Math.round(number);
  return rounded - number === 0.5 && rounded % 2 === 1 ? rounded - 1 : rounded;
}

function toBits(value: number): number {
  const number = Number(value);
  if (Number.isNaN(number)) return NAN;
  const sign = number < 0 || Object.is(number, -0) ? SIGN : 0;
  const size = Math.abs(number);
  if (size >= OVERFLOW) return sign | INFINITY;
  let exponent = LEAST_EXPONENT;
  while (size >= 2 ** (exponent + 1)) exponent++;
  // The leading 1 of these steps carries into the exponent's bits, as does rounding up.
  const steps = roundToEven(size / 2 ** (exponent - 10));
  return sign | (((exponent - LEAST_EXPONENT) << 10) + steps);
}

function fromBits(bits: number): number {
  const sign = bits & SIGN ? -1 : 1;
  const exponent = (bits & INFINITY) >> 10;
  const fraction = bits & 0x3ff;
  if (exponent === 31) return fraction === 0 ? sign * Infinity : NaN;
  if (exponent === 0) return sign * fraction * 2 ** -24;
  return sign * (1024 + fraction) * 2 ** (exponent - 25);
}

fill(Math, { f16round: (number: number) => fromBits(toBits(number)) });
fill(DataView.prototype, {
  getFloat16(this: DataView, offset: number, isLittleEndian?: boolean) {
    return fromBits(this.getUint16(offset, isLittleEndian));
  },
  setFloat16(this: DataView, offset: number, number: number, isLittleEndian?: boolean) {
    this.setUint16(offset, toBits(number), isLittleEndian);
  },
});
