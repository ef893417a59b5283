// The newest parts of the language, which d2n fills in.
import { createHash } from "node:crypto";
import { inspect } from "node:util";
import { show } from "./support.ts";

// TypeScript does not declare it yet.
declare global {
  interface Math {
    sumPrecise(numbers: Iterable<number>): number;
  }
}

/** What `work` gives, or the name of what it throws. */
function outcome(work: () => unknown): unknown {
  try {
    return work();
  } catch (error) {
    return (error as Error).name;
  }
}

async function encodings(): Promise<void> {
  for (let length = 0; length < 5; length++) {
    const bytes = new Uint8Array(length).fill(251, 0, 3);
    const forUrls = bytes.toBase64({ alphabet: "base64url", omitPadding: true });
    await show("encoded", () => [bytes.toBase64(), forUrls, bytes.toHex()]);
  }
  const texts = [
    "",
    " ",
    "Zg==",
    "Zg",
    "Zg=",
    "Zh==",
    "Zm9=",
    "Z",
    "=",
    "Zm9v=",
    "Zg===",
    "Zg==Zg==",
  ];
  for (const text of [...texts, "Zm9v YmE =\n", "Zm9vYmFy ", "Zm9v!", "-_8", "+/8="]) {
    for (const lastChunkHandling of ["loose", "strict", "stop-before-partial"] as const) {
      const options = { lastChunkHandling };
      const whole = outcome(() => Uint8Array.fromBase64(text, options));
      const partial = [2, 4, 9].map((length) => {
        const into = new Uint8Array(length);
        return [outcome(() => into.setFromBase64(text, options)), into.toHex()];
      });
      await show(JSON.stringify(text), () => [lastChunkHandling, whole, partial]);
    }
  }
  await show("for URLs", () => Uint8Array.fromBase64("-_8", { alphabet: "base64url" }));
  for (const text of ["", "0aFf10", "abc", "0g", "00zz"]) {
    const into = new Uint8Array(2);
    const results = [outcome(() => Uint8Array.fromHex(text)), outcome(() => into.setFromHex(text))];
    await show("hex", () => [...results, into]);
  }
}

async function stacks(): Promise<void> {
  const log: unknown[] = [];
  {
    using first = new DisposableStack();
    first.use({ [Symbol.dispose]: () => log.push("used") });
    first.adopt("adopted", (value) => log.push(value));
    using _moved = first.move();
    await using later = new AsyncDisposableStack();
    later.defer(async () => void log.push(await Promise.resolve("deferred")));
    later.use(null);
    log.push(
      first.disposed,
      outcome(() => first.defer(() => {})),
    );
  }
  const failing = new DisposableStack();
  for (const text of ["{", "[]"]) failing.defer(() => JSON.parse(text)());
  try {
    failing.dispose();
  } catch (error) {
    if (error instanceof SuppressedError)
      log.push(error.name, error.error.name, error.suppressed.name);
  }
  await show("stacks", () => log);
}

/** Prints a digest of every half-precision number, and of how its neighbours round. */
function halves(): void {
  const view = new DataView(new ArrayBuffer(2));
  const hash = createHash("sha1");
  let previous = 0;
  for (let bits = 0; bits <= 0xffff; bits++) {
    view.setUint16(0, bits, true);
    const number = view.getFloat16(0, true);
    const tie = (number + previous) / 2;
    view.setFloat16(0, tie || 0);
    hash.update(`${number} ${view.getUint16(0)} ${Math.f16round(tie * 1.0001)}`);
    previous = number;
  }
  console.log(hash.digest("hex"), ...[65519, 65520, -1e-9].map((number) => Math.f16round(number)));
}

function mark(_: unknown, context: DecoratorContext): void {
  context.metadata[String(context.name)] = context.kind;
}

@mark
class Marked {
  @mark method(): void {}
}

class Secret {
  [Symbol.for("Deno.customInspect")](show: typeof Deno.inspect, options: object): string {
    return `Secret<${show(1, options)}>`;
  }
}

function* count(): Generator<number> {
  for (let next = 0; ; next++) yield next;
}

export async function main(): Promise<void> {
  await encodings();
  await stacks();
  halves();
  const [map, weak] = [new Map<number, unknown>([[1, undefined]]), new WeakMap<object, number>()];
  await show("maps", () => [
    [map.getOrInsert(1, "kept"), map.getOrInsert(2, "new")],
    map.getOrInsertComputed(-0, (key) => Object.is(key, 0)),
    [weak.getOrInsertComputed(map, () => 1), weak.getOrInsert(map, 2)],
  ]);
  await show("try", () => Promise.try((one, other) => one + other, 1, 2));
  await show("tried", () => Promise.try(JSON.parse, "{").catch((error) => error.name));
  await show("escape", () => RegExp.escape("a1.*/-, \n\u00a0\u2028\ud800_é😀"));
  const errors = [new TypeError(), new DOMException(), Object.create(Error.prototype), {}, null];
  await show("isError", () => errors.map((error) => Error.isError(error)));
  const sums = [[], [-0], [1, -1], [0.1, 0.2, -0.3], [1e308, 1e308, -1e308], [1e308, 1e308]];
  sums.push([5e-324, 5e-324], [-1, -(2 ** -53), -1e-300], [Infinity, -Infinity], [1, -Infinity]);
  console.log(...sums.map((numbers) => Math.sumPrecise(numbers)));
  await show("URL", () => [URL.parse("b", "http://a/"), URL.parse("b")]);
  await show("bytes", () => new Response("a").bytes());
  await show("metadata", () => Marked[Symbol.metadata]);
  await show("generator", () => [
    ...count()
      .filter((item) => item % 2)
      .map(String)
      .take(2),
  ]);

  const secret = new Secret();
  console.log(secret, { secret }, inspect([secret]), Deno.inspect([secret]));
  const own = Object.assign({}, { [inspect.custom]: () => "Node's own" });
  console.log(inspect(own), inspect({ plain: 1 }));
}
