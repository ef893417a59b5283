//! What build tools' names for files and folders mean.

use crate::package::platform::{Mention, strip_platform_suffix};

const ARCHIVES: &str = ".tar .tar.gz .tgz .tar.xz .txz .tar.bz2 .tbz .tbz2 .tar.zst .tzst .zip";
const COMPRESSED: &str = ".gz .xz .bz2 .zst";
/// Packages for other installers. They repeat programs that usually lie beside them.
const INSTALLERS: &str = ".apk .deb .rpm .pkg.tar.zst .pkg.tar.xz .ipk .snap .flatpak .msi .msix .nupkg .dmg .pkg .whl .conda .vsix";
const UNREADABLE: &str = ".7z .rar .cab .lz .lz4 .lzma .br .sz";
const WASI_WORDS: [&str; 5] = ["wasi", "wasip1", "preview1", "wasm", "wasm32"];
const TOOL_FOLDERS: &str = "deps incremental examples benches test tests testdata fixtures node_modules CMakeFiles meson-private zig-cache";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Container {
    Archive,
    /// One file, which may be a program or a manual page.
    Compressed,
    Installer,
    /// An archive in a format that d2n does not read.
    Unreadable,
}

impl Container {
    pub fn by_extension(name: &str) -> Option<Self> {
        let kinds = [
            (INSTALLERS, Self::Installer),
            (ARCHIVES, Self::Archive),
            (COMPRESSED, Self::Compressed),
            (UNREADABLE, Self::Unreadable),
        ];
        let (_, kind) = kinds
            .into_iter()
            .find(|(extensions, _)| extension_among(extensions, name).is_some())?;
        Some(kind)
    }
}

/// `name` without an archive's or a Windows program's extension.
pub(super) fn stem(name: &str) -> &str {
    let extension = [ARCHIVES, COMPRESSED, ".exe .node .wasm"]
        .into_iter()
        .find_map(|list| extension_among(list, name));
    &name[..name.len() - extension.map_or(0, str::len)]
}

pub(super) fn extension_among(extensions: &'static str, name: &str) -> Option<&'static str> {
    let lower = name.to_ascii_lowercase();
    extensions
        .split(' ')
        .find(|extension| lower.ends_with(extension))
}

/// `above` is the name of the folder that holds it. Cargo's `build` is one; a project's is not.
pub(super) fn is_tool_folder(above: &str, name: &str) -> bool {
    let is_cargos_build = name == "build" && matches!(above, "debug" | "release" | "dist");
    is_cargos_build
        || name.starts_with('.')
        || name.ends_with(".dSYM")
        || TOOL_FOLDERS.split(' ').any(|own| own == name)
}

pub(super) fn is_debug_folder(name: &str) -> bool {
    name.eq_ignore_ascii_case("debug") || name == "cmake-build-debug"
}

/// `objcopy --only-keep-debug` leaves a file with a program's headers and no code.
pub(super) fn is_debug_symbols(name: &str) -> bool {
    extension_among(".debug .dbg .dwp", name).is_some()
}

pub(super) fn is_source_archive(name: &str) -> bool {
    let says_source = name
        .split(['-', '_', '.'])
        .any(|word| matches!(word, "source" | "src"));
    says_source && Mention::in_name(name).is_none()
}

/// cargo-dist puts `tool-<triple>-update` beside its archives, and installs it as `tool-update`.
/// <https://axodotdev.github.io/cargo-dist/book/installers/updater.html>
pub(super) fn updater_name(name: &str) -> Option<String> {
    let with_triple = name.strip_suffix("-update")?;
    let tool = strip_platform_suffix(with_triple);
    (tool != with_triple).then(|| format!("{tool}-update"))
}

/// `tool` for `tool_1.0_wasip1_wasm`. Only a `.wasm` loses these words: `tool-wasm` is a fine name for a native program.
pub(super) fn without_wasi_suffix(mut stem: &str) -> &str {
    while let Some((start, word)) = stem.rsplit_once(['-', '_', '.']) {
        let is_version = word.trim_start_matches('v').parse::<u32>().is_ok();
        if start.is_empty() || !(is_version || WASI_WORDS.contains(&word)) {
            break;
        }
        stem = start;
    }
    stem
}

pub(super) fn mentions_wasi(path: &str) -> bool {
    let mut words = path.split(['-', '_', '.', '/']);
    words.any(|word| matches!(word, "wasi" | "wasip1"))
}

pub(crate) fn is_archive_name(name: &str) -> bool {
    matches!(
        Container::by_extension(name),
        Some(Container::Archive | Container::Compressed)
    )
}
