//! Turns emissive surfaces and the sky into anchor lights of equal brightness, which the
//! lightcuts then treat like any others.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};
use half::bf16;

use super::clustering::Candidate;
use super::geometry::{SurfacePoint, TriangleLayout, pack_direction};
use super::sampling::{Distribution, spread_point, triangle_point};
use super::sky::radiance_map;
use super::texel_heap::LINEAR_FROM_SRGB;
use crate::gpu::{Buffer, GpuError, Scope};
use crate::scene::{Scene, Wrap, luminance};

const EMITTER_ANCHORS: usize = 2048; // Empirical: bench buildings.
/// An emission map is probed at this many places per anchor.
const PROBES_PER_ANCHOR: usize = 32;
/// In the open, and where windows leave only a few of them in sight.
pub(super) const SKY_ANCHORS: [usize; 2] = [2048, 16_384]; // Empirical: bench buildings.
const SKY_MAP_WIDTH: u32 = 512;

/// The colour of the emission map at a point, or white.
pub(super) fn emission_tint(scene: &Scene, layout: &TriangleLayout, point: SurfacePoint) -> Vec3 {
    let triangle = layout.triangles[point.triangle];
    let Some(map) = scene.materials[triangle.material as usize].emission_map else {
        return Vec3::ONE;
    };
    let [a, b, c] = triangle
        .vertices
        .map(|vertex| scene.geometry.vertices[vertex as usize].uv[map.uv_set as usize]);
    let uv = map
        .transform
        .transform_point2(a + point.barycentric.x * (b - a) + point.barycentric.y * (c - a));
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

/// In the order of their places, for materials that emit `factors`.
pub(super) fn surface_anchors(
    scene: &Scene,
    layout: &TriangleLayout,
    factors: &[Vec3],
) -> Vec<Candidate> {
    let material = |triangle: usize| &scene.materials[layout.triangles[triangle].material as usize];
    let factor_of = |triangle: usize| factors[layout.triangles[triangle].material as usize];
    let sides: Vec<(usize, bool)> = (0..layout.triangles.len())
        .filter(|&triangle| factor_of(triangle) != Vec3::ZERO)
        .flat_map(|triangle| [(triangle, false), (triangle, true)])
        .filter(|&(triangle, on_back)| !on_back || material(triangle).emits_both_sides)
        .collect();
    let by_factor = Distribution::new(sides.iter().map(|&(triangle, _)| {
        luminance(factor_of(triangle)) * layout.area_normal(triangle).length()
    }));
    let has_maps = sides.iter().any(|&(triangle, _)| material(triangle).emission_map.is_some());
    let probe_count = EMITTER_ANCHORS * if has_maps { PROBES_PER_ANCHOR } else { 1 };
    // Each probe's intensity, and its radiance.
    let probes: Vec<(SurfacePoint, Vec3, Vec3)> = (by_factor.spread(probe_count).enumerate())
        .map(|(index, (side, _))| {
            let (triangle, on_back) = sides[side];
            let point = SurfacePoint { triangle, barycentric: triangle_point(index), on_back };
            let factor = factor_of(triangle);
            let radiance = factor * emission_tint(scene, layout, point) * scene.exposure;
            (
                point,
                radiance * (by_factor.total() / (luminance(factor) * probe_count as f32)),
                radiance,
            )
        })
        .collect();

    let by_light = Distribution::new(probes.iter().map(|&(_, intensity, _)| luminance(intensity)));
    let share = by_light.total() / EMITTER_ANCHORS as f32;
    let anchor = |(probe, _): (usize, f32)| {
        let (point, _, radiance) = probes[probe];
        let (position, normal) = layout.locate(point);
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

/// `EmitterSample` in `wgsl/render/emitter_samples.wgsl`.
pub(super) fn pack_sample(place: [u32; 2], radiance: Vec3, area: f32) -> [u32; 4] {
    let bfloats = radiance.extend(area).to_array();
    let [red, green, blue, area] = bfloats.map(|it| u32::from(bf16::from_f32(it).to_bits()));
    [place[0], place[1], red | green << 16, blue | area << 16]
}

/// Adds those anchors to `scope` as samples.
pub(super) fn upload_samples(anchors: &[Candidate], scope: &mut Scope) -> Result<Buffer, GpuError> {
    let sample = |anchor: &Candidate| {
        let area = anchor.area.unwrap_or(1.0);
        pack_sample(anchor.place, anchor.emission / area, area)
    };
    let mut samples: Vec<_> = anchors.iter().map(sample).collect();
    samples.resize(samples.len().max(1), [0; 4]);
    scope.define("HAS_EMITTERS", !anchors.is_empty());
    Ok(scope.add("emitter_samples", scope.gpu().buffer_with("emitters", &samples)?))
}

/// Directions drawn in proportion to the sky's radiance: rows first, then columns.
pub(super) fn sky_anchors(scene: &Scene, count: usize) -> Vec<Candidate> {
    let map = radiance_map(scene, SKY_MAP_WIDTH);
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
            place: [pack_direction(direction), 0],
            emission,
            area: Some(0.0),
            flux: 0.0,
            intensity: 0.0,
        }
    };
    by_row.spread(count).enumerate().map(anchor).collect()
}
