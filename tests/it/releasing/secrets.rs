//! No kind of package takes a credential that git does not track.

use super::{CRATES, LONE, World};

/// Not a real one. It is built here so that no scanner takes this file for a leak.
fn private_key() -> String {
    let kind = "OPENSSH PRIVATE KEY";
    format!(
        "-----BEGIN {kind}-----\n{}\n-----END {kind}-----\n",
        "A".repeat(70)
    )
}

#[track_caller]
fn refuses(world: &World, line: &str, path: &str) {
    let run = world.run(line).exits(2).never_says("hunter2");
    run.says(&format!("would publish {path}"))
        .says("git does not track");
    assert_eq!(
        (world.writes(), world.git("tag")),
        (Vec::new(), String::new())
    );
}

#[test]
fn an_npm_package_takes_only_those_that_are_tracked_or_named() {
    // .npmignore takes the place of .gitignore, which is how such files get out.
    let world = World::new(&format!(
        "{LONE}--- pnpm-lock.yaml\n--- .gitignore\nlocal\n--- .npmignore\n!.npmrc\n--- .env.test\nA=1"
    ));
    let in_json = serde_json::json!({ "private_key": private_key() }).to_string();
    for (name, text) in [
        (".env", "KEY=hunter2"),
        (".env.production.local", "KEY=hunter2"),
        ("prod.env", "KEY=hunter2"),
        (".npmrc", "//host/:_authToken=hunter2"),
        (".pypirc", "[pypi]\npassword = hunter2"),
        ("id_ed25519", &private_key()),
        ("server.key", &private_key()),
        ("account.json", &in_json),
    ] {
        world.write(&format!("local/{name}"), text);
        refuses(&world, "d2n release", &format!("local/{name}"));
        refuses(&world, "d2n publish .", &format!("local/{name}"));
        world.run("rm -r local").ok();
    }
    let from_powershell = format!("\u{FEFF}{}", private_key().replace('\n', "\r\n"));
    let utf16 = from_powershell.encode_utf16().flat_map(u16::to_le_bytes);
    world.write("local/key.pem", Vec::from_iter(utf16));
    refuses(&world, "d2n publish .", "local/key.pem");
    world.run("rm -r local").ok();

    world.write("local/.env.example", "KEY=");
    world.write("local/.npmrc", "//host/:_authToken=${NPM_TOKEN}");
    world.write(
        "local/ca.pem",
        private_key().replace("OPENSSH PRIVATE KEY", "CERTIFICATE"),
    );
    world.release("").ok();
    assert!(
        world
            .published("{name}", "1.0.0")
            .names()
            .contains(&".env.test")
    );

    world.write("local/.env", "PUBLIC=1");
    world.run("npm pkg set files[]=local").ok();
    world.change("index.js", "List the folder");
    world.release("").exits(2).says("local/.env");
    world.run("npm pkg set files[]=./local/.env").ok();
    world.change("index.js", "Name the file");
    world.release("").ok();
}

#[test]
fn a_tarball_that_another_tool_made_is_checked_too() {
    let world = World::new(LONE);
    world.write(".env", "KEY=hunter2");
    world.run("npm pack --pack-destination ..").ok();
    refuses(&world, "d2n publish '../*.tgz'", ".env");
    world.run("d2n publish '../*.tgz' --accept .env").ok();
}

#[test]
fn a_python_package() {
    let world = World::new(
        r#"
--- .gitignore
.env
--- src/{name}/__init__.py
--- pyproject.toml
project = { name = "{name}", version = "1.0.0" }
build-system = { requires = ["uv_build"], build-backend = "uv_build" }
"#,
    );
    world.write(&format!("src/{}/.env", world.name), "KEY=hunter2");
    refuses(&world, "d2n release", &format!("{}/.env", world.name));
}

#[test]
fn a_crate() {
    let world = World::new(
        &CRATES
            .replace("target/", "target/\n*.pem")
            .replace(r#"name = "a","#, r#"name = "a", include = ["src"],"#),
    );
    world.write("a/src/key.pem", private_key());
    refuses(&world, "d2n release", "src/key.pem");
}

#[test]
fn a_jsr_package() {
    let world = World::new(
        r#"
--- .gitignore
conf
--- mod.ts
--- deno.json
{ "name": "@acme/aa", "version": "1.0.0", "license": "MIT", "exports": "./mod.ts", "publish": { "exclude": ["!conf"] } }
"#,
    );
    world.write("conf/server.key", private_key());
    refuses(&world, "d2n release", "conf/server.key");
    refuses(&world, "d2n jsr publish", "conf/server.key");
}

#[test]
fn a_binary() {
    let world = World::new("\n--- .gitignore\ndist");
    world
        .shell("mkdir -p dist/bin; cp $LINUX dist/bin/tool; echo KEY=hunter2 >dist/bin/.env")
        .ok();
    let ship = "d2n ship --name {name} --version 1.0.0 --artifact";
    refuses(&world, &format!("{ship} dist --tree"), "");
    world
        .run(&format!(
            "{ship} dist/bin/tool --include dist/bin/.env --dry-run"
        ))
        .ok();
}
