/** Defines each member that `target` lacks, as the runtime would. */
export function fill(target: object, members: Record<PropertyKey, unknown>): void {
  for (const name of Reflect.ownKeys(members)) {
    const value = members[name];
    if (!(name in target))
      Object.defineProperty(target, name, { value, writable: true, configurable: true });
  }
}
