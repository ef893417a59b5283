//! `d2n jsr init` and `d2n jsr publish`.

mod from_package;
mod init;
mod scan;

pub(crate) use self::init::{InitRequest, init};
use crate::base::archive::Effort;
use crate::base::error::{Problems, Result};
use crate::base::progress::Progress;
use crate::base::recorder::with_report;
use crate::base::report::Report;
use crate::base::scratch::Scratch;
use crate::deno::jsr_pack::{JsrOptions, jsr_packages};
use crate::package::{self, Package};
use crate::project::{self, Settings};
use crate::registry::engine::{self, Policy, in_upload_order};
use crate::registry::{Router, RunOptions};

pub(crate) fn make(
    settings: &Settings,
    options: &JsrOptions,
    scratch: &Scratch,
    progress: &Progress,
) -> Result<Vec<Package>> {
    let drafts = jsr_packages(settings, options, progress)?;
    package::secrets::check_drafts(&drafts, settings.folder(), settings)?;
    let packages = package::write_all(drafts, Effort::Default, scratch, progress)?;
    package::jsr::check_tarballs(&packages).map(|()| in_upload_order(packages))
}

pub(crate) struct PublishRequest {
    pub options: JsrOptions,
    pub run: RunOptions,
    pub allow_dirty: bool,
}

pub(crate) fn publish(
    request: &PublishRequest,
    settings: &Settings,
    progress: &Progress,
) -> Result<Report> {
    with_report(progress, |progress| {
        let scratch = Scratch::new()?;
        let mut problems = Problems::default();
        let packages = problems.keep(make(settings, &request.options, &scratch, progress));
        if !request.allow_dirty {
            let clean = project::refuse_changes(&project::uncommitted(settings.folder()));
            problems
                .keep(clean.map_err(|error| error.hint("commit them, or pass `--allow-dirty`")));
        }
        let packages = problems.finish_with(packages)?;
        if request.run.dry_run {
            progress.plan(packages.iter().map(Package::report).collect());
            return super::publish::list_files(&packages, progress);
        }
        let routes = Router::new(settings, &request.run, progress).route(&packages)?;
        // As in Deno, since a workspace is published whole and only some members have new versions.
        let policy = Policy {
            tolerates_conflict: &|_| true,
            ..Policy::default()
        };
        engine::publish(&packages, &routes, settings, &policy, progress)
    })
}
