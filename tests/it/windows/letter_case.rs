//! Windows opens a file whatever the letter case. The packages must be those that Linux makes from the right spelling.

use super::windows_path;
use crate::harness::{Sandbox, probe};

const PROJECT: &str = r#"
--- App/deno.json
{ "name": "@acme/{name}", "version": "1.0.0", "license": "MIT", "exports": "./src/mod.ts" }
--- App/src/mod.ts
export * from "./util/a.ts";
export * from "./util/b.ts";
export { seen } from "./state.ts";
export const table: URL = new URL("./data/table.csv", import.meta.url);
export const load = (code: string): Promise<unknown> => import(`./words/${code}.ts`);
--- App/src/cli.ts
import { seen } from "./state.ts";
console.log(seen);
--- App/src/state.ts
export const seen: string[] = [];
--- App/src/util/a.ts
export const a: number = 1;
--- App/src/util/b.ts
export const b: number = 2;
--- App/src/words/en.ts
export const yes: string = "yes";
--- App/src/data/table.csv
1,2
"#;

/// Spells an export, two imports, an asset and a computed import in another case.
const MISSPELL: &str = "sed -i 's|src/mod|SRC/Mod|' App/deno.json && \
    sed -i 's|util/b|Util/b|; s|/state|/State|; s|data/table|Data/TABLE|; s|words/|Words/|' App/src/mod.ts";

#[test]
#[ignore = "needs Wine"]
fn a_module_is_built_once_under_its_name_on_disk() {
    let sandbox = Sandbox::deno_project(PROJECT);
    let build = "build --no-source-maps --out out";
    sandbox
        .run(&format!("d2n {build} App --bin app=src/cli.ts"))
        .ok();
    let expected = sandbox.take_hashes("out");

    sandbox.shell(MISSPELL).ok();
    let command = windows_path(sandbox.path("APP/Src/CLI.ts").to_str().unwrap());
    sandbox
        .wine(&format!("d2n {build} app --bin 'app={command}'"))
        .ok();
    assert_eq!(sandbox.take_hashes("out"), expected);
}

