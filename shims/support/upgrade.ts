import type { ServerResponse } from "node:http";

/** A registered symbol, since one package may upgrade a request that another serves. */
export const TAKE_OVER = Symbol.for("d2n.takeOver");

/** A response that `Deno.serve` does not send: it hands the connection over, until the server stops. */
export type Upgrading = Response & {
  [TAKE_OVER]?: (outgoing: ServerResponse, stopping: AbortSignal) => void;
};
