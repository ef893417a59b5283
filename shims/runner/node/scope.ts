// Runs what `node:test` declares as Deno does: as a test at the top, and as steps below that.
import assert, { type AssertPredicate } from "node:assert";
import { AsyncLocalStorage } from "node:async_hooks";
import type { Definition } from "../registry.ts";
import type { TestFile } from "../run-test.ts";
import { createContext } from "./context.ts";
import { type Body, callBody, type Declaration, type Limits } from "./declaration.ts";
import type { MockTracker } from "./mock.ts";

export type HookKind = "before" | "after" | "beforeEach" | "afterEach";

interface Hook {
  body: Body;
  limits: Limits;
}

/** The scope whose code is running, also after an `await`. */
export const currentScope = new AsyncLocalStorage<Scope>();

const { AbortController } = globalThis;

/** The file, a suite or a test: whatever has hooks and children. */
export class Scope {
  readonly file: TestFile;
  readonly name: string;
  readonly fullName: string;
  readonly context: object;
  readonly controller = new AbortController();
  mock?: MockTracker;
  plan?: number;
  assertions = 0;
  isSkipped = false;
  isTodo = false;
  runsOnly = false;

  private readonly parent?: Scope;
  private readonly declaration?: Declaration;
  private readonly hooks: Record<HookKind, Hook[]> = {
    before: [],
    after: [],
    beforeEach: [],
    afterEach: [],
  };
  private setUp = Promise.resolve();
  private denoContext?: Deno.TestContext;
  /** A suite's children, which wait until its body has declared them all. */
  private queued?: Declaration[];
  /** Subtests from a plain `test()`. Deno waits for these, and not for those from `t.test()`. */
  private readonly adopted: Promise<void>[] = [];

  /** The file's own scope has neither a parent nor a declaration. */
  constructor(file: TestFile, parent?: Scope, declaration?: Declaration) {
    this.file = file;
    this.parent = parent;
    this.declaration = declaration;
    this.name = declaration?.name ?? "<root>";
    this.fullName = parent?.declaration ? `${parent.fullName} > ${this.name}` : this.name;
    this.plan = declaration?.options.plan;
    this.context = createContext(this);
  }

  addHook(kind: HookKind, body: Body, limits: Limits = {}): void {
    if (typeof body !== "function") throw new TypeError(`${kind}() requires a function`);
    this.hooks[kind].push({ body, limits });
  }

  /** A child as a test or a step for the runner. */
  define(declaration: Declaration): Definition {
    const { skip, todo, only } = declaration.options;
    const child = new Scope(this.file, this, declaration);
    return {
      name: declaration.name,
      only,
      ignore: Boolean(skip || todo || (this.runsOnly && !only)),
      sanitizeExit: false,
      fn: (denoContext) => currentScope.run(child, () => child.run(declaration, denoContext)),
      wasSkipped: () => child.isSkipped || child.isTodo,
    };
  }

  /** For `t.test()`. */
  async startChild(declaration: Declaration): Promise<void> {
    if (!this.denoContext) throw new Error("A subtest needs a test that is running");
    await this.denoContext.step(this.define(declaration));
  }

  /** For `test()` or `describe()` inside this scope's code. */
  adopt(declaration: Declaration): Promise<void> {
    if (this.queued) {
      this.queued.push(declaration);
      return Promise.resolve();
    }
    if (declaration.kind === "suite") {
      throw new Error("Deno does not support a suite inside a test; use t.test()");
    }
    this.assertions++;
    const finished = this.startChild(declaration);
    this.adopted.push(finished);
    return finished;
  }

  /** Runs the `after` hooks, and releases what the scope holds. */
  async tearDown(): Promise<void> {
    const errors = await this.runEvery(this.hooks.after, this.context);
    this.controller.abort();
    this.mock?.reset();
    if (errors.length > 0) throw errors[0];
  }

  private async run(declaration: Declaration, denoContext: Deno.TestContext): Promise<void> {
    this.denoContext = denoContext;
    await this.parent?.runBeforeHooks();
    const owners = declaration.kind === "test" ? this.ownersOfEachHooks() : [];
    const errors: unknown[] = [];
    try {
      for (const owner of owners) await owner.runInOrder(owner.hooks.beforeEach, this.context);
      if (declaration.kind === "suite") await this.runSuite(declaration);
      else await this.runTest(declaration);
    } catch (error) {
      errors.push(error);
      this.controller.abort(error);
    }
    for (const finished of this.adopted) await finished;
    await this.tearDown().catch((error) => errors.push(error));
    for (const owner of owners.reverse()) {
      errors.push(...(await owner.runEvery(owner.hooks.afterEach, this.context)));
    }
    if (errors.length > 0 && !this.mayFail()) throw errors[0];
  }

  private async runSuite({ body, options }: Declaration): Promise<void> {
    const declareAndRun = async (): Promise<void> => {
      const children: Declaration[] = [];
      this.queued = children;
      try {
        await body.call(this.context, this.context);
      } finally {
        this.queued = undefined;
      }
      await this.runBeforeHooks();
      for (const child of children) await this.startChild(child);
    };
    await callBody(declareAndRun, this.context, options);
  }

  private async runTest({ body, options }: Declaration): Promise<void> {
    try {
      await callBody(body, this.context, options);
      // Node runs `t.before` also in a test that has no subtest.
      await this.runBeforeHooks();
      if (this.plan !== undefined && this.plan !== this.assertions) {
        throw new Error(`plan expected ${this.plan} assertion(s) but received ${this.assertions}`);
      }
    } catch (error) {
      if (!options.expectFailure) throw error;
      return checkExpectedFailure(error, options.expectFailure);
    }
    if (options.expectFailure) throw new Error("The test was expected to fail, but passed");
  }

  /** Each `before` hook runs once, and its failure fails every child that needed it. */
  private runBeforeHooks(): Promise<void> {
    const hooks = this.hooks.before.splice(0);
    if (hooks.length > 0) this.setUp = this.setUp.then(() => this.runInOrder(hooks, this.context));
    return this.setUp;
  }

  /** Outermost first. A test's hooks are for its own subtests, and a suite's for all its tests. */
  private ownersOfEachHooks(): Scope[] {
    const owners: Scope[] = [];
    for (let owner = this.parent; owner; owner = owner.parent) {
      owners.unshift(owner);
      if (owner.declaration?.kind === "test") break;
    }
    return owners;
  }

  private mayFail(): boolean {
    return this.isTodo || Boolean(this.parent?.mayFail());
  }

  private async runInOrder(hooks: Hook[], context: object): Promise<void> {
    for (const { body, limits } of hooks) {
      await currentScope.run(this, () => callBody(body, context, limits));
    }
  }

  /** Clean-up goes on after a failure. Returns the errors. */
  private async runEvery(hooks: Hook[], context: object): Promise<unknown[]> {
    const errors: unknown[] = [];
    for (const hook of hooks) {
      await this.runInOrder([hook], context).catch((error) => errors.push(error));
    }
    return errors;
  }
}

/** `true` or a reason accepts any error. Anything else describes it, bare or as `{ match }`. */
function checkExpectedFailure(error: unknown, expected: true | string | AssertPredicate): void {
  if (expected === true || typeof expected === "string") return;
  const rethrow = (): never => {
    throw error;
  };
  assert.throws(rethrow, "match" in expected ? (expected.match as AssertPredicate) : expected);
}
