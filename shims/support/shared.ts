/** Each package has its own copy of the shims. This makes a value once, for all of them. */
export function shared<T>(name: string, create: () => T): T {
  const key = Symbol.for(`d2n.${name}`);
  if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: create() });
  return Reflect.get(globalThis, key);
}
