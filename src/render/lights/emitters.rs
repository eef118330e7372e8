//! Turns emissive surfaces and the sky into anchor lights of equal brightness, which the
//! lightcuts then treat like any others.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};
use half::bf16;

use super::clustering::Candidate;
use crate::gpu::{Buffer, GpuError, Scope};
use crate::render::geometry::points::{SurfacePoint, pack_direction, spread_triangles};
use crate::render::surface::mip_levels::LINEAR_FROM_SRGB;
use crate::scene::sampling::{Distribution, spread_point, triangle_point};
use crate::scene::{Image, Instance, Material, PosedGeometry, Primitive, Scene, Wrap, luminance};

const EMITTER_ANCHORS: usize = 2048; // Empirical: bench buildings.
/// An emission map, or a mesh that may be stretched, is sampled at this many places per anchor.
const SAMPLES_PER_ANCHOR: usize = 32;
/// In the open, and where windows leave only a few of them in sight.
pub(in crate::render) const SKY_ANCHORS: [usize; 2] = [2048, 16_384]; // Empirical: bench buildings.

/// The colour of the emission map at a point, or white.
pub(super) fn emission_tint(scene: &Scene, geometry: &PosedGeometry, point: SurfacePoint) -> Vec3 {
    let Some(map) =
        scene.materials[geometry.instance_of(point.primitive).material as usize].emission_map
    else {
        return Vec3::ONE;
    };
    let uv =
        map.transform.transform_point2(geometry.uv(point.primitive, point.barycentric, map.uv_set));
    let image = &scene.images[map.image as usize];
    let [x, y] = [0, 1].map(|axis| {
        let within = match map.wrap[axis] {
            Wrap::Repeat => uv[axis].rem_euclid(1.0),
            Wrap::Clamp => uv[axis],
            Wrap::Mirror => 1.0 - (uv[axis].rem_euclid(2.0) - 1.0).abs(),
        };
        ((within * image.size[axis] as f32) as u32).min(image.size[axis] - 1)
    });
    let [red, green, blue, _] = image.texels[(y * image.size[0] + x) as usize]
        .map(|code| LINEAR_FROM_SRGB[usize::from(code)]);
    Vec3::new(red, green, blue)
}

/// What an instance emits, where no map and no section has a say.
pub(super) fn emitted(instance: &Instance, material: &Material) -> Vec3 {
    if material.unlit || instance.is_hidden { Vec3::ZERO } else { material.emission }
}

/// In the order of their places.
pub(super) fn surface_anchors(scene: &Scene, geometry: &PosedGeometry) -> Vec<Candidate> {
    let sides = |material: u32| 1 + u8::from(scene.materials[material as usize].emits_both_sides);
    let instances = scene.geometry.instances.iter();
    let factors: Vec<Vec3> =
        instances.map(|it| emitted(it, &scene.materials[it.material as usize])).collect();
    let by_factor = Distribution::new(geometry.instances.iter().zip(&factors).map(
        |(it, &factor)| match factor {
            Vec3::ZERO => 0.0,
            factor => luminance(factor) * it.area() * f32::from(sides(it.material)),
        },
    ));
    let is_uneven = geometry.instances.iter().zip(&factors).any(|(it, &factor)| {
        let has_map = scene.materials[it.material as usize].emission_map.is_some();
        factor != Vec3::ZERO && (has_map || !it.mesh.is_placed)
    });
    let sample_count = EMITTER_ANCHORS * if is_uneven { SAMPLES_PER_ANCHOR } else { 1 };
    // Each sample's intensity, and its radiance.
    let sample = |(index, (primitive, chance)): (usize, (Primitive, f32))| {
        let material = geometry.instance_of(primitive).material;
        let sides = sides(material);
        // No stride through the samples must meet only one side.
        let on_back = sides == 2 && index.count_ones() % 2 == 1;
        let point = SurfacePoint {
            primitive,
            barycentric: triangle_point(index / usize::from(sides)),
            on_back,
        };
        let radiance = factors[primitive.instance as usize]
            * emission_tint(scene, geometry, point)
            * scene.exposure;
        let area = geometry.area_vector(primitive).length() * f32::from(sides)
            / (chance * sample_count as f32);
        (point, radiance * area, radiance)
    };
    let samples: Vec<_> =
        spread_triangles(geometry, &by_factor, sample_count).enumerate().map(sample).collect();
    let by_light = Distribution::new(samples.iter().map(|&(_, intensity, _)| luminance(intensity)));
    let share = by_light.total() / EMITTER_ANCHORS as f32;
    let anchor = |(sample, _): (usize, f32)| {
        let (point, _, radiance) = samples[sample];
        let (position, normal) = point.locate(geometry);
        let area = share / luminance(radiance);
        Candidate {
            position,
            normal,
            place: point.pack(),
            emission: radiance * area,
            area: Some(area),
            flux: 0.0,
            intensity: 0.0,
        }
    };
    let mut anchors: Vec<_> = by_light.spread(EMITTER_ANCHORS).map(anchor).collect();
    anchors.sort_by_key(|anchor| anchor.place);
    anchors
}

