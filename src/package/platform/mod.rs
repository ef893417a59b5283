//! Platforms: their names, what a binary says about itself, and the wheel tags that follow.

mod binary;
pub(crate) mod foreign_names;
mod host;
mod in_names;
mod label;
mod system_libraries;
mod table;
mod wheel_tags;

pub(crate) use binary::{Binary, Contents, Packer, Role, read_binary, read_wasi};
pub(crate) use host::Host;
pub(crate) use in_names::{Mention, core_name, cpu_level};
pub(crate) use label::{Label, strip_platform_suffix};
pub(crate) use system_libraries::{check_wheel_libraries, is_system_library};
pub(crate) use table::{Platforms, node_words};
pub(crate) use wheel_tags::{
    ARMV6_TAG, MANYLINUX_2014, WheelContents, WheelTags, hosts_of_tag, pypi_accepts, tags_accepted,
    tags_for_older_glibc, wheel_tags,
};

// d2n.toml has these too, so they are defined in the layers below.
pub(crate) use crate::base::dotted::Dotted;
pub(crate) use crate::project::{Floors, GlibcFloor, Libc, Platform};
