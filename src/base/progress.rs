//! Tells whoever watches a command what it is doing. `recorder.rs` makes a report of the same events.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::report::{Check, PackageReport};
use super::secret::{Secret, redact};

#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    /// A value of the project, and where it came from.
    Inferred {
        field: &'a str,
        value: &'a str,
        origin: &'a str,
    },
    Warning(&'a str),
    Note(&'a str),
    /// Shown only with `--verbose`.
    Detail(&'a str),
    /// How many bytes of the input are deflated.
    Packing {
        done: u64,
        total: u64,
    },
    /// How many bytes of the input have arrived.
    Downloading {
        done: u64,
        total: u64,
    },
    /// The packing or the download is over.
    InputDone,
    /// The packages in upload order. An `index` below is a place in this list.
    Plan(&'a [PackageReport]),
    /// What a dry run would upload.
    Files {
        package: &'a PackageReport,
        files: &'a [String],
    },
    Changed {
        index: usize,
        package: &'a PackageReport,
    },
    Sent {
        index: usize,
        bytes: u64,
    },
    Checked(&'a [Check]),
    /// All of it is served, and these commands install it.
    Installable(&'a [String]),
    /// A secret that was issued during the run, which CI does not know to hide.
    Issued(&'a Secret),
}

pub(crate) trait Observer: Send + Sync {
    fn notify(&self, event: Event<'_>);

    /// Whether a person is there to answer.
    fn is_interactive(&self) -> bool {
        false
    }

    fn ask(&self, _question: &str) -> Option<String> {
        None
    }
}

struct Silent;

impl Observer for Silent {
    fn notify(&self, _: Event<'_>) {}
}

struct Reworder<F> {
    next: Arc<dyn Observer>,
    reword: F,
}

impl<F: Fn(&str) -> String + Send + Sync> Observer for Reworder<F> {
    fn notify(&self, event: Event<'_>) {
        let Self { next, reword } = self;
        match event {
            Event::Warning(text) => next.notify(Event::Warning(&reword(text))),
            Event::Note(text) => next.notify(Event::Note(&reword(text))),
            Event::Detail(text) => next.notify(Event::Detail(&reword(text))),
            Event::Inferred {
                field,
                value,
                origin,
            } => next.notify(Event::Inferred {
                field,
                value,
                origin: &reword(origin),
            }),
            other => next.notify(other),
        }
    }
}

/// So that each is told once, and `--strict` can count them.
#[derive(Default)]
struct Warnings {
    all: HashSet<String>,
    of_packages: HashSet<String>,
}

#[derive(Clone)]
pub(crate) struct Progress {
    observer: Arc<dyn Observer>,
    warnings: Arc<Mutex<Warnings>>,
}

impl Progress {
    pub fn new(observer: Arc<dyn Observer>) -> Self {
        Self {
            observer,
            warnings: Arc::default(),
        }
    }

    /// The same, with each text passed through `reword`.
    pub fn reworded(&self, reword: impl Fn(&str) -> String + Send + Sync + 'static) -> Self {
        let observer = Reworder {
            next: self.observer(),
            reword,
        };
        Self {
            observer: Arc::new(observer),
            warnings: self.warnings.clone(),
        }
    }

    pub fn silent() -> Self {
        Self::new(Arc::new(Silent))
    }

    pub(super) fn observer(&self) -> Arc<dyn Observer> {
        self.observer.clone()
    }

    fn warnings(&self) -> MutexGuard<'_, Warnings> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn tell(&self, event: Event<'_>) {
        self.observer.notify(event);
    }

    pub fn inferred(&self, field: &str, value: &str, origin: &str) {
        self.tell(Event::Inferred {
            field,
            value,
            origin,
        });
    }

    pub fn warn(&self, text: impl AsRef<str>) {
        let text = redact(text.as_ref());
        let is_new = self.warnings().all.insert(text.clone());
        if is_new {
            self.tell(Event::Warning(&text));
        }
    }

    /// A warning that `--strict` stops at. It names the setting that settles it.
    pub fn warn_of_packages(&self, text: impl AsRef<str>) {
        self.warn(&text);
        self.warnings().of_packages.insert(redact(text.as_ref()));
    }

    pub fn package_warnings(&self) -> usize {
        self.warnings().of_packages.len()
    }

    pub fn packing(&self, done: u64, total: u64) {
        self.tell(Event::Packing { done, total });
    }

    pub fn packed(&self) {
        self.tell(Event::InputDone);
    }

    pub fn note(&self, text: impl AsRef<str>) {
        self.tell(Event::Note(text.as_ref()));
    }

    pub fn detail(&self, text: impl AsRef<str>) {
        self.tell(Event::Detail(text.as_ref()));
    }

    pub fn plan(&self, packages: Vec<PackageReport>) {
        self.tell(Event::Plan(&packages));
    }

    pub fn issued(&self, value: &str) -> Secret {
        let secret = Secret::new(value);
        self.tell(Event::Issued(&secret));
        secret
    }

    pub fn is_interactive(&self) -> bool {
        self.observer.is_interactive()
    }

    pub fn ask(&self, question: &str) -> Option<String> {
        self.observer.ask(question)
    }

    /// False unless a person answers yes.
    pub fn confirm(&self, question: &str) -> bool {
        let answer = self.ask(&format!("{question} [y/N] "));
        answer.is_some_and(|answer| answer.starts_with(['y', 'Y']))
    }
}
