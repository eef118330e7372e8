//! The four angles in an image's file name, such as `00162 tl015 pl060 tv000 pv000.jpg`.

use crate::btf::Direction;

const EXTENSIONS: [&str; 5] = ["jpg", "jpeg", "png", "hdr", "exr"];

/// A path's last part in lower case. Zips from Windows may use backslashes.
fn base_name(path: &str) -> String {
    path.rsplit(['/', '\\']).next().unwrap_or(path).to_ascii_lowercase()
}

/// The number after the last `key` that has one. A material's name in front may hold a key too.
fn angle(stem: &str, key: &str) -> Option<f32> {
    stem.rmatch_indices(key).find_map(|(at, _)| {
        let rest = &stem[at + key.len()..];
        let digits = rest.strip_prefix('-').unwrap_or(rest);
        let after = digits.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        rest[..rest.len() - after.len()].trim_end_matches('.').parse().ok()
    })
}

/// The view and the light of an image, or `None` for any other file.
pub(super) fn parse(path: &str) -> Result<Option<[Direction; 2]>, String> {
    let name = base_name(path);
    // macOS leaves a hidden twin of each file in the zips that it makes.
    let image = (name.rsplit_once('.'))
        .filter(|(stem, extension)| !stem.starts_with('.') && EXTENSIONS.contains(extension));
    let angles = image.map(|(stem, _)| ["tv", "pv", "tl", "pl"].map(|key| angle(stem, key)));
    let Some([Some(tv), Some(pv), Some(tl), Some(pl)]) = angles else {
        return Ok(None);
    };
    match (Direction::new(tv, pv), Direction::new(tl, pl)) {
        (Some(view), Some(light)) => Ok(Some([view, light])),
        _ => Err(format!("{path} names a direction that is not within 90° of the normal")),
    }
}

/// Whether this is one of UTIA's EXR images, which hold CIE XYZ. Only the name tells.
pub(super) fn holds_xyz(path: &str) -> bool {
    let pattern = base_name(path).replace(|c: char| c.is_ascii_digit(), "0");
    pattern == "tl000_pl000_tv000_pv000.exr"
}

/// The path that UBO2003 gives to image `number`.
pub(super) fn format(number: usize, view: Direction, light: Direction, extension: &str) -> String {
    let [tv, pv, tl, pl] = [view.theta(), view.phi(), light.theta(), light.phi()].map(|angle| {
        if angle.fract() == 0.0 { format!("{angle:03}") } else { format!("{angle:06.2}") }
    });
    format!("tv{tv}_pv{pv}/{number:05} tl{tl} pl{pl} tv{tv} pv{pv}.{extension}")
}
