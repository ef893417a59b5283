//! `d2n test`.

use std::collections::BTreeSet;

use crate::harness::{Sandbox, node};

const FORMS: &str = r#"
--- mod.ts
export const double = (n: number): number => n * 2;
--- forms_test.ts
import { double } from "./mod.ts";
const log: string[] = [];
Deno.test.beforeAll(() => void log.push("all"));
Deno.test.beforeEach(() => void log.push("before"));
Deno.test.afterEach(() => void log.push("after 1"));
Deno.test.afterEach(() => void log.push("after 2"));
Deno.test("name and function", () => void double(1));
Deno.test("hooks", () => { if (log.join() !== "all,before,after 2,after 1,before") throw new Error(log.join()); });
Deno.test(function named() {});
Deno.test({ name: "definition", fn() {} });
Deno.test({ name: "options and function" }, () => {});
Deno.test({ sanitizeOps: false }, function optionsAndNamed() {});
Deno.test("three parts", { ignore: true }, () => {});
Deno.test.ignore("ignored", () => {});
Deno.test("fails", () => { throw new Error("on line 15"); });
Deno.test("steps", async (t) => {
  await t.step("outer", async (t) => { await t.step(function inner() {}); await t.step({ name: "skipped", ignore: true, fn() {} }); });
  if (await t.step("bad", () => Promise.reject(new Error("in a step")))) throw new Error("it passed");
});
Deno.test("forgets to await", (t) => void t.step("late", () => new Promise((resolve) => setTimeout(resolve, 20))));
let tries = 0;
Deno.test({ name: "retried", retry: 1, fn() { if (tries++ === 0) throw new Error("once"); } } as Deno.TestDefinition);
(Deno.test as any).each([[1, 2], [2, 4]])("doubles %d to %d", (a: number, b: number) => { if (double(a) !== b) throw new Error(); });
"#;

/// Each line that gives a test's result, without its time.
pub(super) fn results(printed: &str) -> BTreeSet<&str> {
    let lines = printed.lines().map(|line| line.split(" (").next().unwrap());
    lines
        .filter(|line| {
            [" ... ok", " ... FAILED", " ... ignored"]
                .iter()
                .any(|end| line.ends_with(end))
                && !line.contains("late")
        })
        .collect()
}

#[test]
fn every_form_of_test_comes_out_as_under_deno() {
    let sandbox = Sandbox::deno_project(FORMS);
    let expected = sandbox
        .run("deno test --allow-all --no-check")
        .exits(1)
        .stdout;
    for major in [20, 24] {
        let run = sandbox
            .run(&format!(
                "d2n test --node {} --junit-path reports/all.xml",
                node(major)
            ))
            .exits(1);
        assert_eq!(results(&run.stdout), results(&expected));
        let run = run
            .says("running 14 tests from forms_test.ts (esm)")
            .says("running 14 tests from forms_test.ts (commonjs)");
        run.says("work/forms_test.ts:15:34")
            .says("FAILED | 18 passed | 6 failed | 4 ignored")
            .says("steps > bad => forms_test.ts (commonjs)");
    }
    let count = "import xml.etree.ElementTree as tree; print([len(tree.parse('reports/all.xml').findall('.//' + tag)) for tag in ['testsuite', 'failure', 'skipped']])";
    sandbox
        .run(&format!("python3 -c \"{count}\""))
        .prints("[2, 8, 6]");
    sandbox
        .run("d2n test --no-check --filter 'and function'")
        .ok()
        .says("ok | 4 passed | 0 failed | 24 filtered out");
    assert_eq!(
        sandbox
            .run("d2n test --no-check --json --filter '/^doubles \\d/'")
            .ok()
            .json()["totals"]["passed"],
        4
    );
    sandbox
        .run("d2n test --no-check --filter nothing")
        .exits(1)
        .says("found no test");
    assert_eq!(sandbox.list(""), ["forms_test.ts", "mod.ts", "reports"]);
}

