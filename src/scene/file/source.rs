//! A scene file's text, for errors that point at a line.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::Spanned;

use super::slips;
use super::values::Number;
use crate::scene::error::{Problem, Warnings, invalid, suggest};
use crate::scene::{SceneError, disk};

pub(super) struct SourceText<'a> {
    pub path: &'a Path,
    text: String,
}

impl<'a> SourceText<'a> {
    pub fn read(path: &'a Path) -> Result<Self, SceneError> {
        Ok(Self { path, text: disk::read_text(path).map_err(|problem| problem.in_file(path))? })
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, SceneError> {
        toml::from_str(&self.text).map_err(|error| {
            let message = reword(error.message());
            let Some(span) = error.span() else {
                return Problem::Invalid(message).in_file(self.path);
            };
            let is_syntax = toml::de::DeTable::parse(&self.text).is_err();
            let slip = slips::in_syntax(self.text_at(span.start)).filter(|_| is_syntax);
            self.error_at(span.start, Problem::Invalid(slip.unwrap_or(message)))
        })
    }

    pub fn error<T>(&self, at: &Spanned<T>, problem: Problem) -> SceneError {
        self.error_at(at.span().start, problem)
    }

    /// Text from a web page or a word processor brings spaces that no one can see to be wrong.
    fn error_at(&self, offset: usize, problem: Problem) -> SceneError {
        let line = self.line_at(offset);
        let code = self.text_at(offset).split('#').next();
        let is_odd = |c: &char| c.is_whitespace() && !c.is_ascii() || *c == '\u{200B}';
        let Some(space) = code.and_then(|code| code.chars().find(is_odd)) else {
            return problem.at_line(self.path, line);
        };
        let kind =
            if ['\u{A0}', '\u{202F}'].contains(&space) { "a no-break" } else { "an unusual" };
        let number = u32::from(space);
        invalid!("this line has {kind} space (U+{number:04X}), which is no plain space: {problem}")
            .at_line(self.path, line)
    }

    pub fn warn<T>(&self, at: &Spanned<T>, message: &str, warnings: &mut Warnings) {
        warnings.add(self.path, format!("line {}: {message}", self.line_at(at.span().start)));
    }

    pub fn find(&self, name: &Spanned<String>) -> Result<PathBuf, SceneError> {
        disk::find(self.path, name.get_ref()).map_err(|problem| {
            // `"C:\new\table.obj"` is sound TOML, with a line break and a tab.
            let is_garbled = name.get_ref().contains(char::is_control)
                && slips::has_escapes(self.text_at(name.span().start));
            let hint = if is_garbled { format!("; {}", slips::BACKSLASHES) } else { String::new() };
            self.error(name, invalid!("{problem}{hint}"))
        })
    }

    pub fn check_order<'k>(
        &self,
        times: impl Iterator<Item = &'k Spanned<Number>>,
    ) -> Result<(), SceneError> {
        let mut latest = f64::MIN;
        for time in times {
            let Number(seconds) = *time.get_ref();
            if seconds < latest {
                let problem =
                    invalid!("keys must be in time order, but {seconds} follows {latest}");
                return Err(self.error(time, problem));
            }
            latest = seconds;
        }
        Ok(())
    }

    /// The whole line around a place.
    fn text_at(&self, offset: usize) -> &str {
        self.text.lines().nth(self.line_at(offset) - 1).unwrap_or_default()
    }

    fn line_at(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }
}

/// Turns serde's words into the scene file's, and hints at the valid names.
fn reword(message: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    for (prefix, what) in [("unknown field", "key"), ("unknown variant", "value")] {
        if message.starts_with(prefix) {
            let wrong = quoted.next().unwrap_or_default();
            return format!("unknown {what} `{wrong}`; {}", suggest(wrong, quoted));
        }
    }
    match message.trim_end() {
        "invalid type: map, expected a sequence" => {
            "expected a list; a table that can repeat takes double brackets, as in [[model]]".into()
        }
        other => other.replace("missing field", "missing key"),
    }
}
