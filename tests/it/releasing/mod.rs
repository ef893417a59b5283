//! `d2n release`, against every registry, GitHub and a bare git remote.

mod flows;
mod guards;
mod interruptions;
mod manifests;
mod planning;
mod reports;
mod world;

use self::world::World;

const LONE: &str = r#"
--- package.json
{ "name": "{name}", "version": "1.0.0" }
--- index.js
module.exports = 1;
"#;

/// `app` needs `lib`.
const PAIR: &str = r#"
--- package.json
{ "private": true, "workspaces": ["packages/*"] }
--- packages/lib/package.json
{ "name": "{name}-lib", "version": "1.0.0" }
--- packages/app/package.json
{ "name": "{name}-app", "version": "1.0.0", "dependencies": { "{name}-lib": "^1.0.0" } }
"#;

const BINARY: &str = r#"
--- .gitignore
dist/
--- d2n.toml
[[package]]
name = "{name}"
artifacts = ["dist/linux", "dist/windows.exe"]
build = "mkdir -p dist && cp $LINUX dist/linux && cp $WINDOWS dist/windows.exe"
"#;
