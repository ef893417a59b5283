//! Staging and `d2n approve` on Verdaccio 9. Only npm's own answers are mocks.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use serde_json::{Value, json};

use super::second_factor::{CODE, demand};
use super::{Pass, Rig, untouched};
use crate::harness::ci::{ISSUED, trusting_npm};
use crate::harness::proxy::Message;
use crate::harness::staging::StagingNpm;
use crate::harness::{SIX_PLATFORMS, esbuild, probe};

/// Its maintainer has no second factor.
fn shared() -> &'static StagingNpm {
    static REGISTRY: OnceLock<StagingNpm> = OnceLock::new();
    REGISTRY.get_or_init(StagingNpm::new)
}

fn is_approval(request: &Message) -> bool {
    request.path.ends_with("/approve")
}

fn is_staging(request: &Message) -> bool {
    request.path.starts_with("/-/stage/package/")
}

fn count(rig: &Rig, is_counted: fn(&Message) -> bool) -> usize {
    rig.npm.requests().into_iter().filter(is_counted).count()
}

/// npm's trusted publishing, for a publisher that may only stage. Such a token cannot list the stage.
fn stage_only_publisher(request: &Message, pass: Pass) -> Option<Message> {
    if request.path.contains("/oidc/") {
        return Some(trusting_npm(request, pass));
    }
    if !request
        .header("authorization")
        .is_some_and(|bearer| bearer.contains(ISSUED))
    {
        return Some(pass(request));
    }
    if !is_staging(request) {
        let refusal = json!({ "error": "OIDC permission denied for this action" });
        return Some(Message::reply(403, refusal));
    }
    let bearer = format!("Bearer {}", shared().stager_token);
    Some(pass(&request.clone().with("authorization", &bearer)))
}

#[test]
fn ci_stages_six_platforms_and_a_maintainer_approves_them_from_an_empty_folder() {
    let registry = StagingNpm::new();
    let codes = registry.require_second_factor();
    let rig = Rig::staging(&registry, untouched);
    let name = &rig.sandbox.name;
    let binaries = SIX_PLATFORMS.map(esbuild).join(" ");
    let ship = format!(
        "d2n ship --json --to npm --name {name} --bin {name} --version 1.0.0 --artifact {binaries}"
    );
    let staged = rig
        .sandbox
        .run(&ship)
        .exits(75)
        .says(&format!("d2n approve {name}@1.0.0"));
    assert_eq!(staged.column("status"), ["staged"; 7]);
    let tried_by_ci = count(&rig, is_approval);

    let laptop = rig.laptop(&registry);
    let shown = laptop
        .run("d2n approve --dry-run --json")
        .ok()
        .says("staged by ci");
    assert_eq!(shown.column("staged_by"), ["ci"; 7]);
    for digest in staged.column("sha256") {
        assert!(shown.stderr.contains(&digest), "{shown}");
    }
    laptop.run("d2n approve").exits(2).says("--yes");
    laptop
        .at_terminal(r"'7 packages? [y/N] =\n'", "d2n approve")
        .exits(1)
        .says("nothing was approved");
    assert_eq!(count(&rig, is_approval), tried_by_ci);
    laptop
        .run("d2n approve --yes")
        .exits(75)
        .says("one-time password");

    laptop
        .run("d2n approve --yes --otp 000000")
        .exits(75)
        .says("password was refused");

    // This registry takes a code once, so one code approves one package, and never the root.
    laptop
        .run(&format!("d2n approve --yes --otp {}", codes[0]))
        .exits(75);
    assert_eq!(registry.staged(name).len(), 6);
    assert!(!registry.server.has(name, "1.0.0"));
    let typed = format!("d2n approve --otp {}", codes[1..7].join(","));
    laptop
        .at_terminal(r"'6 packages? [y/N] =y\n'", &typed)
        .ok()
        .says("npm install --global");

    laptop
        .run("npm install --global --prefix ../global {name}")
        .ok();
    laptop
        .run("../global/bin/{name} --version")
        .prints("0.28.2");
    laptop
        .run("d2n approve {name}@1.0.0")
        .ok()
        .says("served already");
    assert_eq!(rig.sandbox.run(&ship).ok().column("status"), ["skipped"; 7]);
}

