//! The build without the feature `deno`.

use std::process::Command;

use crate::harness::servers::verdaccio;
use crate::harness::{Sandbox, probe, repository};

/// In a folder of its own, so that the binary under test stays as it is. The compiled dependencies are shared.
fn build() -> String {
    let folder = repository().join("target/without-deno");
    let status = Command::new(env!("CARGO"))
        .args([
            "build",
            "--quiet",
            "--locked",
            "--no-default-features",
            "--target-dir",
        ])
        .arg(&folder)
        .env("CARGO_BUILD_BUILD_DIR", repository().join("target"))
        .current_dir(repository())
        .status();
    assert!(status.unwrap().success());
    folder.join("debug/d2n").to_str().unwrap().to_owned()
}

#[test]
#[ignore = "builds d2n a second time; .ci/run runs it"]
fn it_ships_publishes_and_releases_and_names_the_feature_for_the_rest() {
    let d2n = build();
    let sandbox = Sandbox::online();
    let run = |arguments: &str| sandbox.run(&format!("{d2n} {arguments}"));
    sandbox.copy(&probe("glibc"), "../tool");
    run("ship --artifact ../tool --name {name} --version 1.0.0 --dry-run --out ../packages").ok();
    run("publish ../packages").ok().says("All of it is served");

    sandbox.write_all("\n--- package.json\n{ \"name\": \"{name}-lib\", \"version\": \"1.0.0\" }");
    sandbox.write(
        "../home/.gitconfig",
        "[user]\nname = M\nemail = m@example.org\n",
    );
    let start =
        "git init -qb main; git add -A; git commit -qm Start; git clone -q --bare . ../remote.git";
    sandbox
        .shell(&format!("{start}; git remote add origin ../remote.git"))
        .ok();
    run("release").ok();
    assert!(verdaccio().has(&format!("{}-lib", sandbox.name), "1.0.0"));

    sandbox.write(
        "deno.json",
        r#"{ "name": "@acme/lib", "version": "1.1.0", "exports": "./mod.ts" }"#,
    );
    for arguments in [
        "build --out npm",
        "pack",
        "test",
        "bundle mod.ts",
        "graph mod.ts",
        "jsr publish",
        "release --dry-run",
    ] {
        run(arguments).exits(2).says("needs the feature `deno`");
    }
}
