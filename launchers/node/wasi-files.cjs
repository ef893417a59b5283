// Gives a WASI program the host's files and a current folder, which preview 1 does not have.
//
// Go takes its folder from PWD and asks for absolute paths, so it needs only the root.
// wasi-libc, beneath C and Rust, believes that it starts in "/" and asks for both "/a/b" and "a/b" as "a/b":
// https://github.com/WebAssembly/wasi-libc/blob/main/libc-bottom-half/sources/preopens.c
// For such a program, each path is given its meaning back before Node sees it.
"use strict";
const { fs, load, path } = require("./context.cjs");

/** @typedef {Record<string, Function>} Calls */
/** @typedef {"read" | "change"} Use */

/** The descriptor of the first folder that a program is given. */
const ROOT = 3;
/**
 * For each path that a call takes, the positions of its folder's descriptor and of its address.
 * The path's length follows its address.
 * https://github.com/WebAssembly/WASI/blob/wasi-0.1/preview1/docs.md
 */
const PATH_ARGUMENTS = {
  path_create_directory: [{ folder: 0, address: 1 }],
  path_filestat_get: [{ folder: 0, address: 2 }],
  path_filestat_set_times: [{ folder: 0, address: 2 }],
  path_link: [
    { folder: 0, address: 2 },
    { folder: 4, address: 5 },
  ],
  path_open: [{ folder: 0, address: 2 }],
  path_readlink: [{ folder: 0, address: 1 }],
  path_remove_directory: [{ folder: 0, address: 1 }],
  path_rename: [
    { folder: 0, address: 1 },
    { folder: 3, address: 4 },
  ],
  path_symlink: [{ folder: 2, address: 3 }],
  path_unlink_file: [{ folder: 0, address: 1 }],
};
const RIGHT_TO_WRITE = 64n;

/**
 * @param {WebAssembly.Module} program
 * @param {string[]} args
 * @returns {{ currentFolder: string, preopens: Record<string, string>, instantiate: (calls: Calls) => WebAssembly.Instance }}
 */
function fileSystem(program, args) {
  const cwd = process.cwd();
  const top = highestReadable(cwd);
  const isGo = WebAssembly.Module.customSections(program, "producers").some((section) =>
    // The pair "language: Go", each word after its length.
    Buffer.from(section).includes("\x08language\x01\x02Go"),
  );

  /** @type {(calls: Calls) => WebAssembly.Instance} */
  const instantiate = (calls) => {
    const imports = { ...calls };
    if (!isGo) {
      const resolve = resolver(cwd, args);
      /** @type {(asked: string, use: Use) => string} */
      const translate = (asked, use) => {
        const below = withSlashes(path.relative(top, resolve(asked, use))) || ".";
        return asked.endsWith("/") ? `${below}/` : below;
      };
      const memory = () => /** @type {WebAssembly.Memory} */ (instance.exports.memory);
      Object.assign(imports, translating(calls, translate, memory));
    }
    const instance = new WebAssembly.Instance(program, { wasi_snapshot_preview1: imports });
    return instance;
  };
  const topName = isGo ? asPosix(top) : "/";
  return { currentFolder: asPosix(cwd), preopens: { [topName]: top }, instantiate };
}

/**
 * Android lets no app open "/".
 * @param {string} folder
 * @returns {string}
 */
function highestReadable(folder) {
  const parent = path.dirname(folder);
  if (parent === folder) return folder;
  const above = highestReadable(parent);
  try {
    fs.accessSync(above, fs.constants.R_OK);
    return above;
  } catch {
    return folder;
  }
}

/** @type {(file: string) => string} */
const withSlashes = (file) => file.split(path.sep).join("/");
/** @type {(file: string) => string} Without the drive, on Windows. */
const asPosix = (file) => `/${withSlashes(file.slice(path.parse(file).root.length))}`;
/** @type {(file: string, folder: string) => boolean} */
const isBelow = (file, folder) => file.startsWith(folder + path.sep);
/** @type {(file: string, folder: string) => boolean} */
const isAtOrBelow = (file, folder) => file === folder || isBelow(file, folder);

/**
 * A path is relative unless there is a reason to think otherwise,
 * so that a program that clears "var/cache" does not reach "/var/cache".
 * @param {string} cwd
 * @param {string[]} args
 * @returns {(asked: string, use: Use) => string} Gives the host's absolute path.
 */
function resolver(cwd, args) {
  // The value of "--out=/a" and of "-o/a" counts too.
  const values = args.map((argument) => argument.replace(/^(?:[^=/]*=|-\w(?=\/))/, ""));
  const named = values.filter(path.isAbsolute).map((value) => path.resolve(value));
  const usual = [cwd, load("os").tmpdir(), "/dev", process.env.HOME || cwd];

  return (asked, use) => {
    const relative = path.resolve(cwd, asked);
    const absolute = path.resolve("/", asked);
    const [first, second] = asked.split("/");
    if (first === "." || first === "..") return relative;
    // The user's own spelling decides.
    if (values.includes(asked)) return relative;
    if (named.some((file) => isAtOrBelow(absolute, file))) return absolute;
    // In "/app", "app/x" is more likely to be relative than not.
    if (isAtOrBelow(absolute, cwd) && path.dirname(cwd) !== path.resolve("/")) return absolute;
    if (fs.existsSync(path.join(cwd, first))) return relative;
    // A step on the way to a named path, as `mkdir -p` takes.
    if (named.some((file) => isBelow(file, absolute))) return absolute;
    if (usual.some((folder) => isBelow(absolute, folder))) return absolute;
    // A source map or a temporary file, beside a named file.
    const isBeside = named.some((file) => path.dirname(file) === path.dirname(absolute));
    if (second && isBeside && !fs.existsSync(`${absolute}/`)) return absolute;
    if (use === "read" && second && fs.existsSync(absolute)) return absolute;
    return relative;
  };
}

/**
 * @param {string} name
 * @param {any[]} values The call's arguments.
 * @returns {Use}
 */
function useOf(name, values) {
  if (name === "path_filestat_get" || name === "path_readlink") return "read";
  if (name !== "path_open") return "change";
  // The flags create, truncate, or open a folder, through which anything below it can be changed.
  const [flags, rights] = values.slice(4);
  return flags === 0 && !(rights & RIGHT_TO_WRITE) ? "read" : "change";
}

/**
 * @param {Calls} calls
 * @param {(asked: string, use: Use) => string} translate
 * @param {() => WebAssembly.Memory} memory
 * @returns {Calls} Those that take a path.
 */
function translating(calls, translate, memory) {
  /** @type {Calls} */
  const wrapped = {};
  for (const [name, positions] of Object.entries(PATH_ARGUMENTS)) {
    wrapped[name] = (/** @type {any[]} */ ...values) => {
      const bytes = Buffer.from(memory().buffer);
      let paths = Buffer.alloc(0);
      for (const { folder, address } of positions) {
        if (values[folder] !== ROOT) continue;
        const start = values[address] >>> 0;
        const asked = bytes.toString("utf8", start, start + values[address + 1]);
        const translated = Buffer.from(translate(asked, useOf(name, values)));
        values[address] = paths.length;
        values[address + 1] = translated.length;
        paths = Buffer.concat([paths, translated]);
      }
      // Node reads paths from the program's memory. Its start, where null points, is borrowed for the call.
      const borrowed = Buffer.from(bytes.subarray(0, paths.length));
      paths.copy(bytes);
      const errno = calls[name](...values);
      borrowed.copy(bytes);
      return errno;
    };
  }
  return wrapped;
}

module.exports = { fileSystem };
