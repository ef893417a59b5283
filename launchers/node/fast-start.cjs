// Points an installer's entry for a command straight at the binary, so that later runs skip Node.
// An entry is only ever replaced by a rename, so nothing is written through a link or into a store.
"use strict";
const { family, fs, load, ownFile, path } = require("./context.cjs");

/** What npm, Yarn 1 and bun leave in a project. Each is known to upgrade and remove a changed link. */
const LINKING_INSTALLERS = [
  "node_modules/.package-lock.json",
  "node_modules/.yarn-integrity",
  "bun.lock",
  "bun.lockb",
];

/**
 * Silent when it cannot: the launcher goes on working.
 * @param {string} binary
 * @param {string} command
 * @returns {void}
 */
function pointLinkAt(binary, command) {
  if (process.platform !== "linux" && process.platform !== "darwin") return;
  try {
    const folder = globalFolder(binary);
    if (folder) relink(path.join(folder, command), binary);
    else if (family.fastStart === "all") changeLocalEntry(binary, command);
  } catch {
    // No entry, or not ours to write.
  }
}

/**
 * @param {string} binary
 * @returns {string | undefined} The `bin` folder of a global npm install.
 */
function globalFolder(binary) {
  const root = path.join(ownFile, "../..");
  const tail = path.join("/lib/node_modules", family.name);
  // npm upgrades and removes a global link only if it points inside the package's own folder.
  if (!root.endsWith(tail) || !binary.startsWith(`${root}/`)) return undefined;
  return `${root.slice(0, -tail.length)}/bin`;
}

/**
 * Changes the entry in the `.bin` folder of the project that this run came through.
 * @param {string} binary
 * @param {string} command
 * @returns {void}
 */
function changeLocalEntry(binary, command) {
  const [project] = binary.split("/node_modules/");
  /** @type {(file: string) => boolean} */
  const has = (file) => fs.existsSync(path.join(project, file));
  // A binary in a shared store has no project around it.
  if (!has("package.json")) return;
  // The project, or one of its workspaces. A relative path holds as long as both move together.
  const [caller] = process.argv[1].split("/node_modules/");
  const entry = path.join(fs.realpathSync(caller), "node_modules/.bin", command);
  if (!entry.startsWith(`${project}/`)) return;

  if (has("node_modules/.modules.yaml")) return shortenScript(entry, binary);
  // With its isolated layout, bun would leave the link behind on removal.
  if (has("node_modules/.bun")) return;
  if (LINKING_INSTALLERS.some(has)) relink(entry, binary);
}

/**
 * Throws unless the folder is writable, and is no link to somewhere else.
 * @param {string} folder
 * @returns {void}
 */
function requireOwnFolder(folder) {
  if (fs.realpathSync(folder) !== folder) throw new Error(`${folder} is a link`);
  fs.accessSync(folder, fs.constants.W_OK);
}

/**
 * @param {string} file
 * @param {string} command
 * @returns {boolean} Whether it is this copy of the launcher, and not another package's command.
 */
function isThisLauncher(file, command) {
  return fs.realpathSync(file) === path.join(ownFile, "../bin", `${command}.cjs`);
}

/**
 * @param {string} link
 * @param {string} binary
 * @returns {void}
 */
function relink(link, binary) {
  const command = path.basename(link);
  const launcher = fs.readlinkSync(link);
  if (!isThisLauncher(link, command)) return;
  requireOwnFolder(path.dirname(link));
  // A Node that has been started on the link and has yet to read it would parse the binary as a script.
  // One that starts during the first look needs tens of milliseconds, so the second look is in time.
  if (isStartingElsewhere(command)) return;
  replace(link, (fresh) => fs.symlinkSync(path.relative(path.dirname(link), binary), fresh));
  if (isStartingElsewhere(command)) replace(link, (fresh) => fs.symlinkSync(launcher, fresh));
}

/**
 * pnpm's entry is a shell script, and it stays one: an installer that wrote its next script
 * through a link would overwrite the binary in its store.
 * @param {string} script
 * @param {string} binary
 * @returns {void}
 */
function shortenScript(script, binary) {
  const folder = path.dirname(script);
  requireOwnFolder(folder);
  const status = fs.lstatSync(script);
  if (!status.isFile()) return;
  const text = fs.readFileSync(script, "utf8");
  const launcher = /(\.\.\/[^"'\n]+\.cjs)["'] "\$@"/.exec(text)?.[1];
  if (!text.startsWith("#!/bin/sh\n") || !launcher || text.includes("d2n_binary")) return;
  if (!isThisLauncher(path.resolve(folder, launcher), path.basename(script))) return;
  const quoted = path.relative(folder, binary).replace(/["$`\\]/g, "\\$&");
  const shortcut = [
    "#!/bin/sh",
    `d2n_binary="\${0%/*}/${quoted}"`,
    `[ -x "$d2n_binary" ] && exec "$d2n_binary" "$@"`,
  ];
  // pnpm 11 keeps a script that has this comment, even across an upgrade.
  const rest = text
    .split("\n")
    .slice(1)
    .filter((line) => !line.startsWith("# cmd-shim-target="));
  const shortened = [...shortcut, ...rest].join("\n");
  replace(script, (fresh) => {
    fs.writeFileSync(fresh, shortened, { flag: "wx" });
    fs.chmodSync(fresh, status.mode);
  });
}

/**
 * @param {string} entry
 * @param {(fresh: string) => void} create
 * @returns {void}
 */
function replace(entry, create) {
  const fresh = `${entry}.${process.pid}.tmp`;
  try {
    create(fresh);
    fs.renameSync(fresh, entry);
  } catch {
    fs.unlinkSync(fresh);
  }
}

/**
 * @param {string} command
 * @returns {boolean}
 */
function isStartingElsewhere(command) {
  const launch = new RegExp(
    `^(\\S*/env )?(\\S*/)?node (.*/)?${command.replace(/[.+]/g, "\\$&")}( |$)`,
  );
  return processes().some(([pid, line]) => Number(pid) !== process.pid && launch.test(line));
}

/**
 * @returns {string[][]} Each process's id and command line.
 */
function processes() {
  if (process.platform === "darwin") {
    const listing = load("child_process").execFileSync("/bin/ps", ["-Aww", "-o", "pid=,args="], {
      stdio: "pipe",
    });
    return String(listing)
      .split("\n")
      .map((row) => row.trim().split(/ +(.*)/));
  }
  return fs
    .readdirSync("/proc")
    .filter(Number)
    .map((pid) => {
      try {
        return [pid, fs.readFileSync(`/proc/${pid}/cmdline`, "utf8").replace(/\0/g, " ")];
      } catch {
        return [pid, ""];
      }
    });
}

module.exports = { pointLinkAt };
