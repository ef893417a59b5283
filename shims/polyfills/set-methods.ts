// Before Node 22: .union .intersection .difference .symmetricDifference
// Before Node 22: .isSubsetOf .isSupersetOf .isDisjointFrom
import { fill } from "./fill.ts";

type Own = Set<unknown>;
type Other = ReadonlySetLike<unknown>;

function keysOf(other: Other): unknown[] {
  return [...{ [Symbol.iterator]: () => other.keys() }];
}

fill(Set.prototype, {
  union(this: Own, other: Other) {
    return new Set([...this, ...keysOf(other)]);
  },
  // The result is in the order of the smaller.
  intersection(this: Own, other: Other) {
    return new Set(
      this.size <= other.size
        ? [...this].filter((item) => other.has(item))
        : keysOf(other).filter((item) => this.has(item)),
    );
  },
  difference(this: Own, other: Other) {
    return new Set([...this].filter((item) => !other.has(item)));
  },
  symmetricDifference(this: Own, other: Other) {
    return new Set([
      ...[...this].filter((item) => !other.has(item)),
      ...keysOf(other).filter((item) => !this.has(item)),
    ]);
  },
  isSubsetOf(this: Own, other: Other) {
    return this.size <= other.size && [...this].every((item) => other.has(item));
  },
  isSupersetOf(this: Own, other: Other) {
    return this.size >= other.size && keysOf(other).every((item) => this.has(item));
  },
  isDisjointFrom(this: Own, other: Other) {
    return ![...this].some((item) => other.has(item));
  },
});
