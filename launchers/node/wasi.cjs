// Runs a WASI preview 1 program in this process: https://nodejs.org/api/wasi.html
"use strict";
const { family, fs, load } = require("./context.cjs");
const { fileSystem } = require("./wasi-files.cjs");

/** What a shell reports for a native program that aborts. */
const ABORTED = 134;
// https://github.com/WebAssembly/WASI/blob/wasi-0.1/preview1/docs.md#errno
const ERRNO_AGAIN = 6;
const ERRNO_NOTSUP = 58;
const STDERR = 2;

/**
 * @param {string} command
 * @param {string} file
 * @param {string[]} args
 * @returns {{ status: number, message?: string }}
 */
function runWasi(command, file, args) {
  // The user cannot act on Node's warning that WASI is experimental, and nothing else runs here.
  process.emitWarning = () => {};
  const WASI = loadWasi();
  if (!WASI) {
    const message = `${family.name} runs here as WebAssembly, which needs node:wasi, and this runtime lacks it.\nRepair: use Node 20 or later.`;
    return { status: 1, message };
  }

  let wasi;
  let instance;
  try {
    const program = new WebAssembly.Module(fs.readFileSync(file));
    const files = fileSystem(program, args);
    wasi = new WASI({
      version: "preview1",
      args: [command, ...args],
      env: { ...process.env, PWD: files.currentFolder },
      preopens: files.preopens,
      returnOnExit: true,
    });
    instance = files.instantiate(withBlockingStreams(wasi.wasiImport));
  } catch (error) {
    const { code, message } = /** @type {NodeJS.ErrnoException} */ (error);
    return { status: code === "ENOENT" ? 127 : 126, message: `cannot start ${file}: ${message}` };
  }

  try {
    // Bun returns nothing when the program ends without calling exit.
    return { status: wasi.start(instance) ?? 0 };
  } catch (error) {
    return { status: ABORTED, message: `the WebAssembly program crashed: ${error}` };
  }
}

/**
 * Go makes the standard streams non-blocking and then polls them, which fails in Node:
 * output would stop at the first full pipe, and input at the first empty one.
 * @param {Record<string, Function>} calls
 * @returns {Record<string, Function>}
 */
function withBlockingStreams(calls) {
  const neverChanged = new Int32Array(new SharedArrayBuffer(4));
  /** @type {(call: Function) => (descriptor: number, ...rest: number[]) => number} */
  const waiting =
    (call) =>
    (descriptor, ...rest) => {
      let errno = call(descriptor, ...rest);
      // Another process may have made the stream non-blocking.
      while (errno === ERRNO_AGAIN && descriptor <= STDERR) {
        Atomics.wait(neverChanged, 0, 0, 1);
        errno = call(descriptor, ...rest);
      }
      return errno;
    };
  /** @type {(descriptor: number, flags: number) => number} */
  const setFlags = (descriptor, flags) =>
    descriptor <= STDERR ? ERRNO_NOTSUP : calls.fd_fdstat_set_flags(descriptor, flags);
  return {
    ...calls,
    fd_fdstat_set_flags: setFlags,
    fd_read: waiting(calls.fd_read),
    fd_write: waiting(calls.fd_write),
  };
}

/**
 * @returns {typeof import("wasi").WASI | undefined}
 */
function loadWasi() {
  try {
    // Without the prefix, an older Node would look for a package of that name.
    return load("node:wasi").WASI;
  } catch {
    return undefined;
  }
}

module.exports = { runWasi };
