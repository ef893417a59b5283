// Before Node 26: .getOrInsert .getOrInsertComputed
import { fill } from "./fill.ts";

type Own = Map<unknown, unknown>;

for (const prototype of [Map.prototype, WeakMap.prototype as Own]) {
  // The built-in methods do not call a subclass's overrides.
  const { has, get, set } = prototype;
  fill(prototype, {
    getOrInsert(this: Own, key: unknown, value: unknown) {
      if (!has.call(this, key)) set.call(this, key, value);
      return get.call(this, key);
    },
    getOrInsertComputed(this: Own, key: unknown, compute: (key: unknown) => unknown) {
      if (typeof compute !== "function") throw new TypeError("The callback is not a function");
      // A map keeps -0 as 0.
      if (!has.call(this, key)) set.call(this, key, compute(key === 0 ? 0 : key));
      return get.call(this, key);
    },
  });
}
