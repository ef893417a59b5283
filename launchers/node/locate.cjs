// Finds this host's platform package. It runs on every start, so it loads and reads as little as it can.
"use strict";
const { family, fs, load, path } = require("./context.cjs");
const { candidates, isNative, loaderOf } = require("./host.cjs");

/** @typedef {import("./context.cjs").Platform} Platform */
/** @typedef {{ folder: string, version: string }} Installed */
/**
 * @typedef {object} Located
 * @property {string} file
 * @property {string[]} fixedArguments
 * @property {Platform} [platform] Absent if the user chose the file.
 */

const BINARY_FOLDER = "{dir}";

/**
 * @param {NodeJS.Require} from
 * @param {string} name
 * @returns {Installed | undefined}
 */
function findPackage(from, name) {
  try {
    const manifest = from.resolve(`${name}/package.json`);
    const { version } = JSON.parse(fs.readFileSync(manifest, "utf8"));
    return { folder: path.dirname(manifest), version };
  } catch {
    return undefined;
  }
}

/**
 * @param {Platform} platform
 * @returns {Installed | undefined} It may be another version, hoisted for another copy of the root.
 */
function installed(platform) {
  const near = findPackage(load, platform.package);
  if (near?.version === family.version) return near;
  const fromRoot = require("./bundled.cjs").requireOfRoot();
  if (!fromRoot) return near;
  return findPackage(fromRoot, platform.package) ?? near;
}

/**
 * Only Electron can read its archives, so programs are unpacked beside them.
 * https://www.electronjs.org/docs/latest/tutorial/asar-archives#adding-unpacked-files-to-asar-archives
 * @param {string} file
 * @returns {string}
 */
function outsideAsar(file) {
  const archiveEnd = `.asar${path.sep}`;
  if (!file.includes(archiveEnd)) return file;
  const unpacked = file.replace(archiveEnd, `.asar.unpacked${path.sep}`);
  return fs.existsSync(unpacked) ? unpacked : file;
}

/**
 * @param {string} command
 * @returns {string}
 */
function fileName(command) {
  return process.platform === "win32" ? `${command}.exe` : command;
}

/**
 * @param {string} command
 * @returns {string[]}
 */
function declaredArguments(command) {
  const declared = family.arguments?.[command];
  // Not a mere test for presence: a command may be named "constructor".
  return Array.isArray(declared) ? declared : [];
}

/**
 * @param {string} command
 * @param {Platform} platform
 * @param {string} folder The platform's package.
 * @returns {Located}
 */
function inPackage(command, platform, folder) {
  const { paths } = platform;
  if (paths && !Object.keys(paths).includes(command)) {
    throw new Error(require("./diagnose.cjs").whyNoCommand(command, platform));
  }
  const file = outsideAsar(path.join(folder, paths?.[command] ?? `bin/${fileName(command)}`));
  const fixedArguments = declaredArguments(command).map((argument) =>
    argument.split(BINARY_FOLDER).join(path.dirname(file)),
  );
  return { file, fixedArguments, platform };
}

/**
 * @param {string} command
 * @returns {Located}
 */
function inBestPackage(command) {
  const native = candidates();
  const wasi = family.platforms.filter((platform) => platform.os === "wasi");
  let oldGlibc;
  for (const platform of [...native, ...wasi]) {
    const found = installed(platform);
    if (found?.version !== family.version) continue;
    const located = inPackage(command, platform, found.folder);
    if (!platform.glibc) return located;
    const loader = loaderOf(located.file);
    oldGlibc = require("./glibc.cjs").tooOld(located.file, loader, platform.glibc);
    if (!oldGlibc) return located;
  }
  const diagnose = require("./diagnose.cjs");
  if (oldGlibc) throw new Error(diagnose.whyGlibcFails(oldGlibc, native));
  throw new Error(diagnose.whyMissing(native, installed, "BINARY"));
}

/**
 * @param {string} command
 * @param {string} chosen The user's file or folder.
 * @returns {Located}
 */
function atChosenPath(command, chosen) {
  let file = path.resolve(chosen);
  if (fs.existsSync(file) && fs.statSync(file).isDirectory()) {
    file = path.join(file, fileName(command));
  } else if (command !== family.commands[0]) {
    // One file stands for the first command; the others lie beside it.
    file = path.join(file, "..", fileName(command));
  }
  // The package's files belong with the package's binary, so the user's file replaces both.
  const declared = declaredArguments(command);
  const needsPackage = declared.some((argument) => argument.includes(BINARY_FOLDER));
  return { file, fixedArguments: needsPackage ? [] : declared };
}

/**
 * @param {string} command
 * @returns {Located}
 */
function locate(command) {
  if (!family.commands.includes(command)) {
    throw new Error(
      `${family.name} has no command ${JSON.stringify(command)}; it has ${family.commands.join(", ") || "none"}`,
    );
  }
  const chosen = process.env[`${family.variable}_BINARY_PATH`];
  return chosen ? atChosenPath(command, chosen) : inBestPackage(command);
}

/**
 * @returns {string}
 */
function locateAddon() {
  const chosen = process.env[`${family.variable}_ADDON_PATH`];
  if (chosen) return path.resolve(chosen);
  // An addon runs inside Node, so a build for another CPU or system is of no use.
  const wanted = candidates().filter(isNative);
  for (const platform of wanted) {
    const found = installed(platform);
    if (found?.version !== family.version) continue;
    return outsideAsar(path.join(found.folder, String(family.addon)));
  }
  throw new Error(require("./diagnose.cjs").whyMissing(wanted, installed, "ADDON"));
}

module.exports = { locate, locateAddon };
