//! The texel heap against plain bilinear filtering.

use glam::Vec4;

use super::super::texel_heap::{Coding, TexelHeap};
use super::*;
use crate::gpu::Scope;
use crate::gpu::testing::{inline_kernel, run};
use crate::scene::Image;

const SAMPLES: usize = 300;
const KERNEL: &str = "
#import render/textures
var<storage, read_write> samples: array<vec4f>;
@compute @workgroup_size(1)
fn main(@builtin(global_invocation_id) id: vec3u) {
    var map = TextureMap();
    map.wrap = vec2u(samples[id.x].zw);
    samples[id.x] = sample_level(map, mip_level(map, 0.0), samples[id.x].xy, 1.0);
}";

/// As glTF's samplers do: 0 repeats, 1 clamps and 2 mirrors.
fn wrap(index: i32, size: i32, mode: f32) -> i32 {
    let doubled = index.rem_euclid(2 * size);
    [index.rem_euclid(size), index.clamp(0, size - 1), doubled.min(2 * size - 1 - doubled)]
        [mode as usize]
}

fn bilinear(image: &Image, query: Vec4) -> Vec4 {
    let [width, height] = image.size.map(|side| side as i32);
    let position = Vec2::new(query.x * width as f32, query.y * height as f32) - 0.5;
    let (first, blend) = (position.floor().as_ivec2(), position - position.floor());
    let texel = |x: i32, y: i32| {
        let (x, y) = (wrap(first.x + x, width, query.z), wrap(first.y + y, height, query.w));
        Vec4::from(image.texels[(y * width + x) as usize].map(f32::from)) / 255.0
    };
    let row = |y| texel(0, y).lerp(texel(1, y), blend.x);
    row(0).lerp(row(1), blend.y)
}

#[test]
fn every_width_and_wrap_mode_filters_across_its_edges() {
    let (gpu, mut random) = (gpu(), random_numbers(3));
    for size in [[1, 1], [2, 3], [3, 1], [4, 4], [5, 2], [7, 6]] {
        let texels = (0..size[0] * size[1]).map(|_| [(); 4].map(|()| (256.0 * random()) as u8));
        let image = Image { size, texels: texels.collect() };
        let mut scope = Scope::new(&gpu);
        TexelHeap::new(&[(image.clone().into(), Coding::Linear)], &mut scope).unwrap();
        let query = |index: usize| {
            let modes = [index % 3, index / 3 % 3].map(|mode| mode as f32);
            Vec4::new(5.0 * random() - 2.0, 5.0 * random() - 2.0, modes[0], modes[1])
        };
        let queries: Vec<Vec4> = (0..SAMPLES).map(query).collect();
        let samples = scope.add("samples", gpu.buffer_with("samples", &queries).unwrap());
        run(&gpu, &inline_kernel(&gpu, KERNEL, &scope.bindings(&[])), [SAMPLES as u32]);
        for (query, found) in queries.iter().zip(gpu.download_buffer::<Vec4>(&samples).unwrap()) {
            assert!(found.abs_diff_eq(bilinear(&image, *query), 1e-4), "{size:?} at {query}");
        }
    }
}
