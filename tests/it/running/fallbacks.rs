//! Hosts that need another build than the obvious one: an old glibc, Android and ARMv6.

use serde_json::{Value, json};

use super::{LAUNCHER, installed, repair};
use crate::harness::{Sandbox, node, probe};

const COMMAND: &str = "node_modules/.bin/{name}";

/// Installs a family whose glibc build needs a version that no host has.
fn needing_a_future_glibc(other_artifacts: &str) -> Sandbox {
    let sandbox = Sandbox::online();
    let (old, new) = (b"GLIBC_2.2.5", b"GLIBC_2.99\0");
    let mut bytes = std::fs::read(probe("glibc")).unwrap();
    let start = bytes
        .windows(old.len())
        .position(|window| window == old)
        .unwrap();
    bytes[start..start + new.len()].copy_from_slice(new);
    sandbox.write("future", bytes);
    sandbox
        .run(&format!(
            "d2n npm --name {{name}} --version 1.0.0 --artifact future {other_artifacts}"
        ))
        .ok();
    sandbox.write("package.json", "{}");
    sandbox.run("npm install {name}").ok();
    sandbox
}

#[test]
fn an_old_glibc_gets_the_static_build() {
    let mut sandbox = needing_a_future_glibc(&probe("static"));
    let run = sandbox
        .run(COMMAND)
        .exits(1)
        .says("needs glibc 2.99, and this system has 2.")
        .never_says("not found");
    sandbox.run(repair(&run)).ok();
    for major in [20, 24] {
        sandbox.put_on_path(&node(major));
        sandbox.run(COMMAND).prints("probe static");
    }
}

#[test]
fn without_a_static_build_it_gets_the_cause_unless_the_binary_runs_after_all() {
    let sandbox = needing_a_future_glibc("");
    sandbox
        .run(COMMAND)
        .exits(1)
        .says("needs glibc 2.99")
        .never_says("Repair");
    let binary = format!("node_modules/{0}-linux-x64/bin/{0}", sandbox.name);
    sandbox.copy(&probe("glibc"), &binary);
    sandbox.run(COMMAND).prints("probe glibc");
}

#[test]
fn android_gets_the_static_linux_build() {
    let sandbox = installed("--os=android");
    sandbox.write(
        "termux.cjs",
        "Object.defineProperty(process, 'platform', { value: 'android' });",
    );
    let launch = format!("node -r ./termux.cjs {LAUNCHER}");
    let run = sandbox.run(&launch).exits(1).says("runs on Android");
    sandbox.run(repair(&run)).ok();
    sandbox.run(&launch).prints("probe static");
}

#[test]
fn armv6_gets_its_own_build_and_later_cpus_prefer_armv7() {
    let sandbox = installed("");
    let record = "node_modules/probe/d2n/family.json";
    let mut family: Value = serde_json::from_str(&sandbox.read(record)).unwrap();
    family["platforms"] = json!([
        { "package": "v6", "os": "linux", "cpu": ["arm"], "static": true, "armv": 6 },
        { "package": "v7", "os": "linux", "cpu": ["arm"], "static": true },
    ]);
    sandbox.write(record, family.to_string());
    for package in ["v6", "v7"] {
        sandbox.write(
            &format!("node_modules/{package}/package.json"),
            r#"{"version": "1.0.0"}"#,
        );
    }
    sandbox.write(
        "arm.cjs",
        "Object.defineProperty(process, 'arch', { value: 'arm' });
        require('os').machine = () => process.argv[1];",
    );
    let find = |machine: &str| {
        sandbox.run(&format!(
            "node -r ./arm.cjs -p 'require(\"probe\").binaryPath()' {machine}"
        ))
    };
    find("armv6l").ok().says("/v6/bin/probe");
    find("armv7l").ok().says("/v7/bin/probe");
    find("aarch64").ok().says("/v7/bin/probe");
    sandbox.shell("mv node_modules/v7 .").ok();
    find("armv7l").ok().says("/v6/bin/probe");
    sandbox
        .shell("mv v7 node_modules; rm -r node_modules/v6")
        .ok();
    find("armv6l").exits(1).says("v6@1.0.0");
}
