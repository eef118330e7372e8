//! A texture's codes in few bytes: each is predicted from its neighbours, and the errors are deflated.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;

use crate::btf::bytes::Bytes;

/// The median edge detector of JPEG-LS, on a grid in rows of `width`. What lies before it is 0.
pub(in crate::btf) fn prediction<T: Copy + Into<f32>>(grid: &[T], at: usize, width: usize) -> f32 {
    let before = |distance| at.checked_sub(distance).map_or(0.0, |index| grid[index].into());
    let (left, above): (f32, f32) = (before(1), before(width));
    (left + above - before(width + 1)).max(left.min(above)).min(left.max(above))
}

fn common_divisor(a: u8, b: u8) -> u8 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

/// Appends `texels`, which lie in rows of `width`.
pub(super) fn write(file: &mut Vec<u8>, texels: &[[u8; 4]], width: usize) {
    const IN_MEMORY: &str = "writing to memory cannot fail";
    let mut deflater = DeflateEncoder::new(Vec::new(), Compression::default());
    for lane in 0..4 {
        let codes = texels.iter().map(|texel| texel[lane]);
        let stride = codes.clone().fold(0, common_divisor).max(1);
        let levels: Vec<u8> = codes.map(|code| code / stride).collect();
        let error = |at: usize| levels[at].wrapping_sub(prediction(&levels, at, width) as u8);
        file.push(stride);
        deflater.write_all(&Vec::from_iter((0..levels.len()).map(error))).expect(IN_MEMORY);
    }
    let deflated = deflater.finish().expect(IN_MEMORY);
    file.extend((deflated.len() as u32).to_le_bytes());
    file.extend(deflated);
}

/// The `count` texels that [`write`] stored.
pub(super) fn read(file: &mut Bytes, count: usize, width: usize) -> Result<Vec<[u8; 4]>, String> {
    let (strides, length): ([u8; 4], _) = (file.array("a group")?, file.count("a group")?);
    let inflater = DeflateDecoder::new(file.take(length, 1, "a group")?);
    let mut levels = Vec::new();
    let outcome = inflater.take(4 * count as u64 + 1).read_to_end(&mut levels);
    if outcome.ok() != Some(4 * count) {
        return Err("a group's codes are damaged".to_owned());
    }
    for lane in levels.chunks_mut(count) {
        for at in 0..count {
            lane[at] = lane[at].wrapping_add(prediction(lane, at, width) as u8);
        }
    }
    let code = |at: usize, lane: usize| levels[lane * count + at].wrapping_mul(strides[lane]);
    Ok((0..count).map(|at| std::array::from_fn(|lane| code(at, lane))).collect())
}
