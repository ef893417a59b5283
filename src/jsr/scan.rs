//! JSR's fields, from a folder's modules and its tags.

use std::path::Path;

use serde_json::{Map, Value};

use crate::error::{Error, Result};
use crate::package::jsr::check_export;
use crate::progress::Progress;

const EXTENSIONS: [&str; 5] = ["ts", "tsx", "js", "mjs", "jsx"];
const PRIVATE_FOLDERS: [&str; 4] = ["test", "docs", "deps", "node_modules"];

pub(super) fn exports(root: &Path, progress: &Progress) -> Result<Map<String, Value>> {
    let root = Path::new(".").join(root);
    let mut walk = ignore::WalkBuilder::new(&root);
    walk.standard_filters(false).git_ignore(true).parents(true).sort_by_file_name(Ord::cmp).filter_entry(|entry| {
        let name = entry.file_name().to_string_lossy();
        !(name.starts_with(['.', '_'])
            || PRIVATE_FOLDERS.contains(&name.as_ref())
            || entry.path().join(crate::compile::MARKER).exists())
    });
    let main = EXTENSIONS.iter().map(|end| format!("./mod.{end}")).find(|path| root.join(path).is_file());
    let mut exports = Map::from_iter(main.map(|path| (".".to_owned(), path.into())));
    for entry in walk.build() {
        let entry = entry.map_err(|error| Error::bad_input(error).hint("check the folder's permissions"))?;
        let name = entry.file_name().to_string_lossy();
        let Some((stem, _)) = name.rsplit_once('.').filter(|(_, end)| EXTENSIONS.contains(end)) else { continue };
        let is_private = name.starts_with("deps.") || matches!(stem.rsplit(['.', '_']).next(), Some("test" | "bench"));
        if is_private || !entry.file_type().is_some_and(|kind| kind.is_file()) {
            continue;
        }
        let path = format!("./{}", crate::paths::slashed(entry.path().strip_prefix(&root).unwrap_or(entry.path())));
        match check_export(&path, &path) {
            Ok(()) => drop(exports.insert(path.clone(), path.into())),
            Err(error) => progress.warn(format!("{path} is left out: {}", error.causes())),
        }
    }
    Ok(exports)
}

/// The highest version among the tags that lead to the current commit.
pub(super) fn newest_version(root: &Path) -> Option<String> {
    let tags = crate::project::merged_tags(&Path::new(".").join(root));
    tags.iter().filter_map(|tag| crate::project::parse_version(tag).ok()).max().map(|version| version.to_string())
}
