//! npm's configuration, read as npm reads it: variables, then the project's, user's and global files.
//! <https://docs.npmjs.com/cli/v9/configuring-npm/npmrc/>

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use base64::prelude::*;
use url::Url;

use crate::base::error::{Error, Result};
use crate::base::http::{Credential, Transport};
use crate::base::secret::Secret;
use crate::base::{paths, text};

/// actions/setup-node writes this when it is given no token.
pub(super) const PLACEHOLDER_TOKEN: &str = "XXXXX-XXXXX-XXXXX-XXXXX";

const VARIABLE_PREFIX: &str = "npm_config_";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum SourceKind {
    Variable,
    File,
}

#[derive(Debug, Clone)]
pub(super) struct Setting {
    pub value: String,
    /// The file or variable that has it.
    pub source: String,
    pub source_kind: SourceKind,
}

impl Setting {
    /// An unset `${VARIABLE}` is an error, so that its name is never sent as the token.
    fn credential_value(&self, url: &Url) -> Result<&str> {
        let Some(reference) = find_reference(&self.value) else {
            return Ok(self.value.trim());
        };
        let variable = reference.name;
        let cause = format!(
            "{} takes the credential for {url} from {variable}, which is not set",
            self.source
        );
        Err(Error::bad_input(cause).hint(format!("set {variable}")))
    }
}

#[derive(Debug, Default)]
pub(super) struct Npmrc {
    settings: HashMap<String, Setting>,
}

impl Npmrc {
    pub fn load(directory: &Path) -> Result<Self> {
        let mut npmrc = Self::default();
        npmrc.add_variables();
        npmrc.add_file(&project_root(directory).join(".npmrc"))?;
        // What has been read so far may say where the next file is.
        if let Some(path) = npmrc.user_file() {
            npmrc.add_file(&path)?;
        }
        if let Some(path) = npmrc.global_file() {
            npmrc.add_file(&path)?;
        }
        Ok(npmrc)
    }

    fn add_variables(&mut self) {
        for (name, value) in std::env::vars_os() {
            if let Ok(name) = name.into_string()
                && let Ok(value) = value.into_string()
                && !value.is_empty()
                && let Some(key) = key_of_variable(&name)
            {
                let setting = Setting {
                    value,
                    source: name,
                    source_kind: SourceKind::Variable,
                };
                self.settings.insert(key, setting);
            }
        }
    }

    /// What is already set is stronger.
    fn add_file(&mut self, path: &Path) -> Result<()> {
        let Some(contents) = text::read_leniently(path)? else {
            return Ok(());
        };
        let lookup = |name: &str| std::env::var(name).ok();
        for (key, value) in parse(&contents, &lookup) {
            let setting = Setting {
                value,
                source: path.display().to_string(),
                source_kind: SourceKind::File,
            };
            self.settings.entry(key).or_insert(setting);
        }
        Ok(())
    }

    fn user_file(&self) -> Option<PathBuf> {
        if let Some(path) = self.path("userconfig") {
            return Some(path);
        }
        // npm takes HOME before USERPROFILE, which Python and cargo do not.
        // <https://github.com/npm/cli/blob/latest/workspaces/config/lib/index.js>
        let home = text::env("HOME").map(PathBuf::from);
        Some(home.or_else(std::env::home_dir)?.join(".npmrc"))
    }

    fn global_file(&self) -> Option<PathBuf> {
        if let Some(path) = self.path("globalconfig") {
            return Some(path);
        }
        let prefix = self.path("prefix").or_else(node_prefix)?;
        Some(prefix.join("etc/npmrc"))
    }

    pub fn get(&self, key: &str) -> Option<&Setting> {
        self.settings
            .get(key)
            .filter(|setting| !matches!(setting.value.as_str(), "" | "null" | "undefined"))
    }

    pub fn value(&self, key: &str) -> Option<&str> {
        self.get(key).map(|setting| setting.value.as_str())
    }

    fn path(&self, key: &str) -> Option<PathBuf> {
        self.value(key).map(paths::with_home)
    }

    /// Each `//host/path` that a credential for `url` may be filed under, longest first.
    fn prefixes(url: &Url) -> Vec<String> {
        let host_and_path = &url[url::Position::BeforeHost..url::Position::AfterPath];
        let mut prefixes = Vec::new();
        for (slash, _) in host_and_path.rmatch_indices('/') {
            let folder = &host_and_path[..slash];
            prefixes.push(format!("//{folder}/"));
            prefixes.push(format!("//{folder}"));
        }
        prefixes
    }

    /// The credential under the longest prefix of `url` that has one.
    pub fn credential(&self, url: &Url) -> Result<Option<Credential>> {
        for prefix in Self::prefixes(url) {
            if let Some(token) = self.auth_setting(&prefix, "_authToken") {
                let value = token.credential_value(url)?;
                return Credential::bearer(url, value, &token.source).map(Some);
            }
            if let Some(auth) = self.auth_setting(&prefix, "_auth") {
                return encoded_login(url, auth).map(Some);
            }
            if let Some(user) = self.auth_setting(&prefix, "username")
                && let Some(password) = self.auth_setting(&prefix, "_password")
            {
                return user_and_password(url, user, password).map(Some);
            }
        }
        Ok(None)
    }

