//! Writes a project's `d2n.toml` and release workflow.

mod adopt;
mod detect;
mod release;
mod workflow;

use std::path::{Path, PathBuf};

pub(crate) use self::detect::Kind;
use self::release::Binaries;
use self::workflow::Toolchain;
use crate::base::error::{Error, Problems, Result, collect_all};
use crate::base::http::Address;
use crate::base::progress::Progress;
use crate::base::rename::rename;
use crate::base::report::Ecosystem;
use crate::base::scratch::Scratch;
use crate::base::{letter_case, paths, text};
use crate::package::npm::check_name;
use crate::project::{self, Config, FILE_NAME, Settings};

const WORKFLOW_PATH: &str = ".github/workflows/release.yml";

pub(crate) struct InitRequest {
    pub folder: PathBuf,
    pub kind: Option<Kind>,
    pub entry: Option<String>,
    pub flags: Config,
    /// Whether the workflow runs `d2n release`.
    pub releases: bool,
    /// Published families to continue, each as `npm:NAME` or `pypi:NAME`.
    pub from: Vec<String>,
}

pub(crate) struct Setup {
    pub files: Vec<(PathBuf, String)>,
    /// What a published family has, and the new d2n.toml does not.
    pub not_carried: Vec<String>,
    /// What is left for a person to do.
    pub next: Vec<&'static str>,
}

/// Decides everything, asking where a person can answer, and writes nothing.
pub(crate) fn plan(request: InitRequest, progress: &Progress) -> Result<Setup> {
    let InitRequest {
        folder,
        kind,
        entry,
        flags,
        releases,
        from,
    } = request;
    let settings = Settings::load(&folder, flags)?;
    if !settings.folder().is_dir() {
        return Err(
            Error::bad_input(format!("{} is not a folder", folder.display()))
                .hint("check the path"),
        );
    }
    if !from.is_empty() {
        return adopt::plan(&from, &settings, progress);
    }
    let has_binaries = settings.file.artifacts.is_some();
    if releases && kind.is_none() && !has_binaries {
        return release::plan(&settings, None);
    }
    let (kind, origin) = match kind {
        Some(kind) => (kind, "--kind"),
        None => detect::kind(&folder)?,
    };
    progress.inferred("toolchain", &format!("{kind:?}"), origin);
    let toolchain = Toolchain::of(kind);

    let mut problems = Problems::default();
    let name = problems.keep(name(&settings, kind, progress));
    let entry = if toolchain.reads("ENTRY") {
        problems.keep(choose_entry(entry, &folder, kind, progress))
    } else {
        Some(String::new())
    };
    let destinations = problems.keep(destinations(&settings, progress));
    let org = settings
        .get(|config| &config.npm.org)
        .map(|org| org.trim_start_matches('@').to_owned());
    if let Some(org) = &org {
        problems.keep(check_name(&format!("@{org}/x")));
    }
    let ((name, entry), (to, pypi_url)) =
        problems.finish_with(name.zip(entry).zip(destinations))?;

    let bin = settings.list(|config| &config.bin);
    let declared = detect::command(&folder, kind)?;
    let binary = match bin.first() {
        Some(first) => first.rsplit('=').next().unwrap_or(first),
        None => declared.as_deref().unwrap_or(paths::split_name(&name).1),
    };
    let (root, place) = repository_root(&settings)?;
    let build_job = toolchain.build_job(&place, &[("ENTRY", &entry), ("BINARY", binary)])?;
    let config = NewConfig {
        name: &name,
        kind,
        bin: &bin,
        to: &to,
        org,
        pypi_url,
    };
    let config_file = (folder.join(FILE_NAME), config.text());

    if releases {
        let binaries = Binaries {
            build_job: &build_job,
            registries: &to,
        };
        let mut setup = release::plan(&settings, Some(binaries))?;
        if !has_binaries {
            setup.files.insert(0, config_file);
        }
        return Ok(setup);
    }
    let workflow_file = (
        root.join(WORKFLOW_PATH),
        workflow::shipping(&place, &build_job)?,
    );
    let mut next: Vec<_> = to.iter().map(credential_steps).collect();
    next.push("Commit and push. Run the Release workflow by hand to rehearse.");
    next.push("To release, push a tag with the version, such as v1.0.0.");
    Ok(Setup {
        files: vec![config_file, workflow_file],
        not_carried: Vec::new(),
        next,
    })
}

