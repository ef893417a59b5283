// Deno fetches `file:` URLs, and sends streams as they are.
// Nothing is imported from Node, since such code often runs in browsers too.
import { withDuplex } from "../support/duplex.ts";

export const fetch: typeof globalThis.fetch = async (input, init) => {
  const url = input instanceof Request ? input.url : String(input);
  const fs =
    url.startsWith("file:") &&
    !("Deno" in globalThis) &&
    globalThis.process?.getBuiltinModule?.("node:fs");
  if (!fs) return globalThis.fetch(input, withDuplex(init));
  const content = await fs.promises.readFile(new URL(url)).catch((cause) => {
    throw new TypeError(`Cannot fetch ${url}`, { cause });
  });
  return new Response(content as Uint8Array<ArrayBuffer>);
};
