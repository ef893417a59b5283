// Before Node -: Symbol.metadata
import { fill } from "./fill.ts";

// Lowered decorators fall back on this symbol, so classes that were defined earlier agree.
fill(Symbol, { metadata: Symbol.for("Symbol.metadata") });
