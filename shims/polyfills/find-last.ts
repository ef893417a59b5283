// Before Node 18: .findLast .findLastIndex
import { fill } from "./fill.ts";

type Test = (value: unknown, index: number, list: ArrayLike<unknown>) => unknown;

function findLastIndex(this: ArrayLike<unknown>, test: Test, self?: unknown): number {
  let index = this.length - 1;
  while (index >= 0 && !test.call(self, this[index], index, this)) index--;
  return index;
}

function findLast(this: ArrayLike<unknown>, test: Test, self?: unknown): unknown {
  const index = findLastIndex.call(this, test, self);
  return index < 0 ? undefined : this[index];
}

for (const target of [Array.prototype, Object.getPrototypeOf(Uint8Array.prototype)])
  fill(target, { findLast, findLastIndex });
