import threads from "node:worker_threads";
import { ErrorEvent } from "./events.ts";

class NodeWorker extends EventTarget {
  onmessage: EventListener | null = null;
  onerror: EventListener | null = null;
  #thread: threads.Worker;

  constructor(script: string | URL, options?: WorkerOptions) {
    super();
    this.addEventListener("message", (event) => this.onmessage?.(event));
    this.addEventListener("error", (event) => this.onerror?.(event));
    this.#thread = new threads.Worker(new URL(script), { name: options?.name ?? "" });
    this.#thread.on("message", (data) => this.dispatchEvent(new MessageEvent("message", { data })));
    this.#thread.on("error", (error: Error) => {
      // As in Deno, an error that no listener cancels ends the parent too.
      const message = `Uncaught ${error}`;
      const event = new ErrorEvent("error", { cancelable: true, error, message });
      if (this.dispatchEvent(event)) throw error;
    });
  }

  postMessage(message: unknown, more?: any): void {
    this.#thread.postMessage(message, more?.transfer ?? more);
  }

  terminate(): void {
    void this.#thread.terminate();
  }
}

export const Worker = globalThis.Worker ?? (NodeWorker as unknown as typeof globalThis.Worker);
