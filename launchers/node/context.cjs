// What every other file needs, fetched in ways that still work once a bundler has moved the code.
"use strict";

/**
 * @typedef {object} Platform
 * @property {string} package
 * @property {string} os Node's name for it, or "wasi".
 * @property {string[]} cpu
 * @property {string | null} libc
 * @property {boolean} static
 * @property {string} [glibc] The newest symbol version that a dynamic glibc build needs.
 * @property {number} [armv] 6 on an ARMv6 build.
 * @property {Record<string, string>} [paths] Left out if it has every command, in `bin`.
 */

/**
 * @typedef {object} Family
 * @property {string} name
 * @property {string} version
 * @property {string} variable The prefix of its environment variables.
 * @property {boolean | string} fastStart True for global installs, "all" for local ones too.
 * @property {string[]} commands
 * @property {Record<string, string[]>} [arguments] Each command's fixed leading arguments.
 * @property {string | null} addon
 * @property {Platform[]} platforms
 */

/** @type {Family} */
const family = require("./family.json");

// In esbuild's ESM output, `require` throws for Node's own modules.
// https://github.com/evanw/esbuild/issues/1921
const fs = process.getBuiltinModule?.("fs") ?? require("fs");
const path = process.getBuiltinModule?.("path") ?? require("path");
const { createRequire } = process.getBuiltinModule?.("module") ?? require("module");

/**
 * An ESM bundle has no `__filename`, but V8 knows it: https://v8.dev/docs/stack-trace-api
 * @returns {string}
 */
function fileOfThisCode() {
  if (typeof __filename === "string") return path.resolve(__filename);
  const { prepareStackTrace, stackTraceLimit } = Error;
  Error.stackTraceLimit = 1;
  Error.prepareStackTrace = (_, calls) => calls[0].getFileName();
  const name = String(new Error().stack);
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  if (!name.startsWith("file:")) return path.resolve(name);
  return createRequire(name)("url").fileURLToPath(name);
}

/** This file, or the bundle that holds it. */
const ownFile = fileOfThisCode();
/** Node's real `require`, which no bundler rewrites. */
const load = createRequire(ownFile);

/**
 * Never called. A file tracer such as @vercel/nft follows this path, and a bundler does not.
 * @returns {string}
 */
function listForTracers() {
  return `${__dirname}/traced.cjs`;
}

module.exports = { createRequire, family, fs, listForTracers, load, ownFile, path };
