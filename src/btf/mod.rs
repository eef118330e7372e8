//! Measured materials: reading, scoring and compressing bidirectional texture functions (BTFs).
//!
//! A BTF is a photograph of a surface for every pair of a view and a light direction. The metric
//! and the compressor follow "BTF-CIELab: A Perceptual Difference Measure for Quality Assessment
//! and Compression of BTFs".
//!
//! ```
//! use lightwire::btf::{self, BakeSettings, Btf, CompareSettings, CompressSettings, Direction};
//! use lightwire::{Gpu, GpuOptions};
//!
//! // `Btf::open("UBO_CORDUROY256.zip")?` would give a measured one.
//! let mut cloth = BakeSettings::default();
//! cloth.size = Some([32, 32]);
//! cloth.views = Direction::spread(7);
//! cloth.lights = Direction::spread(7);
//! let original = Btf::bake(&cloth)?;
//!
//! let mut settings = CompressSettings::default();
//! settings.components = 8;
//! let compressed = btf::compress(&original, &settings)?;
//!
//! let gpu = Gpu::open(&GpuOptions::default())?;
//! let result = btf::compare(&gpu, &original, &compressed.expand(), &CompareSettings::default())?;
//! println!("{:.0}:1 at an RMS difference of {:.2}", compressed.ratio(), result.score.rms);
//! # assert!(compressed.ratio() > 1.0 && result.score.rms > 0.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bake;
mod bytes;
mod color;
mod compress;
mod compressed;
mod dataset;
mod direction;
mod disk;
mod error;
mod factors;
mod flat_texture;
mod formats;
mod gaussians;
mod material;
mod metric;
mod preview;
mod progress;
mod random;
#[cfg(test)]
pub(crate) mod testing;

pub use bake::BakeSettings;
pub use compress::{CompressSettings, Objective, SizeTarget, compress};
pub use compressed::CompressedBtf;
pub use dataset::Btf;
pub use direction::Direction;
pub use error::BtfError;
pub use formats::{ImageFormat, SaveSettings};
pub use gaussians::Condition;
pub use metric::{CompareSettings, Comparison, Conditions, Score, compare};
pub use progress::Progress;

pub(crate) use formats::encode_image;
pub(crate) use material::BtfMaterials;
pub(crate) use preview::{PreviewSettings, preview};
