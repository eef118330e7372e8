//! The depth, normals and objects that go with a still.

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use glam::Vec3;
use image::{ImageFormat, Rgb32FImage};

use crate::cli::output::Output as File;
use crate::cli::{Failure, usage_error};
use crate::{Camera, Capture, Output, Sensor, SensorSettings, Stage};

#[derive(clap::Args)]
pub(super) struct OutputArgs {
    /// With a still, also write the depth along the camera's axis; the background's is infinite
    #[arg(long, value_name = "F.exr")]
    depth: Option<PathBuf>,
    /// With a still, also write the normals, in the scene's axes
    #[arg(long, value_name = "F.exr")]
    normals: Option<PathBuf>,
    /// With a still, also write each pixel's object as R + 256 G + 65536 B, from 1; the file's text `objects` names them
    #[arg(long, value_name = "F.png")]
    objects: Option<PathBuf>,
}

fn exr([width, height]: [u32; 2], pixels: impl Iterator<Item = Vec3>) -> Result<Vec<u8>, Failure> {
    let image = Rgb32FImage::from_raw(width, height, pixels.flat_map(<[f32; 3]>::from).collect());
    let mut bytes = Cursor::new(Vec::new());
    image.unwrap_or_default().write_to(&mut bytes, ImageFormat::OpenExr)?;
    Ok(bytes.into_inner())
}

fn png(capture: &Capture) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, capture.size[0], capture.size[1]);
    encoder.set_color(png::ColorType::Rgb);
    encoder.add_itxt_chunk("objects".to_owned(), serde_json::to_string(&*capture.object_names)?)?;
    let ids = capture.object.iter().flatten().map(|index| (index + 1).to_le_bytes());
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&ids.flat_map(|[r, g, b, _]| [r, g, b]).collect::<Vec<_>>())?;
    writer.finish()?;
    Ok(bytes)
}

impl OutputArgs {
    /// Each with its flag and its extension.
    fn wanted(&self) -> impl Iterator<Item = (Output, &PathBuf, [&'static str; 2])> {
        let all = [
            (Output::Depth, &self.depth, ["--depth", "exr"]),
            (Output::Normal, &self.normals, ["--normals", "exr"]),
            (Output::Object, &self.objects, ["--objects", "png"]),
        ];
        all.into_iter().filter_map(|(output, path, names)| Some((output, path.as_ref()?, names)))
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.wanted().map(|it| it.1)
    }

    pub fn check(&self, picture: &Path, is_still: bool) -> Result<(), Failure> {
        for (_, path, [flag, extension]) in self.wanted() {
            if !is_still {
                return Err(usage_error(format!(
                    "{flag} needs a still, and {} is none",
                    picture.display()
                )));
            }
            if !path.extension().is_some_and(|it| it.eq_ignore_ascii_case(extension)) {
                return Err(usage_error(format!(
                    "{flag} writes .{extension}, so name {} so",
                    path.display()
                )));
            }
        }
        Ok(())
    }

    pub fn create(&self, named: impl Fn(&Path) -> PathBuf) -> Result<Vec<(Output, File)>, Failure> {
        self.wanted().map(|(output, path, _)| Ok((output, File::create(&named(path))?))).collect()
    }
}

/// Fills the files, and gives them ready to be committed.
pub(super) fn write(
    files: Vec<(Output, File)>,
    stage: &Stage,
    [width, height]: [u32; 2],
    camera: Camera,
    seconds: f64,
) -> Result<Vec<File>, Failure> {
    let outputs: Vec<_> = files.iter().map(|it| it.0).collect();
    if outputs.is_empty() {
        return Ok(Vec::new());
    }
    let mut sensor = Sensor::new(stage, &SensorSettings::new(width, height))?;
    let capture = sensor.capture(&[camera], seconds, &outputs)?.pop().unwrap_or_default();
    let fill = |(output, mut file): (Output, File)| {
        file.write_all(&match output {
            Output::Depth => {
                exr(capture.size, capture.depth.iter().flatten().map(|&it| Vec3::splat(it)))?
            }
            Output::Normal => exr(capture.size, capture.normal.iter().flatten().copied())?,
            _ => png(&capture)?,
        })?;
        Ok(file)
    };
    files.into_iter().map(fill).collect()
}
