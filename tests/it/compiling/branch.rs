//! `--branch`.

use crate::harness::Sandbox;

fn repository() -> Sandbox {
    let sandbox = Sandbox::deno_project(
        r#"
--- ../home/.gitconfig
[user]
name = M
email = m@example.org
[core]
autocrlf = true
--- deno.json
{ "name": "@acme/lib", "version": "1.0.0", "exports": "./mod.ts" }
--- mod.ts
export const answer: number = 1;
"#,
    );
    sandbox.shell("git init -qb main; git add -A; git commit -qm Start; echo >staged; git add staged; echo >loose").ok();
    sandbox
}

fn installs_from(sandbox: &Sandbox, branch: &str, answer: &str) {
    let address = format!("git+file://{}#{branch}", sandbox.path("").display());
    sandbox.shell(&format!("rm -rf '../an app'; mkdir '../an app'; cd '../an app'; echo {{}} >package.json; npm install --allow-git=all {address}")).ok();
    sandbox
        .in_app(
            20,
            "import('@acme/lib').then((lib) => console.log(lib.answer))",
        )
        .prints(answer);
}

#[test]
fn a_build_and_a_bundle_install_from_their_branches_and_nothing_else_changes() {
    let sandbox = repository();
    let state = || {
        sandbox
            .shell("git status --porcelain --branch; git rev-parse HEAD")
            .ok()
            .stdout
    };
    let before = state();
    sandbox
        .run("d2n build --no-check --branch npm --dry-run")
        .ok();
    sandbox.run("git branch --list npm").prints("");
    sandbox
        .run("d2n build --no-check --branch npm")
        .ok()
        .says("git push origin npm");
    sandbox
        .run("d2n bundle mod.ts --no-check --branch bundle")
        .ok();
    assert_eq!(state(), before);
    installs_from(&sandbox, "bundle", "1");

    sandbox
        .run("d2n build --no-check --branch npm")
        .ok()
        .says("has this build already");
    sandbox.write("mod.ts", "export const answer: number = 2;");
    sandbox.run("d2n build --no-check --branch npm").ok();
    sandbox.run("git rev-list --count npm").prints("2");
    installs_from(&sandbox, "npm", "2");

    // A fresh clone continues the remote's branch.
    sandbox.run("git clone -q . ../clone").ok();
    sandbox
        .run_in("../clone", "d2n build --no-check --branch npm")
        .ok();
    sandbox.run_in("../clone", "git push origin npm").ok();
}

#[test]
fn a_branch_with_sources_is_refused() {
    let sandbox = repository();
    sandbox.run("git branch feature").ok();
    for (branch, phrase) in [
        ("main", "is checked out"),
        ("feature", "has sources"),
        ("'a b'", "cannot be a branch's name"),
    ] {
        sandbox
            .run(&format!("d2n build --no-check --branch {branch}"))
            .exits(2)
            .says(phrase);
    }
}
