// The runner's ways to wait. They are taken now, since tests may replace the clock and the timers.
const { setTimeout, clearTimeout, setImmediate } = globalThis;
const activeResources = process.getActiveResourcesInfo.bind(process);
export const now = performance.now.bind(performance);

/** A longer delay overflows Node's timers, which then fire at once. */
const LONGEST_DELAY = 2 ** 31 - 1;
const LONGEST_WAIT = 1000;

/** What keeps Node busy during an `import()`: reading files, and asking the hooks' thread. */
export const IMPORTS = ["FSReqCallback", "FSReqPromise", "CloseReq", "MessagePort"];
export const TIMERS = ["Timeout"];

/** Node reports an unhandled rejection only when the event loop turns. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Lets the timers that have no delay fire. */
export function nextTimer(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, 1));
}

/** Waits until no resource of these kinds is active. Some never end, so it gives up after a while. */
export async function waitFor(kinds: string[]): Promise<void> {
  const deadline = now() + LONGEST_WAIT;
  await nextTurn();
  while (now() < deadline && activeResources().some((kind) => kinds.includes(kind))) {
    await nextTimer();
    // Our own timer counts as active until its turn is over.
    await nextTurn();
  }
}

export function timeoutError(milliseconds: number): Error {
  return new Error(`Test timed out after ${milliseconds}ms`);
}

/** Settles as `work` does, or rejects when the time is up. */
export async function within(milliseconds: number | undefined, work: unknown): Promise<void> {
  if (!milliseconds || milliseconds > LONGEST_DELAY) {
    await work;
    return;
  }
  let timer: NodeJS.Timeout | number | undefined;
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => reject(timeoutError(milliseconds)), milliseconds);
  });
  try {
    await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}
