//! The `.lwbtf` file. `docs/btf.md` gives its layout, and every version must stay readable.

use std::io::Write;
use std::path::Path;

use super::{
    ColorSpace, CompressedBtf, Group, MAX_COMPONENTS, MAX_MAP_SIDE, Quantised, Resolution,
};
use crate::atomic_file::AtomicFile;
use crate::btf::bytes::Bytes;
use crate::btf::dataset::{BtfLayout, check_direction_count};
use crate::btf::disk;
use crate::btf::{BtfError, Direction};

/// As in PNG, the odd bytes expose a transfer that treated the file as text.
const MAGIC: &[u8; 8] = b"\x89LWBTF\r\n";
const VERSION: u32 = 1;
/// The magic, nine words and the checksum.
const FIXED_BYTES: usize = 8 + 9 * 4 + 4;
/// The resolution, the channels, and two ranges of four.
const GROUP_HEADER_BYTES: usize = 4 * 4 + 4 + 2 * 32;
/// Far above any real factor, and low enough that no product of two overflows when cubed.
const LARGEST_FACTOR: f32 = 1e6;

impl Resolution {
    /// What a group takes in the file.
    pub fn bytes(self) -> usize {
        GROUP_HEADER_BYTES + 4 * (self.spatial_texels() + self.angular_texels())
    }
}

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

fn quantised(file: &mut Bytes, texels: usize) -> Result<Quantised, String> {
    let (low, range): ([f32; 4], [f32; 4]) = (file.floats("a group")?, file.floats("a group")?);
    if low.iter().chain(&range).any(|value| value.abs() > LARGEST_FACTOR) {
        return Err("a component's range is too large".to_owned());
    }
    let texels = file.take(texels, 4, "a group")?.as_chunks().0.to_vec();
    Ok(Quantised { texels, low: low.into(), range: range.into() })
}

fn group(file: &mut Bytes, layout: &BtfLayout) -> Result<Group, String> {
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
    let spatial = quantised(file, resolution.spatial_texels())?;
    let angular = quantised(file, resolution.angular_texels())?;
    Ok(Group { resolution, channels, spatial, angular })
}

/// What lies between the stated length and the checksum, once all three fields are found sound.
fn verified_body(bytes: &[u8]) -> Result<Bytes<'_>, String> {
    let mut file = Bytes(bytes);
    file.take(1, MAGIC.len(), "the header")?;
    let version = file.u32("the header")?;
    if version != VERSION {
        return Err(format!(
            "the file has format version {version}, but this Lightwire reads version {VERSION}"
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
    Ok(Bytes(body))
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

    /// The file's length in bytes. The textures on the GPU take about as much.
    pub fn file_size(&self) -> u64 {
        let groups = self.groups.iter().map(|group| group.resolution.bytes());
        (self.layout.header_bytes() + groups.sum::<usize>()) as u64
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
        put_words(&mut file, [VERSION as usize, self.file_size() as usize]);
        put_words(&mut file, [*width as usize, *height as usize, views.len(), lights.len()]);
        put_words(&mut file, [self.space as usize, (*includes_cosine).into(), self.groups.len()]);
        for direction in views.iter().chain(lights) {
            file.extend(direction.theta_hundredths.to_le_bytes());
            file.extend(direction.phi_hundredths.to_le_bytes());
        }
        for group in &self.groups {
            let Resolution { size: [width, height], view_side, light_side } = group.resolution;
            put_words(&mut file, [width, height, view_side, light_side]);
            file.extend(group.channels);
            for table in [&group.spatial, &group.angular] {
                let limits = [table.low.to_array(), table.range.to_array()];
                file.extend(limits.as_flattened().iter().flat_map(|value| value.to_le_bytes()));
                file.extend(table.texels.as_flattened());
            }
        }
        file.extend(crc32fast::hash(&file).to_le_bytes());
        file
    }

    pub(in crate::btf) fn parse(bytes: &[u8]) -> Result<Self, String> {
        const WHAT: &str = "the header";
        let mut file = verified_body(bytes)?;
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
        let groups = (0..group_count).map(|_| group(&mut file, &layout));
        let groups = groups.collect::<Result<_, _>>()?;
        file.finish()?;
        Ok(Self { layout, space, groups })
    }
}
