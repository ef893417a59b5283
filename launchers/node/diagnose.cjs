// Works out why the binary is missing or will not start, and names the repair. Loaded only on failure.
"use strict";
const { family, fs, ownFile, path } = require("./context.cjs");
const { hostLibc, isNative, loaderOf } = require("./host.cjs");

/** @typedef {import("./context.cjs").Platform} Platform */

const LOCK_FILES = {
  "package-lock.json": "npm",
  "pnpm-lock.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
};
/** @type {Record<string, string>} */
const INSTALL_WITH_OPTIONAL = {
  npm: "npm install --include=optional",
  pnpm: "pnpm install --force --optional",
  yarn: "yarn install",
  bun: "bun install --force",
};
/** @type {(need: string) => string} */
const ownBuild = (need) => `To use a binary of your own, set ${family.variable}_${need}_PATH.`;

/**
 * @param {Platform[]} wanted The platforms that would run here, best first.
 * @param {(platform: Platform) => { version: string } | undefined} installed
 * @param {string} need
 * @returns {string}
 */
function whyMissing(wanted, installed, need) {
  const host = `${process.platform}-${process.arch}${process.platform === "linux" ? ` (${hostLibc()})` : ""}`;
  const [best] = wanted;
  if (!best) {
    const wasi = family.platforms.find((platform) => platform.os === "wasi");
    if (wasi && need === "BINARY") {
      const cause = `${family.name} ${family.version} has no native binary for ${host}, and its WebAssembly build is not installed.`;
      return `${cause}\nRepair: ${installForeign(wasi)}\n${ownBuild(need)}`;
    }
    const built = family.platforms.map(describe).join(", ");
    return `${family.name} ${family.version} has no binary for ${host}. It has: ${built}.\n${ownBuild(need)}`;
  }
  const [cause, repair] = investigate(best, installed);
  return `${best.package}@${family.version}, which holds the binary for ${host}, is not installed.\n${cause}\nRepair: ${repair}\n${ownBuild(need)}`;
}

/**
 * @param {Platform} best
 * @param {(platform: Platform) => { version: string } | undefined} installed
 * @returns {[string, string]} The cause and the repair.
 */
function investigate(best, installed) {
  const { global, lock, manager } = installation();
  const everywhere = `npm install --global --include=optional ${family.name}@${family.version}`;
  const reinstall = global
    ? everywhere
    : `delete node_modules, then run \`${INSTALL_WITH_OPTIONAL[manager]}\``;
  const stale = installed(best);
  if (stale) return [`Version ${stale.version} is installed in its place.`, reinstall];
  if (best.os !== process.platform) {
    return [
      "This static Linux build runs on Android, but installers skip it.",
      installForeign(best),
    ];
  }
  if (!isNative(best)) {
    return [
      "It runs here under emulation, which installers do not count on.",
      installForeign(best),
    ];
  }
  if (lock && !lists(lock, best.package)) {
    const name = path.basename(lock);
    return [
      `${lock} lacks it, as happens when the file is made on another platform.`,
      `delete ${name} and node_modules, then run \`${manager} install\``,
    ];
  }
  const foreign = family.platforms.filter((platform) => installed(platform)).map(describe);
  if (foreign.length > 0) {
    return [
      `These node_modules were installed for ${foreign.join(", ")}, and then copied, mounted or run under emulation.`,
      reinstall,
    ];
  }
  return [
    "Optional dependencies were left out (--omit=optional, --no-optional, --ignore-optional), or its download failed.",
    reinstall,
  ];
}

/**
 * @param {import("./glibc.cjs").OldGlibc} glibc
 * @param {Platform[]} wanted The platforms that would run here, best first.
 * @returns {string}
 */
function whyGlibcFails({ needed, present }, wanted) {
  const cause = `${family.name} ${family.version} needs glibc ${needed}, and this system has ${present}.`;
  const fallback = wanted.find((platform) => platform.static);
  if (fallback) {
    return `${cause} Its static build needs no glibc, but is not installed.\nRepair: ${installForeign(fallback)}`;
  }
  const wasi = family.platforms.find((platform) => platform.os === "wasi");
  if (wasi) {
    return `${cause} Its WebAssembly build needs no glibc, but is not installed.\nRepair: ${installForeign(wasi)}`;
  }
  return `${cause}\n${ownBuild("BINARY")}`;
}

