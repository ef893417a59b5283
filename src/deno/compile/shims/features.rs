//! What Deno has and some releases of Node lack, as `shims/` records it.
//!
//! A spelling is a global, `Global.member`, `.method` on anything, `node:module` or `node:module#export`.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::catalog::SHIMS;

#[derive(Clone, Copy)]
pub(super) struct Feature {
    /// The first release that has it; `None` if none has.
    pub node: Option<u32>,
    /// A file in `shims/polyfills`.
    pub polyfill: Option<&'static str>,
}

/// Stands for `map`, `filter` and their like on what may be an iterator.
pub(super) const ON_ITERATOR: &str = "Iterator";
pub(super) const DISPOSE: &str = "Symbol.dispose";
/// What `using` needs of a generator.
pub(super) const ITERATOR_DISPOSE: &str = "Iterator.prototype[Symbol.dispose]";
pub(super) const METADATA: &str = "Symbol.metadata";

/// Each line is a spelling and its first release, or `-`. scripts/compare-runtimes writes it.
const SUPPORT_FILE: &str = "node-support.txt";
/// A polyfill has a line such as `// Before Node 22: .union .intersection`, with `-` if every release lacks them.
const POLYFILL_MARK: &str = "// Before Node ";

static FEATURES: LazyLock<HashMap<&str, Feature>> = LazyLock::new(|| {
    let mut features = HashMap::new();
    let support = SHIMS
        .get_file(SUPPORT_FILE)
        .and_then(|file| file.contents_utf8());
    for line in support.unwrap_or_default().lines() {
        if let Some((spelling, node)) = line.split_once(' ')
            && spelling != "#"
        {
            features.insert(
                spelling,
                Feature {
                    node: node.parse().ok(),
                    polyfill: None,
                },
            );
        }
    }
    for file in SHIMS
        .get_dir("polyfills")
        .into_iter()
        .flat_map(|folder| folder.files())
    {
        let polyfill = file.path().file_stem().and_then(|stem| stem.to_str());
        let lines = file.contents_utf8().unwrap_or_default().lines();
        for (node, spellings) in
            lines.filter_map(|line| line.strip_prefix(POLYFILL_MARK)?.split_once(": "))
        {
            let feature = Feature {
                node: node.parse().ok(),
                polyfill,
            };
            features.extend(spellings.split(' ').map(|spelling| (spelling, feature)));
        }
    }
    features
});

/// The files in `shims/polyfills` that a feature can bring in.
pub(crate) static POLYFILLS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let mut polyfills: Vec<_> = FEATURES
        .values()
        .filter_map(|feature| feature.polyfill)
        .collect();
    polyfills.sort_unstable();
    polyfills.dedup();
    polyfills
});

/// The feature of that spelling, if the target lacks it.
pub(super) fn lacking(spelling: &str, target: u32) -> Option<Feature> {
    let feature = *FEATURES.get(spelling)?;
    feature
        .node
        .is_none_or(|node| node > target)
        .then_some(feature)
}

pub(super) fn shown(spelling: &str) -> String {
    if let Some(method) = spelling.strip_prefix('.') {
        return format!("the built-in method {method}");
    }
    match spelling.split_once('#') {
        Some((module, export)) => format!("{export} of {module}"),
        None => spelling.to_owned(),
    }
}
