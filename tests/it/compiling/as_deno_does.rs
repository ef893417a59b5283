//! Code that builds without a word must then work on Node. Real Deno says what working is.

use serde_json::json;

use crate::harness::{Sandbox, node};

#[test]
fn commonjs_names_default_exports_and_calls_imports_as_esm_does() {
    let sandbox = Sandbox::deno_project(
        r#"
--- function.ts
export default function (): void {}
--- class.ts
export default class { static seen: string = this.name; }
--- own-name.ts
export default class { static name(): void {} }
--- arrow.ts
export default ((): void => {});
--- who.ts
export function who(this: unknown): string { return typeof this; }
--- mod.ts
import f from "./function.ts";
import C from "./class.ts";
import Own from "./own-name.ts";
import arrow from "./arrow.ts";
import { who } from "./who.ts";
export function main(): void { console.log(f.name, C.name, C.seen, typeof Own.name, arrow.name, who?.()); }
"#,
    );
    sandbox.build("--no-check");
    assert_eq!(
        sandbox.agrees_with_deno(),
        "default default default function default undefined"
    );
}

#[test]
fn deno_taken_from_the_global_object_is_provided_unless_it_is_tested_for() {
    let sandbox = Sandbox::deno_project(
        r#"
--- probe.ts
const { Deno } = globalThis as any;
export const isDeno: boolean = typeof Deno?.pid === "number";
--- numbers.ts
export function* numbers(): Generator<number> { yield* [1, 2]; }
--- mod.ts
import { numbers } from "./numbers.ts";
export { isDeno } from "./probe.ts";
const { Deno } = globalThis;
export function main(): void {
  const doubled = numbers().map((number) => number * 2);
  console.log(typeof Deno.cwd(), [...doubled].join());
}
"#,
    );
    sandbox.build("--no-check");
    assert_eq!(sandbox.agrees_with_deno(), "string 2,4");
    sandbox
        .in_app(20, "console.log(require('lib').isDeno)")
        .prints("false");
}

#[test]
fn what_the_target_lacks_is_a_warning_with_its_place_and_the_least_node() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
import { DatabaseSync } from "node:sqlite";
import * as fs from "node:fs";
export const plain: RegExp = /(?:a)[(?i:]\(?i:/;
export const modified: RegExp = /(?i:a)b/;
export const used: unknown[] = [DatabaseSync, fs.globSync, fs.readFileSync];
"#,
    );
    let run = sandbox.build("--no-check");
    let warnings: Vec<_> = run
        .stderr
        .lines()
        .filter(|line| line.starts_with("warning: mod.ts"))
        .collect();
    assert_eq!(warnings.len(), 3, "{run}");
    run.says("mod.ts:1:30: node:sqlite needs Node 22")
        .says("mod.ts:4:33: a modifier in a regular expression needs Node 23")
        .says("globSync of node:fs needs Node 22");
    sandbox
        .build("--no-check --target 24")
        .never_says("needs Node");
}

#[test]
fn a_bundler_keeps_the_polyfills_of_a_package_without_side_effects() {
    let sandbox = Sandbox::deno_project(
        r#"
--- package.json
{ "sideEffects": false }
--- setup.ts
console.log("set up");
--- mod.ts
import "./setup.ts";
export const size = (): number => new Set([1]).union(new Set([2])).size;
"#,
    );
    let bundled = |source: &str| {
        sandbox.write("../an app/main.js", source);
        let esbuild = crate::harness::esbuild("linux-x64");
        sandbox
            .run_in(
                "../an app",
                &format!("{esbuild} main.js --bundle --platform=node --outfile=out.cjs"),
            )
            .ok();
        sandbox.run_in("../an app", &format!("{} out.cjs", node(20)))
    };
    let imported = "import { size } from 'lib'; console.log(size());";
    sandbox.build("--no-check");
    bundled(imported).prints("2");
    bundled("console.log(require('lib').size());")
        .ok()
        .says("2");

    for listed in ["./setup.ts", "./dist/setup.js"] {
        sandbox.write(
            "package.json",
            json!({ "sideEffects": [listed] }).to_string(),
        );
        sandbox.build("--no-check");
        bundled(imported).prints("set up\n2");
    }
}

#[test]
fn a_node_twin_imports_any_name_of_a_commonjs_package() {
    let sandbox = Sandbox::deno_project(
        r#"
--- ../old/package.json
{ "name": "{name}-old", "version": "1.0.0" }
--- ../old/index.js
module.exports = Object.assign({ __esModule: true }, { ["hid" + "den"]: 1, default: 2 });
--- package.json
{ "dependencies": { "{name}-old": "1.0.0" } }
--- platform.deno.ts
export const sum: number = 3, again: number = 1;
--- platform.node.ts
import other, { hidden } from "{name}-old";
export { hidden as again } from "{name}-old";
export const sum: number = hidden + other;
--- mod.ts
import { again, sum } from "./platform.deno.ts";
export function main(): void { console.log(sum, again); }
"#,
    );
    sandbox.run("d2n publish ../old").ok();
    sandbox.build("--no-check");
    sandbox.write("package.json", "{}");
    assert_eq!(sandbox.agrees_with_deno(), "3 1");
}

