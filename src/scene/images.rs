//! Collects the images that materials ask for, and decodes each once, in parallel.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use image::{DynamicImage, ImageFormat, ImageReader};
use rayon::prelude::*;

use super::error::{Problem, Warnings, invalid};
use super::glossy::Glossy;
use super::{Alpha, Image, Material, TextureRef, disk, ktx2, limits, texels};

/// An image file, on disk or inside a model.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum ImageFile {
    File(PathBuf),
    Embedded { label: PathBuf, bytes: Arc<[u8]> },
}

/// How to make one of `Scene::images`.
#[derive(Clone, Debug)]
pub(super) enum PendingImage {
    Ready(Image),
    Decode(ImageFile, Conversion),
}

/// What is done to an image after decoding.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Conversion {
    None,
    /// The image is a mask. It becomes the alpha of this colour image, or of white.
    MaskOver(Option<ImageFile>),
    /// The image holds heights or normals, and becomes normals.
    Bump,
    /// The image's grey becomes roughness, and this other one's metalness.
    RoughnessWith(Option<ImageFile>),
    /// The image's grey becomes metalness.
    Metalness,
    /// The image is specular and glossiness. With a diffuse one, it gives the base colour.
    ColorOfGlossy(Option<ImageFile>, Glossy),
    /// The same pair gives roughness and metalness.
    FinishOfGlossy(Option<ImageFile>, Glossy),
}

#[derive(Clone, Default)]
pub(super) struct ImageRegistry {
    pending_images: Vec<PendingImage>,
    known: HashMap<(ImageFile, Conversion), u32>,
}

impl ImageRegistry {
    pub fn add(&mut self, pending: PendingImage) -> u32 {
        let next = self.pending_images.len() as u32;
        let index = match &pending {
            PendingImage::Ready(_) => next,
            PendingImage::Decode(source, conversion) => {
                *self.known.entry((source.clone(), conversion.clone())).or_insert(next)
            }
        };
        if index == next {
            self.pending_images.push(pending);
        }
        index
    }

    /// Returns the index that each of the other's images has here.
    pub fn append(&mut self, other: Self) -> Vec<u32> {
        other.pending_images.into_iter().map(|pending| self.add(pending)).collect()
    }

    /// Decodes what the materials use and renumbers their maps. A broken image loses its map.
    pub fn decode(
        self,
        materials: &mut [Material],
        warnings: &mut Warnings,
    ) -> Result<Vec<Image>, Problem> {
        let mut used = vec![false; self.pending_images.len()];
        for map in materials.iter_mut().flat_map(Material::maps_mut).flatten() {
            used[map.image as usize] = true;
        }
        let wanted: Vec<_> =
            self.pending_images.into_iter().enumerate().filter(|r| used[r.0]).collect();
        check_total_size(wanted.iter().map(|(_, pending)| pending))?;
        let decoded: Vec<_> = (wanted.into_par_iter().with_max_len(1))
            .map(|(index, pending)| (index, pending.make()))
            .collect();

        let mut images = Vec::new();
        let mut new_index = vec![None; used.len()];
        for (index, outcome) in decoded {
            match outcome {
                Ok(image) => {
                    new_index[index] = Some(images.len() as u32);
                    images.push(image);
                }
                Err((path, problem)) => warnings.add(&path, format!("{problem}; it is left out")),
            }
        }
        let has_holes: Vec<bool> = images
            .par_iter()
            .map(|image| image.texels.iter().any(|texel| texel[3] < 255))
            .collect();
        for material in materials {
            // Without their maps, these factors would make the whole surface glow or be metal.
            let is_lost = |map: TextureRef| new_index[map.image as usize].is_none();
            if material.emission_map.is_some_and(is_lost) {
                material.emission = glam::Vec3::ZERO;
            }
            if material.metallic_roughness_map.is_some_and(is_lost) {
                material.metallic = 0.0;
            }
            for slot in material.maps_mut() {
                *slot = slot.and_then(|map| {
                    Some(TextureRef { image: new_index[map.image as usize]?, ..map })
                });
            }
            let holes = material.base_color_map.is_some_and(|map| has_holes[map.image as usize]);
            if material.alpha == Alpha::OF_TEXTURE && !holes && material.base_color.w == 1.0 {
                material.alpha = Alpha::Opaque;
            }
        }
        Ok(images)
    }
}

impl Alpha {
    /// For formats that leave it to the texture whether a surface has holes. It becomes `Opaque`
    /// if the texture has none. The cut-off is the 8-bit value next to one half.
    pub(super) const OF_TEXTURE: Self = Self::Mask(128.0 / 255.0);
}

