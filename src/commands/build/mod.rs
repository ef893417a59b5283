//! `d2n build` and `d2n pack`: compiles a Deno project, and writes the folders or tarballs.

mod branch;
mod bundles;
mod folder;
mod tarballs;

use std::path::PathBuf;

pub(crate) use self::branch::Branch;
pub(crate) use self::bundles::{bundle_test, commit_bundle, write_bundle};
pub(crate) use self::tarballs::{PackRequest, drafts, pack};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::text::count;
use crate::base::{levels, paths};
use crate::deno::BuiltPackage;
use crate::deno::compile::{Built, CompileOptions, compile};
use crate::project::{self, Settings};

const USUAL_OUT: &str = "npm";

fn out_folder(settings: &Settings) -> PathBuf {
    settings.flags.build.out.clone().unwrap_or_else(|| {
        settings
            .directory
            .join(settings.file.build.out.clone().unwrap_or(USUAL_OUT.into()))
    })
}

/// In the order that they can be published in, each with its package.json.
fn packages(
    settings: &Settings,
    options: &CompileOptions,
    progress: &Progress,
) -> Result<Vec<Built>> {
    let (built, repository) = rayon::join(
        || compile(settings, options, progress),
        || project::checkout_repository(settings),
    );
    let mut ordered = in_publishing_order(built?);
    for built in &mut ordered {
        // npm checks it against the provenance.
        if let Some(repository) = &repository {
            built
                .manifest
                .entry("repository")
                .or_insert(repository.git_url().into());
        }
        crate::package::npm::tidy_links(&mut built.manifest);
        let files: Vec<_> = built
            .entries
            .iter()
            .map(|entry| entry.path.clone())
            .collect();
        crate::package::npm::check_built(&built.manifest, &files)
            .map_err(|error| error.about(&built.name))?;
        built.entries.add_text(
            "package.json",
            crate::base::text::pretty_json(&built.manifest),
        )?;
    }
    Ok(ordered)
}

fn in_publishing_order(packages: Vec<Built>) -> Vec<Built> {
    let needed = |built: &Built| {
        let lists = ["dependencies", "peerDependencies"].map(|key| built.manifest.get(key));
        let is_needed = |at: &usize| {
            lists
                .iter()
                .flatten()
                .any(|list| list.get(&packages[*at].name).is_some())
        };
        (0..packages.len()).filter(is_needed).collect()
    };
    let levels = levels::of(&Vec::from_iter(packages.iter().map(needed)));
    let mut leveled: Vec<_> = levels.into_iter().zip(packages).collect();
    leveled.sort_by_key(|(level, _)| *level);
    leveled.into_iter().map(|(_, built)| built).collect()
}

pub(crate) fn build(
    settings: &Settings,
    options: &CompileOptions,
    dry_run: bool,
    progress: &Progress,
) -> Result<Vec<BuiltPackage>> {
    let out = out_folder(settings);
    let earlier = folder::claim(&out)?;
    let packages = packages(settings, options, progress)?;
    if !dry_run {
        folder::replace(&out, &earlier, &packages)?;
    }
    Ok(packages
        .iter()
        .map(|built| BuiltPackage::of(built, out.join(&built.folder).components().collect()))
        .collect())
}

/// Writes a folder too only if `--out` is given.
pub(crate) fn build_to_branch(
    name: &str,
    settings: &Settings,
    options: &CompileOptions,
    dry_run: bool,
    progress: &Progress,
) -> Result<Vec<BuiltPackage>> {
    let branch = Branch::open(name, settings.folder())?;
    let out = settings.flags.build.out.as_deref();
    let earlier = out.map(folder::claim).transpose()?;
    let packages = packages(settings, options, progress)?;
    if !dry_run {
        if let Some((out, earlier)) = out.zip(earlier) {
            folder::replace(out, &earlier, &packages)?;
        }
        let title = match packages.as_slice() {
            [only] => format!("{}@{}", only.name, only.version),
            several => count(several.len(), "package"),
        };
        branch.commit(&folder::files_of(&packages), &title, progress)?;
    }
    // As git spells a path in a branch.
    let place = |built: &Built| PathBuf::from(format!("{name}:{}", paths::slashed(&built.folder)));
    Ok(packages
        .iter()
        .map(|built| BuiltPackage::of(built, place(built)))
        .collect())
}
