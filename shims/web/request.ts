import { withDuplex } from "../support/duplex.ts";

/** A proxy shares the class's prototype, so `instanceof` and `extends` work as before. */
function acceptingStreams(Own: typeof globalThis.Request): typeof globalThis.Request {
  if (!Own || "Deno" in globalThis) return Own;
  return new Proxy(Own, {
    construct: (target, [input, init], subclass) =>
      Reflect.construct(target, [input, withDuplex(init)], subclass),
  });
}

export const Request: typeof globalThis.Request = acceptingStreams(globalThis.Request);
