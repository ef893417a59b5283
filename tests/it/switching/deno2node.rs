//! `d2n build --project`, beside the real deno2node.

use crate::harness::deno::TSC;
use crate::harness::{Sandbox, node, tool};

const PROJECT: &str = r#"
--- package.json
{ "name": "both", "version": "1.0.0" }
--- config/base.json
{ "compilerOptions": { "target": "es2019", "declaration": true, "skipLibCheck": true, "types": ["node"], "rootDir": "../src" }, "include": ["../src"] }
--- tsconfig.json
{
  // As people write it.
  "extends": "./config/base",
  "compilerOptions": { "module": "nodenext", "outDir": "out", "sourceMap": true },
  "exclude": ["src/*.web.ts"],
  "deno2node": { "shim": "./src/shim.node.ts", "vendorDir": "./src/vendor" },
}
--- src/mod.ts
import { h } from "npm:preact@10";
import { platform } from "./platform.deno.ts";
import { pad } from "https://example.test/pad.ts";
export * from "./shapes.ts";
export * as all from "./shapes.ts";
export const describe = (clock: Clock = new Clock()) => [platform, h("p", null).type, pad("x"), clock?.now(), Deno.pid].join();
--- src/shapes.ts
export enum Kind { Round, Square }
export class Shape { static count = 0; #kind = Kind.Round; unset?: number; constructor(readonly name: string) { Shape.count++; } get kind() { return this.#kind; } }
export let made = 0;
export function make() { made++; return new Shape("new"); }
export default "unseen";
--- src/platform.deno.ts
export const platform: string = Deno.build.os;
--- src/platform.node.ts
import { sep } from "path";
export const platform: string = `node${sep}`;
--- src/platform.web.ts
this does not parse
--- src/shim.node.ts
export const Deno = { pid: 42 };
export class Clock { now() { return 7; } }
--- src/vendor/example.test/pad.ts
export const pad = (text: string) => `[${text}]`;
--- src/cli.ts
#!/usr/bin/env -S deno run
import { describe } from "./mod.ts";
console.log(describe());
"#;

const PROBE: &str = "const lib = await import('./out/mod.js').then((lib) => lib.default ?? lib); const shape = lib.make(); \
    console.log(Object.keys(lib).sort().join(), Object.keys(lib.all).sort().join(), lib.describe(), lib.made, shape.kind, shape.name, lib.Shape.count, 'unset' in shape);";

#[test]
fn a_project_behaves_as_it_does_under_deno2node() {
    // deno2node emits ES modules for `nodenext`, whatever package.json says.
    for (kind, module) in [
        (
            "commonjs",
            r#""commonjs", "moduleResolution": "node10", "esModuleInterop": true"#,
        ),
        ("module", r#""nodenext""#),
    ] {
        let sandbox = Sandbox::deno_project(&PROJECT.replace(r#""nodenext""#, module));
        sandbox.run(&format!("npm pkg set type={kind}")).ok();
        sandbox.run("npm install preact @types/node").ok();
        sandbox.write("probe.mjs", PROBE);
        let manifest = sandbox.read("package.json");
        let outcome = || {
            let listing = sandbox
                .shell("find out -type f -not -path '*/_d2n/*' | sort")
                .ok()
                .stdout;
            (
                listing,
                sandbox.run("node probe.mjs").ok().stdout,
                sandbox.run("out/cli.js").ok().stdout,
            )
        };
        sandbox
            .run(&format!(
                "{} {} tsconfig.json",
                node(24),
                tool("node_modules/.bin/deno2node")
            ))
            .ok();
        let expected = outcome();
        assert!(
            expected.1.contains("node/,p,[x],7,42 1 0 new 1 false"),
            "{expected:?}"
        );
        sandbox
            .shell("find out -type f -exec truncate -s 0 {} +; echo mine > out/other.txt")
            .ok();
        sandbox
            .run("d2n build --project tsconfig.json")
            .ok()
            .says("wrote both@1.0.0 to ./out (6 modules)");
        sandbox.shell("rm out/other.txt").ok();
        assert_eq!(outcome(), expected);
        assert_eq!(sandbox.read("package.json"), manifest);
        assert!(
            sandbox
                .read("out/mod.js.map")
                .contains(r#""../src/mod.ts""#)
                && !sandbox.read("out/mod.js").contains("?.")
        );
        sandbox.write(
            "use.mts",
            "import { describe } from './out/mod.js'; describe({ now: () => 1 }).length;",
        );
        sandbox
            .run(&format!(
                "{} --ignoreConfig --strict --noEmit --module nodenext use.mts",
                tool(TSC)
            ))
            .ok();
    }
}

#[test]
fn what_cannot_be_built_is_explained_and_nothing_is_written() {
    let sandbox = Sandbox::deno_project(
        "\n--- src/mod.ts\nexport const unused = (one: number) => 1;\n--- waits/mod.ts\nexport default await 1;",
    );
    for (config, words) in [
        (
            r#""compilerOptions": { "outDir": "out", "noUnusedParameters": true }"#,
            "src/mod.ts:1:24",
        ),
        (
            r#""compilerOptions": { "outDir": "out", "module": "commonjs" }"#,
            "top-level await: waits/mod.ts:1",
        ),
        (
            r#""compilerOptions": { "useDefineForClassFields": false }"#,
            "a target before ES2022",
        ),
        (r#""compilerOptions": { "module": "amd" }"#, "`module: amd`"),
        (
            r#""compilerOptions": { "outFile": "all.js" }"#,
            "d2n bundle",
        ),
        (
            r#""compilerOptions": { "rootDir": "src" }"#,
            "is not under `rootDir`",
        ),
        (r#""extends": "./tsconfig.json""#, "extends itself"),
        (r#""extends": "@tsconfig/gone""#, "install that package"),
        (r#""include": ["lib"]"#, "names no file"),
        (r#""files": ["gone.ts"]"#, "does not exist"),
        (r#""deno2node": { "shims": "x" }"#, "unknown field `shims`"),
        (r#""include": "src""#, "include: invalid type"),
        (
            r#""compilerOptions": { "outDir": ["out"] }"#,
            r#"tsconfig.json: `compilerOptions.outDir` is ["out"]"#,
        ),
        (
            r#""compilerOptions": { "noEmit": "true" }"#,
            "write true or false",
        ),
        (
            r#""compilerOptions": { "newLine": "cr" }"#,
            "write one of lf, crlf",
        ),
        (
            r#""compilerOptions": { "lib": "dom" }"#,
            "write a list of strings",
        ),
    ] {
        sandbox.write("tsconfig.json", format!("{{ {config} }}"));
        sandbox
            .run("d2n build -p .")
            .exits(2)
            .says(words)
            .says("hint:");
        assert_eq!(sandbox.list(""), ["src", "tsconfig.json", "waits"]);
    }
    sandbox
        .run("d2n build --project tsconfig.json --name x")
        .exits(2);
}

#[test]
fn what_an_earlier_run_wrote_beside_its_source_is_no_input() {
    let sandbox = Sandbox::deno_project(
        r#"
--- tsconfig.json
{ "compilerOptions": { "module": "esnext", "allowJs": true, "outDir": "out" } }
--- a.mts
export const a = 1;
--- b.tsx
export const b = 2;
"#,
    );
    for stale in ["a.mjs", "a.d.mts", "b.js", "b.d.ts"] {
        sandbox.write(stale, "this does not parse");
    }
    sandbox.run("d2n build -p .").ok();
    assert!(sandbox.read("out/a.mjs").contains("a = 1"));
    assert!(sandbox.read("out/b.js").contains("b = 2"));
}

#[test]
fn an_option_without_effect_draws_a_warning() {
    let sandbox = Sandbox::deno_project("\n--- mod.ts\nexport const one = 1;");
    let build = |options: &str| {
        sandbox.write(
            "tsconfig.json",
            format!(r#"{{ "compilerOptions": {{ "outDir": "out", {options} }} }}"#),
        );
        sandbox.run("d2n build -p .").ok()
    };
    build(r#""sourcemap": true, "emitBOM": true"#)
        .says("`sourcemap` has no effect in d2n; did you mean `sourceMap`?")
        .says("`emitBOM` has no effect in d2n\n");
    build(
        r#""emitBOM": false, "esModuleInterop": true, "noUnusedLocals": true, "incremental": true"#,
    )
    .never_says("no effect");
}

const CLASSES: &str = r#"
--- package.json
{}
--- mod.ts
const seen: unknown[] = [], key = Symbol.for("key");
const observed = (target: object, name: string) => void Object.defineProperty(target, name, { get: () => "observed" });
class Base {
  static shared: number | undefined = 1;
  constructor(own: object) { Object.assign(this, own); }
}
Object.defineProperty(Base.prototype, "size", { set(size: number) { seen.push(`set ${size}`); } });
class Plain extends Base {
  static shared: number | undefined;
  name!: string;
  size = 2;
  [key]?: number;
  #hidden?: number;
  @observed watched?: string;
  has() { return #hidden in this; }
}
class Given extends Base {
  size = 3;
  [key] = 4;
  constructor(readonly name: string) { super({}); }
}
for (const made of [new Plain({ name: "kept", [key]: 5 }), new Given("given")]) {
  seen.push(made.name, made[key], Object.keys(made).sort().join("+"));
  // When tsc defines fields, it departs from the language by leaving out an empty static one.
  if (made.name === "kept") seen.push(Plain.shared);
}
console.log(JSON.stringify([seen, new Plain({}).watched, new Plain({}).has()]));
"#;

#[test]
fn class_fields_are_assigned_or_defined_as_under_deno2node() {
    let sandbox = Sandbox::deno_project(CLASSES);
    let outputs = ["", r#""useDefineForClassFields": false,"#, r#""useDefineForClassFields": true,"#].map(|option| {
        let usual = r#""target": "es2020", "module": "commonjs", "outDir": "out", "experimentalDecorators": true"#;
        sandbox.write("tsconfig.json", format!(r#"{{ "compilerOptions": {{ {option} {usual} }} }}"#));
        sandbox.run(&format!("{} {} tsconfig.json", node(24), tool("node_modules/.bin/deno2node"))).ok();
        let expected = sandbox.shell("node out/mod.js; rm -r out").ok().stdout;
        sandbox.run("d2n build -p .").ok();
        sandbox.shell("node out/mod.js; rm -r out").prints(expected.trim_end());
        expected.contains("kept")
    });
    assert_eq!(outputs, [true, true, false]);
}
