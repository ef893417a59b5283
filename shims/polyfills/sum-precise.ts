// Before Node -: Math.sumPrecise
// Each finite number is a whole multiple of 2 ** -1074, so a BigInt holds the sum exactly.
import { fill } from "./fill.ts";

const view = new DataView(new ArrayBuffer(8));

function toUnits(number: number): bigint {
  view.setFloat64(0, Math.abs(number));
  const exponent = view.getUint16(0) >> 4;
  const fraction = BigInt.asUintN(52, view.getBigUint64(0));
  const units = exponent === 0 ? fraction : (fraction + BigInt(2 ** 52)) << BigInt(exponent - 1);
  return number < 0 ? -units : units;
}

function fromUnits(units: bigint): number {
  if (units < 0) return -fromUnits(-units);
  // `Number` rounds the top 64 bits rightly, if the last one tells whether any below it are set.
  const dropped = Math.max(units.toString(2).length - 64, 0);
  let top = units >> BigInt(dropped);
  if (BigInt.asUintN(dropped, units) > 0) top |= BigInt(1);
  return Number(top) * 2 ** (dropped - 1074);
}

fill(Math, {
  sumPrecise(numbers: Iterable<number>): number {
    let units = BigInt(0);
    let notFinite = 0;
    let isMinusZero = true;
    for (const number of numbers) {
      if (typeof number !== "number") throw new TypeError("Math.sumPrecise takes only numbers");
      if (!Object.is(number, -0)) isMinusZero = false;
      if (Number.isFinite(number)) units += toUnits(number);
      else notFinite += number;
    }
    if (!Number.isFinite(notFinite)) return notFinite;
    return isMinusZero ? -0 : fromUnits(units);
  },
});
