// Changes how Node loads two things: `node:test`, and std's `.snap` files.
import module from "node:module";
import type { NodeTest } from "./node/api.ts";

type Next = (specifier: string, context: object) => any;

const NODE_TEST = "node:test";

function dataUrl(source: string): string {
  return `data:text/javascript,${encodeURIComponent(source)}`;
}

// The two hooks also run from their own text in another thread, so they use nothing around them.

function resolveWith(standIn: string) {
  return (specifier: string, context: object, next: Next): any =>
    next(specifier === "node:test" ? standIn : specifier, context);
}

/** std imports its `.snap` files as modules, and Node does not know the extension. */
function load(url: string, context: object, next: Next): any {
  const isSnapshot = url.startsWith("file:") && new URL(url).pathname.endsWith(".snap");
  return next(url, isSnapshot ? { ...context, format: "module" } : context);
}

/** For `import`, static or not, in code that the compiler has not rewritten. */
export function hookImports(nodeTestExports: string[]): void {
  const standIn = dataUrl(`
    const api = globalThis[Symbol.for("d2n.test")].loadNodeTest();
    export default api;
    export const { ${nodeTestExports.join(", ")} } = api;
  `);
  if (module.registerHooks) {
    module.registerHooks({ resolve: resolveWith(standIn), load });
  } else if (module.register) {
    const source = `
      export const resolve = (${resolveWith})(${JSON.stringify(standIn)});
      export const load = ${load};
    `;
    module.register(dataUrl(source));
  }
}

/** For `require` and `process.getBuiltinModule`. */
export function hookRequire(loadNodeTest: () => NodeTest): void {
  const loader = module as unknown as { _load(id: string, ...rest: unknown[]): unknown };
  const { _load: loadModule } = loader;
  loader._load = function (id, ...rest) {
    return id === NODE_TEST ? loadNodeTest() : loadModule.call(this, id, ...rest);
  };
  const { getBuiltinModule } = process;
  if (getBuiltinModule) {
    process.getBuiltinModule = (id: string): any =>
      id === NODE_TEST ? loadNodeTest() : getBuiltinModule(id);
    module.syncBuiltinESMExports();
  }
}

/** Calls `started` if a test gets past the hooks, and Node's own runner sets itself up for it. */
export function watchNodesRunner(started: () => void): void {
  process.on("newListener", (event: string | symbol) => {
    if (event !== "uncaughtException") return;
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 10;
    const stack = String(new Error().stack);
    Error.stackTraceLimit = stackTraceLimit;
    if (stack.includes("node:internal/test_runner/harness")) started();
  });
}
