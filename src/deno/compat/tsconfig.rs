//! A tsconfig.json with all that it extends.

use std::path::{Path, PathBuf};

use deno_config::glob::{FileCollector, FilePatterns, PathOrPatternSet};
use serde::Deserialize;
use serde_json::{Map, Value};
use sys_traits::impls::RealSys;

use super::compiler_options::check_values;
use crate::base::error::{Error, Problems, Result};
use crate::base::{paths, text};

const PATH_OPTIONS: [&str; 5] = [
    "outDir",
    "rootDir",
    "declarationDir",
    "baseUrl",
    "typeRoots",
];

/// Every path in it is absolute.
#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct TsConfig {
    extends: Value,
    pub compiler_options: Map<String, Value>,
    files: Option<Vec<String>>,
    include: Option<Vec<String>>,
    exclude: Option<Vec<String>>,
    pub deno2node: Deno2Node,
    pub references: Vec<Value>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
pub(super) struct Deno2Node {
    pub shim: Option<String>,
    pub vendor_dir: Option<String>,
}

impl TsConfig {
    /// `path` is absolute.
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_below(path, path.parent().unwrap_or(path), &[])
    }

    /// `top` is the folder of the file that the user named, and `way` the files that lead here.
    fn read_below(path: &Path, top: &Path, way: &[&Path]) -> Result<Self> {
        let about = |error: Error| error.about(path.display());
        if way.contains(&path) {
            return Err(about(
                Error::bad_input("it extends itself").hint("check `extends`"),
            ));
        }
        let object = text::json_object(&text::read(path)?).map_err(about)?;
        let mut own: Self = serde_path_to_error::deserialize(Value::from(object))
            .map_err(|error| about(Error::bad_input(error).hint("correct that key")))?;
        check_values(&own.compiler_options).map_err(about)?;
        let folder = path.parent().unwrap_or(path);
        own.make_absolute(folder, top);
        let bases = own
            .extends
            .as_array()
            .cloned()
            .unwrap_or_else(|| vec![own.extends.clone()]);
        for base in bases.iter().rev().filter_map(Value::as_str) {
            let base_path = find_base(base, folder).map_err(about)?;
            let base = Self::read_below(&base_path, top, &[way, &[path]].concat())?;
            own = own.inherit(base);
        }
        // `null` takes back an inherited option.
        own.compiler_options
            .retain(|_, value| !way.is_empty() || !value.is_null());
        Ok(own)
    }

    /// Takes from `base` what it does not set itself.
    fn inherit(mut self, base: Self) -> Self {
        for (key, value) in base.compiler_options {
            self.compiler_options.entry(key).or_insert(value);
        }
        self.files = self.files.or(base.files);
        self.include = self.include.or(base.include);
        self.exclude = self.exclude.or(base.exclude);
        self.deno2node.shim = self.deno2node.shim.or(base.deno2node.shim);
        self.deno2node.vendor_dir = self.deno2node.vendor_dir.or(base.deno2node.vendor_dir);
        self
    }

    fn make_absolute(&mut self, folder: &Path, top: &Path) {
        let absolute = |text: &mut String, folder: &Path| {
            let slashed = text.replace('\\', "/");
            let path = slashed
                .strip_prefix("${configDir}")
                .map_or(folder.join(&slashed), |rest| {
                    top.join(rest.trim_start_matches('/'))
                });
            *text = paths::settled(&path).to_string_lossy().into_owned();
        };
        let within = |value: &mut Value, folder: &Path| {
            let values = if let Value::Array(list) = value {
                list.as_mut_slice()
            } else {
                std::slice::from_mut(value)
            };
            for value in values {
                if let Value::String(text) = value {
                    absolute(text, folder);
                }
            }
        };
        let options = &mut self.compiler_options;
        for (key, value) in options.iter_mut() {
            if PATH_OPTIONS.contains(&key.as_str()) {
                within(value, folder);
            }
        }
        let base = options
            .get("baseUrl")
            .and_then(Value::as_str)
            .map_or(folder.to_owned(), PathBuf::from);
        if let Some(Value::Object(aliases)) = options.get_mut("paths") {
            for list in aliases.values_mut() {
                within(list, &base);
            }
        }
        let lists = [&mut self.files, &mut self.include, &mut self.exclude]
            .into_iter()
            .flatten()
            .flatten();
        for text in lists
            .chain(&mut self.deno2node.shim)
            .chain(&mut self.deno2node.vendor_dir)
        {
            absolute(text, folder);
        }
    }

    pub fn is(&self, option: &str) -> bool {
        self.compiler_options.get(option) == Some(&Value::Bool(true))
    }

    pub fn text(&self, option: &str) -> Option<&str> {
        self.compiler_options.get(option)?.as_str()
    }

    /// What `files`, `include` and `exclude` choose.
    pub fn inputs(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        let patterns = self.patterns(folder)?;
        let mut inputs = FileCollector::new(|entry| self.is_input(entry.path, folder))
            .ignore_node_modules()
            .collect_file_patterns(&RealSys, &patterns);
        let mut problems = Problems::default();
        for path in self.files.iter().flatten().map(PathBuf::from) {
            if path.is_file() {
                inputs.push(path);
            } else {
                let cause = format!("{} does not exist", path.display());
                problems.add(Error::bad_input(cause).hint("check `files`"));
            }
        }
        problems.finish()?;
        inputs.sort();
        inputs.dedup();
        Ok(inputs)
    }

    fn patterns(&self, folder: &Path) -> Result<FilePatterns> {
        let invalid = |error: &dyn std::fmt::Display| {
            Error::bad_input(error).hint("check `include` and `exclude`")
        };
        // Deno's patterns must be relative, since a folder's own name may have brackets.
        let mut root = folder;
        for pattern in self.include.iter().chain(&self.exclude).flatten() {
            if let Some(above) = root
                .ancestors()
                .find(|above| Path::new(pattern).starts_with(above))
            {
                root = above;
            }
        }
        let relative = |pattern: &str| {
            let pattern = Path::new(pattern);
            let inner = pattern.strip_prefix(root).unwrap_or(pattern);
            format!("./{}", paths::slashed(inner))
        };
        let include: Vec<String> = match &self.include {
            Some(patterns) => patterns.iter().map(|pattern| relative(pattern)).collect(),
            None if self.files.is_none() => vec![relative(&folder.to_string_lossy())],
            None => Vec::new(),
        };
        let outputs = ["outDir", "declarationDir"]
            .into_iter()
            .filter_map(|key| self.text(key))
            .filter(|out| Path::new(out).starts_with(root) && Path::new(out) != folder);
        let exclude: Vec<_> = self
            .exclude
            .iter()
            .flatten()
            .map(String::as_str)
            .chain(outputs)
            .map(relative)
            .collect();
        let include = PathOrPatternSet::from_include_relative_path_or_patterns(root, &include)
            .map_err(|error| invalid(&error))?;
        let exclude = PathOrPatternSet::from_exclude_relative_path_or_patterns(root, &exclude)
            .map_err(|error| invalid(&error))?;
        Ok(FilePatterns {
            base: root.to_owned(),
            include: Some(include),
            exclude,
        })
    }

    fn is_input(&self, path: &Path, folder: &Path) -> bool {
        let has_extension = |extensions: &[&str]| {
            path.extension()
                .is_some_and(|end| extensions.iter().any(|known| end == *known))
        };
        let is_hidden = path.strip_prefix(folder).is_ok_and(|inner| {
            inner
                .iter()
                .any(|part| part.to_string_lossy().starts_with('.'))
        });
        let is_javascript = self.is("allowJs") && has_extension(&["js", "jsx", "mjs", "cjs"]);
        let is_typescript = has_extension(&["ts", "tsx", "mts", "cts"]);
        !is_hidden && (is_javascript || is_typescript) && !lies_beside_its_source(path)
    }
}

