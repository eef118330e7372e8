use std::f32::consts::PI;

use super::*;
use crate::btf::testing::*;
use crate::btf::{CompressSettings, Objective, SizeTarget, compress};
use crate::gpu::testing::{gpu, inline_kernel, run};

/// `(u, v, footprint, material)`, the view and the light.
type Query = [Vec4; 3];

fn query(material: u32, uv: Vec2, footprint: f32, view: Vec3, light: Vec3) -> Query {
    [uv.extend(footprint).extend(material as f32), view.extend(0.0), light.extend(0.0)]
}

/// The reflectance times pi, and the ambient albedo.
fn shade(materials: &BtfMaterials, queries: &[Query]) -> Vec<[Vec3; 2]> {
    let gpu = gpu();
    let input = gpu.buffer_with("queries", queries).unwrap();
    let results = gpu.buffer::<[Vec4; 2]>("results", queries.len()).unwrap();
    let text = "#import btf/material\nvar<storage> queries: array<mat3x4f>;\n\
                var<storage, read_write> results: array<mat2x3f>;\n\
                @compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3u) {\n\
                let q = queries[id.x];\n\
                let surface = btf_surface(u32(q[0].w), q[0].xy, q[0].z, q[1].xyz);\n\
                results[id.x] = mat2x3f(btf_reflectance(surface, q[2].xyz), btf_ambient(surface)); }";
    let own: [Binding; 2] = [("queries", &input), ("results", &results)];
    let kernel = inline_kernel(&gpu, text, &[own, materials.bindings()].concat());
    run(&gpu, &kernel, [queries.len() as u32]);
    let results = gpu.download_buffer::<[Vec4; 2]>(&results).unwrap();
    results.iter().map(|[lit, ambient]| [lit.truncate() * PI, ambient.truncate()]).collect()
}

#[test]
fn the_kernel_decodes_each_material_as_the_host_does() {
    let reduced = CompressSettings {
        components: 7,
        size: SizeTarget::Quality(0.3),
        objective: Objective::Rgb,
        ..Default::default()
    };
    let btfs = [
        compressed(&cloth([12, 9], [5, 7]), 12),
        compress(&cloth([20, 20], [1, 4]), &reduced).unwrap(),
    ];
    let materials = BtfMaterials::new(&gpu(), &btfs).unwrap();
    for (material, btf) in (0..).zip(btfs.iter().map(CompressedBtf::expand)) {
        let ([width, height], mut queries) = (btf.size(), Vec::new());
        for (view, light) in
            btf.views().iter().flat_map(|v| btf.lights().iter().map(move |l| (v, l)))
        {
            queries.extend((0..width * height).map(|texel| {
                let centre = glam::UVec2::new(texel % width, texel / width).as_vec2() + 0.5;
                // Any copy of the tiling will do.
                let uv = centre / Vec2::new(width as f32, height as f32) + Vec2::new(-2.0, 3.0);
                query(material, uv, 0.0, view.vector(), light.vector())
            }));
        }
        let decoded: Vec<f32> =
            shade(&materials, &queries).iter().flat_map(|[lit, _]| lit.to_array()).collect();
        assert!(largest_difference(&decoded, &values(&btf)) < 1e-3);
    }
}

#[test]
fn a_matte_surface_has_its_albedo_and_follows_the_cosine_everywhere() {
    let (albedo, lights) = (Vec3::new(0.7, 0.4, 0.2), directions(81));
    let matte =
        formula([2, 2], [4, 81], move |_, _, light| (albedo * lights[light].vector().z).into());
    let materials = BtfMaterials::new(&gpu(), &[compressed(&matte, 4)]).unwrap();
    assert!(materials.mean_albedo(0).abs_diff_eq(albedo, 0.015), "{}", materials.mean_albedo(0));

    // These lights lie between the measured ones, beyond them, and below the horizon.
    let lights = (0..200).map(|index| cosine_spiral(index, 200)).chain([Vec3::new(0.6, 0.0, -0.8)]);
    let view = cosine_spiral(3, 7);
    let queries: Vec<_> =
        lights.map(|light| query(0, Vec2::splat(0.3), 0.0, view, light)).collect();
    for ([_, _, light], [lit, ambient]) in queries.iter().zip(shade(&materials, &queries)) {
        assert!(lit.abs_diff_eq(albedo * light.z.max(0.0), 0.025), "{lit} under {light}");
        assert!(ambient.abs_diff_eq(albedo, 0.015), "{ambient}");
    }
}

#[test]
fn a_growing_footprint_fades_a_chequerboard_to_grey() {
    let board = formula([16, 16], [1, 1], |[x, y], _, _| [0.1 + 0.7 * ((x + y) % 2) as f32; 3]);
    let materials = BtfMaterials::new(&gpu(), &[compressed(&board, 4)]).unwrap();
    let contrast = |texels: f32| {
        let at = |x: f32| query(0, Vec2::new(x, 0.5) / 16.0, texels / 16.0, Vec3::Z, Vec3::Z);
        let results = shade(&materials, &[at(1.5), at(0.5)]);
        results[0][0].y - results[1][0].y
    };
    assert!((contrast(1.0) - 0.7).abs() < 0.01);
    assert!((0.25..0.45).contains(&contrast(std::f32::consts::SQRT_2)));
    assert!(contrast(2.0).abs() < 0.01 && contrast(1e6).abs() < 0.01);
}
