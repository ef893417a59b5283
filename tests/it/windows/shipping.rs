//! `ship`, `publish`, `inspect` and `init`.

use super::{built, windows_path};
use crate::harness::servers::verdaccio;
use crate::harness::{Sandbox, probe};

const SHIP: &str = "ship --name {name} --version 1.0.0 --dry-run --out out";

/// A loose program, a tar.gz and a zip, each with a data file.
fn build_folder() -> Sandbox {
    let sandbox = Sandbox::online();
    sandbox.copy(&probe("glibc"), "dist/linux/tool");
    sandbox.copy(&probe("macos-13"), "../mac/tool");
    sandbox.copy(&probe("windows.exe"), "../win/tool.exe");
    for folder in ["dist/linux", "../mac", "../win"] {
        sandbox.write(&format!("{folder}/share/data/é.txt"), "data");
    }
    sandbox.write("docs/deep/guide.md", "guide");
    sandbox.write("README.md", "# Tool\r\n\r\nText\r\n");
    sandbox
        .shell("tar -czf dist/mac.tar.gz -C ../mac . && cd ../win && python3 -m zipfile -c ../work/dist/win.zip *")
        .ok();
    sandbox
}

#[test]
#[ignore = "needs Wine"]
fn it_ships_and_linux_finds_its_own_bytes_there() {
    let sandbox = build_folder();
    let ship = "d2n ship --name {name} --version 1.0.0 --artifact dist --tree --json";
    let statuses = sandbox.wine(ship).ok().column("status");
    assert_eq!(statuses, ["published"; 7]);
    let statuses = sandbox.run(ship).ok().column("status");
    assert_eq!(statuses, ["skipped"; 7]);

    sandbox.run("npm install -g --prefix global {name}").ok();
    sandbox.run("global/bin/tool").prints("probe glibc");
}

#[test]
#[ignore = "needs Wine"]
fn paths_and_globs_may_have_backslashes_and_drives_and_come_unexpanded() {
    let sandbox = build_folder();
    let dist = windows_path(sandbox.path("dist").to_str().unwrap());
    let lower_case_drive = dist.replacen('Z', "z", 1);
    for (on_linux, on_windows) in [
        ("'dist/*'", r"'dist\*'".to_owned()),
        ("dist", r"'.\dist\'".to_owned()),
        ("'dist/*'", format!(r"'{lower_case_drive}\*'")),
        ("'dist/*'", format!(r"'\\?\{dist}\*'")),
        ("dist/win.zip", format!(r"'win32-x64:{dist}\win.zip'")),
        ("dist '!dist/linux'", r"dist '!dist\linux\'".to_owned()),
        ("dist '!linux'", r"dist '!linux\'".to_owned()),
        (
            "dist '!dist/*.zip'",
            format!(r"dist '!{lower_case_drive}\*.zip'"),
        ),
        (
            "dist --include share/data --include 'docs/deep/*.md=doc/en'",
            r"dist --include '.\share\data\' --include 'docs\deep\*.md=doc\en'".to_owned(),
        ),
        (
            "dist --include docs/deep/guide.md=doc/",
            r"dist --include 'docs\deep\guide.md=doc\'".to_owned(),
        ),
    ] {
        sandbox.same_on_both(
            "out",
            &format!("{SHIP} --artifact {on_linux}"),
            &format!("{SHIP} --artifact {on_windows}"),
        );
    }
}

#[test]
#[ignore = "needs Wine"]
fn a_project_may_lie_on_a_network_share() {
    let sandbox = build_folder();
    let server = format!("{}/dosdevices/unc/server", built("prefix"));
    let share = format!("{server}/{}", std::process::id());
    std::fs::create_dir_all(server).unwrap();
    std::os::unix::fs::symlink(sandbox.path(""), &share).unwrap();
    sandbox.same_on_both(
        "out",
        &format!("{SHIP} --artifact 'dist/*'"),
        &format!(
            r"{SHIP} --artifact '\\server\{}\dist\*'",
            std::process::id()
        ),
    );
    std::fs::remove_file(share).unwrap();
}

#[test]
#[ignore = "needs Wine"]
fn an_out_folder_is_replaced_and_published() {
    let sandbox = build_folder();
    sandbox.wine(&format!("d2n {SHIP} --artifact dist")).ok();
    sandbox
        .wine(&format!("d2n {SHIP} --artifact dist --summary Other"))
        .ok();
    sandbox.wine(r"d2n publish 'out\pypi\*.whl'").ok();
    sandbox.wine(r"d2n publish '.\out'").ok();
    assert!(verdaccio().has(&sandbox.name, "1.0.0"));
}

