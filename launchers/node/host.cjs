// Says which of the family's platforms run on this host.
"use strict";
const { family, fs, load } = require("./context.cjs");

/** @typedef {import("./context.cjs").Platform} Platform */

/**
 * The program that an ELF file asks the kernel to start it with.
 * @param {string} file
 * @returns {string | undefined}
 */
function loaderOf(file) {
  const page = Buffer.alloc(4096);
  let descriptor;
  try {
    descriptor = fs.openSync(file, "r");
    fs.readSync(descriptor, page, 0, page.length, 0);
    if (page.toString("latin1", 1, 4) !== "ELF") return undefined;
    const wide = page[4] === 2;
    const little = page[5] === 1;
    /** @type {(at: number, size: number) => number} */
    const number = (at, size) => (little ? page.readUIntLE(at, size) : page.readUIntBE(at, size));
    /** @type {(at32: number, at64: number) => number} The low half is enough for any offset here. */
    const address = (at32, at64) => number(wide ? at64 + (little ? 0 : 4) : at32, 4);
    for (let index = 0; index < number(wide ? 56 : 44, 2); index++) {
      const header = address(28, 32) + index * (wide ? 56 : 32);
      if (number(header, 4) !== 3 /* PT_INTERP */) continue;
      const length = fs.readSync(descriptor, page, 0, 256, address(header + 4, header + 8));
      return page.toString("latin1", 0, length).split("\0")[0];
    }
  } catch {
    // A file that cannot be read says nothing.
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
  return undefined;
}

/**
 * `ldd` differs between hosts, and `process.report` can stall on DNS, so neither is asked.
 * @returns {string}
 */
function hostLibc() {
  const forced = process.env[`${family.variable}_LIBC`];
  if (forced === "glibc" || forced === "musl") return forced;
  const loader = loaderOf(process.execPath) || loaderOf("/bin/sh") || "";
  return loader.includes("musl") ? "musl" : "glibc";
}

/**
 * The kernel is asked, since `process.config` says only what Node was built for.
 * @returns {boolean}
 */
function isArmv6() {
  const os = load("os");
  if (os.machine) return os.machine().startsWith("armv6");
  // Before Node 16.18. The model of an ARMv6 ends in "(v6l)".
  return /\(v6[lb]\)/.test(os.cpus()[0]?.model ?? "");
}

/**
 * @param {string} os
 * @param {string} cpu
 * @returns {Platform[]} Best first.
 */
function builtFor(os, cpu) {
  const built = family.platforms.filter((entry) => entry.os === os && entry.cpu.includes(cpu));
  const armv6 = built.filter((entry) => entry.armv === 6);
  if (armv6.length === 0) return built;
  if (isArmv6()) return armv6;
  const armv7 = built.filter((entry) => entry.armv !== 6);
  return [...armv7, ...armv6];
}

/**
 * The platforms whose native binaries run here, best first.
 * @returns {Platform[]}
 */
function candidates() {
  const { platform: os, arch } = process;
  const native = builtFor(os, arch);
  // Rosetta and Windows on Arm run x64 programs.
  if (arch === "arm64" && (os === "darwin" || os === "win32")) {
    return [...new Set([...native, ...builtFor(os, "x64")])];
  }
  // Android has Linux's kernel, which is all that a static build needs.
  if (os === "android" && native.length === 0) {
    return builtFor("linux", arch).filter((entry) => entry.static);
  }
  if (!native.some((entry) => entry.libc)) return native;
  const libc = hostLibc();
  return [
    ...native.filter((entry) => entry.libc === libc),
    ...native.filter((entry) => entry.libc !== libc && entry.static),
  ];
}

/**
 * @param {Platform} platform
 * @returns {boolean} Whether it was built for this system and CPU, and not only runs on them.
 */
function isNative(platform) {
  return platform.os === process.platform && platform.cpu.includes(process.arch);
}

module.exports = { candidates, hostLibc, isNative, loaderOf };
