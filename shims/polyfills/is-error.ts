// Before Node 24: Error.isError
import { fill } from "./fill.ts";

fill(Error, {
  isError(value: unknown): boolean {
    if (typeof value !== "object" || value === null) return false;
    // A tag hides what the object is. A `DOMException` has one.
    if (Symbol.toStringTag in value) return value instanceof Error;
    return Object.prototype.toString.call(value) === "[object Error]";
  },
});