impl Material {
    pub(super) fn maps_mut(&mut self) -> impl Iterator<Item = &mut Option<TextureRef>> {
        let core = [
            &mut self.base_color_map,
            &mut self.metallic_roughness_map,
            &mut self.normal_map,
            &mut self.emission_map,
        ];
        core.into_iter().chain(&mut self.extension_maps)
    }
}

/// Reads headers only, so that a refusal comes before any memory is spent.
fn check_total_size<'a>(
    pending_images: impl Iterator<Item = &'a PendingImage>,
) -> Result<(), Problem> {
    let total = AtomicU64::new(0);
    pending_images.collect::<Vec<_>>().into_par_iter().try_for_each(|pending| {
        let PendingImage::Decode(source, _) = pending else { return Ok(()) };
        // An unreadable header is reported when the image is decoded.
        let (width, height) = source.bytes().and_then(|b| source.dimensions(&b)).unwrap_or((0, 0));
        total.fetch_add(u64::from(width) * u64::from(height), Ordering::Relaxed);
        (limits::IMAGE_SIDE.check(width.max(height)))
            .map_err(|problem| invalid!("{} is {problem}", source.label().display()))
    })?;
    limits::TEXELS.check(total.into_inner())
}

impl PendingImage {
    fn make(self) -> Result<Image, (PathBuf, Problem)> {
        let (source, conversion) = match self {
            Self::Ready(image) => return Ok(image),
            Self::Decode(source, conversion) => (source, conversion),
        };
        let load = |source: &ImageFile| match source.decode() {
            Ok(image) => Ok(texels::to_srgb8(image)),
            Err(problem) => Err((source.label().to_owned(), problem)),
        };
        let image = load(&source)?;
        let second = |source: Option<ImageFile>| source.as_ref().map(load).transpose();
        Ok(match conversion {
            Conversion::None => image,
            Conversion::MaskOver(color) => texels::masked(second(color)?, image),
            Conversion::Bump => texels::normals_from_bump(image),
            Conversion::RoughnessWith(metal) => texels::packed(image, second(metal)?),
            Conversion::Metalness => image.map(|[grey, ..]| [255, 255, grey, 255]),
            Conversion::ColorOfGlossy(diffuse, factors) => {
                factors.color_map(&image, second(diffuse)?)
            }
            Conversion::FinishOfGlossy(diffuse, factors) => {
                factors.metallic_roughness_map(&image, second(diffuse)?)
            }
        })
    }
}

impl ImageFile {
    fn label(&self) -> &Path {
        match self {
            Self::File(label) | Self::Embedded { label, .. } => label,
        }
    }

    fn bytes(&self) -> Result<Cow<'_, [u8]>, Problem> {
        match self {
            Self::File(path) => Ok(disk::read(path)?.into()),
            Self::Embedded { bytes, .. } => Ok(Cow::Borrowed(bytes)),
        }
    }

    /// The content decides the format, since names often lie. TGA alone has no signature.
    fn reader<'a>(&self, bytes: &'a [u8]) -> Result<ImageReader<Cursor<&'a [u8]>>, Problem> {
        let tga = (disk::extension(self.label()) == "tga").then_some(ImageFormat::Tga);
        let format = image::guess_format(bytes).ok().filter(ImageFormat::reading_enabled).or(tga);
        let format = format.ok_or_else(|| {
            Problem::Unsupported(
                "it is not a PNG, JPEG, WebP, TGA, BMP, GIF, HDR, EXR or KTX2 image".into(),
            )
        })?;
        let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
        let mut memory = image::Limits::default();
        memory.max_alloc = Some(limits::DECODED_BYTES.most);
        reader.limits(memory);
        Ok(reader)
    }

    fn dimensions(&self, bytes: &[u8]) -> Result<(u32, u32), Problem> {
        if ktx2::is_ktx2(bytes) {
            return ktx2::dimensions(bytes);
        }
        self.reader(bytes)?.into_dimensions().map_err(broken)
    }

    pub fn decode(&self) -> Result<DynamicImage, Problem> {
        let bytes = self.bytes()?;
        let (width, height) = self.dimensions(&bytes)?;
        limits::IMAGE_SIDE.check(width.max(height))?;
        if width == 0 || height == 0 {
            return Err(invalid!("the image is empty"));
        }
        if ktx2::is_ktx2(&bytes) {
            return ktx2::decode(&bytes);
        }
        self.reader(&bytes)?.decode().map_err(broken)
    }
}

fn broken(error: image::ImageError) -> Problem {
    invalid!("the image is broken ({})", error.to_string().trim_end())
}
