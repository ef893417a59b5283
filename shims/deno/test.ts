// Registers tests with `d2n test`. Elsewhere it does nothing, as under `deno run`.
import type { Definition, Hook, Registry } from "../runner/registry.ts";

const registry = (): Registry | undefined =>
  (globalThis as Record<symbol, Registry | undefined>)[Symbol.for("d2n.test")];

function define(parts: unknown[], more: Partial<Definition>): void {
  const options = parts.find((part) => typeof part === "object") as Partial<Definition> | undefined;
  const fn = (parts.find((part) => typeof part === "function") ?? options?.fn) as
    Definition["fn"] | undefined;
  const name = typeof parts[0] === "string" ? parts[0] : (options?.name ?? fn?.name);
  if (!fn) throw new TypeError("Missing test function");
  if (options?.fn && options.fn !== fn)
    throw new TypeError("Unexpected 'fn' field in options, test function is already provided");
  if (typeof parts[0] === "string" && options?.name)
    throw new TypeError("Unexpected 'name' field in options, test name is already provided");
  if (!name) throw new TypeError("The test name can't be empty");
  if (registry()?.hasStarted)
    throw new Error("Nested Deno.test() calls are not supported; use t.step()");
  registry()?.tests.push({ ...options, ...more, name, fn });
}

/** `%s` and its like take the row's values in turn, `%#` its index, and `$key` its properties. */
function title(template: string, row: unknown, index: number): string {
  const values = Array.isArray(row) ? [...row] : [row];
  const show = (value: unknown): string =>
    typeof value === "object" ? JSON.stringify(value) : String(value);
  const formats: Record<string, (value: unknown) => unknown> = {
    s: String,
    d: Number,
    i: (value) => Math.trunc(Number(value)),
    f: Number,
    j: JSON.stringify,
  };
  return template.replace(
    /%([sdifjoO#%])|\$(\w+(?:\.\w+)*)/g,
    (whole, format?: string, path?: string) => {
      if (path)
        return typeof row === "object" && !Array.isArray(row)
          ? show(path.split(".").reduce((value: any, key) => value?.[key], row))
          : whole;
      return String(
        format === "%" ? "%" : format === "#" ? index : (formats[format!] ?? show)(values.shift()),
      );
    },
  );
}

function variant(more: Partial<Definition>) {
  const each =
    (rows: unknown[]) =>
    (template: string, ...rest: unknown[]): void => {
      const run = rest.pop() as (...values: unknown[]) => void;
      rows.forEach((row, index) =>
        define(
          [
            title(template, row, index),
            ...rest,
            (context: unknown) => run(...(Array.isArray(row) ? row : [row]), context),
          ],
          more,
        ),
      );
    };
  return Object.assign((...parts: unknown[]): void => define(parts, more), { each });
}

const hook =
  (when: keyof Registry["hooks"]) =>
  (fn: Hook): void =>
    void registry()?.hooks[when].push(fn);

export const test: typeof Deno.test = Object.assign(variant({}), {
  ignore: variant({ ignore: true }),
  only: variant({ only: true }),
  beforeAll: hook("beforeAll"),
  beforeEach: hook("beforeEach"),
  afterEach: hook("afterEach"),
  afterAll: hook("afterAll"),
  sanitizer: (): void => {},
});

export const bench: typeof Deno.bench = () => {};
