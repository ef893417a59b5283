//! The files of a package that are not modules: assets, the README and licences.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use deno_ast::MediaType;
use url::Url;

use super::Compilation;
use super::emit::Tree;
use super::graph::{Id, Origin, Source, UrlUse, is_script};
use super::layout::Layout;
use super::plan::Plan;
use super::snippet::shown;
use crate::base::archive::{Content, Entries, Mode};
use crate::base::error::{Error, Result};
use crate::base::paths;
use crate::project::{Document, find_license_files, find_readme, is_license_name};

const TEST_FOLDERS: [&str; 7] = [
    "test",
    "tests",
    "testdata",
    "__tests__",
    "__snapshots__",
    "fixtures",
    "__fixtures__",
];
const PROJECT_FILES: [&str; 9] = [
    "deno.json",
    "deno.jsonc",
    "deno.lock",
    "jsr.json",
    "jsr.jsonc",
    "package.json",
    "package-lock.json",
    "d2n.toml",
    "tsconfig.json",
];

fn may_be_secret(path: &str) -> bool {
    let name = paths::split_name(path).1.to_lowercase();
    path.split('/').any(|part| part.starts_with('.'))
        || name.starts_with("id_rsa")
        || [".env", ".pem", ".key", ".p12"]
            .iter()
            .any(|end| name.ends_with(end))
}

/// The path from `root`, or just the name of a file outside it.
fn path_from(root: &Path, path: &Path) -> String {
    let name = Path::new(path.file_name().unwrap_or_default());
    paths::slashed(path.strip_prefix(root).unwrap_or(name))
}

/// Whether a publishable file is neither code, a document, a secret nor part of the tests.
fn is_asset(root: &Path, path: &Path) -> bool {
    let name = path_from(root, path);
    let media_type = MediaType::from_path(path);
    let is_module = is_script(media_type) || media_type.is_declaration();
    let is_document = name.ends_with(".md")
        || is_license_name(&name.to_lowercase())
        || PROJECT_FILES.contains(&paths::split_name(&name).1);
    let is_for_tests = name.split('/').any(|part| TEST_FOLDERS.contains(&part));
    !is_module && !is_document && !may_be_secret(&name) && !is_for_tests
}

/// What modules point at, and what `publish.include` names beside the code.
pub(super) fn add_assets(tree: &Tree, ids: &[Id], entries: &mut Entries) -> Result<()> {
    let plan = tree.plan;
    let modules = tree.compilation.modules;
    let root = &plan.member.root;
    let mut files: BTreeSet<PathBuf> = BTreeSet::new();
    let place = |url: &Url| format!("{}/{}", tree.format.folder(), tree.layout.place(url));
    for (source, url) in ids
        .iter()
        .filter(|id| !tree.compilation.is_local_test(**id))
        .flat_map(|id| {
            modules[*id]
                .pointees
                .values()
                .filter_map(|pointee| pointee.asset())
                .map(|url| (&modules[*id], url))
        })
    {
        let Ok(path) = url.to_file_path() else {
            entries.add(
                place(url),
                Content::Bytes(modules.assets[url].to_vec()),
                Mode::Plain,
            )?;
            continue;
        };
        // A path from `import.meta.dirname` is not rewritten, so Linux would not find the file.
        let on_disk = tree.compilation.workspace.spelling.of_path(&path);
        if on_disk != path {
            tree.compilation.progress.warn(format!(
                "{} points at {}, which is left out: its letter case on disk is {}",
                shown(&source.url),
                shown(url),
                path_from(root, &on_disk)
            ));
            continue;
        }
        let is_kept_back = |path: &Path| {
            may_be_secret(&path_from(root, path))
                || (path.starts_with(root) && !plan.publishable.contains(path))
        };
        // A module's own folder is a place, not a set of assets.
        let folder = url.as_str().trim_end_matches('/');
        let holds_module = source.url.as_str().starts_with(&format!("{folder}/"));
        if path.is_dir() && !holds_module {
            for (_, file) in paths::files_under(&path, None)? {
                if !is_kept_back(&file) {
                    files.insert(file);
                }
            }
        } else if path.is_file() && is_kept_back(&path) {
            tree.compilation.progress.warn(format!(
                "{} points at {}, which is left out: it is excluded from publishing, or may be a secret",
                shown(&source.url),
                shown(url)
            ));
        } else if path.is_file() {
            files.insert(path);
        }
    }
    for id in ids
        .iter()
        .filter(|id| !tree.compilation.is_local_test(**id))
    {
        warn_of_dirname_uses(&modules[*id], tree);
    }
    if plan.member.patterns.include.is_some() {
        let assets = plan.publishable.iter().filter(|path| is_asset(root, path));
        files.extend(assets.cloned());
    }
    for path in files {
        let url = Url::from_file_path(&path)
            .map_err(|()| Error::failed(format!("{} has no URL", path.display())))?;
        let destination = place(&url);
        // Node would take its `type` for that of the files around it.
        // <https://nodejs.org/api/packages.html#type>
        if !entries.has(&destination) && !destination.ends_with("/package.json") {
            entries.add(destination, Content::File(path), Mode::Plain)?;
        }
    }
    Ok(())
}

