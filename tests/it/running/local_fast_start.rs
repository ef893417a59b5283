//! `fast-start = "all"`: a project's `.bin` entry skips Node too, and installers still manage it.

use std::sync::OnceLock;

use crate::harness::servers::verdaccio;
use crate::harness::{Sandbox, probe, tool};

const ENTRY: &str = "node_modules/.bin/quick";

/// 1.0.0 has fast start, and 2.0.0 is another build without it.
fn project() -> Sandbox {
    static SHIPPED: OnceLock<()> = OnceLock::new();
    SHIPPED.get_or_init(|| {
        let sandbox = Sandbox::online();
        for (version, flavor, setting) in
            [("1.0.0", "glibc", "'all'"), ("2.0.0", "static", "false")]
        {
            sandbox.write("d2n.toml", format!("[npm]\nfast-start = {setting}"));
            sandbox
                .run(&format!(
                    "d2n npm --name quick --version {version} --artifact {}",
                    probe(flavor)
                ))
                .ok();
        }
    });
    let mut sandbox = Sandbox::online();
    sandbox.put_installers_on_path();
    sandbox.write("app/package.json", r#"{"name": "app", "private": true}"#);
    sandbox.write("app/.npmrc", format!("registry={}\n", verdaccio().url));
    sandbox.write("app/.yarnrc", "disable-self-update-check true\n");
    sandbox
}

/// A digest of every installed file but the entries, which shows a write through a hard link.
fn packages(sandbox: &Sandbox) -> String {
    let digest = "find app/node_modules -type f -not -path '*/.bin/*' -exec cksum {} + | sort";
    sandbox.shell(digest).ok().stdout
}

fn survives_a_move_an_upgrade_and_removal(installer: &str) {
    let sandbox = project();
    let install = |arguments: &str| {
        sandbox
            .run_in("app", &format!("{installer} {arguments}"))
            .ok();
    };
    let entry = format!("app/{ENTRY}");
    install("add quick@1.0.0");
    let before = packages(&sandbox);
    // The launcher does not relink while it sees another test start the same command.
    let until_fast = format!(
        "for _ in $(seq 50); do {entry}; PATH=/nowhere {entry} && exit; sleep 0.1; done; exit 1"
    );
    sandbox.shell(&until_fast).ok();
    assert_eq!(packages(&sandbox), before);
    sandbox
        .shell(&format!(
            "mv app moved; PATH=/nowhere moved/{ENTRY} args 'a b'; mv moved app"
        ))
        .prints("[a b]");

    install("add quick@2.0.0");
    sandbox.run(&entry).prints("probe static");
    assert!(sandbox.read(&entry).starts_with("#!"));

    install("add quick@1.0.0");
    sandbox.shell(&until_fast).ok().says("probe glibc");
    install("remove quick");
    assert!(sandbox.path(&entry).symlink_metadata().is_err());
}

#[test]
fn with_npm() {
    survives_a_move_an_upgrade_and_removal("npm");
}

#[test]
fn with_pnpm_10() {
    survives_a_move_an_upgrade_and_removal("pnpm");
}

#[test]
fn with_pnpm_11() {
    let pnpm = tool("node_modules/pnpm11/bin/pnpm.mjs");
    survives_a_move_an_upgrade_and_removal(&format!("node {pnpm} --config.minimum-release-age=0"));
}

#[test]
fn with_yarn_1() {
    survives_a_move_an_upgrade_and_removal(&format!("yarn --registry {}", verdaccio().url));
}

#[test]
fn with_bun() {
    survives_a_move_an_upgrade_and_removal("bun");
}

#[test]
fn layouts_where_it_is_not_safe_keep_the_launcher() {
    for installer in [
        "bun add --linker isolated",
        "pnpm add --config.node-linker=hoisted",
        "pnpm add --config.enable-global-virtual-store=true",
    ] {
        let sandbox = project();
        sandbox
            .run_in("app", &format!("{installer} quick@1.0.0"))
            .ok();
        let entry = format!("app/{ENTRY}");
        let before = sandbox.read(&entry);
        assert_eq!(sandbox.run(&entry).prints("probe glibc").stderr, "");
        assert_eq!(sandbox.read(&entry), before, "{installer}");
    }
}
