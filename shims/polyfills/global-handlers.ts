// Before Node -: globalThis.onerror globalThis.onunhandledrejection globalThis.onmessage
// Before Node -: globalThis.onload globalThis.onbeforeunload globalThis.onunload
// Before Node -: onerror onunhandledrejection onmessage onload onbeforeunload onunload
import { self } from "../web/scope.ts";

const TYPES = ["error", "unhandledrejection", "message", "load", "beforeunload", "unload"];

// `globalThis.onerror = ...` sets the handler of the scope that stands in for the global one.
for (const type of TYPES) {
  const name = `on${type}`;
  if (self === globalThis || name in globalThis) continue;
  Object.defineProperty(globalThis, name, {
    configurable: true,
    get: () => Reflect.get(self, name),
    set(handler) {
      Reflect.set(self, name, handler);
    },
  });
}
