// Before Node 22: Promise.withResolvers
import { fill } from "./fill.ts";

fill(Promise, {
  withResolvers(this: PromiseConstructor) {
    let resolve, reject;
    const promise = new this((...settlers) => ([resolve, reject] = settlers));
    return { promise, resolve, reject };
  },
});
