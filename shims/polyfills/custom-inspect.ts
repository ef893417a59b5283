// Before Node -: Symbol.for("Deno.customInspect")

type Inspect = (value: unknown, options?: object) => string;

const DENOS = Symbol.for("Deno.customInspect");
const NODES = Symbol.for("nodejs.util.inspect.custom");

function callDenos(this: any, depth: number | null, options: object, inspect: Inspect): string {
  return String(this[DENOS](inspect, { ...options, depth: depth ?? Infinity }));
}

// Node asks each object for its own symbol. One that has only Deno's inherits the answer from here.
const isNode = Boolean(globalThis.process?.versions?.node) && !("Deno" in globalThis);
if (isNode && !(NODES in Object.prototype)) {
  Object.defineProperty(Object.prototype, NODES, {
    configurable: true,
    get() {
      return typeof this[DENOS] === "function" ? callDenos : undefined;
    },
    // An assignment makes an own property, as it does without this accessor.
    set(value) {
      const plain = { value, writable: true, enumerable: true, configurable: true };
      Reflect.defineProperty(this, NODES, plain);
    },
  });
}
