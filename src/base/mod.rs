//! What knows nothing of packages: errors, progress, files, text, processes and HTTP.

pub(crate) mod archive;
pub(crate) mod dotted;
pub(crate) mod edit;
pub(crate) mod error;
pub(crate) mod glob;
pub(crate) mod http;
pub(crate) mod letter_case;
pub(crate) mod levels;
pub(crate) mod limits;
pub(crate) mod parallel;
pub(crate) mod paths;
pub(crate) mod process;
pub(crate) mod progress;
pub(crate) mod recorder;
pub(crate) mod rename;
pub(crate) mod report;
pub(crate) mod scratch;
pub(crate) mod secret;
pub(crate) mod size;
pub(crate) mod text;
