//! The one place that reads text which people wrote: files and variables.

use std::borrow::Cow;
use std::io::{ErrorKind, Read};
use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::size::Size;

/// Reads a file as UTF-8 with LF line ends and no byte-order mark, however it was saved.
#[expect(
    clippy::disallowed_methods,
    reason = "the message names the path itself"
)]
pub(crate) fn read(path: &Path) -> Result<String> {
    let file =
        std::fs::File::open(path).map_err(|error| unreadable(&error).about(path.display()))?;
    read_from(file).map_err(|error| error.about(path.display()))
}

pub(crate) fn read_if_present(path: &Path) -> Result<Option<String>> {
    match fs_err::metadata(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        _ => read(path).map(Some),
    }
}

/// For a file that its own tool reads whatever the code page, such as `.npmrc` or `.gitignore`.
/// A byte that is not UTF-8 becomes U+FFFD, which harms nothing in a comment.
pub(crate) fn read_leniently(path: &Path) -> Result<Option<String>> {
    read_if_present(path).or_else(|error| {
        let is_small = path
            .metadata()
            .is_ok_and(|file| file.len() <= limits::TEXT_BYTES);
        if !is_small {
            return Err(error);
        }
        let bytes = fs_err::read(path).map_err(|_| error.clone())?;
        decode(String::from_utf8_lossy(&bytes).as_bytes())
            .map(Some)
            .map_err(|_| error)
    })
}

pub(crate) fn read_from(reader: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    reader
        .take(limits::TEXT_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(&error))?;
    if bytes.len() as u64 > limits::TEXT_BYTES {
        let limit = Size(limits::TEXT_BYTES).as_limit();
        return Err(
            Error::bad_input(format!("it is over the {limit} limit for a text file"))
                .hint("check that it is the file you meant"),
        );
    }
    decode(&bytes)
}

fn unreadable(error: &std::io::Error) -> Error {
    Error::bad_input(format!("it cannot be read: {error}"))
        .hint("check the path and its permissions")
}

pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // UTF-8 text holds no NUL, so these are UTF-16 without its mark.
        [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    };
    let refuse = |cause: &str| Error::bad_input(cause).hint("save the file as UTF-8");
    let text = text.map_err(|cause| refuse(&cause))?;
    if text.contains('\0') {
        return Err(refuse("it is not text"));
    }
    Ok(text
        .trim_start_matches('\u{FEFF}')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

fn utf8(bytes: &[u8]) -> Result<String, String> {
    match std::str::from_utf8(bytes) {
        Ok(text) => Ok(text.to_owned()),
        Err(error) => {
            let valid = &bytes[..error.valid_up_to()];
            let line = valid.iter().filter(|byte| **byte == b'\n').count() + 1;
            Err(format!("line {line} is not UTF-8"))
        }
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    match String::from_utf16(&units) {
        Ok(text) if odd.is_empty() => Ok(text),
        _ => Err("it is broken UTF-16".to_owned()),
    }
}

/// Reads a JSON object as people write one: comments and trailing commas are fine.
pub(crate) fn json_object(source: &str) -> Result<serde_json::Map<String, serde_json::Value>> {
    match jsonc_parser::parse_to_serde_value(source, &jsonc_parser::ParseOptions::default()) {
        Ok(serde_json::Value::Object(object)) => Ok(object),
        Ok(_) => Err(Error::bad_input("it is not a JSON object").hint("start it with `{`")),
        Err(error) => Err(Error::bad_input(error).hint("correct that line")),
    }
}

/// JSON as npm writes it.
pub(crate) fn pretty_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("d2n's own types have only string keys") + "\n"
}

/// Joins the words with single spaces, so that the text cannot start a new header or log line.
pub(crate) fn one_line(text: &str) -> String {
    let words: Vec<_> = text
        .split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect();
    words.join(" ")
}

/// An environment variable. CI turns a missing secret into an empty one, so empty means unset.
pub(crate) fn env(name: &str) -> Option<String> {
    let value = std::env::var(name).ok()?;
    Some(value.trim().to_owned()).filter(|value| !value.is_empty())
}

/// The first of `names` that is set, with its name.
pub(crate) fn first_env(names: &[&'static str]) -> Option<(String, &'static str)> {
    names.iter().find_map(|name| Some((env(name)?, *name)))
}

/// As the user would type it. cmd and PowerShell both take double quotes.
pub(crate) fn shell_word(text: &str) -> String {
    let quoted =
        shlex::try_quote(text).map_or_else(|_| text.escape_debug().to_string(), Cow::into_owned);
    if cfg!(windows) && quoted != text {
        return format!("\"{text}\"");
    }
    quoted
}

pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn every_way_of_saving_gives_the_same_text(text in "[a-z][a-zé漢😀 \n]{0,40}") {
            let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
            let little: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for saved in [windows.as_bytes(), &little, &big, &little[2..], &big[2..]] {
                prop_assert_eq!(&decode(saved).unwrap(), &text);
            }
        }

        #[test]
        fn any_bytes_give_clean_text_or_an_error(bytes: Vec<u8>) {
            if let Ok(text) = decode(&bytes) {
                prop_assert!(!text.contains(['\r', '\0']));
            }
        }
    }

    #[test]
    fn a_code_page_is_refused_with_its_line() {
        assert!(
            decode(b"ok\ncaf\xE9")
                .unwrap_err()
                .to_string()
                .starts_with("line 2 is not UTF-8")
        );
    }
}
