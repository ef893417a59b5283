//! `d2n init --from`.

use serde_json::{Value, json};

use crate::harness::Sandbox;

/// Publishes a package as other scripts might have made it.
fn publish(sandbox: &Sandbox, mut manifest: Value) {
    manifest["version"] = json!("1.0.0");
    sandbox.write("../old/package.json", manifest.to_string());
    sandbox.write("../old/cli.js", "#!/usr/bin/env node\n");
    sandbox.run("d2n publish ../old").ok();
}

#[test]
fn an_npm_family_is_continued_under_its_own_names() {
    let sandbox = Sandbox::online().with_four_builds();
    let root = format!("@acme/{}", sandbox.name);
    let members = [
        (
            "linux-x64-gnu",
            json!({ "os": ["linux"], "cpu": ["x64"], "libc": "glibc" }),
        ),
        (
            "linux-x64-musl",
            json!({ "os": ["linux", "freebsd"], "cpu": ["x64"] }),
        ),
        ("win32-x64-msvc", json!({ "os": ["win32"], "cpu": ["x64"] })),
        (
            "apple-silicon",
            json!({ "os": ["darwin"], "cpu": ["arm64"] }),
        ),
        ("others", json!({ "os": ["!linux"] })),
    ];
    let mut optional = json!({});
    for (suffix, mut manifest) in members {
        let name = format!("{root}-{suffix}");
        manifest["name"] = json!(name);
        optional[name] = json!("1.0.0");
        publish(&sandbox, manifest);
    }
    publish(
        &sandbox,
        json!({
            "name": root, "description": "A \"quoted\" tool", "license": "MIT", "bin": { "tool": "cli.js" },
            "repository": "github:acme/tool", "engines": { "node": ">=18" },
            "scripts": { "postinstall": "node install.js" }, "optionalDependencies": optional,
        }),
    );

    sandbox
        .run(&format!("d2n init --from npm:{root}"))
        .ok()
        .says("not carried over: its `postinstall` script")
        .says("-others is for no platform")
        .says("also claims freebsd");
    assert!(
        sandbox
            .read("d2n.toml")
            .contains(&format!("platform-name = \"{root}-{{napi}}\""))
    );
    assert!(!sandbox.path(".github").exists());

    let run = sandbox.run("d2n ship --version 1.1.0 --artifact out --out dist --json --accept freebsd-x64 --min-macos 13");
    let mut names = run.ok().column("name");
    names.sort();
    let suffixes = [
        "",
        "-apple-silicon",
        "-linux-x64-gnu",
        "-linux-x64-musl",
        "-win32-x64-msvc",
    ];
    assert_eq!(names, suffixes.map(|suffix| format!("{root}{suffix}")));
    let manifest = sandbox.archive("dist/npm/acme-{name}-1*").manifest();
    assert_eq!(manifest["description"], "A \"quoted\" tool");
    assert_eq!(manifest["engines"]["node"], ">=18");

    sandbox
        .run(&format!("d2n init --from npm:{root}@1.1.0"))
        .exits(2)
        .says("already there");
    sandbox
        .run(&format!("d2n init --from npm:{root}-others"))
        .exits(2)
        .says("no platform packages");
    sandbox
        .run("d2n init --from tool")
        .exits(2)
        .says("`npm:NAME`");
}

#[test]
fn what_is_read_from_both_registries_makes_the_same_packages_again() {
    let sandbox = Sandbox::online().with_four_builds();
    sandbox.program("out/win/toolw.exe", "windows.exe", "window");
    sandbox.write_all(
        r#"
--- d2n.toml
name = "{name}"
summary = "A tool"
license = "MIT"
authors = ["Jo <jo@example.org>"]
keywords = ["one", "two"]
accept = ["toolw"]
[npm]
platform-name = "@acme/{name}-{platform}"
[pypi]
name = "{name}_py"
old-musl = true
classifiers = ["Environment :: Console"]
urls = { Changelog = "https://example.org/changes" }
"#,
    );
    let ship = "d2n ship --strict --version 1.0.0 --artifact out --json";
    sandbox.run(ship).ok().says("musllinux_1_1_x86_64");
    sandbox
        .run("d2n init --force --from pypi:{name}-py --from npm:{name}")
        .ok();
    assert_eq!(sandbox.run(ship).ok().column("status"), ["skipped"; 9]);
}
