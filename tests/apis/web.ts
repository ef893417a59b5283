// Streamed bodies, event classes, and the events for uncaught errors.
import { bytes, show } from "./support.ts";

const stream = (): ReadableStream<Uint8Array> => ReadableStream.from(["a", "b"].map(bytes));

async function* generated(): AsyncGenerator<Uint8Array> {
  yield bytes("generated");
}

async function bodies(): Promise<void> {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) =>
    Response.json([request instanceof Request, await request.text()]),
  );
  const url = `http://127.0.0.1:${server.addr.port}/`;
  class Upload extends Request {}
  for (const make of [stream, generated, () => "text"]) {
    const init = (): RequestInit => ({ method: "POST", body: make() as BodyInit });
    await show("request", () => new Request(url, init()).text());
    await show("fetch", async () => (await fetch(url, init())).json());
    await show("subclass", async () => (await fetch(new Upload(url, init()))).json());
  }
  const [plain, upload] = [new Request(url), new Upload(url)];
  await show("instances", () => [
    upload instanceof Upload,
    upload instanceof Request,
    plain instanceof Upload,
  ]);
  await show("file", async () => (await fetch(new URL("./fetched.txt", import.meta.url))).text());
  await server.shutdown();
}

async function classes(): Promise<void> {
  const progress = new ProgressEvent("progress", { loaded: 1, cancelable: true });
  const close = new CloseEvent("close", { code: 1000 });
  const error = new ErrorEvent("error", { error: null });
  await show("progress", () => [progress.loaded, progress.total, progress.cancelable]);
  await show("close", () => [close.code, close.reason, close.wasClean, close instanceof Event]);
  await show("error", () => [error.error, error.message, error.lineno, error.constructor.name]);
  await show("flags", () => [
    GPUTextureUsage.COPY_SRC | GPUTextureUsage.RENDER_ATTACHMENT,
    GPUBufferUsage.QUERY_RESOLVE | GPUMapMode.WRITE | GPUShaderStage.COMPUTE,
    GPUColorWrite.ALL,
  ]);
}

/** The event that `cause` brings about, with its default prevented. */
function caught<Caught extends Event>(type: string, cause: () => void): Promise<Caught> {
  return new Promise((resolve) => {
    const listener = (event: Event): void => {
      event.preventDefault();
      resolve(event as Caught);
    };
    addEventListener(type, listener, { once: true });
    cause();
  });
}

function throwLater(error: unknown): void {
  setTimeout(() => {
    throw error;
  });
}

async function uncaught(): Promise<void> {
  for (const cause of [throwLater, reportError]) {
    for (const error of [new RangeError("far"), "text", 7]) {
      const event = await caught<ErrorEvent>("error", () => cause(error));
      await show("error", () => [
        event instanceof ErrorEvent,
        event.error === error,
        event.message,
      ]);
    }
  }
  let promise: unknown;
  const event = await caught<PromiseRejectionEvent>("unhandledrejection", () => {
    promise = Promise.reject(7);
  });
  await show("rejection", () => [
    event instanceof PromiseRejectionEvent,
    event.reason,
    event.promise === promise,
  ]);

  await show(
    "onerror",
    () =>
      new Promise((resolve) => {
        globalThis.onerror = (event: any) => {
          event.preventDefault();
          resolve(event.message);
        };
        throwLater(new Error("handled"));
      }),
  );
  await show(
    "onunhandledrejection",
    () =>
      new Promise((resolve) => {
        self.onunhandledrejection = (event) => {
          event.preventDefault();
          resolve(event.reason);
        };
        Promise.reject("handled");
      }),
  );
}

export async function main(): Promise<void> {
  await bodies();
  await classes();
  await uncaught();
}
