"use strict";
const { family } = require("./context.cjs");
const { locate } = require("./locate.cjs");

/**
 * @param {string} [command]
 * @returns {string}
 */
function binaryPath(command = family.commands[0]) {
  const { file } = locate(command);
  // No system starts a .wasm file, and callers expect something that they can start.
  if (file.endsWith(".wasm")) return require("./bundled.cjs").launcherScript(command);
  return file;
}

const api = family.addon ? require("./addon.cjs") : {};
if (family.commands.length > 0 && !("binaryPath" in api)) api.binaryPath = binaryPath;
module.exports = api;
// Never run: Node's `import` finds a CommonJS module's names by reading its text.
// oxlint-disable-next-line no-constant-condition
if (false) module.exports = { binaryPath };
