// Before Node 21: Symbol.dispose Symbol.asyncDispose
import { fill } from "./fill.ts";

// The symbols that later releases of Node 20 have.
fill(Symbol, {
  dispose: Symbol.for("nodejs.dispose"),
  asyncDispose: Symbol.for("nodejs.asyncDispose"),
});