/// What goes into a new d2n.toml.
struct NewConfig<'a> {
    name: &'a str,
    kind: Kind,
    bin: &'a [String],
    to: &'a [Ecosystem],
    org: Option<String>,
    pypi_url: Option<String>,
}

impl NewConfig<'_> {
    fn text(&self) -> String {
        let line = |key: &str, value: toml::Value| format!("{key} = {value}\n");
        let mut text = line("name", self.name.into());
        text += &line("artifacts", vec!["artifacts"].into());
        text += &line("strict", true.into());
        if !self.bin.is_empty() {
            text += &line("bin", self.bin.to_vec().into());
        }
        // Go's `flag` package knows `--help`, and fails on a `--version` that nobody defined.
        if self.kind == Kind::Go {
            text += &line("verify-args", vec!["--help"].into());
        }
        if let [only] = self.to {
            text += &line("to", vec![only.word()].into());
        }
        if let Some(org) = &self.org {
            text += "\n[npm]\n";
            text += &line("org", org.as_str().into());
        }
        if let Some(url) = &self.pypi_url {
            text += "\n[pypi]\n";
            text += &line("url", url.as_str().into());
        }
        text
    }
}

fn credential_steps(registry: &Ecosystem) -> &'static str {
    match registry {
        Ecosystem::Npm => {
            "Save an npm token that may only stage as the secret NPM_TOKEN. When the job has staged a release, \
             run `npm login` and `d2n approve`. Just before the second release, `d2n trust` replaces the token."
        }
        Ecosystem::Pypi => {
            "On PyPI, add a trusted publisher: the workflow release.yml, in the environment `release`."
        }
        Ecosystem::Jsr => "On JSR, create each package and link it to this repository.",
        Ecosystem::Crates => {
            "Save a Cargo token as the secret CARGO_REGISTRY_TOKEN. After the first release, a trusted publisher in each crate's settings replaces it."
        }
    }
}

fn name(settings: &Settings, kind: Kind, progress: &Progress) -> Result<String> {
    // A Go or Zig project's package.json is there for its tooling.
    let native = detect::name(&settings.directory, kind)?;
    let known = if let Some((name, file)) = native
        && settings.get(|config| &config.name).is_none()
    {
        progress.inferred("name", &name, file);
        Some(name)
    } else {
        let (name, _repository) = project::identify(settings, progress)?;
        name
    };
    let Some(name) = known.or_else(|| answer(progress, "The package's name: ")) else {
        return Err(Error::bad_input("no manifest names the package").hint("pass `--name`"));
    };
    check_name(&name)?;
    Ok(name)
}

fn choose_entry(
    given: Option<String>,
    folder: &Path,
    kind: Kind,
    progress: &Progress,
) -> Result<String> {
    if let Some(entry) = given {
        if !folder.join(entry.trim_end_matches("...")).exists() {
            return Err(
                Error::bad_input(format!("the entry {entry} does not exist"))
                    .hint("check the path"),
            );
        }
        return Ok(for_any_runner(&entry, folder));
    }
    if let Some(entry) = detect::entry(folder, kind)? {
        let entry = for_any_runner(&entry, folder);
        progress.inferred("entry", &entry, "the project's files");
        return Ok(entry);
    }
    let Some(entry) = answer(progress, "The file or package to compile: ") else {
        return Err(Error::bad_input("cannot tell what to compile")
            .hint("pass `--entry`, such as `--entry ./src/cli.ts`"));
    };
    Ok(for_any_runner(&entry, folder))
}

