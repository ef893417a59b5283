// Runs one test file: main.js JOB [ARGUMENT...]. It appends a line of JSON to the job's report for each event.
import fs from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { IMPORTS, nextTimer, nextTurn, TIMERS, waitFor } from "./event-loop.ts";
import { checkExitCode, interceptExit } from "./exit-sanitizer.ts";
import { hookImports, hookRequire, watchNodesRunner } from "./module-hooks.ts";
import { createNodeTest, type NodeTest } from "./node/api.ts";
import { Scope } from "./node/scope.ts";
import type { Definition, Hook, Registry } from "./registry.ts";
import {
  describeError,
  emptyOutcome,
  escapeName,
  type Outcome,
  runTest,
  type TestFile,
} from "./run-test.ts";
import { Snapshots } from "./snapshots.ts";

interface Job {
  file: string;
  origin: string;
  report: string;
  filter: string | null;
  isCommonjs: boolean;
  updatesSnapshots: boolean;
  preload?: string | null;
}

type ErrorOrigin = "uncaughtException" | "unhandledRejection";

// What is left are the arguments for the tests.
const job: Job = JSON.parse(process.argv.splice(2, 1)[0]);
// ESM runs first and writes. CommonJS compares, so that a difference between them is not hidden.
const snapshotMode = job.updatesSnapshots && !job.isCommonjs ? "update" : "compare";
const file: TestFile = { origin: job.origin, snapshots: new Snapshots(job.origin, snapshotMode) };
const registry: Registry = {
  origin: job.origin,
  tests: [],
  hooks: { beforeAll: [], beforeEach: [], afterEach: [], afterAll: [] },
  loadNodeTest,
};
const nodeRoot = new Scope(file);
const nodeTest = createNodeTest(nodeRoot, registry);
let usesNodeTest = false;

// Tests may replace these.
const { stringify } = JSON;
const { appendFileSync } = fs;
const exit = process.exit.bind(process);
const report = (event: object): void => appendFileSync(job.report, `${stringify(event)}\n`);

function loadNodeTest(): NodeTest {
  usesNodeTest = true;
  return nodeTest;
}

function crash(error: unknown): never {
  report({ crashed: describeError(error) });
  return exit(1);
}

function onUncaught(error: unknown, origin: ErrorOrigin, promise?: Promise<unknown>): void {
  // The global scope's shim dispatches `error` or `unhandledrejection`, which a listener may cancel.
  const dispatch = Reflect.get(globalThis, Symbol.for("d2n.report"));
  try {
    if (dispatch?.(error, origin, promise) === true) return;
  } catch (thrown) {
    crash(thrown);
  }
  // Deno leaves it to a listener on `process`. Node's runner fails the test all the same.
  if (process.listenerCount(origin) > 1 && !usesNodeTest) return;
  crash(error);
}

function prepareProcess(): void {
  Object.defineProperty(globalThis, Symbol.for("d2n.test"), { value: registry });
  process.on("uncaughtException", (error) => onUncaught(error, "uncaughtException"));
  process.on("unhandledRejection", (error, promise) =>
    onUncaught(error, "unhandledRejection", promise),
  );
  interceptExit();
  hookImports(Object.keys(nodeTest));
  hookRequire(loadNodeTest);
  watchNodesRunner(() =>
    crash(new Error("A test reached Node's own runner, where d2n cannot hear it")),
  );
  // std's `assertSnapshot` looks for this in `Deno.args`.
  if (snapshotMode === "update") process.argv.push("--update");
}

async function loadTests(): Promise<void> {
  const paths = job.preload ? [job.preload, job.file] : [job.file];
  for (const path of paths) {
    if (job.isCommonjs) createRequire(path)(path);
    else await import(pathToFileURL(path).href);
  }
  // A wrapper may register its tests after an `import()` that nothing awaits.
  await waitFor(IMPORTS);
  registry.hasStarted = true;
}

function matchesFilter({ name }: Definition): boolean {
  const pattern = job.filter?.match(/^\/(.*)\/$/)?.[1];
  return pattern === undefined ? name.includes(job.filter ?? "") : new RegExp(pattern).test(name);
}

function planTests(): Definition[] {
  const matching = registry.tests.filter(matchesFilter);
  const only = matching.filter((test) => test.only);
  const tests = only.length > 0 ? only : matching;
  if (job.filter !== null || only.length > 0) file.snapshots.keepUnused();
  report({
    planned: {
      names: tests.map((test) => escapeName(test.name)),
      filtered: registry.tests.length - tests.length,
      only: only.length > 0,
    },
  });
  return tests;
}

async function runHooks(hooks: Hook[]): Promise<void> {
  for (const hook of hooks) await hook();
}

async function runWithHooks(test: Definition): Promise<Outcome> {
  if (test.ignore) return runTest(test, file);
  let outcome = emptyOutcome(test);
  const fail = (error: unknown): void => {
    outcome.status = "failed";
    outcome.error ??= describeError(error);
    file.snapshots.keepUnused();
  };
  try {
    await runHooks(registry.hooks.beforeEach);
    outcome = await runTest(test, file);
  } catch (error) {
    fail(error);
  }
  await runHooks([...registry.hooks.afterEach].reverse()).catch(fail);
  return outcome;
}

async function runWithRetries(test: Definition): Promise<Outcome> {
  let outcome = await runWithHooks(test);
  for (let left = test.retry ?? 0; left > 0 && outcome.status === "failed"; left--) {
    outcome = await runWithHooks(test);
  }
  return outcome;
}

async function runWithRepeats(test: Definition): Promise<Outcome> {
  let outcome = await runWithRetries(test);
  for (let left = test.repeats ?? 0; left > 0 && outcome.status === "ok"; left--) {
    outcome = await runWithRetries(test);
  }
  return outcome;
}

async function runTests(tests: Definition[]): Promise<void> {
  if (tests.length === 0) return;
  await runHooks(registry.hooks.beforeAll);
  for (const test of tests) {
    const finished = await runWithRepeats(test);
    await nextTurn();
    report({ finished });
  }
  await nodeRoot.tearDown();
  await runHooks([...registry.hooks.afterAll].reverse());
}

async function finish(): Promise<void> {
  file.snapshots.save();
  await nextTimer();
  if (usesNodeTest) {
    // Node's runner would still hear a late test, a late error and an exit code.
    await waitFor([...IMPORTS, ...TIMERS]);
    checkExitCode();
  }
  // These stand for `beforeunload` and `unload`. A listener's error comes a turn later, which a
  // real exit would not wait for.
  process.emit("beforeExit", 0);
  process.emit("exit", 0);
  process.removeAllListeners("exit");
  await nextTurn();
  report({ done: true });
  exit(0);
}

async function main(): Promise<void> {
  prepareProcess();
  await loadTests();
  await runTests(planTests());
  await finish();
}

main().catch(crash);
