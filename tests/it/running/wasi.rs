//! A WASI build runs where no native one does.

use std::sync::OnceLock;

use super::repair;
use crate::harness::{Sandbox, node, probe, repository, tool};

const FILES: &str = "node_modules/.bin/files";

/// tests/fixtures/files.c for WASI, beside a native build that does not fit this host.
fn project() -> Sandbox {
    static SHIPPED: OnceLock<()> = OnceLock::new();
    SHIPPED.get_or_init(|| {
        let sandbox = Sandbox::online();
        let source = repository().join("tests/fixtures/files.c");
        sandbox.zig_cc(&format!(
            "-target wasm32-wasi {} -o files.wasm",
            source.display()
        ));
        sandbox.copy(&probe("arm64"), "files");
        sandbox
            .run("d2n npm --name files --version 1.0.0 --artifact files.wasm files")
            .ok();
    });
    let sandbox = Sandbox::online();
    sandbox.write("package.json", "{}");
    sandbox
}

fn installed() -> Sandbox {
    let sandbox = project();
    sandbox.run("npm install files --cpu=wasm32").ok();
    sandbox
}

#[test]
fn an_unsupported_host_is_told_how_to_install_it() {
    let sandbox = project();
    sandbox.run("npm install files").ok();
    let run = sandbox
        .run(FILES)
        .exits(1)
        .says("its WebAssembly build is not installed")
        .says("pnpm add files-wasm32-wasi@1.0.0")
        .says("yarn add files-wasm32-wasi@1.0.0");
    sandbox.run(repair(&run)).ok();
    sandbox.run(FILES).prints("files");
    // The repair leaves the project installable.
    sandbox.run("npm install").ok();
}

#[test]
fn arguments_variables_streams_and_the_status_pass_through() {
    let mut sandbox = installed();
    sandbox.shell("head -c 1000000 /dev/urandom > in").ok();
    for major in [20, 24] {
        sandbox.put_on_path(&node(major));
        let run = sandbox.run(&format!("{FILES} args '' 'a b' é漢"));
        assert_eq!(run.prints("[][a b][é漢]").stderr, "");
        let run = sandbox.run(&format!("env WORD=hello {FILES} env WORD"));
        assert_eq!(run.ok().stderr, "hello");
        sandbox
            .shell(&format!("cat in | {FILES} cat | cmp - in"))
            .ok();
        sandbox
            .shell(&format!("{FILES} cat < in | true"))
            .exits(141);
        sandbox.run(&format!("{FILES} exit 77")).exits(77);
        sandbox
            .run(&format!("{FILES} abort"))
            .exits(134)
            .says("crashed");
    }
    let start = r#"node -p 'child_process.execFileSync(require("files").binaryPath()) + ""'"#;
    sandbox.run(start).prints("files");

    sandbox.write(
        "no-wasi.cjs",
        "const modules = require('module'), { _load } = modules;
        modules._load = (name, ...rest) => _load(name === 'node:wasi' ? 'absent' : name, ...rest);",
    );
    sandbox
        .run(&format!("node -r ./no-wasi.cjs {FILES}"))
        .exits(1)
        .says("needs node:wasi");
}

#[test]
fn relative_and_absolute_paths_reach_the_hosts_files() {
    let sandbox = installed();
    for major in [20, 24] {
        let script = format!(
            r#"mkdir -p on{major}/here/lib; cd on{major}/here; echo words > a
            files() {{ {} ../../{FILES} "$@"; }}
            files copy a lib/b; files copy "$PWD/lib/b" ../c; files move ../c "$HOME/d"
            files copy "$HOME/d" e; files build < e; cat tmp/built; files list . | sort"#,
            node(major)
        );
        sandbox.shell(&script).prints("words\na\ne\nlib\ntmp");
    }
}

/// Go has its own idea of the current folder, and asks for non-blocking streams.
#[test]
fn esbuilds_wasi_build_bundles_files_and_fills_a_slow_pipe() {
    let mut sandbox = Sandbox::new();
    sandbox
        .pack(&format!("--to npm --artifact {}", probe("static")))
        .ok();
    sandbox.shell("tar xf dist/npm/tool-1.0.0.tgz").ok();
    sandbox.set(
        "TOOL_BINARY_PATH",
        &tool("binaries/esbuild-wasi/esbuild.wasm"),
    );
    sandbox.write("src/main.js", "import '../long.js';");
    sandbox.write("long.js", format!("f('{}');", "a".repeat(200_000)));
    let esbuild = format!("{} ../package/d2n/bin/tool.cjs", node(24));
    sandbox
        .shell(&format!(
            "cd src; {esbuild} --bundle --minify < main.js | (read -rn1; sleep 0.2; tail -c 9)"
        ))
        .prints(r#"");})();"#);
}
