// What the project's modules import in place of `node:test`. The runner holds the implementation.
import type { NodeTest } from "./node/api.ts";
import type { Registry } from "./registry.ts";

/** A worker has no runner. It may import the module, but a test there would go unheard. */
function refusing(): NodeTest {
  const refuse = (): never => {
    throw new Error("node:test works only in the main thread of `d2n test`");
  };
  const everything: unknown = new Proxy(refuse, { get: () => everything });
  return everything as NodeTest;
}

const registry: Registry | undefined = Reflect.get(globalThis, Symbol.for("d2n.test"));
const api = registry ? registry.loadNodeTest() : refusing();

export default api;
export const after = api.after;
export const afterEach = api.afterEach;
export const before = api.before;
export const beforeEach = api.beforeEach;
export const describe = api.describe;
export const expectFailure = api.expectFailure;
export const getTestContext = api.getTestContext;
export const it = api.it;
export const mock = api.mock;
export const only = api.only;
export const run = api.run;
export const skip = api.skip;
export const suite = api.suite;
export const test = api.test;
export const todo = api.todo;
