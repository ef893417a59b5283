//! Where npm's platforms are not the wheels': 32-bit Arm, and Android.

use super::Build;
use crate::base::progress::Progress;
use crate::package::platform::Platforms;
use crate::project::Settings;

/// As a key of `[npm.platform-names]`, it asks for a package beside ARMv7's.
pub(crate) const ARMV6: &str = "linux-armv6";

/// npm has one word for both, and only ARMv6 code runs on both.
pub(super) fn settle_arm(builds: &[Build], settings: &Settings, progress: &Progress) -> Vec<Build> {
    let names = settings
        .get(|config| &config.npm.platform_names)
        .unwrap_or_default();
    let has_own_package = names.keys().any(|key| key.starts_with(ARMV6));
    let mut kept = Vec::new();
    for build in builds {
        let mut build = build.clone();
        let rival = builds
            .iter()
            .find(|other| other.is_armv6() && other.platform.overlaps(&build.platform));
        if build.is_armv6() && has_own_package {
            build.platform.name = build.platform.name.replace("linux-arm", ARMV6);
        } else if let Some(rival) = rival
            && !build.is_armv6()
            && !has_own_package
        {
            progress.note(format!(
                "{} is left out of npm: {} runs on ARMv6 and ARMv7 alike",
                build.origin, rival.origin
            ));
            continue;
        }
        kept.push(build);
    }
    kept
}

/// Has each static Linux build serve Android, unless its CPU has an Android build.
pub(super) fn serve_termux(builds: &mut Vec<Build>, platforms: &Platforms) {
    for index in 0..builds.len() {
        let build = &builds[index];
        let is_served = builds.iter().any(|other| {
            other.platform.os == "android" && other.platform.cpu == build.platform.cpu
        });
        let android = platforms.find("android", build.platform.cpu_word(), None);
        let Some(android) = android else {
            continue;
        };
        if is_served || build.platform.os != "linux" || !build.is_static() {
            continue;
        }
        if build.libc.is_none() {
            builds[index].serves_android = true;
        } else {
            // npm skips a package with a `libc` field everywhere but on Linux.
            let copy = Build {
                platform: android.clone(),
                libc: None,
                ..build.clone()
            };
            builds.push(copy);
        }
    }
    builds.sort_by(|left, right| left.platform.name.cmp(&right.platform.name));
}
