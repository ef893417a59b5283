import { bytes, show, text } from "./support.ts";

const LOCAL = { hostname: "127.0.0.1", port: 0, onListen() {} };
const HANDSHAKE = {
  upgrade: "WebSocket",
  connection: "keep-alive, Upgrade",
  "sec-websocket-key": "dGhlIHNhbXBsZSBub25jZQ==",
  "sec-websocket-protocol": "one, two",
};
const [TEXT, BINARY, CLOSE, PING, PONG] = [0x81, 0x82, 0x88, 0x89, 0x8a];

/** Runs under Deno, whose client the server must satisfy. */
const REAL_CLIENT = `
  const socket = new WebSocket(Deno.args[0], ["one", "two"]);
  const sizes = [0, 125, 126, 65535, 65536, 3000000];
  socket.binaryType = "arraybuffer";
  socket.onopen = () => sizes.forEach((size) => socket.send(new Uint8Array(size).fill(7)));
  socket.onmessage = ({ data }) => {
    console.log(data.byteLength, new Uint8Array(data).every((byte) => byte === 7));
    if (data.byteLength === sizes.at(-1)) socket.close(4000, "done");
  };
  socket.onclose = (event) => console.log(socket.protocol, event.code, event.reason, event.wasClean);
`;

/** A short frame from a client. `first` holds the final bit and the opcode. */
function frame(first: number, content: string | number[] = []): number[] {
  const payload = typeof content === "string" ? [...bytes(content)] : content;
  const mask = [1, 2, 3, 4];
  const masked = payload.map((byte, at) => byte ^ mask[at % 4]);
  return [first, 0x80 | payload.length, ...mask, ...masked];
}

const pause = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, 10));

/** In place of a piece to send, this waits for the server to send something. */
const ECHO: number[] = [];
const BYE = frame(CLOSE, [3, 232, ...bytes("bye")]);

/** What the server saw of the latest connection, once that has closed. */
let seen: Promise<unknown[]>;

/** Echoes each message. The path chooses what else it does. */
function echo(request: Request): Response {
  const { pathname } = new URL(request.url);
  if (pathname === "/refuse") return new Response("no", { status: 403 });
  const idleTimeout = pathname === "/idle" ? 0.1 : 0;
  const { socket, response } = Deno.upgradeWebSocket(request, { protocol: "two", idleTimeout });
  response.headers.set("x-extra", "yes");
  const log: unknown[] = [socket.readyState, response.status];
  try {
    socket.send("too soon");
  } catch (error) {
    log.push((error as Error).name);
  }
  if (pathname === "/blob") socket.binaryType = "blob";
  socket.onopen = () => {
    log.push("open", socket.readyState === socket.OPEN, socket.protocol, socket.url);
    if (pathname === "/close") socket.close(4001, "enough");
    if (pathname === "/close-bare") socket.close();
    if (pathname === "/close-code") socket.close(1011);
    if (pathname !== "/buffered") return;
    socket.send("é");
    socket.send(Uint8Array.of(1, 2, 3).subarray(1));
    log.push(socket.bufferedAmount);
  };
  socket.addEventListener("message", ({ data }) => {
    log.push(typeof data === "string" ? data : data.constructor.name);
    socket.send(data);
    if (data instanceof Blob) socket.send("after");
  });
  socket.onerror = (event) => log.push(["error", (event as ErrorEvent).message]);
  seen = new Promise((resolve) => {
    socket.onclose = ({ code, reason, wasClean }) =>
      resolve([...log, ["close", code, reason, wasClean, socket.readyState]]);
  });
  return response;
}

async function connect(port: number, path: string): Promise<[Deno.Conn, string]> {
  const connection = await Deno.connect({ hostname: "127.0.0.1", port });
  const headers = Object.entries(HANDSHAKE).map((pair) => pair.join(": "));
  await connection.write(
    bytes([`GET ${path} HTTP/1.1`, "host: a", ...headers, "\r\n"].join("\r\n")),
  );
  const byte = new Uint8Array(1);
  let head = "";
  while (!head.endsWith("\r\n\r\n") && (await connection.read(byte))) head += text(byte);
  return [connection, head];
}

