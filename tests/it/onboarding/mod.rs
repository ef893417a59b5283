//! From a repository to a release: `init`, `verify`, the Action, the examples, and d2n's own release.

pub mod action;
mod examples;
mod init;
mod itself;
mod snapshots;
mod tutorial;
mod verify;
mod without_deno;
mod workflow_steps;

use std::path::Path;

use serde_json::Value;

use crate::harness::{Sandbox, node, tool};

impl Sandbox {
    pub fn yaml(&self, path: impl AsRef<Path>) -> Value {
        let script = format!(
            "console.log(JSON.stringify(require({:?}).load(fs.readFileSync(process.argv[1], 'utf8'))))",
            tool("node_modules/js-yaml")
        );
        self.finish(
            self.command(&node(24))
                .args(["-e", &script])
                .arg(path.as_ref()),
        )
        .ok()
        .json()
    }

    /// Both linters of GitHub Actions accept the file.
    #[track_caller]
    fn lint_for_actions(&self, path: &str) {
        self.run(&format!(
            "{} {} '{path}'",
            node(24),
            tool("node_modules/.bin/action-validator")
        ))
        .ok();
        self.run(&format!(
            "{} --offline --strict-collection '{path}'",
            tool("venv/bin/zizmor")
        ))
        .ok();
    }
}
