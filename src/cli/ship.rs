//! `d2n ship`, `d2n npm` and `d2n pypi`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

use super::flags::{Upload, given, list};
use super::outcome::{Console, Goal};
use crate::base::archive::Effort;
use crate::base::error::Error;
use crate::base::report::Ecosystem;
use crate::commands::ship::Shipment;
use crate::package::platform::{Dotted, GlibcFloor};
use crate::project::{Config, FastStart, NpmConfig, PypiConfig, ReadmeChoice, Settings};

#[derive(Args)]
pub(super) struct Arguments {
    /// A binary, folder, archive, glob or github:OWNER/REPO@TAG[#PATTERN]; repeat it for each platform. !PATTERN leaves matches out
    ///
    /// PLATFORM is a Go pair (linux/amd64), a Rust triple or an npm suffix (linux-x64-musl). Left out, it is read from the binary.
    #[arg(long, value_name = "[PLATFORM:]PATH", num_args = 1.., help_heading = "Contents")]
    artifact: Vec<String>,
    /// Pick or name a command; NAME=BINARY renames one
    #[arg(
        long,
        value_name = "NAME[=BINARY]",
        value_delimiter = ',',
        help_heading = "Contents"
    )]
    bin: Vec<String>,
    /// Add support files beside the binary, from the artifact or the project
    #[arg(long, value_name = "GLOB[=DEST]", help_heading = "Contents")]
    include: Vec<String>,
    /// Ship each artifact's whole folder or archive, in its own layout
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true, help_heading = "Contents")]
    tree: Option<bool>,
    /// The oldest glibc that the binaries run on, or `none` for a packed static one
    #[arg(long, value_name = "VERSION", help_heading = "Contents")]
    min_glibc: Option<GlibcFloor>,
    /// The oldest macOS that the binaries run on
    #[arg(long, value_name = "VERSION", help_heading = "Contents")]
    min_macos: Option<Dotted>,
    /// Accept that the binaries need this shared library from the host
    #[arg(long, value_name = "NAME", help_heading = "Contents")]
    allow_library: Vec<String>,
    /// Let a global npm install's first run point its link at the binary, so later runs skip Node; =all: local installs too
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "all", value_parser = FastStart::parse, help_heading = "Contents")]
    fast_start: Option<FastStart>,
    /// Put this CycloneDX or SPDX document in every package
    #[arg(long, value_name = "FILE", help_heading = "Contents")]
    sbom: Option<String>,
    /// How hard to compress; best is about 6% smaller, and takes four times as long
    #[arg(long, value_name = "EFFORT", help_heading = "Contents")]
    compression: Option<Effort>,
    /// Make the JavaScript package in this folder the npm root
    #[arg(long, value_name = "DIR", help_heading = "Contents")]
    npm_root: Option<String>,
    /// Put this Python package folder in every wheel
    #[arg(long, value_name = "DIR", help_heading = "Contents")]
    pypi_package: Option<String>,
    /// Install and run the packages, as `d2n verify` does, before any upload
    #[arg(long, help_heading = "Rehearsal")]
    verify: bool,
    /// What to run each command with [default: --version]
    #[arg(
        last = true,
        value_name = "ARGUMENT",
        requires = "verify",
        help_heading = "Rehearsal"
    )]
    verify_args: Vec<String>,
    /// Keep the packages in this folder
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    out: Option<PathBuf>,
    #[command(flatten)]
    metadata: Metadata,
    #[command(flatten)]
    upload: Upload,
}

#[derive(Args)]
#[command(next_help_heading = "Metadata (inferred when left out)")]
struct Metadata {
    /// The package's name, with or without an npm scope
    #[arg(long)]
    name: Option<String>,
    /// The release's version
    #[arg(long)]
    version: Option<String>,
    /// The npm scope of the platform packages
    #[arg(long)]
    org: Option<String>,
    /// The platform packages' names, from {name} {scope} {base} {platform} {triple} {os} {cpu} {napi} {goos} {goarch} {mode}
    #[arg(long, value_name = "TEMPLATE")]
    platform_name: Option<String>,
    /// One line that says what the program does
    #[arg(long, allow_hyphen_values = true)]
    summary: Option<String>,
    /// An SPDX expression
    #[arg(long)]
    license: Option<String>,
    /// The README's path
    #[arg(long, value_name = "PATH")]
    readme: Option<String>,
    /// Ship no README
    #[arg(long)]
    no_readme: bool,
    /// The source repository
    #[arg(long, value_name = "URL")]
    repository: Option<String>,
    /// The project's name on PyPI, where it differs
    #[arg(long, value_name = "NAME")]
    pypi_name: Option<String>,
    /// The PEP 440 version, where the release's own has none
    #[arg(long, value_name = "VERSION")]
    pypi_version: Option<String>,
}

pub(super) fn run(arguments: Arguments, only: Option<Ecosystem>, console: &Console) -> ExitCode {
    let Arguments { metadata, .. } = arguments;
    let (upload, options) = arguments.upload.into_parts();
    let flags = Config {
        name: given(metadata.name),
        version: given(metadata.version),
        summary: given(metadata.summary),
        license: given(metadata.license),
        readme: if metadata.no_readme {
            Some(ReadmeChoice::Wanted(false))
        } else {
            given(metadata.readme).map(|path| ReadmeChoice::Path(path.into()))
        },
        repository: given(metadata.repository),
        artifacts: list(arguments.artifact),
        bin: list(arguments.bin),
        include: list(arguments.include),
        tree: arguments.tree,
        sbom: given(arguments.sbom).map(PathBuf::from),
        compression: arguments.compression,
        min_glibc: arguments.min_glibc,
        min_macos: arguments.min_macos,
        verify: arguments.verify.then_some(true),
        verify_args: Some(arguments.verify_args).filter(|words| !words.is_empty()),
        npm: NpmConfig {
            org: given(metadata.org),
            platform_name: given(metadata.platform_name),
            root: given(arguments.npm_root).map(PathBuf::from),
            fast_start: arguments.fast_start,
            ..upload.npm
        },
        pypi: PypiConfig {
            name: given(metadata.pypi_name),
            version: given(metadata.pypi_version),
            package: given(arguments.pypi_package).map(PathBuf::from),
            allow_libraries: list(arguments.allow_library),
            ..upload.pypi
        },
        ..upload
    };
    console.run(Goal::of(&options), |progress| {
        if only.is_some() && flags.to.is_some() {
            return Err(Error::bad_input(
                "this command has its registry in its name, and takes no `--to`",
            )
            .hint("use `d2n ship --to`"));
        }
        let flags = Config {
            to: only.map(|only| vec![only]).or(flags.to),
            ..flags
        };
        Shipment {
            settings: Settings::load(Path::new(""), flags)?,
            options,
            out: arguments.out,
        }
        .run(progress)
    })
}
