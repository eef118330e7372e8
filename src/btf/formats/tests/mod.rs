mod bonn;
mod compressed;
mod fuzz;
mod images;

use std::path::Path;

use crate::btf::testing::python;
use crate::btf::{Btf, Direction};

/// Each image as `(ours, btf-extractor's)`.
fn beside_btf_extractor(path: &Path) -> Vec<(Vec<f32>, Vec<f32>)> {
    let btf = Btf::open(path).unwrap();
    let output = python("btf-extractor", "extract.py", &[path.to_str().unwrap()]);
    let numbers: Vec<f32> = bytemuck::pod_collect_to_vec(&output);
    let records = numbers.chunks(4 + 3 * btf.layout.texels());
    assert_eq!(records.len(), btf.layout.images());
    let pair = |record: &[f32]| {
        let index = |list: &[Direction], angles: &[f32]| {
            let direction = Direction::new(angles[0], angles[1]).unwrap();
            list.iter().position(|known| known.degrees_to(direction) < 0.1).unwrap()
        };
        let image = btf.image(index(btf.views(), record), index(btf.lights(), &record[2..]));
        (image.unwrap().into_flattened(), record[4..].to_vec())
    };
    records.map(pair).collect()
}

/// Why `path` cannot be read to its last image.
fn refusal(path: &Path) -> String {
    let read = |btf: Btf| {
        (0..btf.views().len())
            .try_for_each(|view| btf.images(view, 0..btf.lights().len()).map(drop))
    };
    Btf::open(path).and_then(read).unwrap_err().to_string()
}
