// Uncaught errors as the global scope's `error` and `unhandledrejection` events.
// https://html.spec.whatwg.org/multipage/webappapis.html#runtime-script-errors
import { ErrorEvent, PromiseRejectionEvent } from "../web/events.ts";

type Origin = "uncaughtException" | "unhandledRejection";

/** Under `d2n test`, the runner hears uncaught errors itself, and passes each to `REPORT`. */
const TEST = Symbol.for("d2n.test");
const REPORT = Symbol.for("d2n.report");

function errorEvent(error: unknown): Event {
  const message = `Uncaught ${describe(error)}`;
  // The first frame of the stack, such as `at main (file:///mod.js:1:2)`.
  const stack = error instanceof Error ? String(error.stack) : "";
  const [, filename, line, column] = /^ +at (?:.*? \()?(.+):(\d+):(\d+)\)?$/m.exec(stack) ?? [];
  const place = { filename, lineno: Number(line ?? 0), colno: Number(column ?? 0) };
  return new ErrorEvent("error", { cancelable: true, error, message, ...place });
}

function describe(error: unknown): string {
  if (typeof error === "string") return JSON.stringify(error);
  try {
    return String(error);
  } catch {
    return Object.prototype.toString.call(error);
  }
}

function rejectionEvent(reason: unknown, promise?: Promise<unknown>): Event {
  // Node names no promise when the main module throws.
  if (!promise) {
    promise = Promise.reject(reason);
    promise.catch(() => {});
  }
  return new PromiseRejectionEvent("unhandledrejection", { cancelable: true, promise, reason });
}

export class Uncaught {
  #events: EventTarget;
  /** Errors that had their event, and are on their way to end the process. */
  #rethrown = new Set<unknown>();
  #isFromListener = false;
  #watched = new Set<string>();

  constructor(events: EventTarget) {
    this.#events = events;
    if (TEST in globalThis) Reflect.set(globalThis, REPORT, this.#report.bind(this));
  }

  /** Call this when `type` gets a listener. Until then, the process is left as it is. */
  watch(type: string): void {
    if (TEST in globalThis || this.#watched.has(type)) return;
    if (type !== "error" && type !== "unhandledrejection") return;
    if (this.#watched.size === 0) {
      process.on("uncaughtExceptionMonitor", this.#onException.bind(this));
    }
    if (type === "unhandledrejection") {
      process.on("unhandledRejection", this.#onRejection.bind(this));
    }
    this.#watched.add(type);
  }

  reportError(error: unknown): void {
    if (!this.#report(error, "uncaughtException")) this.#rethrow(error);
  }

  /** True if a listener prevented the default. */
  #report(error: unknown, origin: Origin, promise?: Promise<unknown>): boolean {
    if (this.#rethrown.delete(error) || this.#isFromListener) return false;
    if (origin === "unhandledRejection") {
      return !this.#events.dispatchEvent(rejectionEvent(error, promise));
    }
    // Node throws a listener's own error in a later tick. An event for that one would never end.
    process.nextTick(() => (this.#isFromListener = true));
    const isPrevented = !this.#events.dispatchEvent(errorEvent(error));
    process.nextTick(() => (this.#isFromListener = false));
    return isPrevented;
  }

  #onException(error: unknown, origin: Origin): void {
    // Right after its monitors, Node ends the process unless this event has a listener.
    if (this.#report(error, origin)) process.once("uncaughtException", () => {});
  }

  #onRejection(reason: unknown, promise: Promise<unknown>): void {
    if (this.#report(reason, "unhandledRejection", promise)) return;
    // Any listener stops Node from ending the process, which this one alone must not do.
    if (process.listenerCount("unhandledRejection") === 1) this.#rethrow(reason);
  }

  #rethrow(error: unknown): void {
    process.nextTick(() => {
      this.#rethrown.add(error);
      throw error;
    });
  }
}
