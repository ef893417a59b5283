//! What Deno has and Node lacks: the data about it, and what d2n fills in.

use super::shims::using_apis;
use crate::harness::{Sandbox, node, repository, tool};

#[test]
fn the_data_agrees_with_real_deno_and_node() {
    let script = repository().join("scripts/runtimes/compare.mjs");
    let line = format!(
        "{} '{}' check {} {} {}",
        node(24),
        script.display(),
        tool("binaries/deno/deno"),
        node(20),
        node(24)
    );
    Sandbox::new().shell(&line).ok().says("The file agrees");
}

#[test]
fn the_data_gives_warnings_with_the_least_node() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
import { globSync } from "node:fs";
export const all = (date: any): unknown => [globSync, Intl.DurationFormat, date.toTemporalInstant()];
export const common = (own: any): unknown => [own.resize(), own.getParent(), own.close()];
"#,
    );
    sandbox
        .build("--no-check")
        .says("mod.ts:1:10: globSync of node:fs needs Node 22")
        .says("Intl.DurationFormat needs Node 23")
        .says("toTemporalInstant needs Node 26")
        .never_says("mod.ts:3");
}

#[test]
fn recent_features_of_the_language_agree_with_deno() {
    let printed = using_apis("recent").agrees_with_deno();
    assert!(printed.contains("Secret<1> { secret: Secret<1> }"));
}

#[test]
fn streamed_bodies_and_error_events_agree_with_deno() {
    let printed = using_apis("web").agrees_with_deno();
    assert!(printed.ends_with("onunhandledrejection \"handled\""));
}

#[test]
fn websockets_agree_with_deno() {
    let printed = using_apis("websocket").agrees_with_deno();
    assert!(printed.contains("two 4000 done true"));
}

#[test]
fn a_server_without_websockets_gets_none_of_their_code() {
    let sandbox = Sandbox::deno_project("\n--- mod.ts\nDeno.serve(() => new Response());");
    sandbox.build("--no-check");
    assert!(sandbox.files_with("WebSocket").is_empty());
}

const LISTENING: &str = r#"
--- mod.ts
export function listen(prevents: boolean): void {
  for (const type of ["error", "unhandledrejection"]) {
    addEventListener(type, (event) => {
      console.log("heard", type);
      if (prevents) event.preventDefault();
    });
  }
}
export const report = (error: unknown): void => reportError(error);
export const failAgain = (): void => addEventListener("error", () => { throw new Error("again"); });
"#;

#[test]
fn an_error_that_no_listener_prevents_is_heard_once_and_ends_the_process() {
    let sandbox = Sandbox::deno_project(LISTENING);
    sandbox.build("--no-check");
    for (cause, heard) in [
        ("throw new Error('fatal')", "heard error"),
        ("lib.report(new Error('fatal'))", "heard error"),
        (
            "Promise.reject(new Error('fatal'))",
            "heard unhandledrejection",
        ),
    ] {
        let script = format!("const lib = require('lib'); lib.listen(false); {cause}");
        let run = sandbox.in_app(20, &script).exits(1).says("Error: fatal");
        assert_eq!(run.stdout.trim_end(), heard);
    }
    let script = "const lib = require('lib'); lib.listen(true); lib.failAgain(); lib.report(1)";
    sandbox.in_app(20, script).exits(1).says("Error: again");
}

#[test]
fn copies_of_the_scope_are_one_and_leave_errors_to_the_test_runner() {
    let sandbox = Sandbox::deno_project(LISTENING);
    sandbox.build("--no-check");
    let script = "globalThis[Symbol.for('d2n.test')] = {};
        require('lib').listen(true);
        import('lib').then((copy) => {
          copy.report(1);
          const isPrevented = globalThis[Symbol.for('d2n.report')](2, 'unhandledRejection');
          console.log(isPrevented, process.listenerCount('unhandledRejection'));
        });";
    sandbox
        .in_app(20, script)
        .prints("heard error\nheard unhandledrejection\ntrue 0");
}

#[test]
fn a_streamed_fetch_and_a_bare_handler_agree_with_deno() {
    let sandbox = Sandbox::deno_project(
        r#"
--- send.ts
export const send = (url: string, body: ReadableStream): Promise<Response> => fetch(url, { method: "POST", body });
--- plain.ts
export const plain = (url: string): unknown => [new Request(url), fetch(url, { method: "POST", body: JSON.stringify(1) })];
--- wrap.ts
const { fetch: original } = globalThis;
globalThis.fetch = (input, init) => original(input, init);
export const again = (url: string, init: RequestInit): unknown => fetch(url, init);
--- mod.ts
import "./wrap.ts";
import { send } from "./send.ts";
export { plain } from "./plain.ts";
onunload = () => console.log("unloaded");
export async function main(): Promise<void> {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, async onListen({ port }) {
    const response = await send(`http://127.0.0.1:${port}`, new Blob(["sent"]).stream());
    console.log(await response.text());
    await server.shutdown();
  } }, async (request) => new Response(await request.text()));
  await server.finished;
}
"#,
    );
    sandbox.build("");
    assert_eq!(sandbox.agrees_with_deno(), "sent\nunloaded");
    assert!(!sandbox.read("npm/esm/plain.js").contains("import"));
}

#[test]
fn a_module_that_keeps_fetch_still_sends_streams_and_one_that_wraps_it_does_not_loop() {
    let sandbox = Sandbox::deno_project(
        r#"
--- wrap.ts
export const here: string = import.meta.url;
let original: typeof fetch;
export function wrap(): void {
  original = fetch;
  globalThis.fetch = (input, init) => original(input, init);
}
export const make = (body: ReadableStream): Request => new Request("http://a/", { method: "POST", body });
--- keep.ts
const kept = fetch;
export const get = (url: string): Promise<Response> => kept(url);
export const send = (url: string, body: ReadableStream): Promise<Response> => fetch(url, { method: "POST", body });
--- mod.ts
import { make, wrap } from "./wrap.ts";
import { get, send } from "./keep.ts";
export async function main(): Promise<void> {
  wrap();
  const stream = () => new Blob(["sent"]).stream();
  console.log(await make(stream()).text());
  console.log(await (await get("data:,got")).text());
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, async onListen({ port }) {
    console.log(await (await send(`http://127.0.0.1:${port}`, stream())).text());
    await server.shutdown();
  } }, async (request) => new Response(await request.text()));
  await server.finished;
}
"#,
    );
    sandbox.build("");
    assert_eq!(sandbox.agrees_with_deno(), "sent\ngot\nsent");
}

/// Node 20 stands in for 22: both have `Symbol.dispose`, and their generators lack it.
#[test]
fn using_closes_a_generator_where_only_the_symbol_is_there() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
export function main(): void {
  using lines = (function* () { try { yield; } finally { console.log("closed"); } })();
  lines.next();
}
"#,
    );
    sandbox.build("--target 22");
    assert_eq!(sandbox.agrees_with_deno(), "closed");
}
