// Runs a command so that a caller cannot tell it from the bare binary.
// It never touches process.stdout or process.stderr, which would leave a pipe non-blocking.
"use strict";
const { family, fs, load } = require("./context.cjs");
const { isNative, loaderOf } = require("./host.cjs");
const { locate } = require("./locate.cjs");

/** @typedef {(status: number | null, signal: NodeJS.Signals | "" | null) => void} OnExit */

/** @type {NodeJS.Signals[]} */
const FORWARDED = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM"];
/** @type {NodeJS.Signals[]} Node ignores the first two, and starts its debugger on the third. */
const NOT_DEFAULT_IN_NODE = ["SIGPIPE", "SIGXFSZ", "SIGUSR1"];
/** Most commands are done by then, and need not pay for a watchdog. */
const WATCHDOG_DELAY_MS = 25;
const windows = process.platform === "win32";

/**
 * @param {string} command
 * @returns {void}
 */
function run(command) {
  let found;
  try {
    found = locate(command);
  } catch (error) {
    return fail(command, /** @type {Error} */ (error).message, 1);
  }
  const { file, platform, fixedArguments } = found;
  const args = [...fixedArguments, ...process.argv.slice(2)];
  if (file.endsWith(".wasm")) return runAsWasi(command, file, args);

  const native = platform !== undefined && !windows && isNative(platform);
  // A link cannot carry arguments.
  const relink = family.fastStart && native && fixedArguments.length === 0;
  const replace = native && canReplaceProcess();
  if ((relink || replace) && willStart(file, platform.static)) {
    if (relink) require("./fast-start.cjs").pointLinkAt(file, command);
    if (replace) replaceProcess(file, args);
  }
  runAsChild(command, file, args);
}

/**
 * @param {string} command
 * @param {string} file
 * @param {string[]} args
 * @returns {never}
 */
function runAsWasi(command, file, args) {
  // The program runs on this thread, where no listener would get its turn.
  if (!windows) NOT_DEFAULT_IN_NODE.forEach(restoreDefault);
  const outcome = require("./wasi.cjs").runWasi(command, file, args);
  if (outcome.message) return fail(command, outcome.message, outcome.status);
  return process.exit(outcome.status);
}

/**
 * Deno only imitates execve, and an IPC channel would not survive it.
 * @returns {boolean}
 */
function canReplaceProcess() {
  return typeof process.execve === "function" && !process.versions.deno && !process.send;
}

/**
 * Node aborts when execve fails, so the usual causes are ruled out first.
 * @param {string} file
 * @param {boolean} isStatic
 * @returns {boolean}
 */
function willStart(file, isStatic) {
  try {
    fs.accessSync(file, fs.constants.X_OK);
  } catch {
    return false;
  }
  const loader = process.platform === "linux" && !isStatic && loaderOf(file);
  return !loader || fs.existsSync(loader);
}

/**
 * Returns only if the runtime refuses.
 * @param {string} file
 * @param {string[]} args
 * @returns {void}
 */
function replaceProcess(file, args) {
  try {
    // Node ignores these two. An ignored signal outlives execve, and a handled one goes back to its default.
    process.on("SIGPIPE", () => {});
    process.on("SIGXFSZ", () => {});
    process.execve?.(file, [file, ...args], process.env);
  } catch {
    // A child does the same job.
  }
}

/**
 * @param {string} command
 * @param {string} file
 * @param {string[]} args
 * @returns {void}
 */
function runAsChild(command, file, args) {
  /** @type {number | undefined} */
  let pid;
  /** @type {import("child_process").ChildProcess | undefined} */
  let watchdog;
  /** @type {(error: NodeJS.ErrnoException) => void} */
  const cannotStart = (error) => {
    const message = require("./diagnose.cjs").whyNotStarted(file, error);
    fail(command, message, error.code === "ENOENT" ? 127 : 126);
  };
  /** @type {OnExit} */
  const onExit = (status, signal) => {
    watchdog?.kill("SIGKILL");
    if (signal) dieBy(signal);
    else process.exit(status ?? 1);
  };

  // Windows sends its console events to the child too, and kills it when this process ends.
  for (const signal of windows ? /** @type {const} */ (["SIGINT", "SIGBREAK"]) : FORWARDED) {
    process.on(signal, () => windows || forward(signal, pid));
  }
  pid = spawnDirectly(file, args, onExit);
  if (pid === undefined) {
    try {
      const child = load("child_process").spawn(file, args, { stdio: "inherit" });
      child.on("error", cannotStart);
      child.on("exit", onExit);
      pid = child.pid;
    } catch (error) {
      return cannotStart(/** @type {Error} */ (error));
    }
  }
  if (!windows) setTimeout(() => (watchdog = watch(Number(pid))), WATCHDOG_DELAY_MS);
}

