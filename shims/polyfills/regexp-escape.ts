// Before Node 24: RegExp.escape
// https://tc39.es/ecma262/#sec-regexp.escape
import { fill } from "./fill.ts";

const SYNTAX = /[\\^$.*+?()[\]{}|/]/;
const CONTROLS: Record<string, string> = { "\t": "t", "\n": "n", "\v": "v", "\f": "f", "\r": "r" };
const BY_CODE = /[,\-=<>#&!%:;@~'`"\s\p{Surrogate}]/u;

function byCode(character: string): string {
  const code = character.charCodeAt(0);
  const digits = code.toString(16);
  return code <= 0xff ? `\\x${digits.padStart(2, "0")}` : `\\u${digits.padStart(4, "0")}`;
}

function escapeCharacter(character: string, index: number): string {
  // A first letter or digit could join an escape that comes before it, such as `\1`.
  if (index === 0 && /[a-z\d]/i.test(character)) return byCode(character);
  if (SYNTAX.test(character)) return `\\${character}`;
  if (character in CONTROLS) return `\\${CONTROLS[character]}`;
  return BY_CODE.test(character) ? byCode(character) : character;
}

fill(RegExp, {
  escape(text: string): string {
    if (typeof text !== "string") throw new TypeError("RegExp.escape takes a string");
    return Array.from(text, escapeCharacter).join("");
  },
});
