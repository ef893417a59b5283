//! What users made with the first release. The fixtures come from commit a45890e,
//! and a change that needs new ones breaks a promise.

use crate::harness::servers::verdaccio;
use crate::harness::{Sandbox, repository};

/// `tiny` among them is a static program for x64 Linux that exits with 7.
fn copy_fixtures(sandbox: &Sandbox) {
    let fixtures = repository().join("tests/fixtures/released");
    sandbox
        .shell(&format!("cp -r '{}'/. .", fixtures.display()))
        .ok();
}

#[test]
fn a_config_with_every_released_key_is_read() {
    let sandbox = Sandbox::new();
    copy_fixtures(&sandbox);
    sandbox.write("COPYING", "The licence");
    sandbox.write("notes.md", "Notes");
    sandbox.write("js/package.json", "{}");
    sandbox.write("pinned_api/__init__.py", "");

    let run = sandbox.run("d2n ship --dry-run --json --out dist").ok();
    let expected = [
        "@acme/pinned-haiku-x64",
        "@acme/pinned-linux-x64",
        "pinned-cli",
        "pinned",
    ];
    assert_eq!(run.column("name"), expected);
    assert_eq!(run.column("version")[2], "1.2.3.post1");
    let platform = sandbox.archive("dist/npm/acme-pinned-linux*");
    assert_eq!(platform.text("bin/docs/notes.md"), "Notes");
    let wheel = sandbox.archive("dist/pypi/*");
    assert_eq!(wheel.text("pinned_api/docs/notes.md"), "Notes");
}

#[test]
fn a_released_out_folder_is_published_whole() {
    let sandbox = Sandbox::online();
    copy_fixtures(&sandbox);
    std::fs::remove_file(sandbox.path("d2n.toml")).unwrap();

    let run = sandbox.run("d2n publish --json out").ok();
    assert_eq!(run.column("status"), ["published"; 3]);
    assert_eq!(
        verdaccio().packument("released")["dist-tags"]["stable"],
        "1.0.0"
    );
    sandbox
        .run("npm install --global --prefix global released@stable")
        .ok();
    sandbox.run("global/bin/released").exits(7);
}

/// A release that one d2n began should be one that the next can finish.
/// Only a new compressor or launcher may change these hashes, and docs/recovering.md must then say so.
#[test]
fn a_fixed_input_gives_the_pinned_bytes() {
    let sandbox = Sandbox::new();
    let mut program = std::fs::read(repository().join("tests/fixtures/released/tiny")).unwrap();
    // Enough for several deflate chunks.
    for number in 0..300_000_u64 {
        program.extend(format!("{}\n", number * number % 9973).bytes());
    }
    sandbox.write("large", program);
    sandbox.write("LICENSE", "The licence\n");
    sandbox.write("README.md", "# Pinned\n");

    let metadata = "--name pinned --version 1.0.0 --summary 'A fixed input' --license MIT";
    let run = sandbox.run(&format!(
        "d2n ship --dry-run --json {metadata} --repository acme/pinned --artifact large"
    ));
    let platform_tarball = "a01acc0c91406cd6ec2c36f5a3f1784c48d5e997d2fcffffbedbc4cc31240472";
    let wheel = "98f625337e676850c324d2581853a44b70a9ed85bc3696f997b77ce3f00a17cc";
    assert_eq!(run.ok().column("sha256")[..2], [platform_tarball, wheel]);
}
