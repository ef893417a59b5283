//! Syntax in regular expressions that older releases of Node refuse.
//! <https://github.com/tc39/proposal-regexp-modifiers>
//! <https://github.com/tc39/proposal-duplicate-named-capturing-groups>

use std::collections::HashSet;

/// The first release that has both kinds.
pub(super) const FIRST_NODE: u32 = 23;

/// What to call the first such syntax in `pattern`.
pub(super) fn recent_syntax(pattern: &str) -> Option<&'static str> {
    let mut names = HashSet::new();
    for group in special_groups(pattern) {
        // Such as `(?i:a)` or `(?-s:.)`.
        let after_flags = group.trim_start_matches(['i', 'm', 's', '-']);
        if after_flags.len() < group.len() && after_flags.starts_with(':') {
            return Some("a modifier");
        }
        if let Some(rest) = group.strip_prefix('<')
            && !rest.starts_with(['=', '!'])
            && !names.insert(rest.split('>').next())
        {
            return Some("a name for two groups");
        }
    }
    None
}

/// The text after each `(?` that opens a group.
fn special_groups(pattern: &str) -> Vec<&str> {
    let mut groups = Vec::new();
    let mut is_in_class = false;
    let mut characters = pattern.char_indices();
    while let Some((at, character)) = characters.next() {
        match character {
            '\\' => {
                characters.next();
            }
            '[' => is_in_class = true,
            ']' => is_in_class = false,
            '(' if !is_in_class => groups.extend(pattern[at + 1..].strip_prefix('?')),
            _ => {}
        }
    }
    groups
}
