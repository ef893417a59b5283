//! A place in a source file, as an error shows it.

use std::path::Path;

use url::Url;

use crate::base::paths;

const WIDEST: usize = 100;

/// A local file goes by its path from the current folder.
pub(crate) fn shown(url: &Url) -> String {
    let path = match (url.scheme(), url.to_file_path()) {
        ("file", Ok(path)) => path,
        ("data", _) => return "a data: URL".to_owned(),
        _ => return url.to_string(),
    };
    let here = std::env::current_dir().unwrap_or_default();
    let above = here
        .ancestors()
        .take(3)
        .enumerate()
        .find_map(|(up, folder)| {
            Some(Path::new(&"../".repeat(up)).join(path.strip_prefix(folder).ok()?))
        });
    paths::plainly_spelled(&above.unwrap_or(path).to_string_lossy())
}

/// `line` and `column` count from 0, the column in characters.
pub(crate) fn heading(url: &Url, (line, column): (usize, usize), message: &str) -> String {
    format!("{}:{}:{}: {message}", shown(url), line + 1, column + 1)
}

/// The [`heading`], with its line of `text` below.
pub(crate) fn at(url: &Url, text: &str, (line, column): (usize, usize), message: &str) -> String {
    let number = (line + 1).to_string();
    let head = heading(url, (line, column), message);
    let Some(source) = text.lines().nth(line) else {
        return head;
    };
    let skipped = column.saturating_sub(WIDEST * 2 / 3);
    let source: String = source
        .chars()
        .skip(skipped)
        .take(WIDEST)
        .map(|c| if c == '\t' { ' ' } else { c })
        .collect();
    format!(
        "{head}\n    {number} | {}\n    {} | {}^",
        source.trim_end(),
        " ".repeat(number.len()),
        " ".repeat(column - skipped)
    )
}

pub(crate) fn position(text: &str, offset: usize) -> (usize, usize) {
    let before = &text[..text.floor_char_boundary(offset)];
    let line = before.matches('\n').count();
    let last_line = before.rsplit('\n').next().unwrap_or_default();
    (line, last_line.chars().count())
}

/// From an entry point down.
pub(super) fn chain<'a>(urls: impl IntoIterator<Item = &'a Url>) -> String {
    urls.into_iter().map(shown).collect::<Vec<_>>().join(" -> ")
}

/// swc counts from 1.
pub(super) fn bytes_of(span: deno_ast::swc::common::Span) -> std::ops::Range<usize> {
    span.lo.0 as usize - 1..span.hi.0 as usize - 1
}
