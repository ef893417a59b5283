// `t.assert`: the functions of `node:assert`, counted for `t.plan`.
import assert from "node:assert";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { SnapshotMode } from "../snapshots.ts";

export type Assertions = Record<string, (...given: unknown[]) => unknown>;

interface FileSnapshotOptions {
  serializers?: ((value: unknown) => unknown)[];
}

const toJson = (value: unknown): string => JSON.stringify(value, null, 2);

export function createAssertions(mode: SnapshotMode, count: () => void): Assertions {
  function fileSnapshot(actual: unknown, path: string, options: FileSnapshotOptions = {}): void {
    let text = actual;
    for (const serialize of options.serializers ?? [toJson]) text = serialize(text);
    if (typeof text !== "string") throw new TypeError("The serializers did not generate a string");
    if (mode === "update") {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
    } else {
      assert.strictEqual(text, readFileSync(path, "utf8"));
    }
  }

  // Node's `ok` would quote its caller's source, which is this file.
  function ok(value: unknown, message?: string | Error): void {
    assert.equal(Boolean(value), true, message ?? "The expression evaluated to a falsy value");
  }

  const assertions: Assertions = {};
  for (const [name, check] of Object.entries({ ...assert, fileSnapshot, ok })) {
    const isClass = /^[A-Z]/.test(name);
    if (isClass || name === "strict") continue;
    assertions[name] = (...given) => {
      count();
      return Reflect.apply(check as Assertions[string], assert, given);
    };
  }
  return assertions;
}
