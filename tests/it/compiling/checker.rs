//! The checker accepts and refuses what `deno check` does, and a consumer sees what a Deno consumer sees.

use crate::harness::{Sandbox, tool};

impl Sandbox {
    #[track_caller]
    fn checks_like_deno(&self, files: &str, passes: bool) {
        let deno = self.run(&format!("deno check --no-lock {files}"));
        assert_eq!(deno.status.success(), passes, "{deno}");
        let own = self.run("d2n build --dry-run --set-version 1.0.0");
        assert_eq!(own.status.success(), passes, "{own}");
    }
}

const WEB: &str = r#"
--- mod.ts
declare global { var document: { pages: number }; interface Element { own: true } }
export const element: Element = { own: true };
export function use(socket: WebSocket, bytes: ReadableStream<Uint8Array>, parts: AsyncIterable<Uint8Array>): void {
  socket.send(new Uint8Array(document.pages));
  bytes.pipeThrough(new TextDecoderStream());
  new Response(parts);
  new WebSocket("ws://localhost", { headers: { a: "b" } });
  const symbols = { add: { parameters: ["i32"], result: "i32" } } satisfies Deno.ForeignLibraryInterface;
  const sum: number = Deno.dlopen("lib.so", symbols).symbols.add(1);
}
"#;

#[test]
fn denos_own_web_apis_are_accepted_and_the_dom_only_on_request() {
    let sandbox = Sandbox::deno_project(WEB);
    sandbox.checks_like_deno("mod.ts", true);

    sandbox.write(
        "mod.ts",
        "export const title: string = document.title + Deno.pid;",
    );
    sandbox.run("deno check --no-lock mod.ts").exits(1);
    sandbox.build("").says("warning: mod.ts:1:30");
    sandbox.write(
        "deno.json",
        r#"{ "compilerOptions": { "lib": ["dom", "esnext", "deno.ns"] } }"#,
    );
    sandbox.checks_like_deno("mod.ts", true);

    sandbox.write(
        "deno.json",
        r#"{ "compilerOptions": { "lib": ["deno.worker"] } }"#,
    );
    sandbox.write("mod.ts", r#"self.onmessage = (event) => self.postMessage(event.data); addEventListener("message", (event) => event.data); export {};"#);
    sandbox.checks_like_deno("mod.ts", true);
}

#[test]
fn with_no_deno_on_path_it_is_downloaded_or_else_the_dom_stands_in() {
    let mut sandbox = Sandbox::deno_project(WEB);
    let path = sandbox.env["PATH"].replace(&tool("binaries/deno"), "/nowhere");
    sandbox.set("PATH", &path);
    let build = "d2n build --dry-run --set-version 1.0.0";
    sandbox
        .run(build)
        .exits(2)
        .says("checking against the DOM's types");

    // A script stands in for the binary, which is too large to upload in a quick test.
    sandbox.write(
        "../deno/package.json",
        r#"{ "name": "@deno/linux-x64-glibc", "version": "2.9.6" }"#,
    );
    sandbox.write(
        "../deno/deno",
        format!("#!/bin/sh\nexec {} \"$@\"", tool("binaries/deno/deno")),
    );
    sandbox.run("d2n publish ../deno").ok();
    sandbox
        .run(build)
        .ok()
        .says("downloading @deno/linux-x64-glibc");
}

#[test]
fn one_members_types_do_not_reach_its_siblings() {
    let sandbox = Sandbox::deno_project(
        r#"
--- deno.json
{ "workspace": ["a", "b"] }
--- a/deno.json
{ "name": "@acme/a", "exports": "./mod.ts", "compilerOptions": { "types": ["./globals.d.ts"] } }
--- a/globals.d.ts
declare const FLAVOR: string;
--- a/mod.ts
export const a: string = FLAVOR;
--- b/deno.json
{ "name": "@acme/b", "exports": "./mod.ts" }
--- b/mod.ts
export const b: string = "";
"#,
    );
    sandbox.checks_like_deno("a/mod.ts b/mod.ts", true);
    sandbox.write("b/mod.ts", "export const b: string = FLAVOR;");
    sandbox.checks_like_deno("a/mod.ts b/mod.ts", false);
}

#[test]
fn a_consumer_sees_augmentations_and_configured_types() {
    let sandbox = Sandbox::deno_project(
        r#"
--- deno.json
{ "exports": "./mod.ts", "compilerOptions": { "types": ["./ambient.d.ts"] } }
--- ambient.d.ts
interface Ambient { depth: number }
--- context.ts
export interface Context { id: number }
--- plugin.ts
declare global { var flavor: string }
declare module "./context.ts" { interface Context { user: string } }
export const install = (): void => {};
--- middle.ts
export { install } from "./plugin.ts";
--- mod.ts
import { install } from "./middle.ts";
export type { Context } from "./context.ts";
install();
export const ambient: Ambient = { depth: 1 };
--- use.ts
import { ambient, type Context } from "./mod.ts";
export const seen = (context: Context): [string, string, number] => [context.user, flavor, ambient.depth];
"#,
    );
    sandbox.run("deno check --no-lock use.ts").ok();
    sandbox.build("");
    sandbox.type_checks(&sandbox.read("use.ts").replace("./mod.ts", "lib"));
}

#[test]
fn a_test_run_checks_only_what_its_tests_reach() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
export const wrong: number = "";
--- fine_test.ts
Deno.test("fine", () => {});
--- mod_test.ts
import "./mod.ts";
Deno.test("reaches it", () => {});
"#,
    );
    for (file, passes) in [("fine_test.ts", true), ("mod_test.ts", false)] {
        for tool in ["deno test --no-lock", "d2n test"] {
            let run = sandbox.run(&format!("{tool} {file}"));
            assert_eq!(run.status.success(), passes, "{run}");
        }
    }
}

