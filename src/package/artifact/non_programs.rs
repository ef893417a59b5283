//! Why a file is no program, and whether the user could have taken it for one.

use std::io::Read;
use std::path::Path;

use super::file::File;
use super::file_names::Container;
use super::omission::{Omission, Severity};
use super::scan::ARCHIVE_DEPTH;
use crate::base::error::Error;
use crate::base::paths;
use crate::package::platform::{Mention, strip_platform_suffix};

/// A tree of data has thousands of files, and nobody wants each one named.
pub(super) fn is_worth_naming(file: &File) -> bool {
    let is_near_top = file.depth() <= ARCHIVE_DEPTH
        && !file
            .location
            .source
            .is_in_tool_folder(file.location.folder());
    is_near_top
        || Container::by_extension(file.name()).is_some()
        || looks_like_program(file)
        || script_name(file).is_some()
}

/// Of a script that could be a command: one with no extension, or a batch file.
fn script_name(file: &File) -> Option<&str> {
    let name = file.name();
    match name.rsplit_once('.') {
        Some((stem, "bat" | "cmd")) => Some(stem),
        None if first_bytes(&file.content).starts_with(b"#!") => Some(name),
        _ => None,
    }
}

/// By its name alone, such as `tool.exe`, `tool-linux-x64` or `linux-x64/tool`.
fn looks_like_program(file: &File) -> bool {
    let name = file.name();
    if file
        .location
        .source
        .is_in_tool_folder(file.location.folder())
        || name.starts_with('.')
    {
        return false;
    }
    let is_in_platform_folder =
        Mention::in_name(paths::split_name(paths::split_name(&file.trail).0).1).is_some();
    let has_no_extension = !name.contains('.') || name.ends_with(".wasm");
    name.ends_with(".exe")
        || strip_platform_suffix(name) != name
        || (is_in_platform_folder && has_no_extension)
}

pub(super) fn unread_container(
    omission: impl Fn(&str) -> Omission,
    name: &str,
) -> Option<Omission> {
    match Container::by_extension(name)? {
        Container::Installer => {
            Some(omission("it is a package for another installer").by_platform_in(name))
        }
        Container::Unreadable => {
            let omission = omission("d2n does not read its format").remedy("unpack it");
            // A mention has no C library, so another Linux build could pass for this one.
            let omission = omission.at(Severity::Warning);
            Some(if name.contains("musl") {
                omission
            } else {
                omission.by_platform_in(name)
            })
        }
        Container::Archive | Container::Compressed => None,
    }
}

pub(super) fn not_a_program(file: &File) -> Omission {
    if file
        .location
        .source
        .is_in_tool_folder(file.location.folder())
    {
        return file.omission("it is a build tool's own");
    }
    if let Some(omission) = unread_container(|reason| file.omission(reason), file.name()) {
        return omission;
    }
    if let Some(name) = script_name(file) {
        let omission = file.omission("it is a script, and only a binary can be a command");
        return omission
            .remedy("name the binary to run with `--bin`, and what the script passes to it under [arguments] in d2n.toml")
            .at(Severity::Script(name.to_owned()));
    }
    let cause = if looks_like_program(file) {
        failed_download(&file.content).or(foreign_format(&file.content))
    } else {
        None
    };
    match cause {
        Some(cause) => file
            .omission(format!("it {cause}"))
            .at(Severity::Warning)
            .by_platform_in(&file.trail),
        None => file.omission("it is not a program"),
    }
}

fn first_bytes(path: &Path) -> Vec<u8> {
    let mut start = Vec::new();
    // The file was read a moment ago, and a failure now only makes a reason less exact.
    let _ = fs_err::File::open(path).and_then(|file| file.take(64).read_to_end(&mut start));
    start
}

/// What `curl` leaves without `--fail`.
pub(super) fn failed_download(path: &Path) -> Option<&'static str> {
    match first_bytes(path).trim_ascii_start() {
        [] => Some("is empty"),
        [b'<' | b'{', ..] => Some("is a web page or a server's answer"),
        text if text.starts_with(b"Not Found") || text.starts_with(b"404") => {
            Some("is a server's answer")
        }
        text if text.starts_with(b"version https://git-lfs") => Some("is a Git LFS pointer"),
        _ => None,
    }
}

/// Go also builds for browsers.
fn foreign_format(path: &Path) -> Option<&'static str> {
    match first_bytes(path).as_slice() {
        _ if is_webassembly(path) => {
            Some("is WebAssembly, but no whole command for WASI preview 1")
        }
        [0x01, 0xDF, ..] => Some("is a 32-bit program for AIX, where Node has 64 bits"),
        _ => None,
    }
}

pub(super) fn is_webassembly(path: &Path) -> bool {
    path.is_file() && first_bytes(path).starts_with(b"\0asm")
}

pub(super) fn no_archive(file: &File, cause: &str) -> Error {
    let flag = super::spec::exclusion_flag(&file.location.full_path());
    Error::bad_input(format!("{} {cause}", file.origin))
        .hint(format!("make or download it again, or pass {flag}"))
}
