// What the runner shares with compiled modules of either format, at `Symbol.for("d2n.test")`.
import type { NodeTest } from "./node/api.ts";

export type Hook = () => void | Promise<void>;

export interface Definition extends Deno.TestDefinition {
  timeout?: number;
  retry?: number;
  repeats?: number;
  /** Asked after the test has run, since one from `node:test` can skip itself. */
  wasSkipped?: () => boolean;
}

export interface Registry {
  /** The URL of the test file's source. */
  origin: string;
  tests: Definition[];
  hasStarted?: boolean;
  hooks: Record<"beforeAll" | "beforeEach" | "afterEach" | "afterAll", Hook[]>;
  loadNodeTest(): NodeTest;
}
