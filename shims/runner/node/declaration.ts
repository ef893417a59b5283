// What a call of `node:test` declares, and how its function is called.
import type { AssertPredicate } from "node:assert";
import { within } from "../event-loop.ts";

/** A test's, a suite's or a hook's function. With a second parameter, it ends by calling that. */
export type Body = (context: object, done?: (error?: unknown) => void) => unknown;

export interface Limits {
  timeout?: number;
  signal?: AbortSignal;
}

export interface Options extends Limits {
  skip?: boolean | string;
  todo?: boolean | string;
  only?: boolean;
  plan?: number;
  expectFailure?: boolean | string | AssertPredicate;
}

export interface Declaration {
  kind: "test" | "suite";
  name: string;
  options: Options;
  body: Body;
}

/** Reads `([name][, options][, body])`. */
export function declare(kind: Declaration["kind"], given: unknown[], more?: Options): Declaration {
  const body = given.find((part) => typeof part === "function") as Body | undefined;
  const options = given.find((part) => typeof part === "object" && part !== null) as Options;
  const name = typeof given[0] === "string" ? given[0] : "";
  return {
    kind,
    name: name || body?.name || "<anonymous>",
    options: { ...options, ...more },
    body: body ?? (() => {}),
  };
}

export async function callBody(body: Body, context: object, limits: Limits): Promise<void> {
  const { timeout, signal } = limits;
  signal?.throwIfAborted();
  let onAbort!: () => void;
  const aborted = new Promise((_, reject) => {
    onAbort = () => reject(signal?.reason);
  });
  signal?.addEventListener("abort", onAbort);
  try {
    await within(timeout, Promise.race([aborted, callToEnd(body, context)]));
  } finally {
    signal?.removeEventListener("abort", onAbort);
  }
}

async function callToEnd(body: Body, context: object): Promise<void> {
  if (body.length < 2) {
    await body.call(context, context);
    return;
  }
  let done!: (error?: unknown) => void;
  const called = new Promise<void>((resolve, reject) => {
    let wasCalled = false;
    done = (error) => {
      if (wasCalled) throw error ?? new Error("The callback was invoked multiple times");
      wasCalled = true;
      if (error) reject(error);
      else resolve();
    };
  });
  const call = async (): Promise<unknown> => body.call(context, context, done);
  await Promise.all([called, call()]);
}
