//! Independent tools judge the output.

use crate::harness::{SIX_PLATFORMS, Sandbox, esbuild, node, probe, repository, tool};

#[test]
fn twine_check_wheel_contents_and_publint_accept_a_family() {
    let sandbox = Sandbox::new();
    sandbox.write("README.md", "# Tool");
    sandbox.write("LICENSE", "Terms");
    let artifacts = format!("{} {}", SIX_PLATFORMS.map(esbuild).join(" "), probe("musl"));
    sandbox
        .pack(&format!("--license MIT --summary 'A tool' --repository acme/tool --fast-start --artifact {artifacts}"))
        .ok();
    assert_eq!(
        (
            sandbox.list("dist/npm").len(),
            sandbox.list("dist/pypi").len()
        ),
        (8, 7)
    );
    let bin = tool("venv/bin");
    sandbox
        .shell(&format!(
            "{bin}/twine check --strict dist/pypi/*; {bin}/check-wheel-contents dist/pypi/*"
        ))
        .ok();
    let publint = format!("{} {}", node(24), tool("node_modules/publint/src/cli.js"));
    sandbox
        .shell(&format!(
            "for tarball in dist/npm/*; do {publint} run --strict $tarball; done"
        ))
        .ok()
        .never_says("Warnings")
        .never_says("Errors");
}

#[test]
fn a_wheel_with_no_metadata_at_all_still_passes_twine() {
    let sandbox = Sandbox::new();
    sandbox
        .pack(&format!("--artifact {}", probe("static")))
        .ok();
    sandbox.passes_twine();
}

#[test]
fn wheels_keep_pypis_zip_rules() {
    let sandbox = Sandbox::new();
    sandbox
        .pack(&format!("--artifact {}", esbuild("linux-x64")))
        .ok();
    let check = format!(
        "python3 {} dist/pypi/*",
        repository()
            .join("tests/fixtures/check_wheel_zip.py")
            .display()
    );
    sandbox.shell(&check).ok();
    sandbox
        .shell(&format!("printf x >> dist/pypi/*.whl; {check}"))
        .exits(1)
        .says("bytes follow");
}

#[test]
fn auditwheel_agrees_with_the_linux_tags() {
    let sandbox = Sandbox::new();
    // Node is C++, so it needs GLIBCXX and CXXABI too.
    // It cannot judge a dynamic musl build on a glibc host, where it finds no C library for it.
    for binary in [
        probe("glibc"),
        probe("arm64"),
        probe("static"),
        "/bin/true".to_owned(),
        node(20),
    ] {
        sandbox.pack(&format!("--to pypi --artifact {binary}")).ok();
        let wheel = sandbox.list("dist/pypi").remove(0);
        let shown = sandbox
            .run(&format!(
                "{} show dist/pypi/{wheel}",
                tool("venv/bin/auditwheel")
            ))
            .ok()
            .stdout
            .replace('\n', " ");
        let theirs = shown
            .split_once("platform tag:")
            .unwrap_or_else(|| panic!("{shown}"))
            .1
            .split('"')
            .nth(1)
            .unwrap();
        // d2n claims nothing older than manylinux2014, which Rust and Go need anyway.
        let theirs = theirs.replace("manylinux_2_5_", "manylinux_2_17_");
        assert!(wheel.contains(&theirs), "{wheel}: {shown}");
    }
}