#[test]
fn files_reached_from_the_modules_folder_come_along_or_are_named() {
    let sandbox = Sandbox::deno_project(
        r#"
--- data/one.txt
one
--- data/pages/two.txt
two
--- three.txt
three
--- unused.txt
--- mod.ts
import { join } from "node:path";
const here = import.meta.dirname!;
const read = (path: string) => Deno.readTextFileSync(path).trim();
export function main(page = "two.txt"): void {
  console.log(read(join(here, "data", "one.txt")), read(`${here}/data/pages/${page}`), read(import.meta.dirname + "/three.txt"));
}
"#,
    );
    sandbox.build("--no-check").never_says("warning");
    assert_eq!(sandbox.agrees_with_deno(), "one two three");
    assert!(!sandbox.path("npm/esm/unused.txt").exists());

    sandbox.write("mod.ts", "import { join } from 'node:path'; export const at = (name: string): string => join(import.meta.dirname!, name);");
    sandbox
        .build("--no-check")
        .says("mod.ts computes a path")
        .says("publish.include");
}

#[test]
fn a_peer_in_the_workspace_gets_a_range_that_installs() {
    let sandbox = Sandbox::deno_project(
        r#"
--- deno.json
{ "workspace": ["core", "sink"] }
--- pnpm-workspace.yaml
catalog:
  zod: ^4.0.0
--- core/deno.json
{ "name": "@acme/{name}-core", "version": "1.2.0", "exports": "./mod.ts" }
--- core/mod.ts
export const state: string[] = [];
--- sink/deno.json
{ "name": "@acme/{name}-sink", "version": "1.2.0", "exports": "./mod.ts" }
--- sink/package.json
{ "peerDependencies": { "@acme/{name}-core": "workspace:^", "zod": "catalog:" } }
--- sink/mod.ts
import { state } from "@acme/{name}-core";
state.push("sink");
"#,
    );
    sandbox
        .run("d2n build --no-check core --out built/core")
        .ok();
    sandbox
        .run("d2n build --no-check sink --out built/sink")
        .ok();
    sandbox.run("d2n publish built/core built/sink").ok();
    sandbox.write("../an app/package.json", "{}");
    sandbox
        .run_in("../an app", "npm install @acme/{name}-sink")
        .ok();
    let script = format!(
        "require('@acme/{0}-sink'); console.log(require('@acme/{0}-core').state[0])",
        sandbox.name
    );
    sandbox.in_app(20, &script).prints("sink");

    sandbox.write(
        "sink/package.json",
        r#"{ "peerDependencies": { "gone": "link:../gone" } }"#,
    );
    sandbox
        .run("d2n build --no-check sink --out built/sink")
        .exits(2)
        .says("no installer can get");
}

#[test]
fn globals_and_members_are_found_by_any_way_to_them() {
    let sandbox = Sandbox::deno_project(
        r#"
--- renamed.ts
const { Deno: Runtime } = globalThis;
export const renamed: string = typeof Runtime.cwd();
--- through.ts
const global = globalThis;
export const through: number[] = [global.Deno.args.length, self.Deno.args.length];
--- mod.ts
import { renamed } from "./renamed.ts";
import { through } from "./through.ts";
export async function main(): Promise<void> {
  const { fromBase64 } = Uint8Array;
  const request = new globalThis.Request("http://a/", { method: "POST", body: new Blob(["sent"]).stream() });
  console.log(renamed, through.join(), fromBase64("QQ==")[0], await request.text());
  console.log("abc"[Symbol.iterator]().reduce((all, one) => one + all));
  using plain = (function* () { try { yield; } finally { console.log("closed"); } })();
  await using later = (async function* () { try { yield; } finally { console.log("closed later"); } })();
  plain.next();
  await later.next();
}
"#,
    );
    sandbox.build("").never_says("warning");
    assert!(sandbox.agrees_with_deno().ends_with("closed later\nclosed"));
}

#[test]
fn what_cannot_work_on_node_is_named_in_any_spelling() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
import { promises as files } from "node:fs";
export const a = (): unknown => [files.glob("*"), /(?<y>a)|(?<y>b)/];
export async function b(): Promise<unknown> { const { globSync } = await import("node:fs"); return globSync; }
export function c(): unknown { const { Deno: { cwd } } = globalThis; return cwd(); }
export const ROOT: string = import.meta.dirname!;
--- a_test.ts
Deno.test("runs", () => {});
globalThis.Deno?.test("does not", () => {});
--- b_test.ts
if (typeof Deno !== "undefined") Deno.test("nor this", () => {});
"#,
    );
    sandbox
        .build("--no-check")
        .says("mod.ts:2:34: glob of node:fs/promises needs Node 22")
        .says("a name for two groups in a regular expression needs Node 23")
        .says("globSync of node:fs needs Node 22")
        .says("mod.ts:4:40: this gets no shim")
        .says("mod.ts computes a path from `import.meta.dirname`");
    sandbox
        .run("d2n test --no-check")
        .says("a_test.ts:2:1: this Deno.test is behind a test for the runtime")
        .says("b_test.ts:1:34: this Deno.test");
}
