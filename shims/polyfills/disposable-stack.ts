// Before Node 24: DisposableStack AsyncDisposableStack
// https://tc39.es/proposal-explicit-resource-management/
import "./dispose.ts";
import { fill } from "./fill.ts";
import "./suppressed-error.ts";

type Cleanup = () => unknown;

function checkCallable(value: unknown): void {
  if (typeof value !== "function") throw new TypeError("The disposer is not a function");
}

/** Throws the last error, with each earlier one suppressed inside it. */
function throwAll(errors: unknown[]): void {
  if (errors.length === 0) return;
  throw errors.reduce(
    (earlier, error) =>
      new SuppressedError(error, earlier, "An error was suppressed during disposal"),
  );
}

abstract class Stack {
  /** `undefined` once the stack is disposed. */
  #cleanups: Cleanup[] | undefined = [];

  get disposed(): boolean {
    return !this.#cleanups;
  }

  adopt<T>(value: T, dispose: (value: T) => unknown): T {
    const cleanups = this.#open();
    checkCallable(dispose);
    cleanups.push(() => dispose(value));
    return value;
  }

  defer(cleanup: Cleanup): void {
    const cleanups = this.#open();
    checkCallable(cleanup);
    cleanups.push(cleanup);
  }

  use<T>(resource: T): T {
    this.#open();
    if (resource === null || resource === undefined) return resource;
    const dispose = this.disposerOf(resource);
    checkCallable(dispose);
    return this.adopt(resource, () => dispose.call(resource));
  }

  move(): Stack {
    const moved =
      this instanceof DisposableStack ? new DisposableStack() : new AsyncDisposableStack();
    moved.#cleanups = this.#open();
    this.#cleanups = undefined;
    return moved;
  }

  protected abstract disposerOf(resource: unknown): Cleanup;

  /** Marks the stack as disposed, and gives its cleanups in the order in which they run. */
  protected takeCleanups(): Cleanup[] {
    const cleanups = this.#cleanups ?? [];
    this.#cleanups = undefined;
    return cleanups.reverse();
  }

  #open(): Cleanup[] {
    if (!this.#cleanups) throw new ReferenceError("The stack is already disposed");
    return this.#cleanups;
  }
}

class DisposableStack extends Stack {
  protected disposerOf(resource: Disposable): Cleanup {
    return resource[Symbol.dispose];
  }

  dispose(): void {
    const errors = [];
    for (const cleanup of this.takeCleanups()) {
      try {
        cleanup();
      } catch (error) {
        errors.push(error);
      }
    }
    throwAll(errors);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}

class AsyncDisposableStack extends Stack {
  protected disposerOf(resource: AsyncDisposable & Disposable): Cleanup {
    return resource[Symbol.asyncDispose] ?? resource[Symbol.dispose];
  }

  async disposeAsync(): Promise<void> {
    const errors = [];
    for (const cleanup of this.takeCleanups()) {
      try {
        await cleanup();
      } catch (error) {
        errors.push(error);
      }
    }
    throwAll(errors);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.disposeAsync();
  }
}

fill(globalThis, { DisposableStack, AsyncDisposableStack });
