//! The platform tags of a build's wheel.

use crate::base::error::{Error, Result, collect_all};
use crate::base::paths::split_name;
use crate::base::progress::Progress;
use crate::package::artifact::Build;
use crate::package::platform::{
    Libc, WheelContents, WheelTags, check_wheel_libraries, tags_for_older_glibc, wheel_tags,
};
use crate::project::Settings;

/// Those of each build. `None` for one that gets no wheel.
pub(super) fn of_all(
    builds: &[Build],
    settings: &Settings,
    progress: &Progress,
) -> Result<Vec<Option<Vec<String>>>> {
    let mut all = collect_all(builds.iter().map(|build| of(build, settings, progress)))?;
    for (index, build) in builds.iter().enumerate() {
        if !build.is_static() || build.libc != Some(Libc::Musl) || build.is_armv6() {
            continue;
        }
        let is_sibling = |other: &Build| {
            other.libc == Some(Libc::Glibc)
                && other.platform.cpu == build.platform.cpu
                && !other.is_armv6()
        };
        let Some(sibling) = builds.iter().position(is_sibling) else {
            continue;
        };
        if let Some(glibc_tags) = all[sibling].clone()
            && let Some(tags) = &mut all[index]
        {
            tags.splice(..0, tags_for_older_glibc(&build.platform, &glibc_tags));
        }
    }
    Ok(all)
}

fn of(build: &Build, settings: &Settings, progress: &Progress) -> Result<Option<Vec<String>>> {
    let platform = &build.platform;
    let subject = |error: Error| error.about(format!("no wheel can hold {}", build.origin));
    if platform.os == "linux" && platform.wheel_arch.is_some() {
        let allowed = settings.list(|config| &config.pypi.allow_libraries);
        check_wheel_libraries(build.libc, &build.host_libraries, &allowed).map_err(subject)?;
    }
    let linked = build.files.iter().filter(|file| file.is_linked);
    let contents = WheelContents {
        libc: build.libc,
        binaries: build.binaries().collect(),
        own_libraries: linked.map(|file| split_name(&file.destination).1).collect(),
        floors: settings.floors(),
    };
    match wheel_tags(platform, &contents).map_err(subject)? {
        WheelTags::NpmOnly(reason) => {
            progress.note(format!("{} goes to npm only: {reason}", platform.name));
            Ok(None)
        }
        WheelTags::Refused(tag) => {
            progress.warn_of_packages(format!(
                "{} goes to npm only: PyPI refuses the tag `{tag}`; remove `wheel-arch` from its [[platform]] in d2n.toml",
                platform.name
            ));
            Ok(None)
        }
        WheelTags::Tags { mut tags, warning } => {
            // A static build asks nothing of the host's musl.
            if build.is_static() && settings.get(|config| &config.pypi.old_musl) == Some(true) {
                for tag in &mut tags {
                    *tag = tag.replace("musllinux_1_2", "musllinux_1_1");
                }
            }
            if let Some(warning) = warning {
                progress.warn_of_packages(format!("{}: {warning}", build.origin));
            }
            Ok(Some(tags))
        }
    }
}
