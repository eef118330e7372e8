//! Which stills a run renders: one, or one for each of several cameras and material variants.

use std::path::{Path, PathBuf};

use crate::cli::{Failure, usage_error};
use crate::scene::suggest;
use crate::{Camera, Scene};

const CAMERA: &str = "{camera}";
const VARIANT: &str = "{variant}";

#[derive(clap::Args)]
pub(super) struct SeriesArgs {
    /// For a still: one of the scene file's views, or else of the model's cameras. Give several with {camera} in OUT [default there: all]
    #[arg(long, value_name = "NAME")]
    camera: Vec<String>,
    /// For a still: one of the model's material variants. Give several with {variant} in OUT [default there: all]
    #[arg(long, value_name = "NAME")]
    variant: Vec<String>,
}

/// One still of a series.
pub(super) struct Shot<'a> {
    pub camera: Camera,
    view: Option<&'a str>,
    pub variant: Option<&'a str>,
}

impl Shot<'_> {
    /// Names come from files, so they are kept from leading to another folder.
    pub fn path(&self, pattern: &Path) -> PathBuf {
        let Some(pattern) = pattern.to_str() else { return pattern.to_owned() };
        let safe = |name: &str| {
            let is_kept = |(at, it): (usize, char)| {
                it.is_alphanumeric() || "-_".contains(it) || (it == '.' && at > 0)
            };
            name.char_indices().map(|it| if is_kept(it) { it.1 } else { '_' }).collect::<String>()
        };
        let names = [(CAMERA, self.view), (VARIANT, self.variant)].into_iter();
        let known = names.filter_map(|(key, name)| Some((key, name?)));
        known.fold(pattern.to_owned(), |path, (key, name)| path.replace(key, &safe(name))).into()
    }
}

/// Indices into `known`, or one `None` if there is no choice to make.
fn chosen(
    key: &str,
    given: &[String],
    known: &[&str],
    out: &Path,
) -> Result<Vec<Option<usize>>, Failure> {
    let (what, is_in_name) = (key.trim_matches(['{', '}']), out.to_string_lossy().contains(key));
    let find = |name: &String| {
        let hint = || suggest(name, known.iter().copied());
        let index = known.iter().position(|it| it == name);
        index.map(Some).ok_or_else(|| format!("there is no {what} `{name}`; {}", hint()).into())
    };
    match (given.len(), is_in_name) {
        (0, false) => Ok(vec![None]),
        (0, true) if known.is_empty() => {
            Err(format!("OUT has {key}, but the scene has no named {what}").into())
        }
        (0, true) => Ok((0..known.len()).map(Some).collect()),
        (2.., false) => Err(usage_error(format!("several of --{what} need {key} in OUT"))),
        _ => given.iter().map(find).collect(),
    }
}

impl SeriesArgs {
    pub fn check_for_video(&self) -> Result<(), Failure> {
        match self.camera.is_empty() && self.variant.is_empty() {
            true => Ok(()),
            false => Err(usage_error(
                "--camera and --variant need a still; a film follows the scene file",
            )),
        }
    }

    /// Those of one variant come together, since they share their light.
    pub fn shots<'a>(
        &self,
        scene: &'a Scene,
        seconds: f64,
        out: &Path,
    ) -> Result<Vec<Shot<'a>>, Failure> {
        let (views, variants) = (scene.views(), scene.variants());
        let names: Vec<&str> = views.iter().map(|it| it.0.as_str()).collect();
        let cameras = chosen(CAMERA, &self.camera, &names, out)?;
        let mut shots = Vec::new();
        for variant in chosen(VARIANT, &self.variant, &variants, out)? {
            shots.extend(cameras.iter().map(|view| Shot {
                camera: view.map_or_else(|| scene.camera(seconds), |it| views[it].1),
                view: view.map(|it| names[it]),
                variant: variant.map(|it| variants[it]),
            }));
        }
        Ok(shots)
    }
}
