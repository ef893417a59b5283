// Prints, as JSON, the version of the runtime that runs it and everything that it has:
// `Global`, `Global.member`, `Class.prototype.method`, `node:module` and `node:module#export`.
import { builtinModules } from "node:module";
import process from "node:process";

/** These hold classes, whose methods count too. */
const NAMESPACES = ["Intl", "WebAssembly"];
/** Node's `builtinModules` leaves these out before Node 23. */
const PREFIXED_MODULES = ["node:sqlite", "node:test", "node:test/reporters"];
/** @type {Record<string, (value: any) => boolean>} Globals that Node may have in name only. */
const WORKS = {
  // It needs `--localstorage-file`.
  localStorage: (storage) => typeof storage?.getItem === "function",
};

const isDeno = "Deno" in globalThis;
/** @type {Set<string>} */
const found = new Set();

/**
 * A getter that throws gives `undefined`.
 * @param {any} owner
 * @param {string} name
 */
function read(owner, name) {
  try {
    const value = owner[name];
    // On a prototype, a getter such as `closed` gives a rejected promise.
    if (value instanceof Promise) value.catch(() => {});
    return value;
  } catch {
    return undefined;
  }
}

/**
 * The public names of an object, own or inherited, without those that every object has.
 * @param {unknown} value
 * @returns {string[]}
 */
function namesOf(value) {
  if (Object(value) !== value) return [];
  if (value === Object.prototype || value === Function.prototype) return [];
  const own = Object.getOwnPropertyNames(value).filter((name) => /^[a-z]\w*$/i.test(name));
  return [...own, ...namesOf(Object.getPrototypeOf(value))];
}

/**
 * @param {string} prefix
 * @param {unknown} owner
 */
function addMembers(prefix, owner) {
  // What a class inherits, such as `TypeError.isError`, is known by its parent's name.
  const inherited = typeof owner === "function" ? namesOf(Object.getPrototypeOf(owner)) : [];
  for (const name of namesOf(owner)) {
    if (isDeno && inherited.includes(name)) continue;
    // Code cannot rely on what Deno leaves undefined, such as `process.send`.
    if (isDeno && read(owner, name) === undefined) continue;
    found.add(prefix + name);
  }
}

/**
 * @param {string} spelling
 * @param {unknown} value
 */
function addMethods(spelling, value) {
  const prototype = read(value, "prototype");
  for (const name of namesOf(prototype)) {
    if (typeof read(prototype, name) === "function") found.add(`${spelling}.prototype.${name}`);
  }
}

/** @param {string} name */
function addGlobal(name) {
  const value = read(globalThis, name);
  if (!isDeno && WORKS[name]?.(value) === false) return;
  found.add(name);
  if (value === globalThis) return;
  addMembers(`${name}.`, value);
  addMethods(name, value);
  if (!NAMESPACES.includes(name)) return;
  for (const member of namesOf(value)) addMethods(`${name}.${member}`, read(value, member));
}

/** @param {string} name */
async function addModule(name) {
  // One that needs a flag cannot be imported.
  const module = await import(name).catch(() => undefined);
  if (!module) return;
  found.add(name);
  addMembers(`${name}#`, module);
  addMembers(`${name}#`, module.default);
}

for (const name of namesOf(globalThis)) addGlobal(name);
for (const name of [...builtinModules, ...PREFIXED_MODULES]) {
  if (name.startsWith("_")) continue;
  await addModule(name.startsWith("node:") ? name : `node:${name}`);
}
const version = isDeno ? process.versions.deno : process.versions.node;
console.log(JSON.stringify({ version, spellings: [...found] }));
