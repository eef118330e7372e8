//! The `.lwbtf` file. `docs/btf-files.md` gives its layout, and every version must stay readable.

use std::io::Write;
use std::iter::zip;
use std::path::Path;

use rayon::prelude::*;

use super::{
    ColorSpace, CompressedBtf, Group, MAX_COMPONENTS, MAX_MAP_SIDE, Quantised, Resolution, coding,
};
use crate::atomic_file::AtomicFile;
use crate::btf::bytes::Bytes;
use crate::btf::dataset::{BtfLayout, check_direction_count};
use crate::btf::disk;
use crate::btf::{BtfError, Direction};

/// As in PNG, the odd bytes expose a transfer that treated the file as text.
const MAGIC: &[u8; 8] = b"\x89LWBTF\r\n";
const VERSION: u32 = 2;
/// The magic, nine words and the checksum.
const FIXED_BYTES: usize = 8 + 9 * 4 + 4;
/// The resolution, the channels, and for each texture its ranges, strides and length.
pub(in crate::btf) const GROUP_HEADER_BYTES: usize = 4 * 4 + 4 + 2 * (32 + 4 + 4);
/// Far above any real factor, and low enough that no product of two overflows when cubed.
const LARGEST_FACTOR: f32 = 1e6;

impl BtfLayout {
    /// What a file takes besides its groups.
    pub fn header_bytes(&self) -> usize {
        FIXED_BYTES + 4 * (self.views.len() + self.lights.len())
    }
}

fn put_words(file: &mut Vec<u8>, words: impl IntoIterator<Item = usize>) {
    file.extend(words.into_iter().flat_map(|word| (word as u32).to_le_bytes()));
}

fn directions(file: &mut Bytes, kind: &str, count: usize) -> Result<Vec<Direction>, String> {
    check_direction_count(kind, count)?;
    let direction = |_| {
        let mut angle = || file.array("the directions").map(u16::from_le_bytes);
        match (angle()?, angle()?) {
            (theta_hundredths @ ..=9000, phi_hundredths @ ..36000) => {
                Ok(Direction { theta_hundredths, phi_hundredths })
            }
            _ => Err(format!("a {kind} direction is out of range")),
        }
    };
    (0..count).map(direction).collect()
}

fn quantised(
    file: &mut Bytes,
    texels: impl FnOnce(&mut Bytes) -> Result<Vec<[u8; 4]>, String>,
) -> Result<Quantised, String> {
    let (low, range): ([f32; 4], [f32; 4]) = (file.floats("a group")?, file.floats("a group")?);
    if low.iter().chain(&range).any(|value| value.abs() > LARGEST_FACTOR) {
        return Err("a component's range is too large".to_owned());
    }
    Ok(Quantised { texels: texels(file)?, low: low.into(), range: range.into() })
}

fn group(file: &mut Bytes, version: u32, layout: &BtfLayout) -> Result<Group, String> {
    let mut side = |most: usize| match file.count("a group")? {
        side if (1..=most).contains(&side) => Ok(side),
        side => Err(format!("a group has a side of {side}, where 1 to {most} is possible")),
    };
    let resolution = Resolution {
        size: [side(layout.size[0] as usize)?, side(layout.size[1] as usize)?],
        view_side: side(MAX_MAP_SIDE)?,
        light_side: side(MAX_MAP_SIDE)?,
    };
    let channels: [u8; 4] = file.array("a group")?;
    if channels.iter().any(|&channel| channel > Group::UNUSED) {
        return Err("a component belongs to an unknown colour channel".to_owned());
    }
    let (spatial, angular);
    if version == 1 {
        let plain = |count| {
            move |file: &mut Bytes| Ok(file.take(count, 4, "a group")?.as_chunks().0.to_vec())
        };
        spatial = quantised(file, plain(resolution.spatial_texels()))?;
        angular = quantised(file, plain(resolution.angular_texels()))?;
    } else {
        let coded = |[width, rows]: [usize; 2]| {
            move |file: &mut Bytes| coding::read(file, width * rows, width)
        };
        let [image, table] = resolution.grids();
        spatial = quantised(file, coded(image))?.with_mip_maps(resolution);
        angular = quantised(file, coded(table))?;
    }
    Ok(Group { resolution, channels, spatial, angular })
}

fn group_bytes(group: &Group) -> Vec<u8> {
    let Resolution { size: [width, height], view_side, light_side } = group.resolution;
    let mut file = Vec::new();
    put_words(&mut file, [width, height, view_side, light_side]);
    file.extend(group.channels);
    for (part, [width, rows]) in zip([&group.spatial, &group.angular], group.resolution.grids()) {
        let limits = [part.low.to_array(), part.range.to_array()];
        file.extend(limits.as_flattened().iter().flat_map(|value| value.to_le_bytes()));
        coding::write(&mut file, &part.texels[..width * rows], width);
    }
    file
}

