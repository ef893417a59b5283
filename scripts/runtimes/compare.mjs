// Usage: compare.mjs write|check DENO NODE...
// `write` makes shims/node-support.txt. `check` holds that file against any few Nodes.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { isDistinctive, isLeftOut } from "./left-out.mjs";

/** @typedef {{ version: string, major: number, spellings: Set<string> }} Runtime */
/** @typedef {Map<string, number>} Support The first major of each spelling; `Infinity` if none. */

const PROBE = fileURLToPath(new URL("probe.mjs", import.meta.url));
const FILE = new URL("../../shims/node-support.txt", import.meta.url);

/**
 * @param {string} program
 * @param {string[]} flags
 * @returns {Runtime}
 */
function probe(program, flags) {
  const printed = execFileSync(program, [...flags, PROBE], { encoding: "utf8", stdio: "pipe" });
  const { version, spellings } = JSON.parse(printed);
  return { version, major: Number.parseInt(version), spellings: new Set(spellings) };
}

/**
 * `Set` for `Set.prototype.union`, `node:fs` for `node:fs#glob`, and a global for itself.
 * @param {string} spelling
 */
function ownerOf(spelling) {
  return spelling.replace(/(\.prototype)?[.#]\w+$/, "");
}

/**
 * The compiler has no types, so it knows `Set.prototype.union` as `.union`.
 * @param {string} spelling
 */
function asListed(spelling) {
  return spelling.replace(/^.*\.prototype\./, ".");
}

/**
 * The major from which on every Node has it; 0 if all do. A backport does not count while a later
 * major lacks it, since `engines` admits that one too.
 * @param {string} spelling
 * @param {Runtime[]} nodes
 */
function firstMajor(spelling, nodes) {
  const last = nodes.findLastIndex((node) => !node.spellings.has(spelling));
  if (last < 0) return 0;
  return nodes[last + 1]?.major ?? Infinity;
}

/**
 * What Deno has and one of the Nodes lacks, as the probe spells it.
 * @param {Runtime} deno
 * @param {Runtime[]} nodes
 */
function gaps(deno, nodes) {
  const oldNames = new Set([...nodes[0].spellings].map((old) => old.replace(/^.*[.#]/, ".")));
  return [...deno.spellings].filter((spelling) => {
    const first = firstMajor(spelling, nodes);
    if (first === 0 || isLeftOut(spelling)) return false;
    const owner = ownerOf(spelling);
    if (owner === spelling) return true;
    // The owner's line says it already.
    if (first <= firstMajor(owner, nodes)) return false;
    const listed = asListed(spelling);
    if (!listed.startsWith(".")) return true;
    return isDistinctive(listed) && !oldNames.has(listed);
  });
}

/**
 * @param {Runtime} deno
 * @param {Runtime[]} nodes
 */
function write(deno, nodes) {
  /** @type {Support} */
  const support = new Map();
  for (const spelling of gaps(deno, nodes)) {
    const listed = asListed(spelling);
    // Of the classes that share a method's name, the latest decides.
    support.set(listed, Math.max(firstMajor(spelling, nodes), support.get(listed) ?? 0));
  }
  const lines = [...support].map(([name, first]) => `${name} ${first === Infinity ? "-" : first}`);
  const heading = [
    "# What Deno has, and the major from which on Node has it too. scripts/compare-runtimes writes this.",
    `# Deno ${deno.version}; Node ${nodes.map((node) => node.version).join(" ")}`,
  ];
  writeFileSync(FILE, [...heading, ...lines.sort(), ""].join("\n"));
}

/** @returns {Support} */
function read() {
  const support = new Map();
  for (const line of readFileSync(FILE, "utf8").trimEnd().split("\n")) {
    if (line.startsWith("#")) continue;
    const [spelling, first] = line.split(" ");
    support.set(spelling, first === "-" ? Infinity : Number(first));
  }
  return support;
}

/**
 * @param {Runtime} deno
 * @param {Runtime[]} nodes
 */
function check(deno, nodes) {
  const support = read();
  const problems = [];
  const inDeno = new Set([...deno.spellings].map(asListed));
  for (const spelling of support.keys()) {
    if (!inDeno.has(spelling)) problems.push(`Deno lacks ${spelling}`);
  }
  for (const spelling of gaps(deno, nodes)) {
    const first = support.get(asListed(spelling)) ?? support.get(ownerOf(spelling)) ?? 0;
    for (const node of nodes) {
      if (first > node.major || node.spellings.has(spelling)) continue;
      problems.push(`Node ${node.major} lacks ${spelling}`);
    }
  }
  if (problems.length > 0) process.exitCode = 1;
  console.log(problems.join("\n") || "The file agrees with these runtimes.");
}

const [mode, denoProgram, ...nodePrograms] = process.argv.slice(2);
if (!["write", "check"].includes(mode) || nodePrograms.length === 0) {
  console.error("Usage: compare.mjs write|check DENO NODE...");
  process.exit(2);
}
const deno = probe(denoProgram, ["run", "--allow-all", "--no-config", "--no-lock"]);
const nodes = nodePrograms.map((program) => probe(program, []));
nodes.sort((one, other) => one.major - other.major);
if (mode === "write") write(deno, nodes);
else check(deno, nodes);