#[test]
#[ignore = "needs Wine"]
fn a_member_keeps_its_modules_and_its_import_map_however_the_workspace_names_it() {
    let sandbox = Sandbox::deno_project(PROJECT);
    let edit = r##"s|"exports"|"imports": { "#b": "./src/util/b.ts" }, "publish": { "include": ["src"] }, &|"##;
    sandbox.run(&format!("sed -i '{edit}' App/deno.json")).ok();
    sandbox
        .run("sed -i 's|./util/b.ts|#b|' App/src/mod.ts")
        .ok();
    sandbox.write("deno.json", r#"{ "workspace": ["./App"] }"#);
    let build = "d2n build --no-check --no-source-maps --out out";
    sandbox.run(build).ok();
    let expected = sandbox.take_hashes("out/App");
    sandbox.run("rm -r out").ok();

    sandbox.write("deno.json", r#"{ "workspace": ["./APP"] }"#);
    sandbox.shell(MISSPELL).ok();
    sandbox.run(r#"sed -i 's|"src"|"Src"|' App/deno.json"#).ok();
    sandbox.wine(build).ok().never_says("warning");
    assert_eq!(sandbox.take_hashes("out/APP"), expected);
}

#[test]
#[ignore = "needs Wine"]
fn a_tsconfig_may_name_its_folders_in_another_case() {
    let sandbox = Sandbox::deno_project(PROJECT);
    for (file, folder) in [("right.json", "src"), ("wrong.json", "SRC")] {
        let options = format!(r#""module": "esnext", "outDir": "out", "rootDir": "{folder}""#);
        sandbox.write(
            &format!("App/{file}"),
            format!(r#"{{ "compilerOptions": {{ {options} }}, "include": ["{folder}"] }}"#),
        );
    }
    sandbox.same_on_both(
        "App/out",
        "build -p App/right.json",
        r"build -p 'app\wrong.json'",
    );
}

#[test]
#[ignore = "needs Wine"]
fn jsr_gets_imports_that_it_can_follow() {
    let sandbox = Sandbox::deno_project(PROJECT);
    let publish = "d2n jsr publish --dry-run --json";
    let expected = sandbox.run_in("App", publish).ok().column("sha256");
    sandbox.run("sed -i 's|util/b|Util/B|' App/src/mod.ts").ok();
    let found = sandbox.wine_in("App", publish).ok().column("sha256");
    assert_eq!(found, expected);

    // deno.json is uploaded as it is.
    sandbox
        .run("sed -i 's|src/mod|Src/mod|' App/deno.json")
        .ok();
    sandbox
        .wine_in("App", publish)
        .exits(2)
        .says("write it as `./src/mod.ts`");
}

#[test]
#[ignore = "needs Wine"]
fn a_path_that_the_build_cannot_rewrite_draws_a_warning() {
    let sandbox = Sandbox::deno_project(PROJECT);
    sandbox.write(
        "App/src/mod.ts",
        "export const table: string = `${import.meta.dirname}/Data/table.csv`;",
    );
    sandbox
        .wine("d2n build App --no-check")
        .ok()
        .says("its letter case on disk is src/data/table.csv");
}

#[test]
#[ignore = "needs Wine"]
fn artifacts_exclusions_and_included_files_go_by_their_names_on_disk() {
    let sandbox = Sandbox::new();
    sandbox.copy(&probe("glibc"), "dist/linux/tool");
    sandbox.copy(&probe("windows.exe"), "dist/win/tool.exe");
    sandbox.write("assets/en/Words.txt", "yes");
    let ship = "ship --name tool --version 1.0.0 --to npm --dry-run --out out --artifact";
    for (on_linux, on_windows) in [
        ("dist '!dist/win'", r"DIST '!dist\win'"),
        ("dist '!dist/win'", r"dist '!Dist\WIN'"),
        ("dist/linux/tool", r"'dist\*\TOOL'"),
        ("dist --include assets", "dist --include ASSETS"),
        (
            "dist --include assets/en/Words.txt",
            r"dist --include 'Assets\*\words.txt'",
        ),
    ] {
        sandbox.same_on_both(
            "out",
            &format!("{ship} {on_linux}"),
            &format!("{ship} {on_windows}"),
        );
    }
}

#[test]
#[ignore = "needs Wine"]
fn a_folder_with_windows_spellings_in_its_package_json_is_packed_as_on_linux() {
    let sandbox = Sandbox::online();
    sandbox.write_all(
        r#"
--- package.json
{ "name": "{name}", "version": "1.0.0", "files": ["lib"],
  "main": "Lib/index.js", "browser": "lib\\index.js", "bin": "bin\\cli.js" }
--- lib/index.js
--- bin/cli.js
#!/usr/bin/env node
"#,
    );
    sandbox
        .wine("d2n publish .")
        .ok()
        .says("`Lib/index.js`, which Linux does not find");
    let statuses = sandbox.run("d2n publish . --json").ok().column("status");
    assert_eq!(statuses, ["skipped"]);
}

#[test]
#[ignore = "needs Wine"]
fn a_workflow_gets_an_entry_that_every_runner_finds() {
    let sandbox = Sandbox::new();
    sandbox.write("go.mod", "module example.org/tool");
    sandbox.write("cmd/tool/main.go", "package main");
    sandbox.run("git init -q").ok();
    let whole = windows_path(sandbox.path("cmd").to_str().unwrap());
    for (on_linux, on_windows) in [
        ("./cmd/tool/", r".\CMD\Tool\".to_owned()),
        ("./cmd/...", format!(r"{whole}\...")),
    ] {
        sandbox.same_on_both(
            ".github",
            &format!("init --force --to npm --entry {on_linux}"),
            &format!("init --force --to npm --entry '{on_windows}'"),
        );
    }
}
