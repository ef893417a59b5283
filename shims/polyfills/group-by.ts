// Before Node 21: Object.groupBy Map.groupBy
import { fill } from "./fill.ts";

type KeyOf = (item: unknown, index: number) => unknown;

function groupBy(items: Iterable<unknown>, keyOf: KeyOf): Map<any, unknown[]> {
  const groups = new Map<unknown, unknown[]>();
  let index = 0;
  for (const item of items) {
    const key = keyOf(item, index++);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return groups;
}

const propertyKey = (key: unknown): PropertyKey => (typeof key === "symbol" ? key : String(key));

fill(Map, { groupBy });
fill(Object, {
  groupBy: (items: Iterable<unknown>, keyOf: KeyOf) =>
    Object.setPrototypeOf(
      Object.fromEntries(groupBy(items, (item, index) => propertyKey(keyOf(item, index)))),
      null,
    ),
});
