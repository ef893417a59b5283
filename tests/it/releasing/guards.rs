//! A version holds what its tag and changelog say, whatever happens between two runs.

use super::{BINARY, LONE, PAIR, World};
use crate::harness::servers::verdaccio;

#[test]
fn an_unfinished_release_is_finished_before_the_next_begins() {
    let world = World::new(LONE);
    world.hook("../remote.git/hooks/pre-receive", "! grep -q heads/");
    world.release("minor").exits(1).says("The packages are served");
    world.hook("../remote.git/hooks/pre-receive", "");
    world.change("index.js", "fix: later");
    world.release("minor").ok().says("only finishes it");
    assert_eq!(
        (world.npm_versions("{name}").len(), world.remote_tags(), world.plan("")),
        (1, "v1.1.0".into(), "@1.1.1".into())
    );
}

#[test]
fn a_change_after_a_merged_pull_request_is_no_part_of_its_version() {
    for merge in ["merge -q FETCH_HEAD", "merge -q --squash FETCH_HEAD; git commit -qm 'Release it'"] {
        let world = World::new(LONE);
        world.release("--pr").ok();
        world.shell(&format!("git fetch -q origin d2n/release-main; git {merge}")).ok();
        let commit = world.git("rev-parse --short=12 HEAD");
        world.change("index.js", "feat!: less");
        world.git("push -q");
        world.release("--pr").exits(2).says(&format!("git switch --detach {commit}"));
        world.git(&format!("switch -q --detach {commit}"));
        world.release("--phase publish").ok();
        world.git("switch -q main");
        assert_eq!((world.npm_versions("{name}"), world.plan("")), (vec!["1.0.0".into()], "@2.0.0".into()));
    }
}

#[test]
fn a_missing_wheel_goes_up_after_a_change_to_the_workflow_and_not_after_one_to_the_source() {
    let world = World::new(&format!("{BINARY}path = 'cli'\n--- cli/notes.txt"));
    world.refuse("pypi POST manylinux", 403);
    assert!(!world.release("").status.success());
    world.change("shared.h", "Change a shared file");
    world.release("--phase publish").exits(1).says("may not be whole");
    world.git("reset -q --hard HEAD^");
    world.change(".github/workflows/release.yml", "Correct the workflow");
    world.release("").ok().says("manylinux");
    assert_eq!(world.remote_tags(), "v0.1.0");
}

#[test]
fn a_commit_that_a_hook_rewrites_is_packed_anew() {
    let world = World::new(LONE);
    world.hook(".git/hooks/pre-commit", "npm pkg set formatted=yes; git add package.json");
    world.release("minor").exits(1).says("a git hook changed");
    world.release("minor").ok();
    assert_eq!(verdaccio().packument(&world.name)["versions"]["1.1.0"]["formatted"], "yes");
}

#[test]
fn a_package_needs_its_entry_point_and_its_tags_version() {
    let world = World::new(LONE);
    world.shell("npm pkg set main=dist/index.js scripts.prepare=true; echo dist >.gitignore").ok();
    world.change("index.js", "Build");
    world.release("").exits(2).says("dist/index.js is not among the packed files");
    world.shell("npm pkg set 'files[]=dist' scripts.build='mkdir -p dist; cp index.js dist'").ok();
    world.change("index.js", "Build");
    world.git("tag v1.2.0");
    world.release("").exits(2).says("the release is 1.2.0");
    world.git("tag -d v1.2.0");
    world.release("").ok();
}

#[test]
fn releases_from_before_d2n_are_noticed() {
    let world = World::new(LONE);
    world.run("d2n publish .").ok();
    world.git("tag 1.0.0");
    world.release("--dry-run").ok().says("set `tag-format` under `[release]` to `{version}`");
    world.run("npm pkg set version=0.0.0-development").ok();
    world.change("index.js", "Leave versions to a tool");
    world.release("").exits(2).says("tag that release's commit as v1.0.0");
}

#[test]
fn a_folder_takes_no_other_packages_tags() {
    let world = World::new(PAIR);
    world.run_in("packages/lib", "d2n release").exits(2).says("--package");
    world.shell("git rm -q package.json; git commit -qm Part").ok();
    world.run_in("packages/lib", "d2n release").ok();
    world.run_in("packages/app", "d2n release").exits(2).says("the tag v1.0.0 is a release of");
}

#[test]
fn a_peers_range_widens_for_a_prerelease_and_breaks_for_a_major() {
    let world = World::new(&PAIR.replace("\"dependencies\"", "\"peerDependencies\""));
    world.release("").ok();
    world.change("packages/lib/a.js", "feat!: less");
    assert_eq!(world.plan(""), "lib@2.0.0 app@2.0.0");
    world.git("commit -q --amend -m 'feat: more'");
    world.release("--pre rc").ok();
    assert!(world.read("packages/app/package.json").contains("^1.0.0 || ^1.1.0-rc.0"));
    world.release("--dry-run patch -p {name}-app").ok().says("stays a prerelease");
}
