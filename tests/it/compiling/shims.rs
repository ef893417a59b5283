//! `Deno` on Node: each API beside real Deno, and what a package gains for using one.

use std::collections::BTreeSet;

use serde_json::json;

use crate::harness::servers::Server;
use crate::harness::{Sandbox, node, repository, tool};

/// With `tests/apis/NAME.ts` as its mod.ts.
pub(super) fn using_apis(name: &str) -> Sandbox {
    let sandbox = Sandbox::deno_project(&format!("\n--- mod.ts\nexport * from './{name}.ts';"));
    sandbox
        .shell(&format!(
            "cp {}/* .",
            repository().join("tests/apis").display()
        ))
        .ok();
    sandbox.build("").never_says("warning");
    sandbox
}

#[test]
fn files_folders_links_and_watching_agree_with_deno() {
    assert!(
        using_apis("files")
            .agrees_with_deno()
            .contains("read nothing throws NotFound ENOENT No such file")
    );
}

#[test]
fn commands_signals_streams_and_process_facts_agree_with_deno() {
    assert!(
        using_apis("process")
            .agrees_with_deno()
            .ends_with("sync async stream\nunload")
    );
}

#[test]
fn tcp_tls_serve_and_dns_agree_with_deno() {
    let mut sandbox = using_apis("network");
    let script = repository().join("tests/fixtures/name_server.py");
    let names = Server::start(
        Sandbox::new(),
        &format!("python3 '{}' {{port}}", script.display()),
    );
    let certificate =
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    let leaf =
        "-addext subjectAltName=DNS:localhost,IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    sandbox.shell(&format!("{certificate} -subj /CN=ca -keyout ca.key -out ca.pem; {certificate} -subj /CN=leaf {leaf} -CA ca.pem -CAkey ca.key -keyout key.pem -out cert.pem")).ok();
    sandbox.set("CERTIFICATES", &sandbox.outside("work"));
    sandbox.set(
        "DNS_PORT",
        names.url.trim_end_matches('/').rsplit(':').next().unwrap(),
    );
    assert!(sandbox.agrees_with_deno().contains("A [\"192.0.2.1\"]"));
}

#[test]
fn inspect_agrees_with_deno() {
    assert!(
        using_apis("inspect")
            .agrees_with_deno()
            .contains("Table(1) [Map] {")
    );
}

#[test]
fn filled_in_features_and_workers_agree_with_deno() {
    let sandbox = using_apis("standard");
    assert!(sandbox.agrees_with_deno().contains("worker 42"));
    let is_native = "const own = Set.prototype.union; require('lib'); console.log(String(own === Set.prototype.union))";
    sandbox.in_app(24, is_native).prints("true");
    sandbox.build("--target 22");
    assert!(!sandbox.path("npm/esm/_d2n/polyfills").exists());
}

#[test]
fn prompts_and_the_terminal_agree_with_deno() {
    let source = "console.log(JSON.stringify([confirm('Sure?'), prompt('Name?'), alert('Done'), Deno.stdin.isTerminal(), Deno.stdin.setRaw(false)]));";
    let sandbox = Sandbox::deno_project(&format!("\n--- mod.ts\n{source}"));
    sandbox.build("--no-check");
    for program in [
        "deno run mod.ts".to_owned(),
        format!("{} npm/esm/mod.js", node(20)),
    ] {
        sandbox
            .at_terminal(r"'N] =y\r' 'Name?=Zoe\r' 'Enter] =\r'", &program)
            .ok()
            .says(r#"[true,"Zoe",null,true,null]"#);
    }
}

#[test]
fn only_the_members_that_are_used_are_inlined_and_no_global_changes() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
export const home = (): string | undefined => Deno.env.get("HOME");
export const own = (Deno: { readFile(): number }): number => Deno.readFile();
export function fail(): never {
  Deno.env.get("HOME"); throw new Error("after a shimmed call");
}
"#,
    );
    sandbox.build("");
    assert_eq!(
        (
            sandbox.list("npm/esm/_d2n/deno"),
            sandbox.files_with("node:"),
            sandbox.manifest().get("dependencies")
        ),
        (vec!["env.js".to_owned()], vec![], None)
    );
    sandbox.in_app(20, "const lib = require('lib'); console.log(lib.home() === process.env.HOME, typeof Deno, lib.own({ readFile: () => 1 }))").prints("true undefined 1");
    sandbox
        .in_app(20, "require('lib').fail()")
        .exits(1)
        .says("lib/src/mod.ts:4:31");
    sandbox.write(
        "../on-deno.js",
        "import { home } from './work/npm/esm/mod.js'; Deno.env.get = () => 'the real one'; console.log(home());",
    );
    sandbox
        .run("deno run --allow-all ../on-deno.js")
        .prints("the real one");
}

