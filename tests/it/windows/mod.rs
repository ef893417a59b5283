//! d2n.exe under Wine. `.ci/run` builds it with scripts/build-for-wine, and runs these.

mod action;
mod compiling;
mod letter_case;
mod releasing;
mod shipping;
mod with_node;

use std::collections::BTreeMap;
use std::fs::File;

use sha2::{Digest, Sha256};

use crate::harness::{Run, Sandbox, repository, tool};

/// A path under `target/wine`.
fn built(path: &str) -> String {
    let full = repository().join("target/wine").join(path);
    assert!(full.exists(), "run scripts/build-for-wine for {path}");
    full.to_str().unwrap().to_owned()
}

/// Wine's drive Z: is the root.
fn windows_path(path: &str) -> String {
    format!("Z:{}", path.replace('/', "\\"))
}

impl Sandbox {
    /// Runs a Windows program, with d2n.exe, git.exe and node.exe on its PATH.
    fn wine(&self, line: &str) -> Run {
        self.wine_in("", line)
    }

    fn wine_in(&self, folder: &str, line: &str) -> Run {
        let path = [
            built("bin"),
            tool("binaries/node-windows/bin"),
            self.outside("bin"),
        ];
        let git_script = repository().join("tests/fixtures/wine/git.sh");
        let tsc = tool("binaries/typescript-windows/lib/tsc.exe");
        // Node cannot use Wine's pipes, so both streams are files.
        let stdout = self.outside("stdout");
        let stderr = self.outside("stderr");

        let mut command = self.command(&format!("wine {line}"));
        command
            .current_dir(self.path(folder))
            .env("WINEPREFIX", built("prefix"))
            .env("WINEDEBUG", "-all")
            .env("LANG", "C.UTF-8")
            .env("WINEPATH", path.map(|path| windows_path(&path)).join(";"))
            .env("WINE_GIT_SCRIPT", git_script)
            .env("D2N_TSC", windows_path(&tsc))
            .env("DENO_DIR", windows_path(&self.outside("deno")))
            .stdout(File::create(&stdout).unwrap())
            .stderr(File::create(&stderr).unwrap());
        let mut run = self.finish(&mut command);
        run.stdout = String::from_utf8_lossy(&std::fs::read(stdout).unwrap()).into_owned();
        run.stderr = String::from_utf8_lossy(&std::fs::read(stderr).unwrap()).into_owned();
        self.check_output(&run);
        run
    }

    /// The SHA-256 of each file in `folder`, which is then removed.
    fn take_hashes(&self, folder: &str) -> BTreeMap<String, String> {
        let root = self.path(folder);
        let mut hashes = BTreeMap::new();
        for path in glob::glob(&format!("{}/**/*", root.display())).unwrap() {
            let path = path.unwrap();
            if path.is_file() {
                let name = path.strip_prefix(&root).unwrap().display().to_string();
                let hash = Sha256::digest(std::fs::read(&path).unwrap());
                hashes.insert(name, hex::encode(hash));
            }
        }
        assert!(!hashes.is_empty(), "nothing is in {folder}");
        std::fs::remove_dir_all(root).unwrap();
        hashes
    }

    /// Runs d2n on Linux and then on Windows. Both must write the same bytes to `folder`.
    fn same_on_both(&self, folder: &str, on_linux: &str, on_windows: &str) -> Run {
        self.run(&format!("d2n {on_linux}")).ok();
        let expected = self.take_hashes(folder);
        let run = self.wine(&format!("d2n {on_windows}")).ok();
        let found = self.take_hashes(folder);
        let names = expected.keys().chain(found.keys());
        let differing: Vec<_> = names
            .filter(|name| expected.get(*name) != found.get(*name))
            .collect();
        assert!(differing.is_empty(), "{differing:?} differ\n{run}");
        run
    }
}
