//! A root that has been traced, bundled or put in Electron's archive still finds its platform package.

use std::sync::OnceLock;

use crate::harness::servers::verdaccio;
use crate::harness::{Sandbox, esbuild, probe, repository, tool};

const APP: &str = r#"const root = require("traced");
console.log(root.answer + " " + require("child_process").execFileSync(root.binaryPath()));"#;
const APP_AS_MODULE: &str = r#"import { execFileSync } from "child_process";
import root from "traced";
console.log(root.answer + " " + execFileSync(root.binaryPath()));"#;
const OUTPUT: &str = "42 probe glibc";

/// A command and an addon, shipped once as `traced`, and installed by `installer`.
fn project(installer: &str) -> Sandbox {
    static SHIPPED: OnceLock<()> = OnceLock::new();
    SHIPPED.get_or_init(|| {
        let sandbox = Sandbox::online();
        sandbox.copy(&probe("glibc"), "build/traced");
        let source = repository().join("tests/fixtures/addon.c");
        let headers = tool("binaries/node24/include/node");
        sandbox
            .run(&format!(
                "cc -shared -fPIC -I {headers} {} -o build/native.node",
                source.display()
            ))
            .ok();
        sandbox
            .run("d2n npm --name traced --version 1.0.0 --artifact build")
            .ok();
    });
    let mut sandbox = Sandbox::online();
    sandbox.put_installers_on_path();
    sandbox.write("package.json", "{}");
    sandbox.write(".npmrc", format!("registry={}\n", verdaccio().url));
    sandbox.write("app.cjs", APP);
    sandbox.write("app.mjs", APP_AS_MODULE);
    sandbox.run(&format!("{installer} add traced")).ok();
    sandbox
}

/// The start of a command line for tests/fixtures/bundlers.cjs.
fn bundlers() -> String {
    let script = repository().join("tests/fixtures/bundlers.cjs");
    format!("node {} {}", script.display(), tool(""))
}

#[test]
fn the_files_that_nft_traces_are_enough_to_run() {
    for installer in ["npm", "pnpm"] {
        let sandbox = project(installer);
        sandbox.write("node_modules/traced/d2n/unused.txt", "");
        // Found through Node, since pnpm keeps the package elsewhere.
        let add_support_file =
            r#"node -e 'fs.writeFileSync(require("traced").binaryPath() + ".txt", "")'"#;
        sandbox.run(add_support_file).ok();
        for (entry, output) in [
            ("app.cjs", OUTPUT),
            ("node_modules/traced/d2n/bin/traced.cjs", "probe glibc"),
        ] {
            let run = sandbox
                .run(&format!("{} trace {entry}", bundlers()))
                .ok()
                .says("traced-linux-x64/bin/traced.txt")
                .never_says("unused.txt");
            sandbox.write("list", &run.stdout);
            let script = format!(
                "rm -rf ../copy; mkdir ../copy; tar c --no-recursion -T list | tar x -C ../copy
                node ../copy/{entry}"
            );
            sandbox.shell(&script).prints(output);
        }
    }
}

/// pnpm's layout is the harder one: the bundle cannot see the platform package.
#[test]
fn bundles_of_esbuild_and_webpack_run_from_dist() {
    let sandbox = project("pnpm");
    sandbox.run(&format!("{} webpack app.mjs", bundlers())).ok();
    for (format, file) in [("cjs", "esbuild.cjs"), ("esm", "esbuild.mjs")] {
        let flags = format!("--bundle --platform=node --format={format} --outfile=dist/{file}");
        sandbox
            .run(&format!("{} app.mjs {flags}", esbuild("linux-x64")))
            .ok()
            .never_says("WARNING");
    }
    let run_all = || {
        for file in ["esbuild.cjs", "esbuild.mjs", "webpack.cjs", "webpack.mjs"] {
            sandbox.run(&format!("node dist/{file}")).prints(OUTPUT);
        }
    };
    run_all();

    // A bundle needs no root where it can see the platform package.
    sandbox
        .shell("rm -r node_modules; npm install; rm -r node_modules/traced")
        .ok();
    run_all();
}

/// Electron shows an archive as a folder, so a folder stands in for one.
#[test]
fn inside_an_asar_archive_the_unpacked_copy_is_used() {
    let sandbox = project("npm");
    sandbox
        .shell("mkdir app.asar; mv node_modules app.asar")
        .ok();
    let find = r#"node -p 'require("./app.asar/node_modules/traced").binaryPath()'"#;
    sandbox.run(find).ok().says("/app.asar/node_modules/");
    sandbox.shell("cp -r app.asar app.asar.unpacked").ok();
    sandbox
        .run(find)
        .ok()
        .says("/app.asar.unpacked/node_modules/");
}