/** Sends each piece after a pause, and gives all that each side saw. `null` hangs up. */
async function exchange(port: number, path: string, pieces: (number[] | null)[]): Promise<unknown> {
  const [connection] = await connect(port, path);
  for (const piece of pieces) {
    await pause();
    if (piece === ECHO) await connection.read(new Uint8Array(1));
    else if (piece) await connection.write(Uint8Array.from(piece));
    else await connection.closeWrite();
  }
  const received = await new Response(connection.readable).arrayBuffer();
  return [new Uint8Array(received).join(" "), await seen];
}

const hello = frame(TEXT, "hello");
const EXCHANGES: [label: string, path: string, ...pieces: (number[] | null)[]][] = [
  ["messages", "/", [...hello, ...frame(BINARY, [1, 2]), ...frame(TEXT, "\ufeff")], BYE],
  ["split", "/", hello.slice(0, 1), hello.slice(1, 7), hello.slice(7), frame(CLOSE)],
  ["fragments", "/", frame(0x01, [0xc3]), frame(PING, "p"), frame(PONG), frame(0x80, [0xa9]), BYE],
  ["unmasked", "/", [TEXT, 1, 97], BYE],
  ["blob", "/blob", frame(BINARY, [1]), ECHO, BYE],
  ["buffered", "/buffered", ECHO, BYE],
  ["server closes", "/close", BYE],
  ["without a code", "/close-bare", frame(CLOSE)],
  ["without a reason", "/close-code", BYE],
  ["ignored close", "/close", hello],
  ["hung up", "/", null],
  ["idle", "/idle"],
  ["bad text", "/", frame(TEXT, [0xff])],
  ["bad opcode", "/", frame(0x83)],
  ["reserved bit", "/", frame(0xc1)],
  ["stray fragment", "/", frame(0x80)],
  ["unfinished message", "/", frame(0x01), hello],
  ["fragmented ping", "/", frame(0x09)],
  ["bad code", "/", frame(CLOSE, [3, 237])],
  ["half a code", "/", frame(CLOSE, [3])],
  ["huge", "/", [BINARY, 0xff, 0, 0, 1, 0, 0, 0, 0, 0, 1, 2, 3, 4]],
];

async function refusals(): Promise<void> {
  for (const missing of Object.keys(HANDSHAKE)) {
    const request = new Request("http://127.0.0.1/", { headers: HANDSHAKE });
    request.headers.delete(missing);
    await show(missing, () => Deno.upgradeWebSocket(request, { protocol: "two" }));
  }
}

export async function main(): Promise<void> {
  await refusals();
  const server = Deno.serve(LOCAL, echo);
  const { port } = server.addr;
  for (const [label, path, ...pieces] of EXCHANGES) {
    await show(label, () => exchange(port, path, pieces));
  }
  await show("real client", async () => {
    const args = ["eval", REAL_CLIENT, `ws://127.0.0.1:${port}/`];
    const { stdout } = await new Deno.Command("deno", { args, env: { NO_COLOR: "1" } }).output();
    return [text(stdout), await seen];
  });

  const [refused, refusal] = await connect(port, "/refuse");
  refused.close();
  await show("refused", () => refusal.split("\r\n")[0]);

  const [connection, head] = await connect(port, "/");
  const lines = head.toLowerCase().split("\r\n");
  await show("head", () => lines.filter((line) => !line.startsWith("date")).sort());
  await pause();
  await server.shutdown();
  const farewell = await new Response(connection.readable).arrayBuffer();
  await show("shutdown", async () => [new Uint8Array(farewell), await seen]);

  const aborter = new AbortController();
  const aborted = Deno.serve({ ...LOCAL, signal: aborter.signal }, echo);
  const [last] = await connect(aborted.addr.port, "/");
  await pause();
  aborter.abort();
  await aborted.finished;
  await show("abort", () => seen);
  last.close();
}
