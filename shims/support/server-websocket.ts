// The `WebSocket` that `Deno.upgradeWebSocket` gives. Its events and messages are Deno's.
import { Buffer } from "node:buffer";
import { setMaxListeners } from "node:events";
import type { Socket } from "node:net";
import { CloseEvent, ErrorEvent } from "../web/events.ts";
import { defineHandlers } from "./event-handlers.ts";
import { encodeFrame, type Message, MessageReader, OPCODE } from "./websocket-frames.ts";

/** The method that gives the socket its connection, once the handshake is sent. */
export const ATTACH = Symbol("attach");

const [CONNECTING, OPEN, CLOSING, CLOSED] = [0, 1, 2, 3];
/** https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1 */
const CODE = { goingAway: 1001, protocolError: 1002, none: 1005 };
const LONGEST_REASON = 123;
const EMPTY = new Uint8Array();

function decode(bytes: Uint8Array): string {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    throw new Error("Invalid UTF-8");
  }
}

function mayBeSent(code: number): boolean {
  if (code >= 3000) return code < 5000;
  return code >= 1000 && code <= 1013 && ![1004, 1005, 1006].includes(code);
}

function closePayload(code: number | undefined, reason = ""): Uint8Array {
  if (code === undefined) return EMPTY;
  return Buffer.concat([Uint8Array.of(code >> 8, code), Buffer.from(reason)]);
}

function frameOf(data: unknown): Buffer {
  if (ArrayBuffer.isView(data)) {
    return encodeFrame(
      OPCODE.binary,
      new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
    );
  }
  if (data instanceof ArrayBuffer) return encodeFrame(OPCODE.binary, new Uint8Array(data));
  return encodeFrame(OPCODE.text, Buffer.from(String(data)));
}

export class ServerWebSocket extends EventTarget {
  readonly CONNECTING = CONNECTING;
  readonly OPEN = OPEN;
  readonly CLOSING = CLOSING;
  readonly CLOSED = CLOSED;
  // Deno leaves these empty on a server, even with a protocol agreed.
  readonly url = "";
  readonly protocol = "";
  readonly extensions = "";

  #state = CONNECTING;
  #binaryType: BinaryType = "arraybuffer";
  #connection?: Socket;
  #reader = new MessageReader();
  #bufferedAmount = 0;
  /** Settles when the frames that wait behind a `Blob` are written. */
  #backlog?: Promise<void>;
  #idleSeconds: number;
  #idleTimer?: ReturnType<typeof setTimeout>;

  constructor(idleSeconds: number) {
    super();
    this.#idleSeconds = idleSeconds;
    defineHandlers(this, ["open", "message", "error", "close"]);
  }

  get readyState(): number {
    return this.#state;
  }

  get bufferedAmount(): number {
    return this.#state === OPEN ? this.#bufferedAmount : 0;
  }

  get binaryType(): BinaryType {
    return this.#binaryType;
  }

  set binaryType(type: BinaryType) {
    if (type === "blob" || type === "arraybuffer") this.#binaryType = type;
  }

