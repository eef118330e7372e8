//! Bytes to lines of text, and words to numbers.

use super::error::{Problem, invalid};

/// What stands for bytes that are not UTF-8. It is harmless in a comment, and spoils a name.
pub(super) const UNREADABLE: char = char::REPLACEMENT_CHARACTER;
pub(super) const SAVE_AS_UTF_8: &str = "save the file as UTF-8";

/// UTF-8, or UTF-16 with a byte-order mark. Gives lines that end in `\n` alone.
pub(super) fn decode(bytes: &[u8]) -> Result<String, Problem> {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    if text.chars().take(2).any(|letter| letter == '\0') {
        return Err(invalid!("it is not UTF-8 text; if it is text, {SAVE_AS_UTF_8}"));
    }
    // Marks also turn up in the middle of files that were joined, and DOS ends a file with Ctrl-Z.
    let text = text.trim_end_matches(['\u{1A}', '\0']).replace('\u{FEFF}', "");
    if !text.contains('\r') {
        return Ok(text);
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

pub(super) fn number(word: &str) -> Result<f64, Problem> {
    word.parse().or_else(|_| {
        // What C's printf writes in other locales and on Windows, and a typeset minus sign.
        if word.contains("1.#") || word.contains("nan(") {
            return Ok(f64::NAN);
        }
        let plain = word.replace(',', ".").replace('\u{2212}', "-");
        plain.parse().map_err(|_| invalid!("`{}` is not a number", excerpt(word)))
    })
}

/// Enough of a word to recognise it, safe to print.
pub(super) fn excerpt(word: &str) -> String {
    word.chars().take(40).flat_map(char::escape_debug).collect()
}