#[test]
fn fixtures_snapshots_and_npm_packages_are_found_and_nothing_reaches_the_package() {
    let sandbox = Sandbox::deno_project(
        r#"
--- deno.json
{ "test": { "exclude": ["skipped"] } }
--- d2n.toml
build.shims = "test"
--- mod.ts
export const runtime = (): string => { try { return Deno.cwd(); } catch { return "no shim"; } };
--- deep/data.test.ts
import { z } from "npm:zod@4";
import { runtime } from "../mod.ts";
Deno.test("fixtures", async (t) => {
  const places = ["deep/testdata/a.txt", new URL("testdata/a.txt", import.meta.url), `${import.meta.dirname}/testdata/a.txt`, new URL(import.meta.resolve("./testdata/a.txt"))];
  console.log(places.map((place) => z.string().parse(Deno.readTextFileSync(place)).trim()).join(), runtime(), Deno.args.join());
  await (t as any).assertSnapshot(new Map([["key", new Map([[1, { b: "two", a: [] }]])]]));
  const { snapshot } = await import(new URL(`__snapshots__/${t.origin.split("/").pop()}.snap`, t.origin).href);
  console.log(Object.keys(snapshot).join());
});
--- deep/testdata/a.txt
found
--- skipped/bad_test.ts
throw new Error("excluded");
"#,
    );
    sandbox.shell("deno test --allow-all --no-check --no-lock --update-snapshots || true; test -f deep/__snapshots__/data.test.ts.snap").ok();
    for major in [20, 24] {
        sandbox
            .run(&format!("d2n test --node {} -- --flag", node(major)))
            .ok()
            .says("found,found,found,found no shim --flag\nfixtures 1\n")
            .says("ok | 2 passed");
    }
    sandbox.run_in("..", "d2n test work --no-check").ok();
    sandbox
        .shell("sed -i s/two/three/ deep/__snapshots__/*")
        .ok();
    sandbox
        .run("d2n test --no-check deep/data.test.ts")
        .exits(1)
        .says("Snapshot does not match");
    sandbox.run("d2n build").ok();
    assert_eq!(
        (
            sandbox.list("npm/esm"),
            sandbox.manifest().get("dependencies")
        ),
        (
            ["mod.d.ts", "mod.js", "mod.js.map"]
                .map(String::from)
                .into(),
            None
        )
    );
}

#[test]
fn each_file_has_its_own_process_and_an_awaiting_one_runs_as_esm_alone() {
    let sandbox = Sandbox::deno_project(
        r#"
--- mod.ts
export const state: string[] = [];
--- helper.ts
export const ready: boolean = await Promise.resolve(true);
--- a_test.ts
import { state } from "./mod.ts";
Deno.test("a", () => { if (state.push("a") > 1) throw new Error("shared"); });
--- __tests__/b.ts
import { state } from "../mod.ts";
import { ready } from "../helper.ts";
Deno.test.beforeEach(() => { if (state.push("b") > 1 || !ready) throw new Error("shared"); });
Deno.test("b", () => {});
"#,
    );
    sandbox
        .run("d2n test")
        .ok()
        .says("ok | 3 passed")
        .never_says("b.ts (commonjs)");
    sandbox.build("").never_says("warning");
    sandbox
        .in_app(20, "console.log(require('lib').state)")
        .prints("[]");
}

#[test]
fn a_run_that_did_not_test_everything_fails() {
    let sandbox = Sandbox::deno_project("\n--- mod.ts\nexport {};");
    sandbox.run("d2n test").exits(1).says("found no test file");
    for (source, cause) in [
        ("", "found no test"),
        (
            "Deno.test('a', () => Deno.exit(0)); Deno.test('b', () => {});",
            "attempted to exit with exit code: 0",
        ),
        (
            "Deno.test('a', { sanitizeExit: false }, () => Deno.exit(0));",
            "the process ended (exit status: 0) before the tests had finished",
        ),
        (
            "Deno.test('a', () => new Promise(() => {}));",
            "before the tests had finished",
        ),
        (
            "Deno.test('a', () => { for (;;); });",
            "the time-out of 3 s passed",
        ),
        (
            "Deno.test('a', () => new Promise(() => setTimeout(() => { throw new Error('stray'); })));",
            "uncaught: Error: stray",
        ),
        (
            "Deno.test('a', () => { Promise.reject(new Error('late')); });",
            "uncaught: Error: late",
        ),
        (
            "Deno.test('a', () => Deno.test('b', () => {}));",
            "Nested Deno.test()",
        ),
        (
            "addEventListener('unload', () => { throw new Error('last'); }); Deno.test('a', () => {});",
            "Error: last",
        ),
        ("throw new Error('at load');", "uncaught: Error: at load"),
        (
            "Deno.test.only('a', () => {}); Deno.test('b', () => { throw 1; });",
            "uses `only`",
        ),
    ] {
        sandbox.write("a_test.ts", source);
        sandbox
            .run("d2n test --no-check --timeout 3")
            .exits(1)
            .says(cause);
    }
    sandbox
        .run("d2n test --no-check --node /nowhere")
        .exits(2)
        .says("--node");
    sandbox
        .run("d2n test a_test.ts typo_test.ts")
        .exits(2)
        .says("typo_test.ts does not exist");
    sandbox.write("a_test.ts", "Deno.test(1);");
    sandbox.run("d2n test").exits(2).says("a_test.ts:1:");
}
