/** Node refuses a streamed body without `duplex: "half"`, which Deno does not ask for. */
export function withDuplex(init?: RequestInit & { duplex?: string }): typeof init {
  const isStreamed = Symbol.asyncIterator in Object(init?.body);
  if (!isStreamed || init?.duplex) return init;
  return { ...init, duplex: "half" };
}
