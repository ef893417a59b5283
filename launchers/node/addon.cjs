// Loads this host's Node addon.
"use strict";
const { load } = require("./context.cjs");
const { locateAddon } = require("./locate.cjs");

/** @type {Record<string, unknown>} */
module.exports = load(locateAddon());
