// `@types/node` leaves the web's globals to another library if it sees this name.
declare var onmessage: ((event: MessageEvent) => any) | null;
