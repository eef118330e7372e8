use super::refusal;
use crate::btf::CompressedBtf;
use crate::btf::testing::*;

/// Made by `btf bake --size 16x12 --views 5 --lights 7` and `btf compress --components 10`.
pub(super) const VERSION_1: &str = "tests/fixtures/btf-version-1.lwbtf";

/// The same, with `--quality 0.9`.
pub(super) const VERSION_2: &str = "tests/fixtures/btf-version-2.lwbtf";

/// The colours are from a separate decoder that was written from the documentation.
fn assert_decodes_to(fixture: &str, recorded: [[f32; 3]; 3]) {
    let btf = CompressedBtf::open(in_repository(fixture)).unwrap().expand();
    assert_eq!((btf.size(), btf.views().len(), btf.lights().len()), ([16, 12], 5, 7));
    let texels = [(0, 0, 0), (2, 3, 77), (4, 6, 191)]
        .map(|(view, light, texel)| btf.image(view, light).unwrap()[texel]);
    let difference = largest_difference(texels.as_flattened(), recorded.as_flattened());
    assert!(difference < 1e-4, "{texels:?}");
}

#[test]
fn a_file_of_version_1_still_decodes_to_the_same_colours() {
    let recorded =
        [[0.72258, 0.2556, 0.20235], [0.31927, 0.04451, 0.04697], [0.13155, 0.01894, 0.02274]];
    assert_decodes_to(VERSION_1, recorded);
}

#[test]
fn a_file_of_version_2_still_decodes_to_the_same_colours() {
    let recorded =
        [[0.73416, 0.25828, 0.2074], [0.30017, 0.0427, 0.04563], [0.12873, 0.02034, 0.0226]];
    assert_decodes_to(VERSION_2, recorded);
}

#[test]
fn a_file_of_version_1_loses_nothing_when_it_is_saved_again() {
    let old = CompressedBtf::open(in_repository(VERSION_1)).unwrap();
    let new = CompressedBtf::parse(&old.to_bytes()).unwrap();
    assert_eq!(values(&new.expand()), values(&old.expand()));
}

#[test]
fn each_fault_is_named() {
    let bytes = std::fs::read(in_repository(VERSION_1)).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("broken.lwbtf");
    let message = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        refusal(&path)
    };
    let changed = |at: usize| [&bytes[..at], &[bytes[at] ^ 2], &bytes[at + 1..]].concat();
    assert!(message(&[]).ends_with("the file is empty"));
    assert!(message(&changed(1)).contains("this is not a BTF"));
    assert!(message(&changed(8)).contains("format version 3"));
    assert!(message(&changed(500)).contains("checksum does not match"));
    assert!(message(&bytes[..500]).contains("truncated: it has 500 bytes"));
    assert!(message(&bytes.repeat(2)).contains("too long"));

    std::fs::File::options().write(true).open(&path).unwrap().set_len(3 << 30).unwrap();
    assert!(refusal(&path).contains("too large: 3072 MiB"));
}