/// `EmitterSample` in `wgsl/render/view/emitter_samples.wgsl`.
pub(in crate::render) fn pack_sample(place: [u32; 4], radiance: Vec3, area: f32) -> [u32; 8] {
    let bfloats = radiance.extend(area).to_array();
    let [red, green, blue, area] = bfloats.map(|it| u32::from(bf16::from_f32(it).to_bits()));
    bytemuck::cast([place, [red | green << 16, blue | area << 16, 0, 0]])
}

/// Adds those anchors to `scope` as samples.
pub(in crate::render) fn upload_samples(
    anchors: &[Candidate],
    scope: &mut Scope,
) -> Result<Buffer, GpuError> {
    let sample = |anchor: &Candidate| {
        let area = anchor.area.unwrap_or(1.0);
        pack_sample(anchor.place, anchor.emission / area, area)
    };
    let mut samples: Vec<_> = anchors.iter().map(sample).collect();
    samples.resize(samples.len().max(1), [0; 8]);
    Ok(scope.add("emitter_samples", scope.gpu().buffer_with("emitters", &samples)?))
}

/// Directions drawn in proportion to the sky's radiance: rows first, then columns.
pub(in crate::render) fn sky_anchors(map: &Image<Vec3>, count: usize) -> Vec<Candidate> {
    let [width, height] = map.size.map(|side| side as usize);
    let rim = |row: usize| (PI * row as f32 / height as f32).cos();
    let texel_angle = |row: usize| (rim(row) - rim(row + 1)) * TAU / width as f32;
    let rows: Vec<_> = map
        .texels
        .chunks(width)
        .map(|row| Distribution::new(row.iter().copied().map(luminance)))
        .collect();
    let by_row = Distribution::new(
        rows.iter().enumerate().map(|(row, columns)| columns.total() * texel_angle(row)),
    );
    let share = by_row.total() / count as f32;
    let anchor = |(index, (row, down)): (usize, (usize, f32))| {
        let (column, across) = rows[row].find(f64::from(spread_point(index).x));
        let y = rim(row) + down * (rim(row + 1) - rim(row));
        let turn = Vec2::from_angle(TAU * ((column as f32 + across) / width as f32 - 0.5))
            * (1.0 - y * y).max(0.0).sqrt();
        let direction = Vec3::new(turn.y, y, -turn.x);
        let radiance = map.texels[row * width + column];
        let emission = radiance * (share / luminance(radiance));
        Candidate {
            position: direction,
            normal: -direction,
            place: [pack_direction(direction), 0, 0, 0],
            emission,
            area: Some(0.0),
            flux: 0.0,
            intensity: 0.0,
        }
    };
    by_row.spread(count).enumerate().map(anchor).collect()
}
