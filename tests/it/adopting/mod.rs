//! Continuing a family that other scripts made: its names, metadata, platforms and source.

mod contents;
mod from_github;
mod init_from;
mod names;
mod platforms;

use crate::harness::Sandbox;

impl Sandbox {
    /// Builds of `tool` in `out`: glibc, static, macOS and Windows.
    fn with_four_builds(self) -> Self {
        self.program("out/gnu/tool", "glibc", "gnu");
        self.program("out/static/tool", "static", "static");
        self.program("out/mac/tool", "macos-13", "mac");
        self.program("out/win/tool.exe", "windows.exe", "win");
        self
    }

    /// The sorted names of the npm packages that `arguments` make.
    fn npm_names(&self, arguments: &str) -> Vec<String> {
        let run = self.pack(&format!("--to npm --json {arguments}")).ok();
        let mut names = run.column("name");
        names.sort();
        names
    }
}
