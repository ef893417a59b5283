// The `t` that a test of `node:test` gets.
import { fileURLToPath } from "node:url";
import { type Assertions, createAssertions } from "./assert.ts";
import { type Body, declare, type Limits } from "./declaration.ts";
import { createMock, type MockTracker } from "./mock.ts";
import type { Scope } from "./scope.ts";

export function createContext(scope: Scope): object {
  let assertions: Assertions | undefined;
  const countAssertion = (): void => {
    scope.assertions++;
  };
  return {
    name: scope.name,
    fullName: scope.fullName,
    filePath: fileURLToPath(scope.file.origin),
    signal: scope.controller.signal,
    get assert(): Assertions {
      assertions ??= createAssertions(scope.file.snapshots.mode, countAssertion);
      return assertions;
    },
    get mock(): MockTracker {
      scope.mock ??= createMock();
      return scope.mock;
    },
    test(...given: unknown[]): Promise<void> {
      countAssertion();
      return scope.startChild(declare("test", given));
    },
    plan(count: number): void {
      if (scope.plan !== undefined) throw new Error("Cannot set the plan more than once");
      if (!Number.isInteger(count) || count < 0) throw new TypeError("A plan needs a count");
      scope.plan = count;
      scope.assertions = 0;
    },
    skip(): void {
      scope.isSkipped = true;
    },
    todo(): void {
      scope.isTodo = true;
    },
    runOnly(isOn: boolean): void {
      scope.runsOnly = isOn;
    },
    diagnostic: (message: string): void => console.log("DIAGNOSTIC:", message),
    before: (body: Body, limits?: Limits) => scope.addHook("before", body, limits),
    after: (body: Body, limits?: Limits) => scope.addHook("after", body, limits),
    beforeEach: (body: Body, limits?: Limits) => scope.addHook("beforeEach", body, limits),
    afterEach: (body: Body, limits?: Limits) => scope.addHook("afterEach", body, limits),
  };
}
