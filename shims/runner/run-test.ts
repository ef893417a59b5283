// Runs one test or step, and the steps inside it.
import { inspect, stripVTControlCharacters } from "node:util";
import { now, timeoutError, within } from "./event-loop.ts";
import { checkExitCode, sanitizeExit } from "./exit-sanitizer.ts";
import type { Definition } from "./registry.ts";
import type { SnapshotOptions, Snapshots } from "./snapshots.ts";

export interface Outcome {
  name: string;
  status: "ok" | "failed" | "ignored";
  milliseconds: number;
  error?: string;
  steps: Outcome[];
}

export interface TestFile {
  origin: string;
  snapshots: Snapshots;
}

/** A test or step that has started. */
interface Running {
  definition: Definition;
  parent?: Running;
  context?: Deno.TestContext;
  runningSteps: Set<Running>;
  finishedSteps: Outcome[];
  isOver: boolean;
}

type StepArgument = string | Definition | Definition["fn"];

const ESCAPES: Record<string, string> = {
  "\b": "\\b",
  "\f": "\\f",
  "\n": "\\n",
  "\r": "\\r",
  "\t": "\\t",
  "\v": "\\v",
};

function escapeControl(character: string): string {
  const code = character.charCodeAt(0).toString(16).padStart(2, "0");
  return ESCAPES[character] ?? `\\x${code}`;
}

/** A name as Deno shows it, which is also how it names snapshots. */
export function escapeName(name: string): string {
  return name.replace(/\p{Cc}/gu, escapeControl);
}

export function describeError(error: unknown): string {
  const text =
    error instanceof Error && error.stack
      ? `${error.stack}${error.cause ? `\nCaused by: ${describeError(error.cause)}` : ""}`
      : inspect(error);
  return stripVTControlCharacters(text)
    .split("\n")
    .filter(
      (line) => !/^\s+at .*(node:internal|node:async_hooks|[\\/]_d2n[\\/]runner[\\/])/.test(line),
    )
    .join("\n");
}

export function emptyOutcome(definition: Definition): Outcome {
  return { name: escapeName(definition.name), status: "ok", milliseconds: 0, steps: [] };
}

export async function runTest(
  definition: Definition,
  file: TestFile,
  parent?: Running,
): Promise<Outcome> {
  const outcome = emptyOutcome(definition);
  if (definition.ignore) {
    file.snapshots.keepUnused();
    outcome.status = "ignored";
    parent?.finishedSteps.push(outcome);
    return outcome;
  }
  const test: Running = {
    definition: withSanitizers(definition, parent?.definition),
    parent,
    runningSteps: new Set(),
    finishedSteps: [],
    isOver: false,
  };
  const started = now();
  const wasSanitizing = sanitizeExit(Boolean(test.definition.sanitizeExit));
  parent?.runningSteps.add(test);
  try {
    await within(definition.timeout, runBody(test, file));
    // A body that never yields keeps the timer from firing.
    if (definition.timeout && now() - started > definition.timeout) {
      throw timeoutError(definition.timeout);
    }
    if (test.definition.sanitizeExit) checkExitCode();
  } catch (error) {
    outcome.error = describeError(error);
  }
  test.isOver = true;
  parent?.runningSteps.delete(test);
  if (!parent?.isOver) sanitizeExit(wasSanitizing);

  outcome.milliseconds = Math.round(now() - started);
  outcome.steps = [...test.finishedSteps];
  if (outcome.error !== undefined || outcome.steps.some((step) => step.status === "failed")) {
    outcome.status = "failed";
  } else if (definition.wasSkipped?.()) {
    outcome.status = "ignored";
  }
  if (outcome.status !== "ok") file.snapshots.keepUnused();
  parent?.finishedSteps.push(outcome);
  return outcome;
}

async function runBody(test: Running, file: TestFile): Promise<void> {
  checkOverlap(test);
  test.context = createContext(test, file);
  await test.definition.fn(test.context);
  if (test.runningSteps.size > 0) {
    throw new Error(
      "Completed while steps were still running. Ensure all steps are awaited with `await t.step(...)`.",
    );
  }
}

function createContext(test: Running, file: TestFile): Deno.TestContext {
  const context = {
    name: escapeName(test.definition.name),
    origin: file.origin,
    parent: test.parent?.context,
    async step(first: StepArgument, fn?: Definition["fn"]): Promise<boolean> {
      if (test.isOver) {
        throw new Error("Cannot run test step after parent scope has finished execution");
      }
      const outcome = await runTest(defineStep(first, fn), file, test);
      return outcome.status === "ok";
    },
    async assertSnapshot(actual: unknown, options?: SnapshotOptions | string): Promise<void> {
      file.snapshots.assert(fullName(context), actual, options);
    },
  };
  return context;
}

function defineStep(first: StepArgument, fn?: Definition["fn"]): Definition {
  let step = first as Definition;
  if (typeof first === "string") step = { name: first, fn: fn! };
  if (typeof first === "function") step = { name: first.name, fn: first };
  const isNameless = typeof first === "function" && !first.name;
  if (typeof step?.fn !== "function" || typeof step.name !== "string" || isNameless) {
    throw new TypeError("A step needs a name and a function");
  }
  return step;
}

function fullName({ name, parent }: Deno.TestContext): string {
  return parent ? `${fullName(parent)} > ${name}` : name;
}

/** A step takes its parent's sanitizers unless it sets its own. */
function withSanitizers(own: Definition, parent: Definition | undefined): Definition {
  return {
    ...own,
    sanitizeExit: own.sanitizeExit ?? parent?.sanitizeExit ?? true,
    sanitizeOps: own.sanitizeOps ?? parent?.sanitizeOps,
    sanitizeResources: own.sanitizeResources ?? parent?.sanitizeResources,
  };
}

function usesSanitizer({ definition }: Running): boolean {
  return Boolean(definition.sanitizeExit || definition.sanitizeOps || definition.sanitizeResources);
}

/** Deno lets steps run at the same time only if none of them has a sanitizer. */
function checkOverlap(test: Running): void {
  for (let branch = test; branch.parent; branch = branch.parent) {
    for (const other of branch.parent.runningSteps) {
      if (other !== branch && (usesSanitizer(other) || usesSanitizer(test))) {
        throw new Error(
          `Started test step while "${other.definition.name}" was running, and one of them has sanitizers`,
        );
      }
    }
  }
}
