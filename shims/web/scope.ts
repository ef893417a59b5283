// The global scope as an event target, in the main thread and in a worker.
import { parentPort } from "node:worker_threads";
import { defineHandlers } from "../support/event-handlers.ts";
import { shared } from "../support/shared.ts";
import { Uncaught } from "../support/uncaught.ts";

const HANDLERS = ["message", "error", "unhandledrejection", "load", "beforeunload", "unload"];

function createScope(): typeof globalThis {
  const events = new EventTarget();
  const uncaught = new Uncaught(events);
  const deliver = (data: unknown): boolean =>
    events.dispatchEvent(new MessageEvent("message", { data }));
  const own = {
    addEventListener(...given: Parameters<EventTarget["addEventListener"]>) {
      const [type] = given;
      // Only a worker that listens stays alive.
      if (type === "message") parentPort?.off("message", deliver).on("message", deliver);
      uncaught.watch(type);
      events.addEventListener(...given);
    },
    removeEventListener: events.removeEventListener.bind(events),
    dispatchEvent: events.dispatchEvent.bind(events),
    reportError: uncaught.reportError.bind(uncaught),
    postMessage: (message: unknown, more?: any) =>
      parentPort?.postMessage(message, more?.transfer ?? more),
    close: () => process.exit(),
  };
  // Unlike a browser, Deno gives `onerror` the event itself.
  defineHandlers(own, HANDLERS);
  setImmediate(() => events.dispatchEvent(new Event("load"))).unref();
  process.on("beforeExit", () => events.dispatchEvent(new Event("beforeunload")));
  process.on("exit", () => events.dispatchEvent(new Event("unload")));
  const holderOf = (key: string | symbol): object => (Object.hasOwn(own, key) ? own : globalThis);
  return new Proxy(globalThis, {
    get: (_, key) => Reflect.get(holderOf(key), key),
    set: (_, key, value) => Reflect.set(holderOf(key), key, value),
  });
}

export const self: typeof globalThis =
  "addEventListener" in globalThis ? globalThis : shared("scope", createScope);

export const addEventListener: EventTarget["addEventListener"] = (...given) =>
  self.addEventListener(...(given as [string, EventListener]));
export const removeEventListener: EventTarget["removeEventListener"] = (...given) =>
  self.removeEventListener(...(given as [string, EventListener]));
export const dispatchEvent: EventTarget["dispatchEvent"] = (event) => self.dispatchEvent(event);
export const reportError = (error: unknown): void => self.reportError(error);
export const postMessage = (message: unknown, options?: StructuredSerializeOptions): void =>
  self.postMessage(message, options);
