// `t.assertSnapshot`, and what `deno test --update-snapshots` does with it.
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect } from "../deno/inspect.ts";
import { readSnapshots, writeSnapshots } from "./snapshot-file.ts";

export type SnapshotMode = "compare" | "update";

export interface SnapshotOptions {
  dir?: string;
  path?: string;
  name?: string;
  msg?: string;
  serializer?: (value: unknown) => string;
}

interface SnapshotFile {
  stored: Map<string, string>;
  /** What this run has asserted, in that order. */
  asserted: Map<string, string>;
  /** How many snapshots each test has taken. */
  counts: Map<string, number>;
}

const FORMAT = {
  depth: Infinity,
  sorted: true,
  trailingComma: true,
  compact: false,
  iterableLimit: Infinity,
  strAbbreviateSize: Infinity,
  breakLength: Infinity,
  escapeSequences: false,
};

function serialize(value: unknown): string {
  return inspect(value, FORMAT).replaceAll("\r", "\\r");
}

/** The snapshots of one test file. */
export class Snapshots {
  readonly mode: SnapshotMode;
  private readonly testPath: string;
  private readonly files = new Map<string, SnapshotFile>();
  private keepsUnused = false;

  constructor(origin: string, mode: SnapshotMode) {
    this.testPath = fileURLToPath(origin);
    this.mode = mode;
  }

  /** Some test did not run to its end, so an entry that nothing asserted may still be wanted. */
  keepUnused(): void {
    this.keepsUnused = true;
  }

  assert(testName: string, actual: unknown, given: SnapshotOptions | string = {}): void {
    const options = typeof given === "string" ? { msg: given } : given;
    const path = this.locate(options);
    const file = this.open(path);
    const name = options.name ?? testName;
    const count = (file.counts.get(name) ?? 0) + 1;
    file.counts.set(name, count);
    const key = `${name} ${count}`;

    const text = (options.serializer ?? serialize)(actual);
    if (typeof text !== "string") throw new TypeError("Snapshot serializer must return a string");
    if (this.mode === "update") {
      file.asserted.set(key, text);
      return;
    }
    const expected = file.stored.get(key);
    if (text === expected) return;
    const problem =
      expected === undefined
        ? `Missing snapshot "${key}" in ${path}`
        : `Snapshot does not match:\n\n${text}\n\nExpected:\n\n${expected}`;
    const error = new Error(options.msg ?? `${problem}\n\nTo update it, run \`d2n test --update\``);
    error.name = "AssertionError";
    throw error;
  }

  /** Writes each file in which an entry has changed, come or gone. A new order is no change. */
  save(): void {
    if (this.mode !== "update") return;
    for (const [path, { stored, asserted }] of this.files) {
      const entries = this.keepsUnused ? new Map([...stored, ...asserted]) : asserted;
      const updated = [...entries].filter(([key, text]) => stored.get(key) !== text).length;
      const removed = [...stored.keys()].filter((key) => !entries.has(key)).length;
      if (updated === 0 && removed === 0) continue;
      writeSnapshots(path, entries);
      console.log(`${basename(path)}: ${updated} updated, ${removed} removed`);
    }
  }

  private locate({ path, dir = "__snapshots__" }: SnapshotOptions): string {
    const relative = path ?? join(dir, `${basename(this.testPath)}.snap`);
    return resolve(dirname(this.testPath), relative);
  }

  private open(path: string): SnapshotFile {
    let file = this.files.get(path);
    if (!file) {
      file = { stored: readSnapshots(path), asserted: new Map(), counts: new Map() };
      this.files.set(path, file);
    }
    return file;
  }
}
