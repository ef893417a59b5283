// Before Node 25: Uint8Array.fromBase64 .toBase64 .setFromBase64
// https://tc39.es/proposal-arraybuffer-base64/spec/
import { fill } from "./fill.ts";

type Options = { alphabet?: string; lastChunkHandling?: string; omitPadding?: boolean };
type Progress = { read: number; written: number };

const COMMON = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
const WHITESPACE = "\t\n\f\r ";

function alphabetOf({ alphabet = "base64" }: Options): string {
  if (alphabet === "base64") return `${COMMON}+/`;
  if (alphabet === "base64url") return `${COMMON}-_`;
  throw new TypeError(`${alphabet} is not an alphabet of base64`);
}

function handlingOf({ lastChunkHandling = "loose" }: Options): string {
  if (["loose", "strict", "stop-before-partial"].includes(lastChunkHandling))
    return lastChunkHandling;
  throw new TypeError(`${lastChunkHandling} is not a way to handle the last chunk`);
}

function toBase64(this: Uint8Array, options: Options = {}): string {
  const alphabet = alphabetOf(options);
  let text = "";
  for (let start = 0; start < this.length; start += 3) {
    const bits = (this[start] << 16) | (this[start + 1] << 8) | this[start + 2];
    const digits = Math.min(this.length - start, 3) + 1;
    for (let digit = 0; digit < digits; digit++) text += alphabet[(bits >> (18 - 6 * digit)) & 63];
    if (!options.omitPadding) text += "=".repeat(4 - digits);
  }
  return text;
}

/** Writes a chunk of 2 to 4 digits, and returns how many bytes that is. */
function writeChunk(chunk: number[], into: Uint8Array, start: number): number {
  const bits = (chunk[0] << 18) | (chunk[1] << 12) | (chunk[2] << 6) | chunk[3];
  const count = chunk.length - 1;
  for (let byte = 0; byte < count; byte++) into[start + byte] = bits >> (16 - 8 * byte);
  return count;
}

/** Whether the unfinished `chunk` is to be decoded. `rest` is the text after its digits. */
function acceptsLastChunk(chunk: number[], rest: string, handling: string): boolean {
  const padding = rest.replace(/[\t\n\f\r ]/g, "");
  const wanted = "=".repeat(4 - chunk.length);
  if (!wanted.startsWith(padding) || (padding && chunk.length < 2)) {
    throw new SyntaxError("Found a character that is not valid here in base64");
  }
  if (padding !== wanted) {
    if (handling === "stop-before-partial") return false;
    if (handling === "strict" || padding || chunk.length === 1) {
      throw new SyntaxError("The last chunk of base64 is incomplete");
    }
  }
  const spareBits = chunk.length === 2 ? chunk[1] & 15 : chunk[2] & 3;
  if (handling === "strict" && spareBits !== 0) {
    throw new SyntaxError("The last chunk of base64 has bits to spare");
  }
  return true;
}

function setFromBase64(this: Uint8Array, text: string, options: Options = {}): Progress {
  if (typeof text !== "string") throw new TypeError("The input must be a string");
  const alphabet = alphabetOf(options);
  const handling = handlingOf(options);
  const progress = { read: 0, written: 0 };
  let chunk: number[] = [];
  let index = 0;
  for (; index < text.length; index++) {
    const room = this.length - progress.written;
    if (room === 0) return progress;
    if (WHITESPACE.includes(text[index])) continue;
    const digit = alphabet.indexOf(text[index]);
    if (digit < 0) break;
    // A chunk is written whole or not at all.
    if (chunk.length > room) return progress;
    chunk.push(digit);
    if (chunk.length < 4) continue;
    progress.written += writeChunk(chunk, this, progress.written);
    progress.read = index + 1;
    chunk = [];
  }
  const rest = text.slice(index);
  if (chunk.length > 0 || rest) {
    if (!acceptsLastChunk(chunk, rest, handling)) return progress;
    progress.written += writeChunk(chunk, this, progress.written);
  }
  progress.read = text.length;
  return progress;
}

function fromBase64(text: string, options?: Options): Uint8Array {
  // Longer than the result can be, so that all of the text is read.
  const bytes = new Uint8Array(text.length);
  const { written } = setFromBase64.call(bytes, text, options);
  return bytes.slice(0, written);
}

fill(Uint8Array, { fromBase64 });
fill(Uint8Array.prototype, { toBase64, setFromBase64 });
