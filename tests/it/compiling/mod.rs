//! Deno projects into npm packages, judged by real Deno, Node and TypeScript.

mod as_deno_does;
mod bad_input;
mod branch;
mod checker;
mod dependencies;
mod entries;
mod language;
mod node_support;
mod node_test;
mod packages;
mod remote;
mod shims;
mod testing;
mod types;

use serde_json::Value;

use crate::harness::deno::TSC;
use crate::harness::{Run, Sandbox, node, tool};

impl Sandbox {
    /// Builds into `npm` as `lib`, and installs that into the project `../an app`.
    #[track_caller]
    fn build(&self, flags: &str) -> Run {
        let run = self
            .run(&format!("d2n build --name lib --set-version 1.0.0 {flags}"))
            .ok();
        self.write("../an app/package.json", "{}");
        let is_simple = ["dependencies", "peerDependencies", "bin"]
            .iter()
            .all(|key| self.manifest().get(key).is_none());
        let install = if is_simple {
            "mkdir node_modules; cp -r ../work/npm node_modules/lib"
        } else {
            "npm install --install-links ../work/npm"
        };
        self.shell(&format!(
            "cd '../an app'; rm -rf node_modules package-lock.json; {install}"
        ))
        .ok();
        run
    }

    fn manifest(&self) -> Value {
        serde_json::from_str(&self.read("npm/package.json")).unwrap()
    }

    fn in_app(&self, major: u32, script: &str) -> Run {
        self.write("../an app/run.cjs", script);
        self.run_in(
            "../an app",
            &format!("{} --enable-source-maps run.cjs", node(major)),
        )
    }

    /// What mod.ts's `main` prints under Deno, which it must also print on both Nodes in both formats.
    #[track_caller]
    fn agrees_with_deno(&self) -> String {
        self.write(
            "../deno-main.ts",
            "await (await import('./work/mod.ts')).main();",
        );
        let config = ["deno.json", "deno.jsonc"]
            .into_iter()
            .find(|name| self.path(name).exists())
            .map(|name| format!("--config {name}"));
        let line = format!(
            "deno run --allow-all --quiet --no-lock --unstable-raw-imports {} ../deno-main.ts",
            config.unwrap_or_default()
        );
        let expected = self.run(&line).ok().stdout;
        assert!(!expected.trim().is_empty());
        for major in [20, 24] {
            self.in_app(major, "import('lib').then((lib) => lib.main())")
                .prints(expected.trim_end());
            self.in_app(major, "require('lib').main()")
                .prints(expected.trim_end());
        }
        expected.trim_end().to_owned()
    }

    /// A strict consumer accepts `source` as ESM and as CommonJS, and with a bundler's resolution.
    #[track_caller]
    fn type_checks(&self, source: &str) {
        for extension in ["mts", "cts"] {
            self.write(&format!("../an app/use.{extension}"), source);
        }
        for options in [
            "--module nodenext use.mts use.cts",
            "--module preserve --moduleResolution bundler use.mts",
        ] {
            self.run_in(
                "../an app",
                &format!(
                    "{} --strict --noEmit --skipLibCheck false --target esnext {options}",
                    tool(TSC)
                ),
            )
            .ok();
        }
    }

    /// publint and attw find nothing.
    #[track_caller]
    fn passes_the_judges(&self) {
        let judge = |name: &str| {
            format!(
                "{} {}",
                node(24),
                tool(&format!("node_modules/.bin/{name}"))
            )
        };
        self.run(&format!(
            "{} npm --strict --level warning",
            judge("publint")
        ))
        .ok()
        .says("All good");
        self.run(&format!(
            "{} --pack npm --no-definitely-typed",
            judge("attw")
        ))
        .ok();
    }

    /// The built files whose text has `phrase`.
    fn files_with(&self, phrase: &str) -> Vec<String> {
        let found = self.finish(self.command("grep -rlF").args([
            "--include=*.js",
            "--include=*.d.ts",
            "--exclude-dir=src",
            "--",
            phrase,
            "npm",
        ]));
        let mut files: Vec<_> = found
            .stdout
            .lines()
            .map(|path| path[4..].to_owned())
            .collect();
        files.sort();
        files
    }
}