/// The version, and what lies between the stated length and the checksum, once all three fields
/// are found sound.
fn verified_body(bytes: &[u8]) -> Result<(u32, Bytes<'_>), String> {
    let mut file = Bytes(bytes);
    file.take(1, MAGIC.len(), "the header")?;
    let version = file.u32("the header")?;
    if !(1..=VERSION).contains(&version) {
        return Err(format!(
            "the file has format version {version}, but this Lightwire reads 1 to {VERSION}"
        ));
    }
    let (stated, found) = (file.count("the header")?, bytes.len());
    if found != stated {
        let fault = if found < stated { "truncated" } else { "too long" };
        return Err(format!("the file is {fault}: it has {found} bytes and should have {stated}"));
    }
    let body = file.take(file.0.len().saturating_sub(4), 1, "the body")?;
    if file.u32("the checksum")? != crc32fast::hash(&bytes[..found - 4]) {
        return Err("the file is damaged: its checksum does not match".to_owned());
    }
    Ok((version, Bytes(body)))
}

impl CompressedBtf {
    /// Reads a file that [`CompressedBtf::save`] wrote, in this or any earlier version.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, BtfError> {
        let path = path.as_ref();
        if !Self::is_at(path)? {
            let problem = "this is not a compressed BTF; make one with `lightwire btf compress`";
            return Err(BtfError::invalid(path, problem));
        }
        Self::parse(&disk::read_file(path)?).map_err(|problem| BtfError::invalid(path, problem))
    }

    /// Writes the file, whole or not at all. Its usual extension is `.lwbtf`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), BtfError> {
        let write = |mut file: AtomicFile| {
            file.write_all(&self.to_bytes())?;
            file.commit()
        };
        AtomicFile::create(path.as_ref()).and_then(write).map_err(BtfError::writing(path.as_ref()))
    }

    /// The length in bytes of the file that [`CompressedBtf::save`] writes.
    pub fn file_size(&self) -> u64 {
        self.to_bytes().len() as u64
    }

    pub(in crate::btf) fn recognises(start: &[u8]) -> bool {
        start.starts_with(MAGIC)
    }

    /// Whether `path` claims to be a compressed BTF.
    pub(crate) fn is_at(path: &Path) -> Result<bool, BtfError> {
        Ok(!path.is_dir() && Self::recognises(&disk::signature(path)?))
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let BtfLayout { size: [width, height], views, lights, includes_cosine } = &self.layout;
        let mut file = MAGIC.to_vec();
        put_words(&mut file, [VERSION as usize, 0]);
        put_words(&mut file, [*width as usize, *height as usize, views.len(), lights.len()]);
        put_words(&mut file, [self.space as usize, (*includes_cosine).into(), self.groups.len()]);
        for direction in views.iter().chain(lights) {
            file.extend(direction.theta_hundredths.to_le_bytes());
            file.extend(direction.phi_hundredths.to_le_bytes());
        }
        file.extend(self.groups.par_iter().map(group_bytes).collect::<Vec<_>>().concat());
        let length = file.len() as u32 + 4;
        file[MAGIC.len() + 4..][..4].copy_from_slice(&length.to_le_bytes());
        file.extend(crc32fast::hash(&file).to_le_bytes());
        file
    }

    pub(in crate::btf) fn parse(bytes: &[u8]) -> Result<Self, String> {
        const WHAT: &str = "the header";
        let (version, mut file) = verified_body(bytes)?;
        let size = [file.u32(WHAT)?, file.u32(WHAT)?];
        let (view_count, light_count) = (file.count(WHAT)?, file.count(WHAT)?);
        let space = match file.u32(WHAT)? {
            0 => ColorSpace::Lab,
            1 => ColorSpace::Opponent,
            other => return Err(format!("colour space {other} is unknown")),
        };
        let includes_cosine = file.u32(WHAT)? != 0;
        let (group_count, most) = (file.count(WHAT)?, MAX_COMPONENTS / 4);
        if !(1..=most).contains(&group_count) {
            return Err(format!("there are {group_count} groups, where 1 to {most} are possible"));
        }
        let views = directions(&mut file, "view", view_count)?;
        let lights = directions(&mut file, "light", light_count)?;
        let layout = BtfLayout { size, views, lights, includes_cosine };
        layout.check()?;
        let groups = (0..group_count).map(|_| group(&mut file, version, &layout));
        let groups = groups.collect::<Result<_, _>>()?;
        file.finish()?;
        Ok(Self { layout, space, groups })
    }
}