#[test]
fn a_user_who_may_stage_and_not_approve_gets_75_each_time() {
    let rig = Rig::staging(shared(), untouched);
    for _ in 0..2 {
        let run = rig
            .ship("--to npm --stage --out dist")
            .exits(75)
            .says("a maintainer must approve");
        assert_eq!(run.column("status"), ["staged"; 4]);
    }
    assert_eq!(count(&rig, is_staging), 4);
    for request in rig.npm.requests() {
        if request.path.starts_with("/-/stage") {
            assert_eq!(request.header("npm-command"), Some("stage"));
        }
    }
    rig.ship("--to npm --stage --summary other")
        .exits(1)
        .says("is staged with different contents");

    let folder = rig.sandbox.path("dist");
    rig.laptop(shared())
        .run(&format!("d2n publish {} --stage", folder.display()))
        .ok();
    assert!(shared().server.has(&rig.sandbox.name, "1.0.0"));
    Rig::plain()
        .ship("--stage")
        .exits(1)
        .says("no staged publishing");
}

#[test]
fn a_token_that_must_stage_does_so_and_the_registrys_notice_is_shown() {
    let npm = |request: &Message, pass: Pass| {
        if request.method == "PUT" {
            let refusal = json!({ "error": "Forbidden", "code": "E_STAGE_REQUIRED" });
            return Some(
                Message::reply(403, refusal).with("npm-notice", "Tokens can only stage now"),
            );
        }
        Some(pass(request))
    };
    let rig = Rig::staging(shared(), npm);
    let run = rig
        .ship("--to npm")
        .exits(75)
        .says("refused to publish")
        .says("Tokens can only stage now");
    assert_eq!(run.column("status"), ["staged"; 4]);
    assert_eq!(rig.npm.uploads().len(), 1);

    let hint = run
        .stderr
        .split('`')
        .find(|part| part.starts_with("d2n approve"))
        .unwrap();
    rig.laptop(shared()).run(&format!("{hint} --yes")).ok();
    assert!(shared().server.has(&rig.sandbox.name, "1.0.0"));
}

#[test]
fn a_trusted_publisher_that_must_stage_does_so_and_its_rerun_uploads_each_package_once() {
    let mut rig = Rig::staging(shared(), stage_only_publisher);
    let _service = rig.sandbox.on_github("private");
    let run = rig
        .ship("--to npm")
        .exits(75)
        .says("OIDC permission denied")
        .says("d2n approve");
    assert_eq!(run.column("status"), ["staged"; 4]);

    let run = rig.ship("--to npm --stage").exits(75);
    assert_eq!(run.column("status"), ["staged"; 4]);
    assert_eq!(count(&rig, is_staging), 8);
}

#[test]
fn npms_words_for_a_version_that_is_staged_already_end_a_rerun_with_75() {
    let npm = |request: &Message, pass: Pass| {
        if is_staging(request) {
            let words = "Cannot stage previously published version \"1.0.0\"";
            return Some(Message::reply(409, json!({ "error": words })));
        }
        stage_only_publisher(request, pass)
    };
    let mut rig = Rig::staging(shared(), npm);
    let _service = rig.sandbox.on_github("private");
    rig.ship("--to npm --stage").exits(75).says("d2n approve");
    assert_eq!(count(&rig, is_staging), 4);
}

#[test]
fn one_code_approves_the_family_once_the_review_has_ended_and_the_root_comes_last() {
    let refusals = AtomicUsize::new(0);
    let npm = move |request: &Message, pass: Pass| {
        if !is_approval(request) {
            return Some(pass(request));
        }
        if let Some(refusal) = demand(request) {
            return Some(refusal);
        }
        if refusals.fetch_add(1, SeqCst) < 3 {
            let words =
                "This version can't be approved yet because automated review hasn't finished";
            return Some(Message::reply(409, json!({ "error": words })));
        }
        Some(pass(request))
    };
    let rig = Rig::staging(shared(), npm);
    rig.ship("--to npm --stage").exits(75);
    let is_root = |item: &Value| item["packageName"] == rig.sandbox.name;
    let root = shared()
        .staged(&rig.sandbox.name)
        .into_iter()
        .find(is_root)
        .unwrap();

    let laptop = rig.laptop(shared());
    let approve = format!("d2n approve {{name}} --yes --otp {CODE}");
    laptop
        .run(&format!("{approve} --wait 0"))
        .exits(75)
        .says("cannot be approved yet");
    laptop.run(&approve).ok().says("automated review");
    let last = rig.npm.requests().into_iter().rfind(is_approval).unwrap();
    assert!(last.path.contains(root["id"].as_str().unwrap()));
}

