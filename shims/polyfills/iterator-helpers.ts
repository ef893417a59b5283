// Before Node 22: Iterator .toArray .drop .take
import { fill } from "./fill.ts";

type Own = IterableIterator<unknown>;
type Visit = (item: unknown, index: number) => any;

const prototype = Object.getPrototypeOf(Object.getPrototypeOf([].values()));

function* numbered(items: Own): Generator<[unknown, number]> {
  let index = 0;
  for (const item of items) yield [item, index++];
}

function limit(count: number): number {
  if (!(count >= 0)) throw new RangeError(`${count} must be positive`);
  return Math.trunc(count);
}

fill(prototype, {
  *map(this: Own, visit: Visit) {
    for (const pair of numbered(this)) yield visit(...pair);
  },
  *filter(this: Own, visit: Visit) {
    for (const pair of numbered(this)) if (visit(...pair)) yield pair[0];
  },
  *flatMap(this: Own, visit: Visit) {
    for (const pair of numbered(this)) yield* visit(...pair);
  },
  *take(this: Own, count: number) {
    if (limit(count) === 0) return void this.return?.();
    for (const [item, index] of numbered(this)) {
      yield item;
      if (index + 1 >= limit(count)) return;
    }
  },
  *drop(this: Own, count: number) {
    for (const [item, index] of numbered(this)) if (index >= limit(count)) yield item;
  },
  toArray(this: Own) {
    return [...this];
  },
  forEach(this: Own, visit: Visit) {
    for (const pair of numbered(this)) visit(...pair);
  },
  find(this: Own, visit: Visit) {
    for (const pair of numbered(this)) if (visit(...pair)) return pair[0];
  },
  some(this: Own, visit: Visit) {
    for (const pair of numbered(this)) if (visit(...pair)) return true;
    return false;
  },
  every(this: Own, visit: Visit) {
    for (const pair of numbered(this)) if (!visit(...pair)) return false;
    return true;
  },
  reduce(
    this: Own,
    combine: (total: unknown, item: unknown, index: number) => unknown,
    ...total: unknown[]
  ) {
    for (const pair of numbered(this))
      total[0] = total.length > 0 ? combine(total[0], ...pair) : pair[0];
    if (total.length === 0) throw new TypeError("Reduce of a done iterator with no initial value");
    return total[0];
  },
});

function from(source: any): unknown {
  const inner = source[Symbol.iterator]?.() ?? source;
  if (Object.prototype.isPrototypeOf.call(prototype, inner)) return inner;
  return Object.assign(Object.create(prototype), {
    next: () => inner.next(),
    return: () => inner.return?.() ?? { done: true },
  });
}

fill(globalThis, { Iterator: Object.assign(function Iterator() {}, { prototype, from }) });
