//! `release`. git.exe is a stand-in that runs the machine's git.

use crate::harness::servers::verdaccio;
use crate::harness::{Sandbox, probe};

const WORKSPACE: &str = r#"
--- .gitignore
dist/
.env
--- package.json
{ "private": true, "workspaces": ["packages/*", "!packages/left-out"] }
--- packages/lib/package.json
{ "name": "{name}-lib", "version": "1.0.0" }
--- packages/lib/.env
KEY=1
--- packages/app/package.json
{ "name": "{name}-app", "version": "1.0.0", "dependencies": { "{name}-lib": "workspace:^" } }
--- packages/left-out/package.json
{ "name": "{name}-left-out", "version": "1.0.0" }
--- d2n.toml
[[package]]
name = "{name}-tool"
path = 'tools\cli'
globs = ['tools\cli\src\**']
first_version = "1.0.0"
artifacts = ['dist\*.exe']
build = 'mkdir dist & copy /y "..\..\..\the tool.exe" dist\tool.exe && echo built %D2N_VERSION%'
--- tools/cli/src/main.c
int main;
"#;

/// With a remote, and line ends as Git for Windows has them.
fn start_repository(sandbox: &Sandbox) {
    sandbox.write(
        "../home/.gitconfig",
        "[user]\nname = M\nemail = m@example.org\n[core]\nautocrlf = true\n",
    );
    sandbox
        .shell("git init -qb main && git init -qb main --bare ../remote.git && git remote add origin ../remote.git")
        .ok();
}

fn commit(sandbox: &Sandbox, message: &str) {
    sandbox
        .shell(&format!(
            "git add -A && git commit -qm '{message}' && git push -qu origin main"
        ))
        .ok();
}

#[test]
#[ignore = "needs Wine"]
fn a_workspace_in_a_crlf_checkout_is_released_twice() {
    let sandbox = Sandbox::online();
    sandbox.write_all(WORKSPACE);
    sandbox.copy(&probe("windows.exe"), "../the tool.exe");
    sandbox
        .shell("sed -i 's/$/\\r/' .gitignore d2n.toml packages/*/package.json")
        .ok();
    start_repository(&sandbox);
    commit(&sandbox, "Start");
    let name = &sandbox.name;

    let first = sandbox.wine("d2n release --json").ok().says("built 1.0.0");
    let mut released = first.column("name");
    released.sort();
    assert_eq!(
        released,
        ["app", "lib", "tool"].map(|part| format!("{name}-{part}"))
    );
    assert!(verdaccio().has(&format!("{name}-tool-windows-x64"), "1.0.0"));

    sandbox.write("packages/lib/index.js", "");
    sandbox.write("tools/cli/notes.txt", "");
    commit(&sandbox, "feat: more");
    let second = sandbox.wine("d2n release --json").ok();
    assert_eq!(second.column("path"), ["packages/lib", "packages/app"]);
    assert_eq!(second.column("version"), ["1.1.0", "1.0.1"]);
    let manifest = sandbox.read("packages/lib/package.json");
    assert!(manifest.ends_with("\"1.1.0\" }\r\n"), "{manifest:?}");
    sandbox.run("git status --porcelain").prints("");
    sandbox.run("git diff --exit-code origin/main").ok();

    sandbox.write("tools/cli/src/main.c", "int main();");
    commit(&sandbox, "fix: less");
    let third = sandbox.wine("d2n release --dry-run --json").ok();
    assert_eq!(third.column("path"), ["tools/cli"]);
}

#[test]
#[ignore = "needs Wine"]
fn with_no_version_tag_the_last_release_is_read_from_the_manifests_history() {
    let sandbox = Sandbox::online();
    start_repository(&sandbox);
    for version in ["1.0.0", "1.1.0"] {
        let manifest = format!(
            r#"{{ "name": "{}", "version": "{version}" }}"#,
            sandbox.name
        );
        sandbox.write("package.json", manifest);
        commit(&sandbox, version);
    }
    sandbox.run("git tag nightly").ok();
    sandbox.write("index.js", "");
    commit(&sandbox, "fix: less");

    let plan = sandbox.wine("d2n release --dry-run --json").ok();
    let plan = plan.says("no tag here names the last release");
    assert_eq!(plan.column("version"), ["1.1.1"]);
}
