// The server's opening handshake: https://www.rfc-editor.org/rfc/rfc6455#section-4.2
import { createHash } from "node:crypto";
import type { ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { ATTACH, ServerWebSocket } from "../support/server-websocket.ts";
import { TAKE_OVER } from "../support/upgrade.ts";

const KEY_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
const DEFAULT_IDLE_SECONDS = 30;

function listIn(header: string | null): string[] {
  return (header ?? "").split(",").map((item) => item.trim());
}

function requireToken(request: Request, header: string, token: string): void {
  const tokens = listIn(request.headers.get(header)).map((item) => item.toLowerCase());
  if (tokens.includes(token.toLowerCase())) return;
  throw new TypeError(`Invalid Header: '${header}' header must contain '${token}'`);
}

function accept(request: Request, protocol: string | undefined): Response {
  requireToken(request, "upgrade", "websocket");
  requireToken(request, "connection", "Upgrade");
  const key = request.headers.get("sec-websocket-key");
  if (key === null) throw new TypeError("Invalid Header: 'sec-websocket-key' header must be set");

  const proof = createHash("sha1").update(`${key}${KEY_SUFFIX}`).digest("base64");
  const headers = new Headers({
    upgrade: "websocket",
    connection: "Upgrade",
    "sec-websocket-accept": proof,
  });
  if (protocol) {
    if (!listIn(request.headers.get("sec-websocket-protocol")).includes(protocol)) {
      throw new TypeError(
        `Protocol '${protocol}' not in the request's protocol list (non negotiable)`,
      );
    }
    headers.set("sec-websocket-protocol", protocol);
  }
  // Node's constructor refuses the status 101.
  return Object.defineProperties(new Response(null, { headers }), {
    status: { value: 101 },
    ok: { value: false },
  });
}

/** Sends the response's head, and takes the connection from Node's HTTP parser. */
function switchProtocols(response: Response, outgoing: ServerResponse): Socket {
  const connection = outgoing.req.socket;
  connection.removeAllListeners("data").removeAllListeners("end");
  outgoing.statusCode = 101;
  for (const [name, value] of response.headers) outgoing.appendHeader(name, value);
  outgoing.flushHeaders();
  return connection;
}

export const upgradeWebSocket: typeof Deno.upgradeWebSocket = (request, options = {}) => {
  const response = accept(request, options.protocol);
  const socket = new ServerWebSocket(options.idleTimeout ?? DEFAULT_IDLE_SECONDS);
  Object.defineProperty(response, TAKE_OVER, {
    value: (outgoing: ServerResponse, stopping: AbortSignal) =>
      socket[ATTACH](switchProtocols(response, outgoing), stopping),
  });
  return { response, socket: socket as unknown as WebSocket };
};
