// Before Node 23: Promise.try
import { fill } from "./fill.ts";

fill(Promise, {
  try(this: PromiseConstructor, work: (...given: unknown[]) => unknown, ...given: unknown[]) {
    return new this((resolve) => resolve(work(...given)));
  },
});
