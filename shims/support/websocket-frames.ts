// WebSocket frames, as a server reads and writes them: https://www.rfc-editor.org/rfc/rfc6455#section-5
import { Buffer } from "node:buffer";

export const OPCODE = { continuation: 0, text: 1, binary: 2, close: 8, ping: 9, pong: 10 };

/** A whole message, or a control frame. */
export type Message = { opcode: number; payload: Uint8Array };
type Header = { isFinal: boolean; opcode: number; length: number };

const FINAL = 0x80;
const RESERVED = 0x70;
const MASKED = 0x80;
const MASK_LENGTH = 4;
/** A length of one of these says that the real one follows. */
const LENGTH_IN_2_BYTES = 126;
const LENGTH_IN_8_BYTES = 127;
/** Deno's limit for a frame. */
const LONGEST_FRAME = 64 * 1024 * 1024;

export function encodeFrame(opcode: number, payload: Uint8Array): Buffer {
  const header = Buffer.alloc(10);
  header[0] = FINAL | opcode;
  let size = 2;
  if (payload.length < LENGTH_IN_2_BYTES) {
    header[1] = payload.length;
  } else if (payload.length <= 0xffff) {
    header[1] = LENGTH_IN_2_BYTES;
    size = header.writeUInt16BE(payload.length, 2);
  } else {
    header[1] = LENGTH_IN_8_BYTES;
    size = header.writeUIntBE(payload.length, 4, 6);
  }
  return Buffer.concat([header.subarray(0, size), payload]);
}

/** Turns a client's bytes into messages. It throws where they break the protocol. */
export class MessageReader {
  #chunks: Buffer[] = [];
  #available = 0;
  /** Of the frame whose payload has not all come. */
  #header?: Header;
  #isMasked = false;
  #unfinished?: { opcode: number; fragments: Buffer[] };

  push(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#available += chunk.length;
  }

  /** `undefined` until more bytes come. */
  next(): Message | undefined {
    while (true) {
      const header = (this.#header ??= this.#readHeader());
      if (!header) return undefined;
      const payload = this.#readPayload(header.length);
      if (!payload) return undefined;
      this.#header = undefined;
      // A control frame may come between a message's fragments.
      if (header.opcode >= OPCODE.close) return { opcode: header.opcode, payload };
      const message = this.#join(header, payload);
      if (message) return message;
    }
  }

  /** All the unread bytes, if there are at least `count`. */
  #peek(count: number): Buffer | undefined {
    if (this.#available < count) return undefined;
    if (this.#chunks.length !== 1) this.#chunks = [Buffer.concat(this.#chunks)];
    return this.#chunks[0];
  }

  #take(count: number): Buffer | undefined {
    const bytes = this.#peek(count);
    if (!bytes) return undefined;
    this.#available -= count;
    this.#chunks = this.#available > 0 ? [bytes.subarray(count)] : [];
    return bytes.subarray(0, count);
  }

  #readHeader(): Header | undefined {
    const start = this.#peek(2);
    if (!start) return undefined;
    let length = start[1] & ~MASKED;
    let size = 2;
    if (length === LENGTH_IN_2_BYTES) size += 2;
    if (length === LENGTH_IN_8_BYTES) size += 8;
    const bytes = this.#take(size);
    if (!bytes) return undefined;
    if (size === 4) length = bytes.readUInt16BE(2);
    if (size === 10) length = Number(bytes.readBigUInt64BE(2));

    const header = { isFinal: (bytes[0] & FINAL) !== 0, opcode: bytes[0] & 0x0f, length };
    if (bytes[0] & RESERVED) throw new Error("Reserved bits are not zero");
    checkHeader(header);
    // Deno takes a frame with no mask too.
    this.#isMasked = (bytes[1] & MASKED) !== 0;
    return header;
  }

  #readPayload(length: number): Buffer | undefined {
    if (!this.#isMasked) return this.#take(length);
    const bytes = this.#take(MASK_LENGTH + length);
    if (!bytes) return undefined;
    const payload = bytes.subarray(MASK_LENGTH);
    for (let index = 0; index < length; index++) payload[index] ^= bytes[index % MASK_LENGTH];
    return payload;
  }

  #join({ isFinal, opcode }: Header, payload: Buffer): Message | undefined {
    if (opcode === OPCODE.continuation) {
      if (!this.#unfinished) throw new Error("Invalid continuation frame");
    } else if (this.#unfinished) {
      throw new Error("Invalid fragment");
    }
    const message = (this.#unfinished ??= { opcode, fragments: [] });
    message.fragments.push(payload);
    if (!isFinal) return undefined;
    this.#unfinished = undefined;
    return { opcode: message.opcode, payload: Buffer.concat(message.fragments) };
  }
}

function checkHeader({ isFinal, opcode, length }: Header): void {
  if (!Object.values(OPCODE).includes(opcode)) throw new Error("Invalid value");
  if (opcode >= OPCODE.close && !isFinal) throw new Error("Control frame must not be fragmented");
  if (opcode === OPCODE.ping && length >= LENGTH_IN_2_BYTES)
    throw new Error("Ping frame too large");
  if (length >= LONGEST_FRAME) throw new Error("Frame too large");
}
