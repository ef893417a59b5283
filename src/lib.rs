//! Ship prebuilt binaries to npm and PyPI.
//!
//! ```no_run
//! let mut options = d2n::ShipOptions::default();
//! options.artifacts = vec!["target/release/tool".into()];
//! options.dry_run = true;
//! for package in d2n::ship(&options)?.packages {
//!     println!("{} {}", package.file, package.sha256);
//! }
//! # Ok::<(), d2n::Error>(())
//! ```

#![warn(missing_docs)]
#![forbid(unsafe_code)]
// The layers below hold some things for the compiler alone. The default build finds dead code.
#![cfg_attr(not(feature = "deno"), allow(dead_code, unused_imports))]

#[cfg(feature = "deno")]
mod api_deno;
mod base;
mod cli;
mod commands;
#[cfg(feature = "deno")]
mod deno;
mod package;
mod project;
mod registry;

use std::path::{Path, PathBuf};

#[cfg(feature = "deno")]
pub use api_deno::{BuildOptions, TransformOptions, build, transform};
pub use base::error::{Error, ErrorKind, Problem};
pub use base::report::{Ecosystem, PackageReport, Report, Status};
#[doc(hidden)]
pub use cli::main as run_command_line;
pub use commands::inspect::Inspection;
#[cfg(feature = "deno")]
pub use deno::BuiltPackage;
#[cfg(feature = "deno")]
pub use deno::compile::{
    Dependency, Graph, GraphDependency, GraphModule, GraphOptions, TransformOutput,
    TransformedFile, TransformedPart, load_graph as graph,
};

/// What [`ship`] does. Whatever is left empty comes from the environment, `d2n.toml` and the project's manifests.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ShipOptions {
    /// The project's folder, which relative paths start from. Empty means the current one.
    pub directory: PathBuf,
    /// Each as `[PLATFORM:]PATH`.
    pub artifacts: Vec<String>,
    /// The package's name.
    pub name: Option<String>,
    /// The release's version.
    pub version: Option<String>,
    /// Where to ship.
    pub to: Vec<Ecosystem>,
    /// A folder to keep the packages in.
    pub out: Option<PathBuf>,
    /// Build and check, with no network.
    pub dry_run: bool,
    /// The npm registry's address.
    pub npm_registry: Option<String>,
    /// PyPI's upload address.
    pub pypi_url: Option<String>,
}

/// Wraps binaries as npm packages and wheels, and uploads them, as `d2n ship` does. It blocks, and prints nothing.
///
/// If it fails, [`Error::report`] says what was uploaded.
pub fn ship(options: &ShipOptions) -> Result<Report, Error> {
    let options = options.clone();
    let flags = project::Config {
        artifacts: Some(options.artifacts).filter(|list| !list.is_empty()),
        name: options.name,
        version: options.version,
        to: Some(options.to).filter(|list| !list.is_empty()),
        npm: project::NpmConfig {
            registry: options.npm_registry,
            ..Default::default()
        },
        pypi: project::PypiConfig {
            url: options.pypi_url,
            ..Default::default()
        },
        ..Default::default()
    };
    let settings = project::Settings::load(&options.directory, flags)?;
    let run = registry::RunOptions {
        dry_run: options.dry_run,
        ..Default::default()
    };
    let progress = base::progress::Progress::silent();
    commands::ship::Shipment {
        settings,
        options: run,
        out: options.out,
    }
    .run(&progress)
}

/// Describes each binary at `path`, which may also be a folder or an archive, as `d2n inspect` does.
pub fn inspect(path: impl AsRef<Path>) -> Result<Vec<Inspection>, Error> {
    commands::inspect::inspect(
        &[path.as_ref().to_string_lossy().into_owned()],
        &base::progress::Progress::silent(),
    )
}

/// Property tests are seeded, so that a failure repeats.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(0xD2);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
