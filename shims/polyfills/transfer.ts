// Before Node 21: .transfer
import { fill } from "./fill.ts";

fill(ArrayBuffer.prototype, {
  transfer(this: ArrayBuffer, length = this.byteLength) {
    const resized = new Uint8Array(length);
    resized.set(new Uint8Array(this, 0, Math.min(resized.length, this.byteLength)));
    // Cloning is the one way to detach a buffer.
    structuredClone(this, { transfer: [this] });
    return resized.buffer;
  },
});
