//! A platform as other tools spell it.

use super::table::TABLE;
use crate::project::{Libc, Platform};

pub(crate) fn goos(platform: &Platform) -> &str {
    in_go(&platform.os)
}

pub(crate) fn goarch(platform: &Platform) -> &str {
    // Node has one word for both byte orders, and only AIX is big-endian.
    if platform.os == "aix" {
        return platform.cpu_word();
    }
    in_go(platform.cpu_word())
}

fn in_go(word: &str) -> &str {
    TABLE.go.get(word).map_or(word, String::as_str)
}

/// The suffix of napi-rs's packages: <https://napi.rs/docs/cli/napi-config>
pub(crate) fn napi(platform: &Platform) -> String {
    if platform.is_wasi() {
        return platform.name.clone();
    }
    let os = platform.os.as_str();
    let cpu = platform.cpu_word();
    let abi = match (os, cpu, platform.libc) {
        ("win32", ..) => "-msvc",
        ("android", "arm", _) => "-eabi",
        (_, "arm", Some(Libc::Glibc)) => "-gnueabihf",
        (_, "arm", Some(Libc::Musl)) => "-musleabihf",
        (.., Some(Libc::Glibc)) => "-gnu",
        (.., Some(Libc::Musl)) => "-musl",
        (.., None) => "",
    };
    format!("{os}-{cpu}{abi}")
}
