// The `.snap` format that Deno and std share: a module that assigns one template literal an entry.
import fs from "node:fs";
import { dirname } from "node:path";

// Tests may mock `fs`.
const { existsSync, mkdirSync, readFileSync, writeFileSync } = fs;

const OPENING = "snapshot[`";
const ENTRY = /snapshot\[`([^`\\]*(?:\\.[^`\\]*)*)`\] = `([^`\\]*(?:\\.[^`\\]*)*)`/sy;

const escape = (text: string): string => text.replace(/[\\`$]/g, "\\$&");
const unescape = (text: string): string => text.replace(/\\(.)/gs, "$1");

/** The entries in the file's order. A file that does not exist has none. */
export function readSnapshots(path: string): Map<string, string> {
  const entries = new Map<string, string>();
  if (!existsSync(path)) return entries;
  const text = readFileSync(path, "utf8");
  let start = text.indexOf(OPENING);
  while (start >= 0) {
    ENTRY.lastIndex = start;
    const match = ENTRY.exec(text);
    if (!match) throw new Error(`Corrupt snapshot file: ${path}`);
    const value = unescape(match[2]);
    // A value of several lines stands between two added line breaks.
    entries.set(unescape(match[1]), value.includes("\n") ? value.slice(1, -1) : value);
    start = text.indexOf(OPENING, ENTRY.lastIndex);
  }
  return entries;
}

export function writeSnapshots(path: string, entries: Map<string, string>): void {
  let text = "export const snapshot = {};\n";
  for (const [name, value] of entries) {
    const padded = value.includes("\n") ? `\n${value}\n` : value;
    text += `\nsnapshot[\`${escape(name)}\`] = \`${escape(padded)}\`;\n`;
  }
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}