/// The workflow runs in another folder, and on other systems: it needs a relative path with `/`, in the case on disk.
fn for_any_runner(entry: &str, folder: &Path) -> String {
    let entry = letter_case::as_on_disk(folder, &paths::plainly_spelled(entry));
    if !Path::new(&entry).has_root() {
        return entry;
    }
    let real = |path: &Path| letter_case::real_path_on_disk(&Path::new(".").join(path)).ok();
    // Go's `./cmd/...` is no file, so the project's folder is looked for among those above the entry.
    let project = real(folder);
    for start in Path::new(&entry).ancestors() {
        if real(start) == project
            && let Ok(inside) = Path::new(&entry).strip_prefix(start)
        {
            return format!("./{}", paths::slashed(inside));
        }
    }
    entry
}

/// The registries, and PyPI's upload address.
fn destinations(
    settings: &Settings,
    progress: &Progress,
) -> Result<(Vec<Ecosystem>, Option<String>)> {
    let asked = settings.get(|config| &config.to);
    let mut to = asked
        .clone()
        .unwrap_or_else(|| vec![Ecosystem::Npm, Ecosystem::Pypi]);
    to.sort();
    to.dedup();
    if !to.contains(&Ecosystem::Pypi) {
        return Ok((to, None));
    }
    let known = settings.get(|config| &config.pypi.url).or_else(|| {
        let (value, _variable) = text::first_env(&["TWINE_REPOSITORY_URL", "UV_PUBLISH_URL"])?;
        Some(value)
    });
    let question = "PyPI's upload address, as its help page gives it (it ends in /legacy/), or nothing for npm alone: ";
    let Some(text) = known.or_else(|| answer(progress, question)) else {
        if asked.is_none() && progress.is_interactive() {
            return Ok((vec![Ecosystem::Npm], None));
        }
        return Err(Error::bad_input("no upload address for PyPI")
            .hint("pass `--pypi-url` with the address on PyPI's help page (it ends in /legacy/), or `--to npm`"));
    };
    // The file is committed, so a password in the address stays out of it.
    let address = Address::parse(&text, "PyPI's upload address")?;
    Ok((to, Some(address.url.into())))
}

fn answer(progress: &Progress, question: &str) -> Option<String> {
    progress.ask(question).filter(|answer| !answer.is_empty())
}

/// GitHub reads workflows only at the top of the repository. The second part is the way back down.
fn repository_root(settings: &Settings) -> Result<(PathBuf, String)> {
    let here = paths::canonical(settings.folder())?;
    let top = here
        .ancestors()
        .find(|folder| folder.join(".git").exists())
        .unwrap_or(&here);
    let below = here.strip_prefix(top).unwrap_or(Path::new(""));
    let mut up = settings.directory.clone();
    let mut down = String::new();
    for part in below.iter() {
        up = up.join("..");
        down += &format!("{}/", part.to_string_lossy());
    }
    Ok((up, down))
}

impl Setup {
    /// The files that differ from what is there. Replacing one takes `force` or a person's yes.
    pub fn changes(&self, force: bool, progress: &Progress) -> Result<Vec<&(PathBuf, String)>> {
        let changed = self
            .files
            .iter()
            .filter(|(path, text)| text::read(path).ok().as_ref() != Some(text));
        collect_all(changed.map(|file @ (path, _)| {
            let agrees = || progress.confirm(&format!("Replace {}?", path.display()));
            if path.symlink_metadata().is_err() || (path.is_file() && (force || agrees())) {
                return Ok(file);
            }
            Err(Error::bad_input(format!(
                "{} is already there, so nothing was written",
                path.display()
            ))
            .hint("`--dry-run` prints what d2n would write, and `--force` replaces the file"))
        }))
    }
}

/// Every file is staged before any is replaced.
pub(crate) fn write(files: &[&(PathBuf, String)]) -> Result<()> {
    let mut staged = Vec::new();
    for (path, text) in files {
        let folder = Path::new(".").join(path.parent().unwrap_or(path));
        fs_err::create_dir_all(&folder)
            .map_err(|error| Error::bad_input(error).hint("check the folder's permissions"))?;
        let stage = Scratch::inside(&folder)?;
        let fresh = stage.fresh_path();
        fs_err::write(&fresh, text)?;
        staged.push((stage, fresh, path));
    }
    for (_stage, fresh, path) in &staged {
        rename(fresh, path)?;
    }
    Ok(())
}
