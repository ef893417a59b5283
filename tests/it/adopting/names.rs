//! Package names, aliases, and fields of the root.

use serde_json::json;

use crate::harness::servers::verdaccio;
use crate::harness::{Sandbox, probe};

#[test]
fn templates_spell_platforms_as_napi_rs_and_go_do() {
    let sandbox = Sandbox::new().with_four_builds();
    assert_eq!(
        sandbox.npm_names("--artifact out --platform-name 'tool-{napi}'"),
        [
            "tool",
            "tool-darwin-arm64",
            "tool-linux-x64-gnu",
            "tool-linux-x64-musl",
            "tool-win32-x64-msvc"
        ]
    );
    assert_eq!(
        sandbox.npm_names("--artifact out '!static' --platform-name 'tool_{goos}_{goarch}'"),
        [
            "tool",
            "tool_darwin_arm64",
            "tool_linux_amd64",
            "tool_windows_amd64"
        ]
    );
    let arm = crate::harness::esbuild("linux-arm");
    let names = sandbox.npm_names(&format!("--artifact {arm} --platform-name 'tool-{{napi}}'"));
    assert_eq!(names[1], "tool-linux-arm-gnueabihf");
}

#[test]
fn the_table_wins_over_the_template_however_a_platform_is_spelled() {
    let sandbox = Sandbox::new().with_four_builds();
    sandbox.write_all(
        r#"
--- d2n.toml
[npm]
platform-name = "@acme/{platform}"
[npm.platform-names]
"windows/amd64" = "@acme/windows-64"
x86_64-unknown-linux-musl = "alpine-tool"
freebsd-x64 = "unused"
"#,
    );
    assert_eq!(
        sandbox.npm_names("--artifact out --verify"),
        [
            "@acme/darwin-arm64",
            "@acme/linux-x64",
            "@acme/windows-64",
            "alpine-tool",
            "tool"
        ]
    );
    assert_eq!(
        sandbox.npm_names("--artifact out/static"),
        ["alpine-tool", "tool"]
    );

    for (table, phrase) in [
        ("linux-x46 = 'a'", "did you mean `linux-x64`"),
        ("linux-x64 = 'Bad Name'", "npm refuses the name"),
        ("linux-x64 = 'tool'", "the root and linux-x64"),
        (
            "linux-x64 = 'a'\n'linux/amd64' = 'b'",
            "linux-x64 has two names",
        ),
    ] {
        sandbox.write("d2n.toml", format!("[npm.platform-names]\n{table}"));
        sandbox.pack("--artifact out").exits(2).says(phrase);
    }
}

#[test]
fn each_alias_installs_the_same_binary_and_the_root_goes_up_last() {
    let sandbox = Sandbox::online();
    let name = &sandbox.name;
    sandbox.write(
        "d2n.toml",
        format!("[npm]\naliases = ['{name}-cli', '@acme/{name}']"),
    );
    let ship = format!(
        "d2n ship --name {name} --bin tool --version 1.0.0 --to npm --artifact {}",
        probe("glibc")
    );
    sandbox
        .run(&format!("{ship} --dry-run --out dist --verify"))
        .ok();
    let names = sandbox.run("d2n publish dist --json").ok().column("name");
    assert_eq!((names.len(), names.last()), (4, Some(name)));
    for alias in [format!("{name}-cli"), format!("@acme/{name}")] {
        let manifest = &verdaccio().packument(&alias)["versions"]["1.0.0"];
        assert_eq!(
            manifest["optionalDependencies"],
            json!({ format!("{name}-linux-x64"): "1.0.0" })
        );
        sandbox
            .shell(&format!(
                "rm -rf global; npm install -g --prefix global {alias}"
            ))
            .ok();
        sandbox.run("global/bin/tool").prints("probe glibc");
    }

    for taken in [name.clone(), format!("{name}-linux-x64")] {
        sandbox.write("d2n.toml", format!("[npm]\naliases = ['{taken}']"));
        sandbox.run(&ship).exits(2).says("collides");
    }
}

#[test]
fn fields_reach_the_root_alone_but_for_those_that_d2n_owns() {
    let sandbox = Sandbox::new().with_four_builds();
    sandbox.write_all(
        r#"
--- d2n.toml
[npm.package]
engines = { node = ">=18" }
funding = "https://example.org/fund"
bugs = "https://example.org/bugs"
"#,
    );
    sandbox.pack("--strict --artifact out/gnu").ok();
    let root = sandbox.archive("dist/npm/tool-1*").manifest();
    assert_eq!(root["engines"], json!({ "node": ">=18" }));
    assert_eq!(root["funding"], "https://example.org/fund");
    assert_eq!(root["bugs"], json!({ "url": "https://example.org/bugs" }));
    assert!(sandbox.archive("dist/npm/tool-linux*").manifest()["funding"].is_null());

    for (line, phrase) in [
        ("bin = 'x.js'", "`bin`, which d2n must own"),
        ("version = '2.0.0'", "`version`, which d2n must own"),
        ("optionalDependencies = {}", "the artifacts decide"),
        ("engines = '>=18'", "not a table of texts"),
        (
            "dependencies = { a = 'workspace:*' }",
            "no installer can get",
        ),
    ] {
        sandbox.write("d2n.toml", format!("[npm.package]\n{line}"));
        sandbox.pack("--artifact out/gnu").exits(2).says(phrase);
    }
}

#[test]
fn what_is_left_over_from_the_old_scripts_is_named() {
    let sandbox = Sandbox::online().with_four_builds();
    sandbox.write(
        "d2n.toml",
        "[npm.package]\nscripts = { postinstall = 'node ./install.cjs' }",
    );
    sandbox
        .pack("--artifact out/gnu")
        .exits(2)
        .says("runs install.cjs, which the root does not have");

    sandbox.write("d2n.toml", "artifacts = ['out']");
    sandbox.write(
        "js/package.json",
        r#"{ "version": "0.9.0", "optionalDependencies": { "tool-linux-x64": "0.9.0", "tool-darwin-arm64": "0.9.0", "fsevents": "2.3.3" } }"#,
    );
    sandbox
        .pack("--npm-root js --artifact '!mac'")
        .ok()
        .warns_once(&["keeps tool-darwin-arm64"]);

    sandbox.write("addon.c", "");
    sandbox.shell("cc -shared addon.c -o tool.node").ok();
    sandbox
        .pack("--artifact tool.node --bin tool")
        .ok()
        .warns_once(&["the package has no command"]);

    let ship = "d2n npm --strict --name {name} --artifact out/gnu --version";
    sandbox.write_all("\n--- d2n.toml\n[npm]\naliases = ['{name}-cli']");
    sandbox.run(&format!("{ship} 1.0.0")).ok();
    sandbox.write("d2n.toml", "");
    sandbox
        .run(&format!("{ship} 1.0.1"))
        .exits(2)
        .says("has the alias");
    sandbox.run("d2n init --force --from npm:{name}").ok();
    sandbox.run(&format!("{ship} 1.0.1")).ok();
}
