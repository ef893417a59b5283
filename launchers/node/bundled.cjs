// Finds the installed root package, for when this code has been bundled and no longer lies in it.
"use strict";
const { createRequire, family, fs, load, ownFile, path } = require("./context.cjs");

/** Below node_modules: a project's own dependencies, then where pnpm and bun put the indirect ones. */
const PACKAGE_FOLDERS = ["", ".pnpm/node_modules", ".bun/node_modules"];

/**
 * @returns {string[]} Where the root may be, nearest first.
 */
function possibleRoots() {
  const folders = [path.join(ownFile, "../..")];
  try {
    // Plug'n'Play has no node_modules to search.
    folders.push(path.dirname(load.resolve(`${family.name}/package.json`)));
  } catch {
    // A root of the author's own need not export its package.json.
  }
  for (const modules of load.resolve.paths(family.name) ?? []) {
    folders.push(...PACKAGE_FOLDERS.map((below) => path.join(modules, below, family.name)));
  }
  return folders;
}

/**
 * @returns {string | undefined} The `d2n` folder of this version of the root, without links.
 */
function launcherFolder() {
  for (const root of possibleRoots()) {
    try {
      const folder = fs.realpathSync(path.join(root, "d2n"));
      const record = JSON.parse(fs.readFileSync(path.join(folder, "family.json"), "utf8"));
      if (record.name === family.name && record.version === family.version) return folder;
    } catch {
      // Not there.
    }
  }
  return undefined;
}

/**
 * Under pnpm's layout, only the root can see its platform packages.
 * @returns {NodeJS.Require | undefined}
 */
function requireOfRoot() {
  const folder = launcherFolder();
  if (!folder) return undefined;
  return createRequire(path.join(folder, "index.cjs"));
}

/**
 * @param {string} command
 * @returns {string}
 */
function launcherScript(command) {
  const folder = launcherFolder();
  if (folder) return path.join(folder, "bin", `${command}.cjs`);
  throw new Error(
    `${family.name}@${family.version} must be installed beside this bundle, to run its WASI build.`,
  );
}

module.exports = { launcherScript, requireOfRoot };