#[test]
#[ignore = "needs Wine"]
fn a_folders_scripts_stay_executable_by_gits_record() {
    let sandbox = Sandbox::online();
    sandbox.write_all(
        r#"
--- package.json
{ "name": "{name}", "version": "1.0.0", "bin": "./bin/cli.js", "files": ["bin", "lib/**/*.sh"] }
--- bin/cli.js
#!/usr/bin/env node
--- lib/deep/run.sh
echo
--- lib/deep/sourced.sh
#!/bin/sh
--- lib/left-out.js
"#,
    );
    sandbox
        .shell("chmod +x lib/deep/run.sh && git init -q && git add -A")
        .ok();
    sandbox.wine("d2n publish .").ok();
    let statuses = sandbox.run("d2n publish . --json").ok().column("status");
    assert_eq!(statuses, ["skipped"]);
}

#[test]
#[ignore = "needs Wine"]
fn inspect_and_init_agree_with_linux() {
    let sandbox = build_folder();
    let inspect = "d2n inspect --json dist/win.zip dist/mac.tar.gz";
    let expected = sandbox.run(inspect).ok().json();
    assert_eq!(sandbox.wine(inspect).ok().json(), expected);

    sandbox.write("tools/cli/go.mod", "module example.org/tool");
    sandbox.write("tools/cli/cmd/tool/main.go", "package main");
    sandbox.run("git init -q").ok();
    sandbox.run_in("tools/cli", "d2n init --to npm").ok();
    let expected = sandbox.take_hashes(".github");
    std::fs::remove_file(sandbox.path("tools/cli/d2n.toml")).unwrap();
    sandbox.wine_in("tools/cli", "d2n init --to npm").ok();
    assert_eq!(sandbox.take_hashes(".github"), expected);
}

#[test]
#[ignore = "needs Wine"]
fn a_package_that_another_program_has_open_is_named_and_nothing_is_lost() {
    let sandbox = build_folder();
    let ship =
        format!("d2n {SHIP} --to npm --artifact dist/win.zip").replace("{name}", &sandbox.name);
    sandbox.wine(&ship).ok();
    let before = sandbox.read("out/SHA256SUMS");
    let held = format!("{}-1.0.0.tgz", sandbox.name);
    sandbox.write(
        "held.cmd",
        format!(r"@{ship} --summary Other <out\npm\{held}"),
    );
    sandbox
        .wine("cmd /c held.cmd")
        .exits(1)
        .says(&held)
        .says("close the program that has it open");
    assert_eq!(sandbox.read("out/SHA256SUMS"), before);
    assert_eq!(
        sandbox.list("out"),
        ["SHA256SUMS", "d2n-manifest.json", "npm"]
    );

    sandbox.wine(&format!("{ship} --summary Other")).ok();
    sandbox.wine("d2n publish out").ok();
}

#[test]
#[ignore = "needs Wine"]
fn npmrc_is_read_from_home_and_pypirc_from_userprofile() {
    let mut sandbox = build_folder();
    let npm = verdaccio();
    let pypi = &sandbox.env["TWINE_REPOSITORY_URL"];
    let npmrc = format!(
        "{}:_authToken={}",
        npm.url.trim_start_matches("http:"),
        npm.token
    );
    let pypirc = format!("[pypi]\r\nrepository = {pypi}\r\n");
    sandbox.write("../unix-home/.npmrc", npmrc);
    sandbox.write("../profile/.pypirc", pypirc);
    sandbox.unset("NPM_TOKEN TWINE_REPOSITORY_URL");
    // Wine sets both variables itself.
    let script = [
        format!("@set HOME={}", windows_path(&sandbox.outside("unix-home"))),
        format!(
            "@set USERPROFILE={}",
            windows_path(&sandbox.outside("profile"))
        ),
        format!(
            "@d2n ship --name {} --version 1.0.0 --artifact dist --json",
            sandbox.name
        ),
    ];
    sandbox.write("ship.cmd", script.join("\r\n"));
    let statuses = sandbox.wine("cmd /c ship.cmd").ok().column("status");
    assert_eq!(statuses, ["published"; 7]);
}
