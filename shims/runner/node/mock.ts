// Mocks are Node's own.
import { createRequire } from "node:module";
import type { mock } from "node:test";

export type MockTracker = typeof mock;

// Taken before the runner hooks `node:test`. Loading it does not start Node's runner.
export const sharedMock: MockTracker = createRequire(process.execPath)("node:test").mock;

/** Node exports no class for `t.mock`, but `mock` is an instance of it. */
export function createMock(): MockTracker {
  return Reflect.construct(sharedMock.constructor, []);
}
