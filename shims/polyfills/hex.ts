// Before Node 25: Uint8Array.fromHex .toHex .setFromHex
// https://tc39.es/proposal-arraybuffer-base64/spec/
import { fill } from "./fill.ts";

function checkText(text: string): void {
  if (typeof text !== "string") throw new TypeError("The input must be a string");
  if (text.length % 2 !== 0) throw new SyntaxError("Hex must have an even number of digits");
}

function setFromHex(this: Uint8Array, text: string): { read: number; written: number } {
  checkText(text);
  const count = Math.min(text.length / 2, this.length);
  for (let index = 0; index < count; index++) {
    const pair = text.slice(index * 2, index * 2 + 2);
    if (!/^[\da-f]{2}$/i.test(pair)) throw new SyntaxError("Found a character that is not hex");
    this[index] = Number.parseInt(pair, 16);
  }
  return { read: count * 2, written: count };
}

function toHex(this: Uint8Array): string {
  let text = "";
  for (const byte of this) text += byte.toString(16).padStart(2, "0");
  return text;
}

function fromHex(text: string): Uint8Array {
  checkText(text);
  const bytes = new Uint8Array(text.length / 2);
  setFromHex.call(bytes, text);
  return bytes;
}

fill(Uint8Array, { fromHex });
fill(Uint8Array.prototype, { toHex, setFromHex });