/**
 * @param {Platform} platform One that installers skip on this host.
 * @returns {string}
 */
function installForeign(platform) {
  const wanted = `${platform.package}@${family.version}`;
  if (installation().global) return `npm install --global --force ${wanted}`;
  // Once it is in package.json, every later `npm install` without --force fails with EBADPLATFORM.
  const lines = [
    `npm install --force ${wanted} --no-save`,
    `  with pnpm: pnpm add ${wanted}`,
    `  with Yarn 1: yarn add --ignore-platform ${wanted}`,
    `  with Yarn 2 or later: yarn add ${wanted}`,
  ];
  // bun knows no wasm32.
  if (platform.os !== "wasi") {
    lines.push(`  with bun: bun add --os=${platform.os} --cpu=${platform.cpu[0]} ${wanted}`);
  }
  return lines.join("\n");
}

/**
 * @returns {string} The folder that holds the outermost node_modules, or the project of a bundle.
 */
function projectFolder() {
  const [outermost] = ownFile.split(/[\\/](?:node_modules|\.yarn)[\\/]/);
  if (outermost !== ownFile) return outermost;
  let folder = path.dirname(ownFile);
  while (!fs.existsSync(path.join(folder, "package.json")) && folder !== path.dirname(folder)) {
    folder = path.dirname(folder);
  }
  return folder;
}

/**
 * @returns {{ global: boolean, lock?: string, manager: string }}
 */
function installation() {
  const outermost = projectFolder();
  // A project has a package.json beside its node_modules; npm's global folder has none.
  const global = !fs.existsSync(path.join(outermost, "package.json")) && !process.versions.pnp;
  for (const [name, manager] of global ? [] : Object.entries(LOCK_FILES)) {
    const lock = path.join(outermost, name);
    if (fs.existsSync(lock)) return { global, lock, manager };
  }
  return { global, manager: process.versions.pnp ? "yarn" : "npm" };
}

/**
 * @param {string} lock
 * @param {string} name
 * @returns {boolean} Whether the file has an entry for the package, and not only a mention as a dependency.
 */
function lists(lock, name) {
  try {
    return fs
      .readFileSync(lock, "utf8")
      .includes(lock.endsWith(".json") ? `node_modules/${name}"` : `${name}@`);
  } catch {
    return true;
  }
}

/**
 * @param {Platform} platform
 * @returns {string}
 */
function describe(platform) {
  const cpu = platform.armv ? `armv${platform.armv}` : platform.cpu.join("+");
  return `${platform.os}-${cpu}${platform.libc ? ` (${platform.libc})` : ""}`;
}

/**
 * @param {string} file
 * @param {NodeJS.ErrnoException} error
 * @returns {string}
 */
function whyNotStarted(file, error) {
  const variable = `${family.variable}_BINARY_PATH`;
  const loader = loaderOf(file);
  let remedy = `Install ${family.name} again.`;
  if (error.code === "ENOENT" && loader) {
    remedy = `It needs ${loader}, which this system lacks. ${ownBuild("BINARY")}`;
  } else if (error.code === "EACCES") {
    remedy = "Make it executable with chmod +x, and check that its disk is not mounted noexec.";
  } else if (process.env[variable]) {
    remedy = `${variable} names that file: correct or unset it.`;
  }
  return `cannot start ${file} (${error.code}).\n${remedy}`;
}

/**
 * @param {string} command
 * @param {Platform} platform The installed one, which lacks the command.
 * @returns {string}
 */
function whyNoCommand(command, platform) {
  const others = family.platforms.filter(
    (other) => !other.paths || Object.keys(other.paths).includes(command),
  );
  const here = `${family.name} ${family.version} has no ${command} for ${describe(platform)}`;
  return `${here}. That command exists only on: ${others.map(describe).join(", ")}.`;
}

module.exports = { whyGlibcFails, whyMissing, whyNoCommand, whyNotStarted };
