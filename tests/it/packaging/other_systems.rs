//! What macOS and Windows do differently, as far as Linux can show it.

use crate::harness::{Sandbox, probe};

const SHIP: &str = "d2n ship --name tool --version 1.0.0 --dry-run --artifact";

#[test]
fn a_file_that_would_break_on_its_platform_is_named() {
    for (program, names, text, cause) in [
        ("windows.exe", "aux.tar.gz", "", "Windows does not allow"),
        ("windows.exe", "a:b/c", "", "Windows does not allow"),
        ("windows.exe", "COM1/notes.", "", "Windows does not allow"),
        ("macos-13", "\u{e9} e\u{301}", "", "Unicode form"),
        ("glibc", "run.sh", "#!/bin/sh\r\necho\r\n", "CRLF"),
    ] {
        let sandbox = Sandbox::new();
        for name in names.split(' ') {
            sandbox.write(&format!("share/{name}"), text);
        }
        let ship = |program: &str, more: &str| {
            sandbox.run(&format!("{SHIP} {} --include share {more}", probe(program)))
        };
        ship(program, "").ok().says(cause);
        ship(program, "--accept portability").ok().never_says(cause);
        let unaffected = if program == "glibc" {
            "windows.exe"
        } else {
            "glibc"
        };
        ship(unaffected, "").ok().never_says(cause);
    }
}

#[test]
fn a_folder_that_works_only_on_windows_draws_a_warning() {
    for (fields, cause) in [
        (r#""bin": "bin/cli.js""#, "`bin/cli.js` has CRLF line ends"),
        (r#""main": "Lib/index.js""#, "write it as `./lib/index.js`"),
        (r#""main": "lib\\index.js""#, "write it as `./lib/index.js`"),
        (
            r#""exports": { ".": { "import": "./lib/Index.js" } }"#,
            "names `./lib/Index.js`",
        ),
    ] {
        let sandbox = Sandbox::online();
        let with = |fields: &str| {
            let manifest = format!(r#"{{ "name": "tool", "version": "1.0.0", {fields} }}"#);
            sandbox.write("package.json", manifest);
        };
        let publish = "d2n publish . --dry-run --strict";
        sandbox.write("bin/cli.js", "#!/usr/bin/env node\r\n");
        sandbox.write("lib/index.js", "");
        with(r#""main": "./lib/index.js""#);
        sandbox.run(publish).ok();

        with(fields);
        sandbox.run(publish).exits(2).says(cause);
        sandbox.run(&format!("{publish} --accept portability")).ok();
    }
}

#[test]
fn brackets_in_a_path_that_exists_are_no_glob() {
    let sandbox = Sandbox::new();
    sandbox.copy(&probe("glibc"), "tool [1]/dist/linux/tool");
    sandbox.copy(&probe("windows.exe"), "tool [1]/dist/win/tool.exe");
    sandbox.write("tool [1]/assets/a.txt", "a");
    let project = sandbox.outside("work/tool [1]");
    let paths = format!("'!{project}/dist/w*' --include '{project}/assets=data'");
    sandbox
        .run_in("tool [1]", &format!("{SHIP} dist {paths} --out ../out"))
        .ok();
    assert_eq!(
        sandbox.list("out/npm"),
        ["tool-1.0.0.tgz", "tool-linux-x64-1.0.0.tgz"]
    );
    let package = sandbox.archive("out/npm/tool-linux*");
    assert_eq!(package.text("bin/data/a.txt"), "a");
}

#[test]
fn names_that_differ_only_in_case_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("share/Notes", "one");
    sandbox.write("share/notes", "two");
    sandbox
        .run(&format!("{SHIP} {} --include share", probe("macos-13")))
        .exits(2)
        .says("two files collide");
}

#[test]
fn what_finder_adds_to_an_archive_is_not_shipped() {
    let sandbox = Sandbox::new();
    sandbox.copy(&probe("macos-13"), "in/tool/tool");
    for litter in ["tool/._tool", "tool/.DS_Store", "__MACOSX/tool/._tool"] {
        sandbox.write(&format!("in/{litter}"), b"\0\x05\x16\x07\0\x02\0\0");
    }
    sandbox.write("in/tool/data.txt", "data");
    sandbox
        .shell("cd in && python3 -m zipfile -c ../tool.zip *")
        .ok();
    sandbox
        .run(&format!("{SHIP} tool.zip --tree --strict --out out"))
        .ok();
    let listed = sandbox.shell("tar -tzf out/npm/tool-darwin*").ok();
    let listed = listed.says("data.txt").never_says("._");
    listed.never_says("DS_Store").never_says("MACOSX");
}

/// On macOS, `/var` and `/tmp` lead into `/private`.
#[test]
fn the_project_its_cache_and_the_temporary_folder_may_lie_behind_a_link() {
    let mut sandbox = Sandbox::deno_project(
        r#"
--- deno.json
{ "name": "@acme/{name}", "version": "1.0.0", "exports": "./mod.ts", "publish": { "exclude": ["private.ts"] } }
--- mod.ts
export function answer() { return Deno.args.length; }
--- private.ts
export {};
"#,
    );
    sandbox.shell("ln -s \"$(dirname \"$PWD\")\" ../link").ok();
    for (name, folder) in [("TMPDIR", "tmp"), ("DENO_DIR", "home/deno")] {
        sandbox.set(name, &sandbox.outside(&format!("link/{folder}")));
    }
    let project = sandbox.outside("link/work");
    sandbox.run(&format!("d2n build {project}")).ok();
    assert!(
        sandbox
            .read("npm/esm/mod.d.ts")
            .contains("answer(): number")
    );

    sandbox.copy(&probe("glibc"), "dist/tool");
    sandbox.run(&format!("{SHIP} {project}/dist --verify")).ok();

    sandbox.write("mod.ts", "export * from './private.ts';");
    sandbox
        .run(&format!("d2n build {project}"))
        .exits(2)
        .says("which is excluded");
}
