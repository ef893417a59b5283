//! The one error type: any number of problems, each a cause with its remedy.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::base::report::Report;
use crate::base::secret::redact;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a run stopped, which decides the exit code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is wrong, and nothing was uploaded.
    BadInput,
    /// A registry, the network or the disk failed.
    Failed,
    /// A registry accepted a package and does not serve it yet.
    Pending,
}

/// One thing that went wrong.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Problem {
    /// The cause.
    pub message: String,
    /// What to do about it.
    pub hint: Option<String>,
    #[serde(skip)]
    cause: Option<Cause>,
}

/// A cause that some caller acts on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    /// A registry holds other bytes under a package's name and version.
    Conflict,
    /// A server's certificate is not trusted, which no retry mends.
    Certificate,
}

/// Everything that went wrong in one run.
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    problems: Vec<Problem>,
    report: Option<Box<Report>>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        let message = redact(&message.to_string());
        Self {
            kind,
            problems: vec![Problem {
                message,
                hint: None,
                cause: None,
            }],
            report: None,
        }
    }

    pub(crate) fn bad_input(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::BadInput, message)
    }

    pub(crate) fn failed(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Failed, message)
    }

    /// Sets the remedy of the last problem.
    pub(crate) fn hint(mut self, hint: impl fmt::Display) -> Self {
        if let Some(last) = self.problems.last_mut() {
            last.hint = Some(redact(&hint.to_string()));
        }
        self
    }

    /// Marks the last problem.
    pub(crate) fn caused_by(mut self, cause: Cause) -> Self {
        if let Some(last) = self.problems.last_mut() {
            last.cause = Some(cause);
        }
        self
    }

    pub(crate) fn is_caused_by(&self, cause: Cause) -> bool {
        self.problems
            .iter()
            .any(|problem| problem.cause == Some(cause))
    }

    /// For a caller that knows a better remedy for that cause.
    pub(crate) fn hint_for(mut self, cause: Cause, hint: &str) -> Self {
        for problem in &mut self.problems {
            if problem.cause == Some(cause) {
                problem.hint = Some(redact(hint));
            }
        }
        self
    }

    pub(crate) fn with_report(mut self, report: Report) -> Self {
        self.report = Some(Box::new(report));
        self
    }

    /// What was uploaded and what remains, if the run got as far as to begin.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_deref()
    }

    /// Once something may be uploaded, no error is merely bad input.
    pub(crate) fn at_least_failed(self) -> Self {
        match self.kind {
            ErrorKind::BadInput => self.with_kind(ErrorKind::Failed),
            _ => self,
        }
    }

    /// Puts the object or action in front of each cause.
    pub(crate) fn about(mut self, subject: impl fmt::Display) -> Self {
        let subject = redact(&subject.to_string());
        for problem in &mut self.problems {
            problem.message = format!("{subject}: {}", problem.message);
        }
        self
    }

    /// Names the user's file wherever a cause names d2n's copy of it.
    pub(crate) fn renamed(self, copy: &Path, original: &Path) -> Self {
        let copy = copy.display().to_string();
        let original = original.display().to_string();
        self.reworded(|text| text.replace(&copy, &original))
    }

    /// Passes each cause and remedy through `reword`.
    pub(crate) fn reworded(mut self, reword: impl Fn(&str) -> String) -> Self {
        for problem in &mut self.problems {
            problem.message = redact(&reword(&problem.message));
            problem.hint = problem.hint.as_deref().map(|hint| redact(&reword(hint)));
        }
        self
    }

    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.kind = kind;
        self
    }

    /// Why the run stopped.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Each problem, in the order found.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    /// The causes alone, on one line.
    pub(crate) fn causes(&self) -> String {
        let messages: Vec<_> = self
            .problems
            .iter()
            .map(|problem| problem.message.as_str())
            .collect();
        messages.join("; ")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, problem) in self.problems.iter().enumerate() {
            if index > 0 {
                writeln!(out)?;
            }
            write!(out, "{}", problem.message)?;
            if let Some(hint) = &problem.hint {
                write!(out, "\n  hint: {hint}")?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let disk_full = error.kind() == std::io::ErrorKind::StorageFull;
        let error = Self::failed(error);
        if disk_full {
            error.hint("free some space, or point TMPDIR at a larger disk")
        } else {
            error
        }
    }
}

/// Gathers errors so that one run reports them all.
#[derive(Debug, Default)]
pub(crate) struct Problems(Option<Error>);

impl Problems {
    pub fn add(&mut self, error: Error) {
        let Some(all) = &mut self.0 else {
            self.0 = Some(error);
            return;
        };
        if all.kind == ErrorKind::Pending || error.kind == ErrorKind::BadInput {
            all.kind = error.kind;
        }
        for problem in error.problems {
            if !all.problems.contains(&problem) {
                all.problems.push(problem);
            }
        }
    }

    /// Returns the value, or keeps the error for later.
    pub fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.add(error)).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn finish(self) -> Result<()> {
        self.0.map_or(Ok(()), Err)
    }

    /// Like [`Self::finish`], for a value that is missing only if a problem was kept.
    pub fn finish_with<T>(self, value: Option<T>) -> Result<T> {
        self.finish()?;
        value.ok_or_else(|| {
            Error::failed("a step gave neither a result nor an error").hint("this is a bug in d2n")
        })
    }
}

/// Like `collect`, but reports every error instead of the first.
pub(crate) fn collect_all<T>(results: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
    let mut problems = Problems::default();
    let values = results
        .into_iter()
        .filter_map(|result| problems.keep(result))
        .collect();
    problems.finish().map(|()| values)
}

/// The candidate that `word` is most likely a typo of.
pub(crate) fn closest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    candidates
        .into_iter()
        .map(|candidate| (strsim::jaro_winkler(word, candidate), candidate))
        .filter(|(score, _)| *score > 0.8)
        .max_by(|left, right| left.0.total_cmp(&right.0))
        .map(|(_, candidate)| candidate)
}
