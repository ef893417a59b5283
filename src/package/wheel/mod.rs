//! Wheels that carry a binary.

mod layout;
mod metadata;
mod names;
mod own_package;
mod page;
mod placement;
mod read;
mod record;
pub(super) mod refused_values;
mod tags;

pub(crate) use layout::{commands, wheels};
pub(crate) use metadata::{Metadata, OLDEST_PYTHON};
pub(crate) use names::{check_name, mapped_version, normalize};
pub(super) use read::read;
pub(super) use record::{check_ratio, write};

#[derive(Debug, Clone)]
pub(crate) struct PythonDetails {
    pub metadata: Metadata,
}