    fn auth_setting(&self, prefix: &str, name: &str) -> Option<&Setting> {
        self.get(&format!("{prefix}:{name}"))
            .filter(|setting| setting.value != PLACEHOLDER_TOKEN)
    }

    /// How npm would reach `url`. npm has no setting for `allow_http`, so that is off.
    pub fn transport(&self, url: &Url) -> Transport {
        let proxy = self.value("https-proxy").or(self.value("proxy"));
        let ca_text = self.value("ca").map(|pem| pem.replace("\\n", "\n"));
        Transport {
            proxy: proxy.filter(|proxy| *proxy != "false").map(str::to_owned),
            no_proxy: self.value("noproxy").map(str::to_owned),
            ca_files: self.ca_files(),
            ca_texts: Vec::from_iter(ca_text),
            identity_files: self.identity_files(url),
            allow_http: false,
        }
    }

    fn ca_files(&self) -> Vec<PathBuf> {
        let mut files = Vec::from_iter(self.path("cafile"));
        // Node ignores this variable when its file is missing.
        if let Some(extra) = text::env("NODE_EXTRA_CA_CERTS").map(PathBuf::from)
            && extra.is_file()
        {
            files.push(extra);
        }
        files
    }

    /// The client certificate and its key, or nothing.
    fn identity_files(&self, url: &Url) -> Vec<PathBuf> {
        for prefix in Self::prefixes(url) {
            if let Some(certificate) = self.path(&format!("{prefix}:certfile"))
                && let Some(key) = self.path(&format!("{prefix}:keyfile"))
            {
                return vec![certificate, key];
            }
        }
        Vec::new()
    }
}

/// `NPM_CONFIG_HTTPS_PROXY` sets `https-proxy`. `None` for a variable that is not npm's.
fn key_of_variable(name: &str) -> Option<String> {
    let (prefix, rest) = name.split_at_checked(VARIABLE_PREFIX.len())?;
    if !prefix.eq_ignore_ascii_case(VARIABLE_PREFIX) || rest.is_empty() {
        return None;
    }
    // A key such as `//host/:_authToken` stays as it is written.
    if rest.starts_with("//") {
        return Some(rest.to_owned());
    }
    let mut key = String::new();
    for (at, character) in rest.char_indices() {
        // A leading underscore is part of the key, as in `_auth`.
        if character == '_' && at > 0 {
            key.push('-');
        } else {
            key.push(character.to_ascii_lowercase());
        }
    }
    Some(key)
}

/// `_auth` is `user:password` in base64.
fn encoded_login(url: &Url, auth: &Setting) -> Result<Credential> {
    let encoded = auth.credential_value(url)?;
    if let Some(login) = decode_base64(encoded)
        && let Some((_, password)) = login.split_once(':')
    {
        // A server could echo the password alone.
        Secret::new(password);
    }
    Credential::encoded_basic(url, encoded, &auth.source)
}

/// `_password` is in base64, and `username` is not.
fn user_and_password(url: &Url, user: &Setting, password: &Setting) -> Result<Credential> {
    let encoded = Secret::new(password.credential_value(url)?);
    let Some(plain) = decode_base64(encoded.expose()) else {
        let cause = format!("`_password` in {} is not base64", password.source);
        return Err(Error::bad_input(cause).hint("encode it, as npm requires"));
    };
    let user = user.credential_value(url)?;
    Credential::basic(url, user, &Secret::new(plain), &password.source)
}

fn decode_base64(encoded: &str) -> Option<String> {
    let unpadded = encoded.trim_end_matches('=');
    let bytes = BASE64_STANDARD_NO_PAD.decode(unpadded).ok()?;
    String::from_utf8(bytes).ok()
}

/// npm looks upwards for a package.json. A project in another language has none, and keeps its
/// file where d2n runs.
fn project_root(directory: &Path) -> PathBuf {
    if directory.join(".npmrc").is_file() {
        return directory.to_owned();
    }
    let absolute = std::path::absolute(directory.join(".")).unwrap_or_default();
    for folder in absolute.ancestors() {
        if folder.join("package.json").is_file() && folder.join(".npmrc").is_file() {
            return folder.to_owned();
        }
    }
    directory.to_owned()
}

/// Node is `PREFIX\node.exe` on Windows, and `PREFIX/bin/node` elsewhere.
fn node_prefix() -> Option<PathBuf> {
    let node = paths::canonical(paths::on_path("node")?).ok()?;
    let folder = node.parent()?;
    if !cfg!(windows) {
        return Some(folder.parent()?.to_owned());
    }
    // Node's installer moves the prefix to `%APPDATA%\npm`, in the file that comes with npm.
    // <https://docs.npmjs.com/cli/v11/configuring-npm/npmrc#built-in-config-file>
    let mut built_in = Npmrc::default();
    built_in
        .add_file(&folder.join("node_modules/npm/npmrc"))
        .ok()?;
    Some(built_in.path("prefix").unwrap_or_else(|| folder.to_owned()))
}

