// The event classes that Deno has and some releases of Node lack.
import { shared } from "../support/shared.ts";

/** The runtime's own class, or else an `Event` that takes `defaults`' fields from its options. */
function eventClass(name: string, defaults: Record<string, unknown>): any {
  const own = Reflect.get(globalThis, name);
  if (own) return own;
  return shared(name, () => {
    class Subclass extends Event {
      constructor(type: string, options?: EventInit & Record<string, unknown>) {
        super(type, options);
        for (const [field, fallback] of Object.entries(defaults)) {
          const given = options?.[field];
          Object.defineProperty(this, field, { value: given === undefined ? fallback : given });
        }
      }
    }
    Object.defineProperty(Subclass.prototype, Symbol.toStringTag, { value: name });
    return Object.defineProperty(Subclass, "name", { value: name });
  });
}

export const CloseEvent: typeof globalThis.CloseEvent = eventClass("CloseEvent", {
  wasClean: false,
  code: 0,
  reason: "",
});

export const ErrorEvent: typeof globalThis.ErrorEvent = eventClass("ErrorEvent", {
  message: "",
  filename: "",
  lineno: 0,
  colno: 0,
  error: undefined,
});

export const ProgressEvent: typeof globalThis.ProgressEvent = eventClass("ProgressEvent", {
  lengthComputable: false,
  loaded: 0,
  total: 0,
});

export const PromiseRejectionEvent: typeof globalThis.PromiseRejectionEvent = eventClass(
  "PromiseRejectionEvent",
  { promise: undefined, reason: undefined },
);