/**
 * Loading child_process, with its streams and sockets, takes longer than the rest of the launcher.
 * This uses the binding beneath it, only on versions of Node that will not change again.
 * https://nodejs.org/api/deprecations.html#DEP0111
 * @param {string} file
 * @param {string[]} args
 * @param {OnExit} onExit
 * @returns {number | undefined} The child's id. Without one, child_process is to try, and say why not.
 */
function spawnDirectly(file, args, onExit) {
  const { node, bun, deno, electron } = process.versions;
  if (windows || parseInt(node) > 21 || bun || deno || electron) return undefined;
  const { binding } = /** @type {{ binding?: Function }} */ (process);
  // Under --pending-deprecation, it is a wrapper that prints a warning.
  if (binding?.name !== "binding") return undefined;
  try {
    const { Process } = binding("process_wrap");
    const child = new Process();
    child.onexit = onExit;
    const stdio = [0, 1, 2].map((fd) => ({ type: "inherit", fd }));
    const errno = child.spawn({ file, args: [file, ...args], stdio });
    if (errno === 0) return child.pid;
    child.close();
  } catch {
    // Node's permission model forbids bindings.
  }
  return undefined;
}

/**
 * @param {NodeJS.Signals} signal
 * @param {number | undefined} pid
 * @returns {void}
 */
function forward(signal, pid) {
  if (pid === undefined || cameFromKeyboard(signal)) return;
  try {
    process.kill(pid, signal);
  } catch {
    // It has ended, or now belongs to another user.
  }
}

/**
 * The terminal signals its whole foreground group, so forwarding would deliver one Ctrl-C twice.
 * @param {NodeJS.Signals} signal
 * @returns {boolean}
 */
function cameFromKeyboard(signal) {
  if (signal !== "SIGINT" && signal !== "SIGQUIT") return false;
  try {
    if (process.platform !== "linux") {
      fs.closeSync(fs.openSync("/dev/tty", "r"));
      return true;
    }
    const stat = fs.readFileSync("/proc/self/stat", "latin1");
    const [, , group, , , foreground] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return group === foreground;
  } catch {
    return false;
  }
}

/**
 * SIGKILL cannot be forwarded. This shell sees its pipe close when the launcher dies, and kills the child.
 * @param {number} pid
 * @returns {import("child_process").ChildProcess | undefined}
 */
function watch(pid) {
  try {
    const script = `read line; kill -KILL ${pid}`;
    const options = {
      stdio: /** @type {["pipe", "ignore", "ignore"]} */ (["pipe", "ignore", "ignore"]),
      detached: true,
      env: {},
    };
    return load("child_process")
      .spawn("/bin/sh", ["-c", script], options)
      .on("error", () => {});
  } catch {
    return undefined;
  }
}

/**
 * Removing the last listener restores the default action, even of a signal that Node ignores.
 * @param {NodeJS.Signals} signal
 * @returns {void}
 */
function restoreDefault(signal) {
  process.on(signal, () => {});
  process.removeAllListeners(signal);
}

/**
 * @param {NodeJS.Signals} signal
 * @returns {never}
 */
function dieBy(signal) {
  try {
    if (signal !== "SIGKILL") restoreDefault(signal);
    process.kill(process.pid, signal);
  } catch {
    // The status below says the same to a shell.
  }
  return process.exit(128 + load("os").constants.signals[signal]);
}

/**
 * @param {string} command
 * @param {string} message
 * @param {number} status
 * @returns {never}
 */
function fail(command, message, status) {
  fs.writeSync(2, `${command}: ${message}\n`);
  return process.exit(status);
}

module.exports = { run };
