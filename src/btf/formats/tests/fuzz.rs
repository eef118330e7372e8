//! Mutated files must be refused, or else decode to possible colours. For a long run, set
//! `PROPTEST_CASES`.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::super::picture::{Transfer, decode};
use super::super::{bonn, encode_image, names};
use super::bonn::SAMPLES;
use super::compressed::{VERSION_1, VERSION_2};
use crate::btf::dataset::check_size;
use crate::btf::testing::{in_repository, seeded};
use crate::btf::{Btf, BtfMaterials, CompressedBtf, ImageFormat};

/// Words that lengths, counts and floats tend to be careless about.
const AWKWARD: [u32; 11] =
    [0, 1, 2, 3, 33, 2048, 0x7f7f_ffff, 0x7f80_0000, 0x7fff_ffff, 0x8000_0000, u32::MAX];

#[derive(Clone, Debug)]
enum Change {
    Byte(u8),
    Word(u32),
    Remove(usize),
    Insert(Vec<u8>),
    Truncate,
}

/// Each with its place, and whether that is among the first bytes, where the structure is.
fn changes() -> impl Strategy<Value = Vec<(Change, Index, bool)>> {
    let change = prop_oneof![
        4 => any::<u8>().prop_map(Change::Byte),
        6 => select(&AWKWARD[..]).prop_map(Change::Word),
        1 => (1usize..9).prop_map(Change::Remove),
        1 => prop::collection::vec(any::<u8>(), 1..9).prop_map(Change::Insert),
        1 => Just(Change::Truncate),
    ];
    prop::collection::vec((change, any::<Index>(), any::<bool>()), 1..4)
}

fn mutate(mut bytes: Vec<u8>, changes: Vec<(Change, Index, bool)>, header: usize) -> Vec<u8> {
    for (change, place, is_early) in changes {
        let at = place.index(1 + if is_early { bytes.len().min(header) } else { bytes.len() });
        let (removed, inserted) = match change {
            Change::Byte(byte) => (1, vec![byte]),
            Change::Word(word) => (4, word.to_le_bytes().to_vec()),
            Change::Remove(count) => (count, Vec::new()),
            Change::Insert(extra) => (0, extra),
            Change::Truncate => (bytes.len(), Vec::new()),
        };
        bytes.splice(at..bytes.len().min(at + removed), inserted);
    }
    bytes
}

fn is_light(values: &[[f32; 3]]) -> bool {
    values.as_flattened().iter().all(|value| (0.0..=65504.0).contains(value))
}

fn decodes_soundly(btf: &Btf) -> bool {
    let image = btf.image(btf.views().len() - 1, btf.lights().len() - 1).unwrap();
    image.len() == btf.layout.texels() && is_light(&image)
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn bonn_files(sample in any::<Index>(), changes in changes()) {
        if let Ok(btf) = bonn::parse(&mutate(sample.get(&SAMPLES).bytes(), changes, 500)) {
            prop_assert!(decodes_soundly(&btf));
        }
    }

    #[test]
    fn images(
        format in select(vec![ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::Hdr, ImageFormat::Exr]),
        changes in changes(),
    ) {
        let bytes = encode_image(&[[0.1, 0.5, 0.9]; 48], [8, 6], format).unwrap();
        if let Ok(picture) = decode(mutate(bytes, changes, 100), Transfer::Srgb, check_size) {
            prop_assert_eq!(picture.texels.len() as u32, picture.size[0] * picture.size[1]);
            prop_assert!(is_light(&picture.texels));
        }
    }

    #[test]
    fn file_names(name in r"(t[lv]|p[lv]|[0-9]{1,3}|[-._ /é]){0,24}\.(jpg|exr)") {
        if let Ok(Some([view, light])) = names::parse(&name) {
            prop_assert_eq!(names::parse(&names::format(0, view, light, "png")), Ok(Some([view, light])));
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn compressed_files(fixture in prop::sample::select(vec![VERSION_1, VERSION_2]), changes in changes()) {
        let mut bytes = mutate(std::fs::read(in_repository(fixture)).unwrap(), changes, 160);
        // A true length and checksum let the change through to the parser behind them.
        if let Some(end) = bytes.len().checked_sub(4).filter(|&end| end >= 16) {
            bytes[12..16].copy_from_slice(&(end as u32 + 4).to_le_bytes());
            let checksum = crc32fast::hash(&bytes[..end]);
            bytes[end..].copy_from_slice(&checksum.to_le_bytes());
        }
        if let Ok(file) = CompressedBtf::parse(&bytes) {
            prop_assert!(decodes_soundly(&file.expand()));
            let materials = BtfMaterials::new(&crate::gpu::testing::gpu(), &[file]).unwrap();
            prop_assert!(materials.mean_albedo(0).is_finite());
        }
    }
}