#[test]
fn a_family_that_lacks_a_platform_is_refused_until_it_is_shipped_again() {
    let rig = Rig::staging(shared(), untouched);
    rig.ship("--to npm").exits(75);
    let platform = format!("{}-linux-arm64", rig.sandbox.name);
    shared().reject(&platform);
    let laptop = rig.laptop(shared());
    let approve = || laptop.run("d2n approve {name} --yes");
    approve().exits(2).says(&format!(
        "{platform}@1.0.0, which is neither staged nor served"
    ));
    assert_eq!(shared().staged(&rig.sandbox.name).len(), 3);

    rig.ship("--to npm").exits(75);
    approve().ok();
    assert!(shared().server.has(&platform, "1.0.0"));
}

#[test]
fn of_several_staged_releases_only_the_named_one_is_approved() {
    let rig = Rig::staging(shared(), untouched);
    let scoped = format!("@acme/{}", rig.sandbox.name);
    for version in ["1.0.0", "1.1.0"] {
        let binary = probe("glibc");
        let ship = format!("d2n npm --name {scoped} --version {version} --artifact {binary}");
        rig.sandbox.run(&ship).exits(75);
    }
    let laptop = rig.laptop(shared());
    let approve = |root: &str| laptop.run(&format!("d2n approve --yes {root}"));
    approve(&scoped)
        .exits(2)
        .says("several releases are staged");
    approve(&format!("{scoped}@2.0.0"))
        .exits(2)
        .says("does not have");
    approve(&format!("{scoped}@1.1.0")).ok();
    assert!(shared().server.has(&scoped, "1.1.0"));
    assert!(!shared().server.has(&scoped, "1.0.0"));
    approve(&format!("{scoped}@1.0.0"))
        .ok()
        .says("moves `latest` back from 1.1.0");
}

#[test]
fn approving_a_root_approves_its_aliases() {
    let rig = Rig::staging(shared(), untouched);
    let name = &rig.sandbox.name;
    rig.sandbox
        .write("d2n.toml", format!("[npm]\naliases = ['{name}-alias']"));
    let ship = format!(
        "d2n ship --stage --to npm --name {name} --version 1.0.0 --artifact {}",
        probe("static")
    );
    rig.sandbox.run(&ship).exits(75);
    let laptop = shared().laptop(&rig.sandbox, &rig.npm.url);
    let run = laptop.run(&format!("d2n approve --yes --json {name}")).ok();
    let expected = ["-linux-x64", "-alias", ""].map(|suffix| format!("{name}{suffix}"));
    assert_eq!(run.column("name"), expected);
}

#[test]
fn two_releases_are_approved_lowest_first() {
    let rig = Rig::staging(shared(), untouched);
    for version in ["1.9.0", "1.10.0"] {
        rig.ship(&format!("--to npm --version {version}")).exits(75);
    }
    let approval = rig
        .laptop(shared())
        .run("d2n approve --yes {name}@1.10.0 {name}@1.9.0");
    approval.ok().never_says("moves `latest` back");
    for name in rig.ship("--to npm --version 1.10.0").ok().column("name") {
        assert_eq!(
            shared().server.packument(&name)["dist-tags"]["latest"],
            "1.10.0"
        );
    }
}

#[test]
fn a_platform_added_later_is_staged_with_the_token_and_holds_the_root_back() {
    let npm = |request: &Message, pass: Pass| {
        let is_trusted = request
            .header("authorization")
            .is_some_and(|bearer| bearer.contains(ISSUED));
        if request.path.contains("/oidc/") && request.path.ends_with("arm64") {
            return Some(Message::reply(
                404,
                json!({ "message": "package not found" }),
            ));
        }
        if request.path.contains("/oidc/") {
            return Some(trusting_npm(request, pass));
        }
        if is_trusted {
            let bearer = format!("Bearer {}", shared().server.token);
            return Some(pass(&request.clone().with("authorization", &bearer)));
        }
        Some(pass(request))
    };
    let mut rig = Rig::staging(shared(), npm);
    let _service = rig.sandbox.on_github("private");
    rig.sandbox.secret("NPM_TOKEN", &shared().stager_token);
    let statuses = rig.ship("--to npm").exits(75).column("status");
    assert_eq!(
        [&statuses[0], &statuses[1], &statuses[3]],
        ["published", "staged", "staged"]
    );
    assert!(!shared().server.has(&rig.sandbox.name, "1.0.0"));

    rig.laptop(shared()).run("d2n approve {name} --yes").ok();
    assert!(shared().server.has(&rig.sandbox.name, "1.0.0"));
}
