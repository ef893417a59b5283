//! `d2n test` with `node:test`, snapshot updates, and endings that must not pass.

use std::collections::BTreeSet;

use super::testing::results;
use crate::harness::{Sandbox, node};

const FORMS: &str = r#"
--- mod.ts
export {};
--- forms_test.js
import test, { after, afterEach, before, beforeEach, describe, it, mock } from "node:test";
const log = [];
before(() => log.push("before"));
after(() => console.log(`hooks: ${log.join()}.`));
describe("suite", () => {
  before(() => log.push("open"));
  beforeEach((t) => log.push(`+${t.name}`));
  afterEach((t) => log.push(`-${t.name}`));
  after(() => log.push("close"));
  it("first", () => {});
  it.todo("to do");
  it.skip("skipped", () => { throw new Error("ran"); });
  describe("inner", () => { it("second", () => { throw new Error("in a suite"); }); });
});
test("subtests", async (t) => {
  t.beforeEach((t) => log.push(`+${t.name}`));
  t.after(() => log.push("end"));
  await t.test("good", (t) => t.assert.equal(t.fullName, "subtests > good"));
  await t.test("bad", (t) => t.assert.deepStrictEqual([1], [2]));
});
test("calls back", (t, done) => { setTimeout(done, 1); });
test("calls back with an error", (t, done) => { setTimeout(done, 1, new Error("given")); });
test("too slow", { timeout: 5 }, (t) => new Promise(() => t.signal.addEventListener("abort", () => log.push("aborted"))));
test("keeps its plan", (t) => { t.plan(1); t.assert.ok(true); });
test("misses its plan", (t) => { t.plan(2); t.assert.ok(true); });
test("mocks", (t) => {
  const object = { answer: mock.fn(() => 1) };
  t.mock.method(object, "answer", () => 2);
  t.assert.equal(object.answer(), 2);
});
Deno.test("main module", () => { if (Deno.mainModule !== import.meta.url || import.meta.main) throw new Error(); });
"#;

#[test]
fn node_tests_come_out_as_under_deno() {
    let sandbox = Sandbox::deno_project(FORMS);
    let expected = sandbox
        .run("deno test --allow-all --no-check")
        .exits(1)
        .stdout;
    let hooks = expected.lines().find(|line| line.starts_with("hooks: "));
    for major in [20, 24] {
        let run = sandbox
            .run(&format!("d2n test --no-check --node {}", node(major)))
            .exits(1);
        assert_eq!(results(&run.stdout), results(&expected));
        run.says(hooks.unwrap())
            .says("FAILED | 8 passed | 10 failed");
    }
}

const WRAPPED: &str = r#"
--- mod.ts
export {};
--- package.json
{ "type": "module", "dependencies": { "wrapper": "1.0.0" } }
--- node_modules/wrapper/package.json
{ "name": "wrapper", "version": "1.0.0", "main": "index.cjs" }
--- node_modules/wrapper/index.cjs
exports.required = (name, body) => require("node:test")(name, body);
exports.imported = (name, body) => import("./esm.mjs").then((esm) => esm.register(name, body));
--- node_modules/wrapper/esm.mjs
import test, { it } from "node:test";
export const register = (name, body) => { test(name, body); it(`${name} by name`, body); };
--- wrapped_test.js
import { createRequire } from "node:module";
import process from "node:process";
import wrapper from "wrapper";
const fail = () => { throw new Error("heard"); };
wrapper.required("required", fail);
createRequire(import.meta.url)("node:test").test("created", fail);
process.getBuiltinModule("node:test")("builtin", fail);
wrapper.imported("imported", fail);
import(["node", "test"].join(":")).then((module) => module.default("computed", fail));
"#;

#[test]
fn node_test_is_heard_however_it_is_loaded() {
    let sandbox = Sandbox::deno_project(WRAPPED);
    for major in [20, 24] {
        sandbox
            .run(&format!("d2n test --no-check --node {}", node(major)))
            .exits(1)
            .says("FAILED | 0 passed | 12 failed")
            .never_says("uncaught");
    }
}

/// Each is a file that Deno fails.
const FAILING_UNDER_DENO: [&str; 8] = [
    "Deno.test('a', () => { Deno.exitCode = 3; });",
    "Deno.test('a', () => { try { Deno.exit(2); } catch {} });",
    "Deno.test('a', () => { setTimeout(() => { throw 1; }); });",
    "Deno.test({ name: 'a', timeout: 5, fn() { for (const end = Date.now() + 200; Date.now() < end; ); } });",
    "Deno.test('a', (t) => Promise.all([t.step('b', () => {}), t.step('c', () => {})]));",
    "addEventListener('beforeunload', () => { throw 1; }); Deno.test('a', () => {});",
    "test('a', (t) => { t.test('b', () => {}); });",
    "test('a', (t, done) => {});",
];

