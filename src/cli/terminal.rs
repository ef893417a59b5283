//! Shows progress: bars on a terminal, plain lines elsewhere.

#![expect(clippy::disallowed_methods, reason = "this is where d2n prints")]

use std::collections::HashMap;
use std::io::{IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::actions::{self, Level};
use super::table::{align, align_with_remarks, check_rows, package_rows};
use super::{Output, style};
use crate::base::progress::{Event, Observer};
use crate::base::report::{PackageReport, Status};
use crate::base::secret::redact;
use crate::base::text::env;

pub(super) struct Terminal {
    /// With `--json`, stdout is the document's alone.
    pub json: bool,
    pub verbose: bool,
    display: MultiProgress,
    bars: Mutex<HashMap<usize, ProgressBar>>,
    packing: Mutex<Option<ProgressBar>>,
    /// Held while a person is asked. Events wait for it, and Ctrl-C's last words do not.
    asking: Mutex<()>,
}

fn is_ci() -> bool {
    [
        "CI",
        "GITHUB_ACTIONS",
        "GITLAB_CI",
        "TF_BUILD",
        "JENKINS_URL",
    ]
    .iter()
    .any(|name| env(name).is_some_and(|value| value != "false" && value != "0"))
}

/// Hides secrets, and keeps users' and servers' text from driving the terminal or the Actions runner.
fn safe(text: &str) -> String {
    actions::defuse(&style::plain(&redact(text)))
}

fn bar(total: u64, message: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:24} {decimal_bytes:>9} {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(total)
        .with_style(style)
        .with_message(safe(message))
}

impl Terminal {
    pub fn new(Output { json, verbose }: Output) -> Self {
        let target = if is_ci() {
            ProgressDrawTarget::hidden()
        } else {
            ProgressDrawTarget::stderr()
        };
        Self {
            json,
            verbose,
            display: MultiProgress::with_draw_target(target),
            bars: Mutex::default(),
            packing: Mutex::default(),
            asking: Mutex::default(),
        }
    }

    fn bars(&self) -> MutexGuard<'_, HashMap<usize, ProgressBar>> {
        self.bars.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A closed pipe must not stop a release halfway, so write errors are dropped.
    fn write(&self, mut stream: impl Write, text: &str) {
        let _ = self
            .display
            .suspend(|| stream.write_all(format!("{text}\n").as_bytes()));
    }

    /// The stream drops the colours unless stderr is a terminal that wants them. CI's is only a log.
    fn write_styled(&self, text: &str) {
        let choice = if is_ci() {
            anstream::ColorChoice::Never
        } else {
            anstream::ColorChoice::Auto
        };
        self.write(anstream::AutoStream::new(std::io::stderr(), choice), text);
    }

    pub fn result(&self, text: &str) {
        if self.json {
            self.note(text)
        } else {
            self.write(std::io::stdout(), &safe(text))
        }
    }

    pub fn note(&self, text: &str) {
        self.write(std::io::stderr(), &safe(text));
    }

    pub fn problem(&self, level: Level, text: &str) {
        match actions::annotation(level, &safe(text)) {
            Some(command) => self.write(std::io::stderr(), &command),
            None => self.write_styled(&style::problem(level, &safe(text))),
        }
    }

    /// A program waits for this, so a failed write is a failure.
    pub fn document(&self, json: &str) -> std::io::Result<()> {
        let mut stdout = std::io::stdout().lock();
        self.display.suspend(|| {
            stdout
                .write_all(json.as_bytes())
                .and_then(|()| stdout.flush())
        })
    }

    fn show_input_bar(&self, title: &str, done: u64, total: u64) {
        let mut packing = self.packing.lock().unwrap_or_else(PoisonError::into_inner);
        packing
            .get_or_insert_with(|| self.display.add(bar(total, title)))
            .set_position(done);
    }

    fn clear_input_bar(&self) {
        if let Some(bar) = self
            .packing
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
        {
            bar.finish_and_clear();
            self.display.remove(&bar);
        }
    }

    pub fn clear(&self) {
        self.clear_input_bar();
        self.bars()
            .drain()
            .for_each(|(_, bar)| bar.finish_and_clear());
    }

    fn plan(&self, packages: &[PackageReport]) {
        let mut addresses: Vec<_> = packages
            .iter()
            .filter_map(|package| Some((package.registry, package.url.as_ref()?)))
            .collect();
        addresses.sort();
        addresses.dedup();
        for (registry, url) in addresses {
            self.note(&format!("{:>16}  {url}", registry.word()));
        }
        let status = |package: &PackageReport| {
            if package.status == Status::Planned {
                "to upload"
            } else {
                package.status.words()
            }
        };
        self.result(&format!("\n{}\n", align(&package_rows(packages, status))));
    }

    fn changed(&self, index: usize, package: &PackageReport) {
        if let Some(bar) = self.bars().remove(&index) {
            bar.finish_and_clear();
            self.display.remove(&bar);
        }
        let word = match package.status {
            Status::Sending if !self.display.is_hidden() => {
                self.bars()
                    .insert(index, self.display.add(bar(package.size, &package.title())));
                return;
            }
            Status::Sending => "uploading",
            Status::Staged | Status::Published => package.status.words(),
            _ => return,
        };
        self.write_styled(&style::step(word, &safe(&package.title())));
    }
}

impl Observer for Terminal {
    fn notify(&self, event: Event<'_>) {
        drop(self.asking.lock());
        match event {
            Event::Inferred {
                field,
                value,
                origin,
            } => self.note(&format!("{field:>16}  {value}  (from {origin})")),
            Event::Warning(text) => self.problem(Level::Warning, text),
            Event::Note(text) => self.note(text),
            Event::Detail(text) if self.verbose => self.note(text),
            Event::Detail(_) => {}
            Event::Packing { done, total } => self.show_input_bar("packing", done, total),
            Event::Downloading { done, total } => self.show_input_bar("downloading", done, total),
            Event::InputDone => self.clear_input_bar(),
            Event::Plan(packages) => self.plan(packages),
            Event::Files { .. } if self.json => {}
            Event::Files { package, files } => {
                self.result(&format!("{}\n  {}\n", package.title(), files.join("\n  ")))
            }
            Event::Installable(_) => {}
            Event::Changed { index, package } => self.changed(index, package),
            Event::Sent { index, bytes } => {
                if let Some(bar) = self.bars().get(&index) {
                    bar.set_position(bytes);
                }
            }
            Event::Checked(checks) => {
                self.result(&format!("\n{}\n", align_with_remarks(&check_rows(checks))))
            }
            Event::Issued(secret) => {
                if let Some(command) = actions::masks(secret) {
                    self.write(std::io::stderr(), &command);
                }
            }
        }
    }

    fn is_interactive(&self) -> bool {
        !is_ci() && std::io::stdin().is_terminal() && std::io::stderr().is_terminal()
    }

    fn ask(&self, question: &str) -> Option<String> {
        if !self.is_interactive() {
            return None;
        }
        let _asking = self.asking.lock();
        let _ = self.display.clear();
        self.display.set_draw_target(ProgressDrawTarget::hidden());
        let answer = write!(std::io::stderr(), "{}", safe(question))
            .ok()
            .and_then(|()| std::io::stdin().lines().next()?.ok());
        self.display.set_draw_target(ProgressDrawTarget::stderr());
        answer.map(|answer| answer.trim().to_owned())
    }
}
