//! Files that are sound where they were built, and break on the system that they ship to.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::Build;
use crate::base::archive::Mode;
use crate::base::paths::is_device_name;
use crate::base::progress::Progress;
use crate::package::shebang;
use crate::project::Settings;

pub(super) fn warn(build: &Build, settings: &Settings, progress: &Progress) {
    if settings.accepts("portability") {
        return;
    }
    let platform = &build.platform;
    let mut by_composed_name = HashMap::new();
    for file in &build.files {
        let path = file.destination.as_str();
        let twin = by_composed_name.insert(String::from_iter(path.nfc()), path);
        let fault = if platform.is_windows() && path.split('/').any(is_refused_by_windows) {
            "a name that Windows does not allow; rename it"
        } else if platform.os == "darwin" && twin.is_some_and(|twin| twin != path) {
            "a name that macOS takes for another file's, since only their Unicode form differs; rename one"
        } else if !platform.is_windows()
            && file.mode == Mode::Executable
            && shebang::ends_in_crlf(&file.path)
        {
            shebang::CRLF_FAULT
        } else {
            continue;
        };
        progress.warn_of_packages(format!(
            "in the package for {}, `{path}` has {fault}, or pass `--accept portability`",
            platform.name
        ));
    }
}

/// <https://learn.microsoft.com/en-us/windows/win32/fileio/naming-a-file#naming-conventions>
fn is_refused_by_windows(name: &str) -> bool {
    let (stem, _extensions) = name.split_once('.').unwrap_or((name, ""));
    is_device_name(stem)
        || name.contains(['<', '>', ':', '"', '|', '?', '*'])
        || name.ends_with(['.', ' '])
}