#[test]
fn the_projects_own_type_packages_need_no_download() {
    let sandbox = Sandbox::deno_project(
        "\n--- mod.ts\nexport const bytes: Buffer = Buffer.from(process.title);",
    );
    let folder = tool("node_modules");
    sandbox.shell(&format!("mkdir -p node_modules/@types; cp -r {folder}/@types/node node_modules/@types; cp -r {folder}/undici-types node_modules")).ok();
    sandbox.run("d2n build --offline").ok();
    sandbox.write("mod.ts", "export const wrong: number = process.title;");
    sandbox.run("d2n build --offline").exits(2).says("TS2322");
}

#[test]
fn an_unchanged_project_starts_no_checker_and_any_change_does() {
    let mut sandbox = Sandbox::deno_project(
        "\n--- value.ts\nexport const value = [1].length;\n--- mod.ts\nimport { value } from './value.ts';\nexport const checked: number = value, inferred = [value];",
    );
    let real = sandbox.env["D2N_TSC"].clone();
    let log = sandbox.outside("starts");
    sandbox.write(
        "../tsc",
        format!("#!/bin/sh\necho >>{log}; exec {real} \"$@\""),
    );
    sandbox.shell("chmod +x ../tsc").ok();
    sandbox.set("D2N_TSC", &sandbox.outside("tsc"));
    let pack = || sandbox.run("d2n pack --set-version 1.0.0 -o ../lib.tgz");
    let packed = || std::fs::read(sandbox.outside("lib.tgz")).unwrap();

    pack().ok();
    let (starts, first) = (sandbox.read("../starts"), packed());
    pack().ok();
    assert_eq!(sandbox.read("../starts"), starts);
    assert!(packed() == first);

    sandbox.write("value.ts", "export const value = String(1);");
    for _ in 0..2 {
        pack().exits(2).says("mod.ts:2:14");
    }
}

#[test]
fn the_dom_on_request_has_none_of_denos_additions() {
    let sandbox = Sandbox::deno_project(
        r#"
--- deno.json
{ "exports": "./mod.ts", "compilerOptions": { "lib": ["dom", "esnext", "deno.ns"] } }
--- mod.ts
export const lacks: "client" extends keyof RequestInit ? never : boolean = import.meta.main;
"#,
    );
    sandbox.checks_like_deno("mod.ts", true);
}

#[test]
fn a_peer_out_of_range_is_shared_all_the_same() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
import { Token } from "npm:shared-token@2";
import { take } from "npm:takes-token@1";
export const taken: void = take(new Token());
--- ../one/package.json
{ "name": "shared-token", "version": "1.0.0" }
--- ../one/index.d.ts
export class Token { private own; }
--- ../two/package.json
{ "name": "shared-token", "version": "2.0.0" }
--- ../two/index.d.ts
export class Token { private own; }
--- ../takes/package.json
{ "name": "takes-token", "version": "1.0.0", "peerDependencies": { "shared-token": "1" } }
--- ../takes/index.d.ts
export function take(token: import("shared-token").Token): void;
"#,
    );
    for folder in ["one", "two", "takes"] {
        sandbox.write(&format!("../{folder}/index.js"), "");
        sandbox.run(&format!("d2n publish ../{folder}")).ok();
    }
    sandbox.checks_like_deno("mod.ts", true);
}

#[test]
fn a_twins_default_import_is_checked_as_it_runs() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
export { answer } from "./answer.deno.ts";
--- answer.deno.ts
export const answer: number = 42;
--- answer.node.ts
import compute from "npm:compiled-default@1";
export const answer: number = compute();
--- ../compiled/package.json
{ "name": "compiled-default", "version": "1.0.0" }
--- ../compiled/index.js
exports.__esModule = true; exports.default = () => 42;
--- ../compiled/index.d.ts
export default function compute(): number;
"#,
    );
    sandbox.run("d2n publish ../compiled").ok();
    sandbox.checks_like_deno("mod.ts", true);
    let wrong = sandbox.read("answer.node.ts").replace("number", "string");
    sandbox.write("answer.node.ts", wrong);
    sandbox.run("d2n build --dry-run").exits(2).says("TS2322");
}

#[test]
fn an_unchecked_test_run_loads_nothing_for_its_types() {
    let sandbox = Sandbox::deno_project(
        r#"
--- sub/deno.json
{}
--- here.txt
--- sub/a_test.ts
import type { Absent } from "./absent.ts";
Deno.test("runs where it was started", (_: Absent) => void Deno.statSync("here.txt"));
"#,
    );
    for tool in ["deno test -A --no-lock", "d2n test"] {
        let line = format!("{tool} --config sub/deno.json sub/a_test.ts");
        sandbox.run(&format!("{line} --no-check")).ok();
        assert!(!sandbox.run(&line).status.success());
    }
}

#[test]
fn an_error_that_a_source_expects_is_not_expected_of_its_declaration() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
/** Its overload does not fit. */
// @ts-expect-error
export function twice(value: string): string;
export function twice(value: number): number { return value * 2; }
"#,
    );
    sandbox.run("deno check --no-lock mod.ts").ok();
    sandbox.build("");
    sandbox.type_checks("export { twice } from 'lib';");
}
