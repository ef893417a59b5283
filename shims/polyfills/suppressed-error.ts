// Before Node 24: SuppressedError
import { fill } from "./fill.ts";

class SuppressedError extends Error {
  constructor(error: unknown, suppressed: unknown, message?: string) {
    super(message);
    fill(this, { error, suppressed });
  }
}
Object.defineProperty(SuppressedError.prototype, "name", {
  value: "SuppressedError",
  writable: true,
  configurable: true,
});

fill(globalThis, { SuppressedError });