#[test]
fn code_that_tests_for_its_runtime_keeps_its_meaning() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
import { onNode } from "./side.deno.ts";
export function main(): void {
  const { Deno: taken } = globalThis;
  if (typeof Deno !== "undefined") Deno.readFileSync("guarded");
  const answers = [typeof Deno, "Deno" in globalThis, globalThis.Deno?.cwd(), taken, typeof Deno === "undefined" || Deno.statSync(""), typeof Deno.openKv];
  // dnt-shim-ignore
  try { Deno.hostname(); } catch (error) { answers.push((error as Error).name); }
  console.log(JSON.stringify([...answers, onNode(), Deno.cwd() === globalThis.Deno.cwd()]));
}
--- side.deno.ts
export const onNode = (): string => "";
--- side.node.ts
export function onNode(): string { try { return Deno.osRelease(); } catch { return "no shim"; } }
"#,
    );
    sandbox.build("").never_says("warning");
    sandbox.in_app(20, "require('lib').main()").prints(
        r#"["undefined",false,null,null,true,"undefined","ReferenceError","no shim",true]"#,
    );
    assert_eq!(sandbox.list("npm/esm/_d2n/deno"), ["process.js"]);
}

#[test]
fn what_node_lacks_is_reported_at_its_place_and_throws_clearly() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
export const open = (): unknown => Deno.openKv();
export const old = (rid: number): unknown => Deno.read(rid, new Uint8Array());
export const pattern = (): unknown => [new URLPattern({}), typeof Temporal === "undefined" || Temporal.Now];
"#,
    );
    let run = sandbox
        .build("--no-check")
        .says("mod.ts:1:36: Deno.openKv is not available on Node")
        .says("mod.ts:2:46: Deno.read was removed in Deno 2");
    run.says("mod.ts:3:44: URLPattern needs Node 24")
        .never_says("Temporal");
    sandbox
        .in_app(20, "require('lib').open()")
        .exits(1)
        .says("NotSupported: Deno.openKv is not available on Node.js");
    sandbox
        .build("--no-check --target 24")
        .never_says("URLPattern");
}

#[test]
fn each_packages_errors_are_known_to_the_others() {
    let sandbox =
        Sandbox::deno_project("\n--- mod.ts\nexport const { errors, statSync } = Deno as any;");
    sandbox.build("--no-check");
    let script = "import('lib').then(({ errors }) => { try { require('lib').statSync('x') } catch (error) { console.log(error instanceof errors.NotFound, error instanceof errors.Busy) } })";
    sandbox.in_app(20, script).prints("true false");
}

#[test]
fn the_user_can_choose_other_shims_or_none() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
export function main(): void { console.log(Deno.cwd(), String(structuredClone({ Deno } && 1))); }
--- shim.ts
export const Deno = { cwd: () => "from my file" };
--- clone.ts
export default (value: unknown) => `cloned ${structuredClone(value)}`;
"#,
    );
    sandbox.build("--no-check --shims none");
    sandbox
        .in_app(20, "require('lib').main()")
        .exits(1)
        .says("Deno is not defined");
    sandbox.write(
        "d2n.toml",
        "[build]\nshims = 'shim.ts'\nglobals = { structuredClone = './clone.ts#default' }",
    );
    sandbox.build("--no-check");
    sandbox
        .in_app(20, "require('lib').main()")
        .prints("from my file cloned 1");

    sandbox.write(
        "d2n.toml",
        "[build]\nshims = '@deno/shim-deno'\nglobals = { structuredClone = 'npm:cloner@^2', unused = 'npm:unused@1' }",
    );
    sandbox.run("d2n build --no-check").ok();
    assert_eq!(
        sandbox.manifest()["dependencies"],
        json!({ "@deno/shim-deno": "~0.19", "cloner": "^2" })
    );
    sandbox
        .run("d2n build --no-check --shims typo")
        .exits(2)
        .says("neither a kind of shims nor a file");
}

#[test]
fn the_manuals_table_has_all_of_denos_stable_api_and_is_true() {
    let types = std::fs::read_to_string(tool("node_modules/@types/deno/index.d.ts")).unwrap();
    // The last block of the namespace is the unstable API.
    let stable = types.rsplit_once("declare namespace Deno").unwrap().0;
    let declared = stable.lines().filter_map(|line| {
        let (kind, rest) = line.strip_prefix("    export ")?.split_once(' ')?;
        [
            "function",
            "const",
            "class",
            "enum",
            "namespace",
            "let",
            "var",
        ]
        .contains(&kind)
        .then(|| rest.split(|c: char| !c.is_alphanumeric()).next())?
    });
    let manual = std::fs::read_to_string(repository().join("docs/deno-api.md")).unwrap();
    let rows = manual
        .lines()
        .map(|line| line.split('|').map(str::trim).collect::<Vec<_>>());
    let rows: Vec<_> = rows
        .filter(|cells| {
            cells
                .get(2)
                .is_some_and(|state| ["Provided", "Differs", "Absent"].contains(state))
        })
        .collect();
    let names = |is_wanted: fn(&str) -> bool| -> BTreeSet<&str> {
        rows.iter()
            .filter(|cells| is_wanted(cells[2]))
            .flat_map(|cells| cells[1].split('`').skip(1).step_by(2))
            .collect()
    };
    assert_eq!(names(|_| true), declared.collect());

    let sandbox = Sandbox::deno_project(
        "\n--- mod.ts\nexport const all: string[] = Object.getOwnPropertyNames(Deno);",
    );
    sandbox.build("--no-check");
    let provided = sandbox
        .in_app(20, "console.log(require('lib').all.join(' '))")
        .ok()
        .stdout;
    assert_eq!(
        names(|state| state != "Absent"),
        provided.split_whitespace().collect()
    );
}
