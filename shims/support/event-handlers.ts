/**
 * Gives `owner` a property such as `onopen` for each type. As on the web, a handler takes its turn
 * among the listeners from when it is first set.
 */
export function defineHandlers(
  owner: Pick<EventTarget, "addEventListener">,
  types: string[],
): void {
  for (const type of types) {
    let handler: EventListener | null = null;
    const listener = (event: Event): void => handler?.call(owner, event);
    Object.defineProperty(owner, `on${type}`, {
      configurable: true,
      get: () => handler,
      set(value) {
        handler = typeof value === "function" ? value : null;
        if (handler) owner.addEventListener(type, listener);
      },
    });
  }
}