  send(data: unknown): void {
    if (this.#state === CONNECTING) {
      throw new DOMException("'readyState' not OPEN", "InvalidStateError");
    }
    if (this.#state !== OPEN) return;
    if (data instanceof Blob) return this.#write(data.arrayBuffer().then(frameOf));
    const isBinary = ArrayBuffer.isView(data) || data instanceof ArrayBuffer;
    const size = isBinary ? data.byteLength : Buffer.byteLength(String(data));
    this.#bufferedAmount += size;
    this.#write(frameOf(data), () => (this.#bufferedAmount -= size));
  }

  close(code?: number, reason?: string): void {
    if (Buffer.byteLength(reason ?? "") > LONGEST_REASON) {
      throw new DOMException("The close reason may not be longer than 123 bytes", "SyntaxError");
    }
    if (this.#state === OPEN) this.#write(encodeFrame(OPCODE.close, closePayload(code, reason)));
    if (this.#state !== CLOSED) this.#state = CLOSING;
  }

  [ATTACH](connection: Socket, stopping: AbortSignal): void {
    this.#connection = connection;
    if (connection.destroyed) return this.#fail("Unexpected EOF");
    connection.on("data", (chunk: Buffer) => this.#receive(chunk));
    connection.on("error", (error) => this.#fail(error.message));
    connection.on("end", () => this.#fail("Unexpected EOF"));
    connection.on("close", () => this.#fail("Unexpected EOF"));
    // As in Deno, a `close` before the handshake has no effect.
    this.#state = OPEN;
    this.#restartIdleTimer();
    this.dispatchEvent(new Event("open"));

    const stop = (): void => this.#stopWithServer();
    if (stopping.aborted) return stop();
    // Each of the server's sockets listens, and Node would take that for a leak.
    setMaxListeners(0, stopping);
    stopping.addEventListener("abort", stop);
    connection.on("close", () => stopping.removeEventListener("abort", stop));
  }

  #stopWithServer(): void {
    this.close(CODE.goingAway, "Server shutting down");
    this.#finish({ wasClean: true, code: CODE.none });
  }

  /** Writes frames in the order of the calls, though a `Blob` takes time to read. */
  #write(frame: Buffer | Promise<Buffer>, onWritten?: () => void): void {
    const write = (bytes: Buffer): void => {
      if (this.#connection?.writable) this.#connection.write(bytes, onWritten);
    };
    if (!this.#backlog && !(frame instanceof Promise)) return write(frame);
    const backlog = Promise.all([frame, this.#backlog])
      .then(([bytes]) => write(bytes))
      .catch((error) => this.#fail(error.message))
      .then(() => {
        if (this.#backlog === backlog) this.#backlog = undefined;
      });
    this.#backlog = backlog;
  }

  #receive(chunk: Buffer): void {
    if (this.#state === CLOSED) return;
    this.#reader.push(chunk);
    try {
      while (this.#state !== CLOSED) {
        const message = this.#reader.next();
        if (!message) return;
        this.#handle(message);
      }
    } catch (error) {
      this.#fail((error as Error).message);
    }
  }

  #handle({ opcode, payload }: Message): void {
    if (opcode === OPCODE.close) return this.#handleClose(payload);
    if (opcode === OPCODE.ping) return this.#write(encodeFrame(OPCODE.pong, payload));
    // Deno stops waiting for the client's close frame if anything else comes first.
    if (this.#state === CLOSING) return this.#finish({});
    this.#restartIdleTimer();
    if (opcode === OPCODE.pong) return;
    const data = opcode === OPCODE.text ? decode(payload) : this.#binary(payload);
    this.dispatchEvent(new MessageEvent("message", { data }));
  }

  #binary(payload: Uint8Array): Blob | ArrayBuffer {
    // A copy, since Node's small buffers share their memory.
    const { buffer } = new Uint8Array(payload);
    return this.#binaryType === "blob" ? new Blob([buffer]) : buffer;
  }

  #handleClose(payload: Uint8Array): void {
    if (payload.length === 1) throw new Error("Invalid close frame");
    const hasCode = payload.length > 0;
    const code = hasCode ? (payload[0] << 8) | payload[1] : CODE.none;
    const reason = decode(payload.subarray(2));
    if (hasCode && !mayBeSent(code)) {
      this.#write(encodeFrame(OPCODE.close, closePayload(CODE.protocolError, reason)));
      throw new Error("Invalid close code");
    }
    this.close(hasCode ? code : undefined, reason);
    this.#finish({ wasClean: true, code, reason });
  }

  /** A silent client gets a ping after half of the idle time, and the other half to answer it. */
  #restartIdleTimer(): void {
    if (!this.#idleSeconds) return;
    const afterHalf = (step: () => void): void => {
      clearTimeout(this.#idleTimer);
      this.#idleTimer = setTimeout(step, this.#idleSeconds * 500);
    };
    afterHalf(() => {
      if (this.#state === OPEN) this.#write(encodeFrame(OPCODE.ping, EMPTY));
      afterHalf(() => this.#timeOut());
    });
  }

  #timeOut(): void {
    const reason = "No response from ping frame.";
    this.close(CODE.goingAway, reason);
    this.#finish({ code: CODE.goingAway, reason }, { message: reason });
  }

  #fail(message: string): void {
    if (this.#state === CLOSING) this.#finish({});
    else this.#finish({}, { message, error: new Error(message) });
  }

  #finish(closing: CloseEventInit, failure?: ErrorEventInit): void {
    if (this.#state === CLOSED) return;
    this.#state = CLOSED;
    clearTimeout(this.#idleTimer);
    void Promise.resolve(this.#backlog).then(() => this.#connection?.destroySoon());
    if (failure) this.dispatchEvent(new ErrorEvent("error", failure));
    this.dispatchEvent(new CloseEvent("close", closing));
  }
}