/// What an earlier run wrote is no input.
fn lies_beside_its_source(path: &Path) -> bool {
    const WRITTEN_FROM: [(&str, &str); 9] = [
        (".js", ".ts"),
        (".js", ".tsx"),
        (".jsx", ".tsx"),
        (".d.ts", ".ts"),
        (".d.ts", ".tsx"),
        (".mjs", ".mts"),
        (".d.mts", ".mts"),
        (".cjs", ".cts"),
        (".d.cts", ".cts"),
    ];
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    WRITTEN_FROM.iter().any(|(output, source)| {
        name.strip_suffix(output)
            .is_some_and(|stem| path.with_file_name(format!("{stem}{source}")).exists())
    })
}

fn find_base(name: &str, folder: &Path) -> Result<PathBuf> {
    let is_path = name.starts_with('.') || Path::new(name).is_absolute();
    let places = if is_path {
        vec![folder.join(name)]
    } else {
        folder
            .ancestors()
            .map(|above| above.join("node_modules").join(name))
            .collect()
    };
    let candidates = places.into_iter().flat_map(|place| {
        [
            place.clone(),
            place.with_added_extension("json"),
            place.join("tsconfig.json"),
        ]
    });
    candidates
        .map(|path| paths::settled(&path))
        .find(|path| path.is_file())
        .ok_or_else(|| {
            Error::bad_input(format!("it extends `{name}`, which does not exist")).hint(
                if is_path {
                    "check the path"
                } else {
                    "install that package"
                },
            )
        })
}
