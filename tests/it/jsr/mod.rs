//! `d2n jsr`, with real Deno as the judge.

mod agreement;
mod init;
mod rules;
mod uploads;

use crate::harness::Sandbox;
use crate::harness::jsr::Jsr;

const PLAIN: &str = r#"
--- deno.json
{ "name": "@acme/tool", "version": "1.0.0", "license": "MIT", "exports": "./mod.ts" }
--- mod.ts
export const answer: number = 42;
"#;

fn project(text: &str) -> (Sandbox, Jsr) {
    let (mut sandbox, jsr) = (Sandbox::deno_project(text), Jsr::new());
    sandbox.use_jsr(&jsr.server.url);
    (sandbox, jsr)
}
