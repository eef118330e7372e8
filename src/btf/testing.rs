//! What the tests of measured materials share.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use proptest::test_runner::{Config, RngSeed};

use super::color::Rgb;
use super::dataset::{BtfLayout, ImageSource};
use super::*;

/// The same cases on every run. `PROPTEST_CASES` asks for more.
pub(super) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

struct Formula<F>([u32; 2], F);

impl<F: Fn([u32; 2], usize, usize) -> Rgb + Send + Sync> ImageSource for Formula<F> {
    fn images(&self, view: usize, lights: Range<usize>) -> Result<Vec<Vec<Rgb>>, BtfError> {
        let Self([width, height], color) = self;
        let texels = || (0..width * height).map(|texel| [texel % width, texel / width]);
        Ok(lights.map(|light| texels().map(|at| color(at, view, light)).collect()).collect())
    }

    fn describe(&self) -> String {
        "formula".to_owned()
    }
}

pub(crate) fn directions(count: usize) -> Vec<Direction> {
    let mut directions = Direction::spread(count);
    directions.sort();
    directions
}

/// A BTF whose colour is a function of the texel, the view's index and the light's.
pub(crate) fn formula(
    size: [u32; 2],
    [views, lights]: [usize; 2],
    color: impl Fn([u32; 2], usize, usize) -> Rgb + Send + Sync + 'static,
) -> Btf {
    let (views, lights) = (directions(views), directions(lights));
    Btf::new(BtfLayout { size, views, lights, includes_cosine: true }, Formula(size, color))
}

pub(super) fn cloth(size: [u32; 2], [views, lights]: [usize; 2]) -> Btf {
    let (views, lights) = (directions(views), directions(lights));
    Btf::bake(&BakeSettings { size: Some(size), views, lights, ..Default::default() }).unwrap()
}

/// With this many components at full resolution.
pub(crate) fn compressed(btf: &Btf, components: usize) -> CompressedBtf {
    let size = SizeTarget::Quality(1.0);
    compress(btf, &CompressSettings { components, size, ..Default::default() }).unwrap()
}

pub(super) fn compare_at(reference: &Btf, test: &Btf, condition: Condition) -> Comparison {
    let settings = CompareSettings { conditions: Conditions::One(condition), ..Default::default() };
    compare(&crate::gpu::testing::gpu(), reference, test, &settings).unwrap()
}

/// Every value of every image.
pub(super) fn values(btf: &Btf) -> Vec<f32> {
    let views = (0..btf.views().len()).map(|view| btf.images(view, 0..btf.lights().len()).unwrap());
    views.flatten().flatten().flatten().collect()
}

pub(super) fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp).unwrap()
}

pub(super) fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The output of a script in `tests/btf`, run in one of the environments that `./dev` sets up.
pub(super) fn python(environment: &str, script: &str, arguments: &[&str]) -> Vec<u8> {
    let output = Command::new(in_repository(&format!(".tools/{environment}/bin/python")))
        .arg(in_repository(&format!("tests/btf/{script}")))
        .args(arguments)
        .output()
        .expect("`./dev test` installs the Python environments");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}