/// Only `x.deno.ts` gives way to `x.node.ts`, though some projects put the twin beside a plain `x.ts`.
pub(super) fn warn_of_unused_twins(plan: &Plan, compilation: &Compilation) {
    let modules = compilation.modules;
    for id in &plan.esm {
        let url = &modules[*id].url;
        let stem = url.as_str().strip_suffix(".ts");
        if let Some(twin) = stem.and_then(|stem| Url::parse(&format!("{stem}.node.ts")).ok())
            && modules.id(&twin).is_none()
            && twin.to_file_path().is_ok_and(|path| path.is_file())
        {
            let own = shown(url);
            let twin = shown(&twin);
            compilation.progress.warn(format!(
                "the package has {own} and not {twin}; to use that on Node, pass `--map ./{own}=./{twin}`"
            ));
        }
    }
}

fn warn_of_dirname_uses(source: &Source, tree: &Tree) {
    let module = shown(&source.url);
    for ((usage, path), pointee) in &source.pointees {
        let (UrlUse::Dirname, Some(url)) = (usage, pointee.asset()) else {
            continue;
        };
        let holds_module = source
            .url
            .as_str()
            .starts_with(&format!("{}/", url.as_str().trim_end_matches('/')));
        if is_script(MediaType::from_specifier(url)) {
            tree.compilation.progress.warn(format!(
                "{module} reaches {path} through its folder's path, so that file is copied and not compiled; \
                 to run it, write `new URL(\"{path}\", import.meta.url)`"
            ));
        } else if holds_module && tree.plan.member.patterns.include.is_none() {
            tree.compilation.progress.warn(format!(
                "{module} computes a path from `import.meta.dirname`, and the files there are left out; \
                 list them under `publish.include` in deno.json"
            ));
        }
    }
}

/// `ids` are all the modules that the package holds.
pub(super) fn add_documents(
    plan: &Plan,
    layout: &Layout,
    ids: impl Iterator<Item = Id>,
    compilation: &Compilation,
    entries: &mut Entries,
) -> Result<()> {
    let Compilation {
        workspace, modules, ..
    } = compilation;
    let own = std::slice::from_ref(&plan.member.root);
    let licenses = find_license_files(&[plan.member.root.clone(), workspace.root.clone()]);
    for path in find_readme(own).into_iter().chain(licenses) {
        let Document { file_name, text } = Document::read(&path)?;
        entries.add_text(file_name, text)?;
    }
    let ids: Vec<_> = ids.collect();
    let owners = ids
        .iter()
        .filter_map(|id| workspace.member_of(&modules[*id].url));
    let siblings: BTreeSet<_> = owners
        .filter(|owner| owner.root != plan.member.root)
        .map(|owner| (&owner.root, &owner.url))
        .collect();
    for (root, url) in siblings {
        for path in find_license_files(std::slice::from_ref(root)) {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let destination = format!("{}{name}", license_folder(layout, url));
            entries.add(destination, Content::File(path), Mode::Plain)?;
        }
    }
    add_remote_licenses(layout, ids.into_iter(), compilation, entries)
}

fn license_folder(layout: &Layout, url: &Url) -> String {
    format!(
        "licenses/{}",
        layout
            .place(url)
            .trim_start_matches("deps/")
            .trim_end_matches("index")
    )
}

pub(super) fn add_remote_licenses(
    layout: &Layout,
    ids: impl Iterator<Item = Id>,
    Compilation {
        workspace,
        modules,
        progress,
        ..
    }: &Compilation,
    entries: &mut Entries,
) -> Result<()> {
    let origins: BTreeSet<_> = ids
        .filter_map(|id| Origin::of(&modules[id].url, workspace.jsr_url()))
        .collect();
    let mut unlicensed = Vec::new();
    for origin in origins {
        let found = modules
            .licenses
            .get(&origin)
            .map(Vec::as_slice)
            .unwrap_or_default();
        if found.is_empty() {
            unlicensed.push(origin.url.to_string());
        }
        for (name, bytes) in found {
            let destination = format!("{}{name}", license_folder(layout, &origin.url));
            entries.add(destination, Content::Bytes(bytes.to_vec()), Mode::Plain)?;
        }
    }
    if !unlicensed.is_empty() {
        progress.warn(format!(
            "found no licence file for the code copied from {}; check that you may publish it",
            unlicensed.join(", ")
        ));
    }
    Ok(())
}
