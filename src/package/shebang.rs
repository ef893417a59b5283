//! A script's `#!` line, which a checkout on Windows ends with CRLF.

use std::io::Read;
use std::path::Path;

/// As much of a `#!` line as Linux reads. <https://man7.org/linux/man-pages/man2/execve.2.html#NOTES>
const SHEBANG_BYTES: u64 = 256;

/// What such a file has, and the remedy.
pub(super) const CRLF_FAULT: &str =
    "CRLF line ends, so its `#!` line does not start it; save it with LF";

/// A file that cannot be read is reported when it is packed.
pub(super) fn ends_in_crlf(path: &Path) -> bool {
    let mut start = Vec::new();
    let read =
        fs_err::File::open(path).and_then(|file| file.take(SHEBANG_BYTES).read_to_end(&mut start));
    let line_end = memchr::memchr(b'\n', &start);
    read.is_ok()
        && start.starts_with(b"#!")
        && line_end.is_some_and(|end| start[..end].ends_with(b"\r"))
}
