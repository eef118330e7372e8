//! The line syntax that OBJ and MTL share.

use std::borrow::Cow;

use crate::scene::error::Problem;
use crate::scene::text::number;

/// One logical line, without its comment.
pub(super) struct Statement<'a> {
    /// Where it starts, counted from 1.
    pub line: usize,
    text: Cow<'a, str>,
}

impl Statement<'_> {
    pub fn keyword_and_rest(&self) -> (&str, &str) {
        first_word(&self.text)
    }
}

pub(super) fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim())
}

pub(super) fn statements(text: &str) -> impl Iterator<Item = Statement<'_>> {
    let mut lines = text.lines().map(without_comment).zip(1..);
    std::iter::from_fn(move || {
        let (first, line) = lines.find(|(text, _)| !text.is_empty())?;
        let mut text = Cow::Borrowed(first);
        while text.ends_with('\\') {
            let joined = text.to_mut();
            joined.pop();
            joined.push(' ');
            joined.push_str(lines.next().map_or("", |(next, _)| next));
        }
        Some(Statement { line, text })
    })
}

/// In a name, only a `#` that stands alone starts a comment: 3ds Max writes `Material #25`.
fn without_comment(line: &str) -> &str {
    let line = line.trim();
    // Windows prints NaN as `1.#QNAN`.
    let is_mark =
        |&at: &usize| !(line[..at].ends_with("1.") && line[at + 1..].starts_with(['I', 'Q', 'S']));
    let Some(mark) = line.match_indices('#').map(|(at, _)| at).find(is_mark) else { return line };
    let before = &line[..mark];
    let keyword = first_word(before).0.to_ascii_lowercase();
    let takes_name = ["usemtl", "newmtl", "mtllib", "bump", "norm"].contains(&keyword.as_str())
        || keyword.starts_with("map_");
    if !takes_name {
        return before.trim_end();
    }
    let stands_alone = |&(at, _): &(usize, &str)| {
        line[..at].ends_with(char::is_whitespace)
            && line[at + 1..].chars().next().is_none_or(char::is_whitespace)
    };
    line.match_indices('#').find(stands_alone).map_or(line, |(at, _)| line[..at].trim_end())
}

/// Up to `N` numbers, and how many there were.
pub(super) fn numbers<const N: usize>(text: &str) -> Result<([f64; N], usize), Problem> {
    let (mut values, mut count) = ([0.0; N], 0);
    for (value, word) in values.iter_mut().zip(text.split_whitespace()) {
        *value = number(word)?;
        count += 1;
    }
    Ok((values, count))
}

pub(super) fn unquoted(name: &str) -> &str {
    name.strip_prefix('"').and_then(|name| name.strip_suffix('"')).unwrap_or(name)
}

/// A name's second reading, in which a `#` after a space does start a comment.
pub(super) fn before_comment(name: &str) -> &str {
    let starts_word = |&(at, _): &(usize, &str)| name[..at].ends_with(char::is_whitespace);
    name.match_indices('#').find(starts_word).map_or(name, |(at, _)| name[..at].trim_end())
}
