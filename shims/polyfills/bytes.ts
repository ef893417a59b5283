// Before Node 22: .bytes
import { fill } from "./fill.ts";

async function bytes(this: Blob | Body): Promise<Uint8Array> {
  return new Uint8Array(await this.arrayBuffer());
}

for (const Class of [globalThis.Blob, globalThis.Request, globalThis.Response]) {
  if (Class) fill(Class.prototype, { bytes });
}
