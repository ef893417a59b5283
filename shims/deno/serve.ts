import http from "node:http";
import https from "node:https";
import type { Socket } from "node:net";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { readFrom } from "../support/node-streams.ts";
import { addressOf, bind, type Place } from "../support/sockets.ts";
import { readableFrom } from "../support/streams.ts";
import { TAKE_OVER, type Upgrading } from "../support/upgrade.ts";

type Options = Place &
  Deno.ServeOptions &
  Partial<Deno.TlsCertifiedKeyPem> & { handler?: Deno.ServeHandler };

function toRequest(incoming: http.IncomingMessage, scheme: string, signal: AbortSignal): Request {
  const { method, url = "/", rawHeaders, headers: known } = incoming;
  const headers = rawHeaders.flatMap((name, at): [string, string][] =>
    at % 2 ? [] : [[name, rawHeaders[at + 1]]],
  );
  const hasBody = method !== "GET" && method !== "HEAD";
  // What the handler leaves unread is drained, so that the connection can go on.
  const body = hasBody
    ? readableFrom(
        (into) => readFrom(incoming, into),
        () => incoming.resume(),
      )
    : null;
  const address = url.startsWith("/") ? `${scheme}://${known.host ?? "localhost"}${url}` : url;
  return new Request(address, { method, headers, body, signal, duplex: "half" } as RequestInit);
}

async function send(response: Response, outgoing: http.ServerResponse): Promise<void> {
  outgoing.statusCode = response.status;
  // Node's `fetch` decodes a body and keeps the headers that describe the encoded one.
  const isDecoded =
    response.url !== "" && /gzip|deflate|br/.test(response.headers.get("content-encoding") ?? "");
  for (const [name, value] of response.headers) {
    if (!isDecoded || !["content-encoding", "content-length"].includes(name))
      outgoing.appendHeader(name, value);
  }
  if (!response.body || outgoing.req.method === "HEAD") {
    outgoing.end();
    return response.body?.cancel();
  }
  // A body that is all there gets a length, as in Deno. One that is not goes out as it comes.
  const reader = response.body.getReader();
  const soon = <T>(promise: Promise<T>): Promise<T | void> =>
    Promise.race([promise, new Promise<void>((resolve) => setImmediate(resolve))]);
  const reads = [reader.read(), reader.read()];
  if ((await soon(reads[1]))?.done) return void outgoing.end((await reads[0]).value);
  outgoing.flushHeaders();
  outgoing.once("close", () => reader.cancel().catch(() => {}));
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for (let next; !(next = await (reads.shift() ?? reader.read())).done;) yield next.value;
  }
  await pipeline(Readable.from(chunks()), outgoing);
}

function answerError(error: unknown): Response {
  console.error(error);
  return new Response("Internal Server Error", { status: 500 });
}

function announce(address: Deno.Addr, scheme: string): void {
  const host =
    "port" in address && "hostname" in address
      ? `${address.hostname.includes(":") ? `[${address.hostname}]` : address.hostname}:${address.port}`
      : "";
  const local = host.startsWith("0.0.0.0:")
    ? ` (${scheme}://${host.replace("0.0.0.0", "localhost")}/)`
    : "";
  console.error(
    `Listening on ${host ? `${scheme}://${host}/${local}` : (address as Deno.UnixAddr).path}`,
  );
}

export const serve = ((
  first: Options | Deno.ServeHandler,
  second?: Options | Deno.ServeHandler,
): Deno.HttpServer => {
  const options: Options = {
    port: 8000,
    ...[first, second].find((given) => typeof given === "object"),
  };
  const handler = [first, second].find((given) => typeof given === "function") ?? options.handler;
  if (!handler)
    throw new TypeError(
      "Cannot serve HTTP requests: either a `handler` or `options` must be specified",
    );
  const { cert, key, signal, onError = answerError } = options;
  const scheme = cert ? "https" : "http";
  const stopping = new AbortController();

  async function answer(
    incoming: http.IncomingMessage,
    outgoing: http.ServerResponse,
  ): Promise<void> {
    silent.delete(incoming.socket);
    const aborted = new AbortController();
    const completed = new Promise<void>((resolve) => outgoing.once("close", resolve));
    void completed.then(() =>
      outgoing.writableFinished
        ? server.listening || server.closeIdleConnections()
        : aborted.abort(),
    );
    let response;
    try {
      const remoteAddr = addressOf(incoming.socket.remoteAddress, incoming.socket.remotePort);
      response = await handler!(toRequest(incoming, scheme, aborted.signal), {
        remoteAddr,
        completed,
      });
      if (!(response instanceof Response))
        throw new TypeError(
          "Return value from serve handler must be a response or a promise resolving to a response",
        );
    } catch (error) {
      response = await Promise.resolve(error).then(onError).catch(answerError);
    }
    const takeOver = (response as Upgrading)[TAKE_OVER];
    if (takeOver) return takeOver(outgoing, stopping.signal);
    await send(response, outgoing).catch(() => outgoing.destroy());
  }

  const server = cert ? https.createServer({ cert, key }, answer) : http.createServer(answer);
  // Node does not count a connection as idle before its first request.
  const silent = new Set<Socket>();
  server.on(cert ? "secureConnection" : "connection", (socket: Socket) =>
    silent.add(socket.once("close", () => silent.delete(socket))),
  );
  const addr = bind(server, options);
  const finished = new Promise<void>((resolve) => server.once("close", resolve));
  const shutdown = (): Promise<void> => {
    stopping.abort();
    server.close();
    for (const socket of silent) socket.destroy();
    return finished;
  };
  const abort = (): void => {
    stopping.abort();
    server.close().closeAllConnections();
  };
  if (signal?.aborted) abort();
  signal?.addEventListener("abort", abort);
  if (options.onListen) options.onListen(addr);
  else announce(addr, scheme);
  return {
    addr,
    finished,
    shutdown,
    ref: () => void server.ref(),
    unref: () => void server.unref(),
    [Symbol.asyncDispose]: shutdown,
  };
}) as typeof Deno.serve;
