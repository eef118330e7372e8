//! Names the slips that TOML's own errors do not: those of other languages, editors and systems.

const CURLY_QUOTES: [char; 6] = ['“', '”', '„', '‘', '’', '‚'];
pub(super) const BACKSLASHES: &str = "in double quotes a backslash starts an escape, so write a \
    Windows path in single quotes, or with forward slashes";

/// A line without its comment, as the code and the contents of its quotes.
#[derive(Default)]
struct Pieces {
    code: String,
    in_double_quotes: String,
    /// Of a string that does not end.
    unclosed: String,
}

fn pieces(line: &str) -> Pieces {
    let (mut pieces, mut rest) = (Pieces::default(), line);
    while let Some(letter) = rest.chars().next().filter(|&letter| letter != '#') {
        rest = &rest[letter.len_utf8()..];
        pieces.code.push(letter);
        if matches!(letter, '"' | '\'') {
            let (inside, after) = rest.split_once(letter).unwrap_or_else(|| {
                pieces.unclosed = rest.to_owned();
                (rest, "")
            });
            pieces.in_double_quotes.extend((letter == '"').then_some(inside));
            rest = after;
        }
    }
    pieces
}

/// A number such as `.4` or `4.`, with its zero.
fn mended_number(word: &str) -> Option<String> {
    let (whole, fraction) = word.parse::<f64>().ok().and(word.split_once('.'))?;
    let zero = |has_digit: bool| if has_digit { "" } else { "0" };
    let before = zero(whole.ends_with(|it: char| it.is_ascii_digit()));
    let after = zero(fraction.starts_with(|it: char| it.is_ascii_digit()));
    Some(format!("{whole}{before}.{after}{fraction}")).filter(|mended| mended != word)
}

pub(super) fn has_escapes(line: &str) -> bool {
    pieces(line).in_double_quotes.contains('\\')
}

/// What is wrong with a line that is not TOML, if it is one of the usual things.
pub(super) fn in_syntax(line: &str) -> Option<String> {
    let Pieces { code, unclosed, .. } = pieces(line);
    if let Some(quote) = code.chars().chain(unclosed.chars()).find(|it| CURLY_QUOTES.contains(it)) {
        return Some(format!(
            "{quote} is a curly quote, as word processors make them; use straight ones, \" or '"
        ));
    }
    let comment = line.split_once('#').and_then(|(_, rest)| rest.get(..6));
    if let Some(digits) =
        comment.filter(|it| code.trim_end().ends_with('=') && u32::from_str_radix(it, 16).is_ok())
    {
        return Some(format!("# begins a comment, so write the colour in quotes: \"#{digits}\""));
    }
    let mut words = code.split(|it: char| it.is_whitespace() || "=,[]{}".contains(it));
    let number = words.find_map(|word| {
        let mended = mended_number(word)?;
        Some(format!(
            "a number needs a digit on each side of its point: write {mended}, not {word}"
        ))
    });
    number.or_else(|| has_escapes(line).then(|| BACKSLASHES.to_owned()))
}
