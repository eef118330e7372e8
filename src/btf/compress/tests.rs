use proptest::prelude::*;

use super::*;
use crate::btf::color::lab_to_rgb;
use crate::btf::random;
use crate::btf::testing::*;

fn with(btf: &Btf, components: usize, size: SizeTarget, objective: Objective) -> CompressedBtf {
    compress(btf, &CompressSettings { components, size, objective, ..Default::default() }).unwrap()
}

fn rms(original: &Btf, compressed: &CompressedBtf) -> f64 {
    compare_at(original, &compressed.expand(), Condition::default()).score.rms
}

fn assert_perceptual_beats_rgb(btf: &Btf) {
    let mut before = f64::INFINITY;
    for components in [4, 8, 16, 32] {
        let [ours, control] = [Objective::Perceptual, Objective::Rgb]
            .map(|objective| with(btf, components, SizeTarget::Quality(1.0), objective));
        assert_eq!(ours.groups.len(), control.groups.len());
        let (ours, control) = (rms(btf, &ours), rms(btf, &control));
        println!("{components} components: {ours:.3} against {control:.3}");
        assert!(ours < control && ours < before);
        before = ours;
    }
}

#[test]
fn the_perceptual_objective_beats_rgb_on_a_baked_btf() {
    assert_perceptual_beats_rgb(&cloth([48, 48], [13, 13]));
}

#[test]
#[ignore = "reads ../shared"]
fn the_perceptual_objective_beats_rgb_on_photographs() {
    let btf = Btf::open(in_repository("../shared/data/btf-ubo2003-slice")).unwrap();
    assert_eq!((btf.size(), btf.views().len()), ([256, 256], 1));
    assert_eq!(btf.lights(), crate::btf::Direction::spread(81));
    assert_perceptual_beats_rgb(&btf);
}

#[test]
fn components_go_to_the_channels_that_need_them() {
    // Lightness of rank one, a* of rank three, and no b*.
    let btf = formula([12, 10], [4, 5], |[x, y], view, light| {
        let noise = |part: usize, index: usize| random::unit((1000 * part + index) as u64) - 0.5;
        let term = |part| noise(part, (12 * y + x) as usize) * noise(part + 4, 5 * view + light);
        lab_to_rgb([60.0, 40.0 * (0..3).map(term).sum::<f32>(), 0.0])
    });
    let file = compressed(&btf, 4);
    assert_eq!(file.describe(), "compressed, 1 L* + 3 a* + 0 b* components");
    assert!(rms(&btf, &file) < 0.1);
}

#[test]
fn quality_trades_size_for_error_and_a_ratio_is_met() {
    let btf = cloth([48, 48], [13, 13]);
    let at = |size| with(&btf, 16, size, Objective::Perceptual);
    let files = [0.0, 0.5, 1.0].map(|quality| at(SizeTarget::Quality(quality)));
    assert!(
        files.is_sorted_by(|a, b| a.file_size() < b.file_size() && rms(&btf, a) > rms(&btf, b))
    );
    assert!((60.0..63.0).contains(&at(SizeTarget::Ratio(60.0)).ratio()));

    let settings = CompressSettings { size: SizeTarget::Ratio(1e6), ..Default::default() };
    assert!(compress(&btf, &settings).unwrap_err().to_string().contains("at most, not 1000000:1"));
}

proptest! {
    #![proptest_config(seeded(48))]
    /// Black, constant, single-texel, single-image and very bright BTFs included.
    #[test]
    fn any_btf_gives_a_file_that_reads_back(
        size in prop::array::uniform2(1u32..10),
        counts in prop::array::uniform2(1usize..5),
        components in 1usize..14,
        quality in prop::sample::select(vec![0.0, 0.6, 1.0]),
        objective in prop::sample::select(vec![Objective::Perceptual, Objective::Rgb]),
        base in prop::sample::select(vec![0.0f32, 0.4]),
        contrast in prop::sample::select(vec![0.0f32, 0.5, 60_000.0]),
    ) {
        let btf = formula(size, counts, move |[x, y], view, light| {
            let index = u64::from(x + 10 * y) + 100 * view as u64 + 500 * light as u64;
            [0, 1, 2].map(|channel| base + contrast * random::unit(3 * index + channel))
        });
        let file = with(&btf, components, SizeTarget::Quality(quality), objective);
        let bytes = file.to_bytes();
        prop_assert_eq!(bytes.len() as u64, file.file_size());
        prop_assert_eq!(&CompressedBtf::parse(&bytes).unwrap(), &file);
        if contrast == 0.0 {
            prop_assert!(largest_difference(&values(&file.expand()), &values(&btf)) < 1e-3);
        }
    }
}
