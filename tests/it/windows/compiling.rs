//! `build`, `pack`, `bundle` and `jsr publish` on a workspace.

use crate::harness::Sandbox;

const WORKSPACE: &str = r#"
--- deno.json
{ "workspace": ["./packages/*"] }
--- packages/core/deno.json
{
  "name": "@acme/{name}-core", "version": "1.0.0", "license": "MIT",
  "exports": { ".": "./mod.ts", "./deep": "./src/deep/é x.ts" },
  "publish": { "exclude": ["private/", "**/*.md"] }
}
--- packages/core/mod.ts
import data from "./src/data.json" with { type: "json" };
export * from "./src/deep/é x.ts";
export const size: number = data.size;
export const table: URL = new URL("./assets/table.csv", import.meta.url);
export const folder = (): string => Deno.cwd();
--- packages/core/src/deep/é x.ts
export const deep: string = "deep";
--- packages/core/src/data.json
{ "size": 3 }
--- packages/core/assets/table.csv
1,2
--- packages/core/private/notes.txt
Not to be published.
--- packages/app/deno.json
{ "name": "@acme/{name}-app", "version": "1.0.0", "license": "MIT", "exports": "./mod.ts" }
--- packages/app/mod.ts
import { deep } from "@acme/{name}-core/deep";
export const shout = (): string => deep.toUpperCase();
--- packages/app/cli/main.ts
import { shout } from "../mod.ts";
console.log(shout());
"#;

#[test]
#[ignore = "needs Wine"]
fn a_workspace_is_built_and_packed_to_the_same_bytes() {
    let sandbox = Sandbox::deno_project(WORKSPACE);
    sandbox.same_on_both("npm", "build", "build");
    sandbox.same_on_both("out", "pack --output out/", r"pack --output 'out\'");
    sandbox.same_on_both(
        "packages/app/out",
        "build packages/app --no-check --bin app=cli/main.ts --export ./main=cli/main.ts --out packages/app/out",
        r"build '.\packages\app' --no-check --bin 'app=cli\main.ts' --export '.\main=.\cli\main.ts' --out 'packages\app\out'",
    );
}

#[test]
#[ignore = "needs Wine"]
fn a_second_build_replaces_the_first_and_an_error_names_its_file() {
    let sandbox = Sandbox::deno_project(WORKSPACE);
    sandbox.wine("d2n build --no-check").ok();
    sandbox.wine("d2n build --no-check").ok();
    sandbox.write("packages/core/src/data.json", r#"{ "size": "three" }"#);
    sandbox
        .wine("d2n build")
        .exits(2)
        .says("mod.ts:3:14")
        .says("TS2322");
}

#[test]
#[ignore = "needs Wine"]
fn an_excluded_module_is_refused() {
    let sandbox = Sandbox::deno_project(WORKSPACE);
    sandbox.write("packages/core/private/key.ts", "export const key = 1;");
    sandbox.write("packages/core/mod.ts", "export * from './private/key.ts';");
    sandbox
        .wine("d2n build --no-check")
        .exits(2)
        .says("which is excluded");
}

#[test]
#[ignore = "needs Wine"]
fn a_bundle_and_a_jsr_dry_run_are_the_same() {
    let sandbox = Sandbox::deno_project(WORKSPACE);
    sandbox.same_on_both(
        "out",
        "bundle packages/app/cli/main.ts --out out",
        r"bundle 'packages\app\cli\main.ts' --out out",
    );
    // JSR refuses that file's name.
    sandbox.shell("cd packages/core && mv src/deep/*.ts src/deep/x.ts && sed -i 's/é x/x/' deno.json mod.ts").ok();
    let publish = "d2n jsr publish --dry-run --json";
    let expected = sandbox.run(publish).ok().column("sha256");
    assert_eq!(expected.len(), 2);
    assert_eq!(sandbox.wine(publish).ok().column("sha256"), expected);
}
