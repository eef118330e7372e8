//! The files that BTFs come in. A file is known by its first bytes, not by its name.

mod bonn;
mod image_set;
mod names;
mod picture;
mod save;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use picture::ImageFormat;
pub(crate) use picture::encode_image;
pub(super) use picture::{DecodedImage, Transfer, read_picture};
pub use save::SaveSettings;

use super::disk::{read_file, signature};
use super::{Btf, BtfError, CompressedBtf};

impl Btf {
    /// Opens a folder or a zip of images, one of Bonn's `.btf` files, or a compressed BTF.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, BtfError> {
        open(path.as_ref())
    }

    /// Writes every image, named as in UBO2003, to a zip if `path` ends in `.zip` and otherwise to
    /// a new folder. The output appears whole or not at all.
    pub fn save_images(
        &self,
        path: impl AsRef<Path>,
        settings: &SaveSettings,
    ) -> Result<(), BtfError> {
        save::save_images(self, path.as_ref(), settings)
    }
}

fn open(path: &Path) -> Result<Btf, BtfError> {
    if path.is_dir() {
        return image_set::open_folder(path);
    }
    match signature(path)?.as_slice() {
        [] => Err(BtfError::invalid(path, "the file is empty")),
        [b'P', b'K', ..] => image_set::open_zip(path),
        [b'!', ..] => bonn::parse(&read_file(path)?).map_err(|why| BtfError::invalid(path, why)),
        start if CompressedBtf::recognises(start) => Ok(CompressedBtf::open(path)?.expand()),
        _ => Err(BtfError::invalid(
            path,
            "this is not a BTF: expected a folder or zip of images, a Bonn .btf file, or a file \
             from `lightwire btf compress`",
        )),
    }
}