/// Each is a file that Deno passes, and that Node's own runner fails.
const FAILING_UNDER_NODE: [&str; 5] = [
    "test.afterEach(() => { throw 1; }); test('a', () => {});",
    "test('a', (t) => { t.skip(); throw 1; });",
    "test('a', () => { process.exitCode = 1; });",
    "test.describe('a', async () => { await new Promise((go) => setTimeout(go, 5)); test('b', () => { throw 1; }); });",
    "test('a', () => {}); setTimeout(() => test('b', () => { throw 1; }), 100);",
];

#[test]
fn what_fails_under_deno_or_node_fails() {
    let sandbox = Sandbox::deno_project("\n--- mod.ts\nexport {};");
    let write = |name: &str, source: &str| {
        sandbox.write(name, format!("import test from 'node:test'; {source}"));
    };
    for (index, source) in FAILING_UNDER_DENO.iter().enumerate() {
        let name = format!("deno{index}_test.mjs");
        write(&name, source);
        sandbox
            .run(&format!("deno test --allow-all --no-check {name}"))
            .exits(1);
    }
    for (index, source) in FAILING_UNDER_NODE.iter().enumerate() {
        let name = format!("node{index}_test.mjs");
        write(&name, source);
        sandbox.run(&format!("{} {name}", node(20))).exits(1);
    }

    let report = sandbox.run("d2n test --no-check --json").exits(1).json();
    let mut files = BTreeSet::new();
    for run in report["runs"].as_array().unwrap() {
        let tests = run["tests"].as_array().unwrap();
        assert!(tests.iter().any(|test| test["status"] == "failed"), "{run}");
        files.insert(run["file"].as_str().unwrap());
    }
    assert_eq!(
        files.len(),
        FAILING_UNDER_DENO.len() + FAILING_UNDER_NODE.len()
    );
}

const SNAPSHOTS: &str = r#"
--- mod.ts
export {};
--- a_test.js
Deno.test("two\nlines `$", async (t) => {
  await t.assertSnapshot({ b: "`${x}\\\r", a: new Set([1]) });
  await t.step("step", (t) => t.assertSnapshot(1));
});
Deno.test("changed", (t) => t.assertSnapshot("new"));
Deno.test("controls \0\x1b\x7f\x9c", (t) => t.assertSnapshot(1));
--- stale.snap
export const snapshot = {};

snapshot[`stale 1`] = `0`;

snapshot[`changed 1`] = `"old"`;
"#;

#[test]
fn updated_snapshots_have_denos_bytes() {
    let sandbox = Sandbox::deno_project(SNAPSHOTS);
    let updated_by = |command: &str| {
        sandbox.write("__snapshots__/a_test.js.snap", sandbox.read("stale.snap"));
        sandbox.run(command).ok();
        sandbox.read("__snapshots__/a_test.js.snap")
    };
    // A filtered run keeps the stale entry, and a whole one drops it.
    for (filter, major) in [("--filter changed", 20), ("", 24)] {
        let expected = updated_by(&format!(
            "deno test --allow-all --no-check --update-snapshots {filter}"
        ));
        let written = updated_by(&format!(
            "d2n test --no-check --update --node {} {filter}",
            node(major)
        ));
        assert_eq!(written, expected);
        assert_eq!(written.contains("stale"), !filter.is_empty());
    }
}

#[test]
fn tests_that_one_format_misses_are_heard_or_fail_the_run() {
    let sandbox = Sandbox::deno_project(
        r#"
--- required_test.js
if ("Deno" in globalThis) Deno.test("heard", () => {});
else try { require("node:test").test("heard", () => {}); } catch {}
export const never = () => import("./absent.js");
--- missed_test.js
try { require("node:os"); Deno.test("missed", () => {}); } catch {}
export {};
"#,
    );
    sandbox.run("deno test --no-lock required_test.js").ok();
    sandbox
        .run("d2n test --no-check required_test.js")
        .ok()
        .says("2 passed");
    sandbox
        .run("d2n test --no-check")
        .exits(1)
        .says("missed_test.js registers no test as esm");
}
