//! `d2n.toml`, the project's other manifests and git, read into one description.

mod build_config;
mod config;
mod describe;
mod documents;
mod fast_start;
mod floors;
mod git;
mod manifests;
mod package_manager;
mod person;
mod platform_config;
mod release_config;
mod repository;
mod sbom;
mod settings;
mod version;

pub(crate) use build_config::{BuildConfig, Linking};
pub(crate) use config::{
    Access, Config, FILE_NAME, NpmConfig, NpmRegistryConfig, PypiConfig, ReadmeChoice, read_toml,
};
pub(crate) use describe::{Project, base_name, checkout_repository, describe, identify};
pub(crate) use documents::{Document, License, find_license_files, find_readme, is_license_name};
pub(crate) use fast_start::FastStart;
pub(crate) use floors::{Floors, GlibcFloor};
pub(crate) use git::{
    all_tracked_files, executable_files, ignores as git_ignores, merged_tags, refuse_changes,
    tracked_files, uncommitted,
};
pub(crate) use package_manager::{Choice as PackageManagerChoice, PackageManager};
pub(crate) use person::Person;
pub(crate) use platform_config::{Libc, Platform};
pub(crate) use release_config::{PackageConfig, PackageKind, ReleaseConfig, Versions};
pub(crate) use repository::Repository;
pub(crate) use settings::Settings;
pub(crate) use version::{from_pep440 as version_from_pep440, parse as parse_version};
