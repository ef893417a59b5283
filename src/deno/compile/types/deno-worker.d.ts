// What `deno.worker` has beyond `deno.window`, which is all that `deno types` prints.

interface WindowEventMap {
  message: MessageEvent;
  messageerror: MessageEvent;
}

interface WorkerGlobalScope extends Window {}
declare var WorkerGlobalScope: { readonly prototype: WorkerGlobalScope; new (): never };

interface DedicatedWorkerGlobalScope extends WorkerGlobalScope {
  postMessage: typeof postMessage;
  onmessage: typeof onmessage;
  onmessageerror: typeof onmessage;
}
declare var DedicatedWorkerGlobalScope: { readonly prototype: DedicatedWorkerGlobalScope; new (): never };

interface Window {
  postMessage: typeof postMessage;
  onmessage: typeof onmessage;
  onmessageerror: typeof onmessage;
}

interface WorkerNavigator extends Navigator {}
interface WorkerLocation extends Location {}

declare var onmessageerror: typeof onmessage;
declare function postMessage(message: any, transfer?: Transferable[] | StructuredSerializeOptions): void;
declare function importScripts(...urls: string[]): void;
