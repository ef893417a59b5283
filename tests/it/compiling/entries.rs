//! Entry points that no deno.json names, and workspaces that are built a batch at a time.

use serde_json::json;

use crate::harness::Sandbox;

#[test]
fn package_json_leads_from_its_built_files_to_their_sources() {
    let sandbox = Sandbox::deno_project(
        r#"
--- package.json
{ "exports": { ".": { "types": "./out/mod.d.ts", "node": "./out/mod.js" }, "./types": "./dist/esm/more/types.mjs", "./package.json": "./package.json" } }
--- src/mod.ts
export const main: string = "main";
--- src/more/types.ts
export const types: string = "types";
"#,
    );
    sandbox.build("--no-check");
    sandbox
        .in_app(
            20,
            "console.log(require('lib').main, require('lib/types').types)",
        )
        .prints("main types");

    sandbox.write("package.json", "{}");
    sandbox.build("--no-check");
    assert_eq!(sandbox.manifest()["module"], "./esm/src/mod.js");
}

#[test]
fn an_entry_with_a_shebang_gets_a_hint() {
    let sandbox =
        Sandbox::deno_project("\n--- mod.ts\n#!/usr/bin/env -S deno run\nconsole.log(1);");
    sandbox.build("--no-check").says("`--bin mod.ts`");
    sandbox
        .build("--no-check --bin mod.ts")
        .never_says("warning");
}

#[test]
fn members_depend_on_each_other_across_batches() {
    let sandbox = Sandbox::deno_project("");
    let count = 50;
    sandbox.write("deno.json", r#"{ "workspace": ["./p/*"] }"#);
    for number in 0..count {
        let config = json!({ "name": format!("@acme/p{number}"), "version": "1.0.0", "exports": "./mod.ts" });
        sandbox.write(&format!("p/{number:02}/deno.json"), config.to_string());
        let source = match count - 1 - number {
            0 => "export const depth: number = 0;".to_owned(),
            _ => format!("export {{ depth }} from '@acme/p{}';", number + 1),
        };
        sandbox.write(&format!("p/{number:02}/mod.ts"), source);
    }
    let names = sandbox
        .run("d2n build --no-check --json")
        .ok()
        .column("name");
    assert_eq!(
        names,
        Vec::from_iter((0..count).rev().map(|number| format!("@acme/p{number}")))
    );
    assert!(
        sandbox
            .read("npm/p/47/esm/mod.js")
            .contains("\"@acme/p48\"")
    );
}

#[test]
fn no_subpath_of_package_json_is_dropped_in_silence() {
    let sandbox = Sandbox::deno_project("\n--- mod.ts\nexport {};\n--- extra.ts\nexport {};");
    let export = |name: &str, path: &str| {
        let manifest = json!({ "exports": { ".": "./mod.ts", name: path } });
        sandbox.write("package.json", manifest.to_string());
        sandbox.build("--no-check")
    };
    export("./extra", "./extra.ts").never_says("warning");
    assert!(sandbox.manifest()["exports"]["./extra"].is_object());
    export("./u/*", "./dist/u/*.js").says("the package lacks ./u/*");
}

#[test]
fn a_twin_beside_a_plain_file_gets_a_hint_that_works() {
    let sandbox = Sandbox::deno_project(
        "\n--- mod.ts\nexport * from './util.ts';\n--- util.ts\nexport const own = 'web';\n--- util.node.ts\nexport const own = 'node';",
    );
    let flag = "--map ./util.ts=./util.node.ts";
    sandbox.build("--no-check").says(flag);
    sandbox
        .build(&format!("--no-check {flag}"))
        .never_says("warning");
    sandbox
        .in_app(20, "console.log(require('lib').own)")
        .prints("node");
}
