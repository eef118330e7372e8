use half::f16;

use super::super::bonn::parse;
use super::beside_btf_extractor;
use crate::btf::random;
use crate::btf::testing::{largest_difference, values};

/// Not sorted, and with a negative phi, as in real files.
const DIRECTIONS: [[f32; 2]; 3] = [[45.0, -90.0], [0.0, 0.0], [23.5, 7.5]];
const SIZE: [u32; 2] = [6, 4];

/// The variations of a small synthetic file.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub signature: &'static str,
    pub metadata_version: u32,
    pub scalar_size: u8,
    /// DFMF's colour model, or FMF's log flag.
    pub model: u32,
    /// Each channel's value everywhere, in place of random factors.
    pub constant: Option<[f32; 3]>,
}

const DFMF: Sample = Sample {
    signature: "!DFMF08FCR",
    metadata_version: 4,
    scalar_size: 2,
    model: 0,
    constant: None,
};
pub(super) const SAMPLES: [Sample; 6] = [
    DFMF,
    Sample { model: 11, scalar_size: 4, metadata_version: 3, ..DFMF },
    Sample { signature: "!FMF06FC", metadata_version: 1, ..DFMF },
    Sample { signature: "!FMF06FCR", scalar_size: 4, ..DFMF },
    Sample { signature: "!FMF12FCER", ..DFMF },
    Sample { signature: "!FMF12FCER", model: 1, ..DFMF },
];

fn words(file: &mut Vec<u8>, words: &[u32]) {
    file.extend(words.iter().flat_map(|word| word.to_le_bytes()));
}

impl Sample {
    fn metadata(self) -> Vec<u8> {
        let mut block = Vec::new();
        words(&mut block, &[self.metadata_version]);
        block.extend([0; 240]);
        words(&mut block, &[1f32.to_bits(); 4]);
        if self.metadata_version >= 2 {
            words(&mut block, &[0]);
        }
        if self.metadata_version >= 3 {
            block.extend(b"\x04\0\0\0<a/>");
        }
        if self.metadata_version >= 4 {
            block.extend(b"\x03\0\0\0\x01\0\0\0R\x01\0\0\0G\x01\0\0\0B");
        }
        [&(block.len() as u32 + 4).to_le_bytes()[..], &block].concat()
    }

    fn factor_block(self, file: &mut Vec<u8>, rows: u32, channel: usize) {
        let (components, texels) = (2 + channel as u32, SIZE[0] * SIZE[1]);
        file.push(self.scalar_size);
        words(file, &[components, rows, texels]);
        // Model 11 needs a dark Y and little chroma to stay within btf-extractor's clamp.
        let scale = if self.model == 11 { [-1.0, 0.1, 0.1][channel] } else { 0.5 };
        for index in 0..components * (1 + rows + texels) {
            let is_spatial = index >= components * (1 + rows);
            let noise = 0.4 + 0.6 * random::unit(file.len() as u64);
            let value = match (self.constant, is_spatial) {
                (Some(color), true) => color[channel] / components as f32,
                (Some(_), false) => 1.0,
                (None, true) => noise * scale,
                (None, false) => noise,
            };
            match self.scalar_size {
                2 => file.extend(f16::from_f32(value).to_le_bytes()),
                4 => file.extend(value.to_le_bytes()),
                _ => file.extend(f64::from(value).to_le_bytes()),
            }
        }
    }

    pub fn bytes(self) -> Vec<u8> {
        let mut file = [self.signature.as_bytes(), &self.metadata()].concat();
        let angles = DIRECTIONS.map(|angles| angles.map(|angle| angle.to_radians().to_bits()));
        words(&mut file, &[3]);
        for view in angles {
            words(&mut file, &[&view[..], &[3], angles.as_flattened()].concat());
        }
        words(&mut file, &SIZE);
        if self.signature.ends_with('R') {
            words(&mut file, &[0]);
        }
        if self.signature.starts_with("!DFMF") {
            words(&mut file, &[4, self.model]);
            // A mean, and a matrix that moves each channel one place on.
            words(
                &mut file,
                &[0.1, 0.1, 0.1, 0., 1., 0., 0., 0., 1., 1., 0., 0.].map(f32::to_bits),
            );
            (0..3).for_each(|channel| self.factor_block(&mut file, 9, channel));
        } else {
            if self.signature.starts_with("!FMF12") {
                file.push(2);
                words(&mut file, &[self.model, 0, 0]);
            }
            words(&mut file, &[2]);
            self.factor_block(&mut file, 27, 0);
        }
        file
    }
}

#[test]
fn every_variant_reads_as_in_btf_extractor() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sample.btf");
    for sample in SAMPLES {
        std::fs::write(&path, sample.bytes()).unwrap();
        for (ours, theirs) in beside_btf_extractor(&path) {
            let error = largest_difference(&ours, &theirs);
            assert!(error < 5e-5, "{} with model {}: {error}", sample.signature, sample.model);
        }
    }
}

#[test]
fn the_colour_models_that_btf_extractor_lacks_follow_their_formulas() {
    let (half, tenth) = (0.5f32.ln(), 10_000f32.ln());
    let from_yuv = [0.386_017, 0.518_595, 0.703_211];
    for (model, stored, expected) in [
        (1, [0.5, 0.1, -0.1], from_yuv),
        (2, [53.2408, 80.0925, 67.2032], [1.0, 0.0, 0.0]),
        (3, [0.2, 0.3, 0.4], [0.5, 0.3, 0.4]),
        (4, [0.5, 0.2, 0.1], [0.6, 0.6, 0.2]),
        (9, [half, 0.1, -0.1], from_yuv),
        (10, [half, tenth, -tenth], from_yuv),
        (12, [half, 0.0, half], [0.5, 1.0, 0.5]),
    ] {
        let sample = Sample { model, scalar_size: 8, constant: Some(stored), ..DFMF };
        let decoded = values(&parse(&sample.bytes()).unwrap());
        assert!(largest_difference(&decoded[..3], &expected) < 1e-4, "model {model}");
    }
}

#[test]
fn each_fault_is_named() {
    let message = |bytes: &[u8]| parse(bytes).unwrap_err();
    let bytes = DFMF.bytes();
    assert!((10..bytes.len()).all(|length| message(&bytes[..length]).contains("truncated")));
    assert!(message(&[&bytes[..], &[0]].concat()).contains("1 bytes longer"));
    assert!(message(b"!PVF06FCR").contains("`!PVF06FC` is not supported"));
    assert!(message(&Sample { model: 5, ..DFMF }.bytes()).contains("colour model 5"));
    assert!(message(&Sample { constant: Some([f32::NAN; 3]), ..DFMF }.bytes()).contains("NaN"));

    let width = bytes.windows(8).position(|bytes| bytes == [6, 0, 0, 0, 4, 0, 0, 0]).unwrap();
    let oversized = [&bytes[..width], &100_000u32.to_le_bytes(), &bytes[width + 4..]].concat();
    assert!(message(&oversized).starts_with("the size is 100000x4, but"));
}
