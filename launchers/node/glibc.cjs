// Tells whether this host's glibc is too old for a binary. In any doubt, it is not.
"use strict";
const { fs, load } = require("./context.cjs");

/** @typedef {{ needed: string, present: string }} OldGlibc */

/**
 * @param {string} loader
 * @returns {string | undefined} The version of the glibc that it is part of.
 */
function versionOf(loader) {
  // Since 2.33 the loader holds the text that its --version prints.
  const bytes = fs.readFileSync(loader);
  const at = bytes.indexOf(" release version 2.");
  if (at >= 0) return /2\.\d+/.exec(bytes.toString("latin1", at, at + 32))?.[0];
  // Until 2.34 it was a link to a file such as ld-2.31.so.
  return /ld-(2\.\d+)[.\d]*\.so$/.exec(fs.realpathSync(loader))?.[1];
}

/**
 * @param {string} version
 * @returns {number}
 */
function minor(version) {
  return Number(version.split(".")[1]);
}

/**
 * Versions alone do not settle it: a need may be weak, backported, or that of another command.
 * `--list` links the program without running it: https://man7.org/linux/man-pages/man8/ld.so.8.html
 * @param {string} loader
 * @param {string} file
 * @returns {boolean}
 */
function loaderRefuses(loader, file) {
  const options = { encoding: "latin1", stdio: ["ignore", "pipe", "pipe"], timeout: 5000 };
  const { stdout, stderr } = load("child_process").spawnSync(loader, ["--list", file], options);
  return /: version `GLIBC_[^']+' not found/.test(`${stdout}${stderr}`);
}

/**
 * @param {string} file
 * @param {string | undefined} loader The one that the file asks for.
 * @param {string} needed
 * @returns {OldGlibc | undefined}
 */
function tooOld(file, loader, needed) {
  if (!loader) return undefined;
  try {
    const present = versionOf(loader);
    if (!present || minor(present) >= minor(needed)) return undefined;
    return loaderRefuses(loader, file) ? { needed, present } : undefined;
  } catch {
    return undefined;
  }
}

module.exports = { tooOld };
