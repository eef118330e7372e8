//! Bytes to text and words to numbers, in whatever encoding and line ends an editor or exporter chose.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::error::{Problem, invalid};

/// Gives lines that end in `\n` alone. What is not Unicode is taken for Windows-1252.
pub(super) fn decode(bytes: Vec<u8>) -> String {
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let units = bytes.as_chunks().0.iter().map(|&bytes| unit(bytes));
        units.map(|code| char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let with = |encoding: &'static Encoding, bytes: &[u8]| {
        encoding.decode_without_bom_handling(bytes).0.into_owned()
    };
    // These formats start with ASCII, so zero bytes give a wide encoding away even without a mark.
    let mut text: String = match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=255, ..] => utf32(u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => with(UTF_16LE, &bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => with(UTF_16BE, &bytes),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| {
            let bytes = error.as_bytes();
            with(WINDOWS_1252, bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes))
        }),
    };
    // Marks also turn up in the middle of files that were joined, and DOS ends a file with Ctrl-Z.
    if text.contains('\u{FEFF}') {
        text = text.replace('\u{FEFF}', "");
    }
    text.truncate(text.trim_end_matches(['\u{1A}', '\0']).len());
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

/// What a name from `decode` would have been in other code pages. A file does not say which one it
/// uses, but only the right reading matches a name on disk.
pub(super) fn other_readings(name: &str) -> impl Iterator<Item = String> {
    use encoding_rs as page;
    let pages = [
        page::UTF_8,
        page::WINDOWS_1250,
        page::WINDOWS_1251,
        page::WINDOWS_1253,
        page::WINDOWS_1254,
        page::WINDOWS_1255,
        page::WINDOWS_1256,
        page::WINDOWS_1257,
        page::WINDOWS_874,
        page::SHIFT_JIS,
        page::GBK,
        page::BIG5,
        page::EUC_KR,
        page::MACINTOSH,
    ];
    let (bytes, _, unmappable) = WINDOWS_1252.encode(name);
    let pages = pages.into_iter().filter(move |_| !name.is_ascii() && !unmappable);
    pages.map(move |page| page.decode_without_bom_handling(&bytes).0.into_owned())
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
