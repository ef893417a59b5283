// The exports of `node:test`, which register with the runner: https://nodejs.org/api/test.html
import type { Registry } from "../registry.ts";
import { type Body, type Declaration, declare, type Limits, type Options } from "./declaration.ts";
import { sharedMock } from "./mock.ts";
import { currentScope, type HookKind, type Scope } from "./scope.ts";

export type NodeTest = ReturnType<typeof createNodeTest>;

export function createNodeTest(root: Scope, registry: Pick<Registry, "tests" | "hasStarted">) {
  function register(declaration: Declaration): Promise<void> {
    const scope = currentScope.getStore() ?? root;
    if (scope !== root) return scope.adopt(declaration);
    if (registry.hasStarted) {
      throw new Error(`"${declaration.name}" was registered after the tests had started`);
    }
    registry.tests.push(root.define(declaration));
    // The tests start when the file has loaded, so a top-level await must not wait for one.
    return Promise.resolve();
  }

  function variants(kind: Declaration["kind"]) {
    const variant =
      (more: Options) =>
      (...given: unknown[]): Promise<void> =>
        register(declare(kind, given, more));
    return Object.assign(variant({}), {
      skip: variant({ skip: true }),
      todo: variant({ todo: true }),
      only: variant({ only: true }),
      expectFailure: variant({ expectFailure: true }),
    });
  }

  function hook(kind: HookKind) {
    return (body: Body, limits?: Limits): void => {
      const scope = currentScope.getStore() ?? root;
      scope.addHook(kind, body, limits);
    };
  }

  const test = variants("test");
  const suite = variants("suite");
  return Object.assign(test, {
    test,
    it: test,
    suite,
    describe: suite,
    before: hook("before"),
    after: hook("after"),
    beforeEach: hook("beforeEach"),
    afterEach: hook("afterEach"),
    mock: sharedMock,
    getTestContext: (): object | undefined => currentScope.getStore()?.context,
    run(): never {
      throw new Error("`run` of node:test is not supported by `d2n test`");
    },
  });
}
