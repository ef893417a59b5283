//! Small real programs for build folders, told apart by a mark at their end.

use super::{Run, Sandbox, probe, tool};

const MARK: &str = "\nmark:";

impl Sandbox {
    pub fn put_zig_on_path(&mut self) {
        self.put_on_path(&tool("venv/bin/python"));
        self.set("ZIG_GLOBAL_CACHE_DIR", &tool("zig-cache"));
    }

    /// Runs Zig's C compiler, which builds for every platform.
    pub fn zig_cc(&self, arguments: &str) {
        let python = tool("venv/bin/python");
        let cache = tool("zig-cache");
        self.shell(&format!(
            "ZIG_GLOBAL_CACHE_DIR='{cache}' '{python}' -m ziglang cc -Os -s {arguments}"
        ))
        .ok();
    }

    /// Writes a build of the probe. Two with one `mark` have the same bytes.
    pub fn program(&self, path: &str, flavor: &str, mark: &str) {
        let mut bytes = std::fs::read(probe(flavor)).unwrap();
        bytes.extend(format!("{MARK}{mark}").bytes());
        self.write(path, bytes);
    }

    /// Each program in the npm packages of `dist`, as `PLATFORM/COMMAND=MARK`.
    pub fn shipped(&self) -> Vec<String> {
        let mut shipped = Vec::new();
        for tarball in self.list("dist/npm") {
            let platform = tarball
                .trim_start_matches("tool-")
                .trim_end_matches("-1.0.0.tgz");
            for (name, (_, bytes)) in self.archive(&format!("dist/npm/{tarball}")).0 {
                let tail =
                    String::from_utf8_lossy(&bytes[bytes.len().saturating_sub(100)..]).into_owned();
                if let Some((_, mark)) = tail.rsplit_once(MARK) {
                    shipped.push(format!(
                        "{platform}/{}={mark}",
                        name.trim_start_matches("bin/")
                    ));
                }
            }
        }
        shipped.sort();
        shipped
    }

    /// A universal binary of thin x64 and arm64 ones.
    pub fn join_universal(&self, x64: &str, arm64: &str, path: &str) {
        let mut fat = [0xCAFE_BABE, 2].map(u32::to_be_bytes).concat();
        let mut slices = Vec::new();
        for (cpu, thin) in [(0x0100_0007, x64), (0x0100_000C, arm64)] {
            let bytes = std::fs::read(self.path(thin)).unwrap();
            let offset = 0x4000 + slices.len() as u32;
            fat.extend(
                [cpu, 0, offset, bytes.len() as u32, 14]
                    .map(u32::to_be_bytes)
                    .concat(),
            );
            slices.extend(bytes);
            slices.resize(slices.len().next_multiple_of(0x4000), 0);
        }
        fat.resize(0x4000, 0);
        self.write(
            path,
            [fat, slices, format!("{MARK}universal").into()].concat(),
        );
    }

    /// Into `out/6/tool` and `out/7/tool`.
    pub fn compile_armv6_and_armv7(&self) {
        self.write("main.c", "void _start(void) { for (;;) {} }");
        self.shell("mkdir -p out/6 out/7").ok();
        for (folder, cpu) in [("6", "arm1176jzf_s"), ("7", "cortex_a7")] {
            self.zig_cc(&format!(
                "-target arm-linux-musleabihf -mcpu={cpu} -nostdlib main.c -o out/{folder}/tool"
            ));
        }
    }

    /// For the wheels in `dist`.
    #[track_caller]
    pub fn passes_twine(&self) {
        let twine = tool("venv/bin/twine");
        self.shell(&format!("{twine} check --strict dist/pypi/*"))
            .ok();
    }
}

impl Run {
    /// There is exactly one warning, and it has each of `phrases`.
    #[track_caller]
    pub fn warns_once(self, phrases: &[&str]) -> Self {
        let warnings: Vec<_> = self
            .stderr
            .lines()
            .filter(|line| line.starts_with("warning:"))
            .collect();
        assert_eq!(warnings.len(), 1, "{self}");
        for phrase in phrases {
            assert!(warnings[0].contains(phrase), "expected {phrase:?}\n{self}");
        }
        self
    }
}
