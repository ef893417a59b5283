// Before Node 21: Symbol.dispose Symbol.asyncDispose
// Before Node 24: Iterator.prototype[Symbol.dispose]
import { fill } from "./fill.ts";

// The symbols that later releases of Node 20 have.
fill(Symbol, {
  dispose: Symbol.for("nodejs.dispose"),
  asyncDispose: Symbol.for("nodejs.asyncDispose"),
});

const above = Object.getPrototypeOf;
fill(above(above([].values())), {
  [Symbol.dispose](this: Iterator<unknown>) {
    this.return?.();
  },
});
fill(above(above(async function* () {}.prototype)), {
  async [Symbol.asyncDispose](this: AsyncIterator<unknown>) {
    await this.return?.();
  },
});
