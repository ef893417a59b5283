// Before Node 22: Array.fromAsync
import { fill } from "./fill.ts";

fill(Array, {
  async fromAsync(items: any, map?: (item: unknown, index: number) => unknown, self?: unknown) {
    const all: unknown[] = [];
    for await (const item of items[Symbol.asyncIterator] || items[Symbol.iterator]
      ? items
      : Array.from(items)) {
      all.push(map ? await map.call(self, item, all.length) : item);
    }
    return all;
  },
});