/// npm's dialect of INI, in which `:` is part of a key and a later line wins.
/// <https://github.com/npm/ini>
fn parse(source: &str, lookup: &dyn Fn(&str) -> Option<String>) -> HashMap<String, String> {
    let mut settings: HashMap<String, String> = HashMap::new();
    for line in source.lines().map(str::trim) {
        // Sections are not configuration, and all that follows belongs to one.
        if line.starts_with('[') {
            break;
        }
        if line.starts_with([';', '#']) {
            continue;
        }
        let (key, value) = line.split_once('=').unwrap_or((line, "true"));
        let key = expand(&unquote(key), lookup);
        let value = expand(&unquote(value), lookup);
        if let Some(list_key) = key.strip_suffix("[]") {
            let separator = if list_key == "ca" { '\n' } else { ',' };
            let list = settings.entry(list_key.to_owned()).or_default();
            if !list.is_empty() {
                list.push(separator);
            }
            list.push_str(&value);
        } else {
            settings.insert(key, value);
        }
    }
    settings
}

/// Text in double quotes is JSON, and text in single quotes is taken as it is.
fn unquote(text: &str) -> String {
    let text = text.trim();
    let inside = |quote: char| text.strip_prefix(quote)?.strip_suffix(quote);
    if let Some(inner) = inside('"') {
        return serde_json::from_str(text).unwrap_or_else(|_| inner.to_owned());
    }
    if let Some(inner) = inside('\'') {
        return inner.to_owned();
    }
    strip_comment(text)
}

/// `;` or `#` starts a comment. A backslash escapes either of them, or another backslash.
fn strip_comment(text: &str) -> String {
    let mut plain = String::new();
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            ';' | '#' => break,
            '\\' => {
                let escaped = characters.next_if(|next| matches!(next, ';' | '#' | '\\'));
                plain.push(escaped.unwrap_or('\\'));
            }
            _ => plain.push(character),
        }
    }
    plain.trim_end().to_owned()
}

/// A text, split around its first `${name}`.
struct Reference<'a> {
    before: &'a str,
    name: &'a str,
    after: &'a str,
}

fn find_reference(text: &str) -> Option<Reference<'_>> {
    let (before, rest) = text.split_once("${")?;
    let (name, after) = rest.split_once('}')?;
    Some(Reference {
        before,
        name,
        after,
    })
}

/// `${NAME}` stays as it is when unset, and `${NAME?}` becomes empty.
fn expand(text: &str, lookup: &dyn Fn(&str) -> Option<String>) -> String {
    let mut expanded = String::new();
    let mut rest = text;
    while let Some(Reference {
        before,
        name,
        after,
    }) = find_reference(rest)
    {
        // Each pair of backslashes stands for one, and one that is left over escapes the `$`.
        let plain = before.trim_end_matches('\\');
        let backslashes = before.len() - plain.len();
        let is_escaped = backslashes % 2 == 1;
        expanded.push_str(plain);
        expanded.push_str(&"\\".repeat(backslashes / 2));

        let as_written = format!("${{{name}}}");
        if is_escaped {
            expanded.push_str(&as_written);
        } else if let Some(value) = lookup(name.trim_end_matches('?')) {
            expanded.push_str(&value);
        } else if !name.ends_with('?') {
            expanded.push_str(&as_written);
        }
        rest = after;
    }
    expanded.push_str(rest);
    expanded
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn lookup(name: &str) -> Option<String> {
        (name == "SET").then(|| "value".to_owned())
    }

    #[test]
    fn the_dialect_is_npms() {
        let source = "; note\na = 1 # note\na = \"two; 2\"\n//h:1/p/:_authToken=${SET}==\nb=${UNSET}|${UNSET?}|\\${SET}\nc=x\\;y\nflag\n[section]\na=3";
        let settings = parse(source, &lookup);
        let expected = [
            ("a", "two; 2"),
            ("//h:1/p/:_authToken", "value=="),
            ("b", "${UNSET}||${SET}"),
            ("c", "x;y"),
            ("flag", "true"),
        ];
        assert_eq!(
            settings,
            expected
                .map(|(key, value)| (key.to_owned(), value.to_owned()))
                .into()
        );
    }

    #[test]
    fn the_longest_path_wins_and_a_port_is_another_host() {
        let url = "https://host:8443/a/b/".parse().unwrap();
        assert_eq!(
            Npmrc::prefixes(&url),
            [
                "//host:8443/a/b/",
                "//host:8443/a/b",
                "//host:8443/a/",
                "//host:8443/a",
                "//host:8443/",
                "//host:8443"
            ]
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(512))]

        #[test]
        fn a_quoted_value_survives_any_neighbours(noise in "[a-c${}?=;#\"'\\\\é \n]{0,30}", value in "[a-z;#'\"=é ]{0,12}") {
            let source = format!("{noise}\nkey = {}\n{noise}", serde_json::json!(value));
            prop_assert_eq!(&parse(&source, &lookup)["key"], &value);
        }
    }
}
