//! What can go wrong while loading, and what is only worth a warning.

use std::fmt;
use std::path::Path;

use super::SceneError;
use crate::printable::printable;

/// A cause, before it is known which file it belongs to.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Problem {
    #[error("cannot read it: {0}")]
    Io(#[from] std::io::Error),
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Unsupported(String),
    #[error("there is not enough memory: another {megabytes} MB are needed")]
    OutOfMemory { megabytes: usize },
    #[error("too large: {found} {what}, and the limit is {limit}")]
    TooLarge { what: &'static str, found: u64, limit: u64 },
}

impl Problem {
    pub(super) fn in_file(self, path: &Path) -> SceneError {
        SceneError::new(path, None, self.to_string())
    }

    pub(super) fn at_line(self, path: &Path, line: usize) -> SceneError {
        SceneError::new(path, Some(line), self.to_string())
    }
}

/// Formats a `Problem::Invalid`.
macro_rules! invalid {
    ($($message:tt)*) => { $crate::scene::error::Problem::Invalid(format!($($message)*)) };
}
pub(super) use invalid;

/// Each distinct warning once, and never a flood.
#[derive(Clone, Debug, Default)]
pub(super) struct Warnings(Vec<String>);

impl Warnings {
    const MOST: usize = 100;

    pub fn add(&mut self, path: &Path, message: impl fmt::Display) {
        self.push(|| printable(format_args!("{}: {message}", path.display())));
    }

    pub fn append(&mut self, others: Self) {
        others.0.into_iter().for_each(|warning| self.push(|| warning));
    }

    fn push(&mut self, warning: impl FnOnce() -> String) {
        if self.0.len() == Self::MOST {
            self.0.push("further warnings are left out".to_owned());
        } else if self.0.len() < Self::MOST {
            let warning = warning();
            if !self.0.contains(&warning) {
                self.0.push(warning);
            }
        }
    }

    pub fn as_slice(&self) -> &[String] {
        &self.0
    }
}

/// The slips of the pen from `wrong` to `name`, if they are few. A name cut short counts as three.
fn slips(wrong: &str, name: &str) -> Option<usize> {
    let lengths = [wrong, name].map(|text| text.chars().count());
    // Two slips can make another word of a short one, as from `location` to `rotation`.
    let starts_alike = wrong.chars().take(2).eq(name.chars().take(2));
    let most = match lengths[0].max(lengths[1]) {
        0..3 => 0,
        3 => 1,
        4..9 if !starts_alike => 1,
        _ => 2,
    };
    let is_close = lengths[0].abs_diff(lengths[1]) <= most;
    let slips = is_close.then(|| strsim::osa_distance(wrong, name)).filter(|&slips| slips <= most);
    slips.or((lengths[0] >= 3 && name.starts_with(wrong)).then_some(3))
}

/// A hint for an unknown name: the valid one that it is a near spelling of, or else the choices.
pub(crate) fn suggest<'a>(wrong: &str, valid: impl IntoIterator<Item = &'a str>) -> String {
    const MOST_LISTED: usize = 24;
    let valid: Vec<&str> = valid.into_iter().filter(|name| !name.is_empty()).collect();
    let wrong = wrong.to_lowercase();
    let near = valid.iter().filter_map(|name| Some((slips(&wrong, &name.to_lowercase())?, name)));
    let listed = valid[..valid.len().min(MOST_LISTED)].join("`, `");
    match (near.min(), valid.len()) {
        (Some((_, nearest)), _) => format!("did you mean `{nearest}`?"),
        (None, 0) => "there is none to choose".to_owned(),
        (None, 1) => format!("the only choice is `{listed}`"),
        (None, ..=MOST_LISTED) => format!("the choices are `{listed}`"),
        (None, all) => format!("the choices are `{listed}` and {} more", all - MOST_LISTED),
    }
}

/// What to say of a reflectance above 1, which is nearly always a colour from a paint program.
pub(super) fn excess_color(color: glam::Vec3) -> Option<String> {
    (color.max_element() >= 2.0).then(|| {
        let [r, g, b] =
            color.to_array().map(|code| super::linear_from_srgb(code.min(255.0) / 255.0));
        format!(
            "is cut off at 1: colours are linear and run from 0 to 1, not to 255; that sRGB colour \
             would be {r:.3}, {g:.3}, {b:.3}"
        )
    })
}

/// For data that only a Cargo feature reads.
#[cfg(not(all(feature = "basis", feature = "draco", feature = "meshopt")))]
pub(super) fn needs_feature(feature: &str) -> Problem {
    Problem::Unsupported(format!(
        "it needs Lightwire's feature `{feature}`, which this build lacks"
    ))
}
