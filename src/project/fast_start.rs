//! The key `fast-start`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Which installs get a link straight to the binary.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected true, false or \"all\"")]
pub(crate) enum FastStart {
    Global(bool),
    All(All),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum All {
    All,
}

impl FastStart {
    pub const OFF: Self = Self::Global(false);

    /// The value of `--fast-start`.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        match text {
            "true" => Ok(Self::Global(true)),
            "false" => Ok(Self::OFF),
            "all" => Ok(Self::All(All::All)),
            _ => Err("write `true`, `false` or `all`"),
        }
    }
}
