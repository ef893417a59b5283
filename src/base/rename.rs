//! Moves a finished file or folder into its place.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::base::error::{Error, Result};

/// A virus scanner or a search indexer lets go of a new file within moments.
const PATIENCE: Duration = Duration::from_secs(2);
const PAUSE: Duration = Duration::from_millis(50);

/// <https://learn.microsoft.com/en-us/windows/win32/debug/system-error-codes--0-499->
const ERROR_ACCESS_DENIED: i32 = 5;
const ERROR_SHARING_VIOLATION: i32 = 32;

/// Windows cannot move or replace a file that another program has open, nor a folder with one in it.
#[allow(clippy::disallowed_methods, reason = "fs_err hides the error's code")]
pub(crate) fn rename(from: &Path, to: &Path) -> Result<()> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        let Err(error) = std::fs::rename(from, to) else {
            return Ok(());
        };
        let cause = format!(
            "cannot move {} to {}: {error}",
            from.display(),
            to.display()
        );
        if !may_be_in_use(&error) {
            return Err(Error::failed(cause).hint("check the permissions of both"));
        }
        if Instant::now() >= deadline {
            return Err(Error::failed(cause)
                .hint("close the program that has it open, and run the same command again"));
        }
        std::thread::sleep(PAUSE);
    }
}

fn may_be_in_use(error: &io::Error) -> bool {
    cfg!(windows)
        && matches!(
            error.raw_os_error(),
            Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION)
        )
}
