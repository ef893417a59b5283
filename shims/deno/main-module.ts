import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type { Registry } from "../runner/registry.ts";

function entryPoint(): string {
  const given = process.argv[1] ?? process.execPath;
  try {
    return createRequire(given).resolve(given);
  } catch {
    return given;
  }
}

// Under `d2n test`, Node's entry point is the runner, and Deno's would be the test file.
const registry: Registry | undefined = Reflect.get(globalThis, Symbol.for("d2n.test"));

export const mainModule: typeof Deno.mainModule =
  registry?.origin ?? pathToFileURL(entryPoint()).href;
