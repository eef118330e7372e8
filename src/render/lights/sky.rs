//! The sky as a background and in reflections; see `wgsl/render/lights/sky.wgsl`.

use std::f32::consts::{PI, TAU};

use glam::{DVec3, Quat, Vec3};
use half::f16;

use super::lamps::Lamp;
use super::suns;
use crate::gpu::{Format, GpuError, Scope, wgsl};
use crate::render::geometry::points::{pack_direction, unpack_direction};
use crate::scene::{Image, Scene, luminance};

/// The map is averaged down to these widths: for the background, and for the anchors.
const BACKGROUND_WIDTH: u32 = 4096;
const LIGHT_WIDTH: u32 = 512;
const BLURRED_SKIES: i32 = wgsl::BLURRED_SKIES as i32;
const BLURRED_ROWS: usize = wgsl::BLURRED_ROWS as usize;
const BLURRED_COLUMNS: usize = 2 * BLURRED_ROWS;

/// The sky's map as a source of light. Its mean luminance is 1, and it is not turned.
pub(in crate::render) struct SkyLight {
    /// By latitude and longitude, without the suns.
    pub map: Image<Vec3>,
    suns: Vec<Lamp>,
    /// The mean that it had.
    mean: f32,
}

/// What takes that to the sky of one revision.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::render) struct SkyState {
    /// To exposed radiance.
    pub gain: Vec3,
    /// About Y, from 0 to 1.
    pub turns: f32,
}

impl SkyState {
    pub fn turned(&self, direction: Vec3) -> Vec3 {
        Quat::from_rotation_y(TAU * self.turns) * direction
    }

    /// An anchor's `place`, turned.
    pub fn place(&self, [direction, ..]: [u32; 4]) -> [u32; 4] {
        [pack_direction(self.turned(unpack_direction(direction))), 0, 0, 0]
    }
}

/// A map averaged down to at most `width` across.
fn shrunk<Texel: Copy + Into<Vec3>>(map: &Image<Texel>, width: u32) -> Image<Vec3> {
    let size = [map.size[0].min(width), map.size[1].min(width / 2)];
    let span = |axis: usize, at: u32| {
        at * map.size[axis] / size[axis]..(at + 1) * map.size[axis] / size[axis]
    };
    Image::from_fn(size, |x, y| {
        let rows = span(1, y).map(|row| &map.texels[(row * map.size[0]) as usize..]);
        let sum: Vec3 =
            rows.flat_map(|row| span(0, x).map(|column| row[column as usize].into())).sum();
        sum / (span(0, x).len() * span(1, y).len()) as f32
    })
}

/// The mean of a ring of values over `width` of them around each place. Places are in values too.
fn ring_means(ring: &[Vec3], width: f32, places: impl Iterator<Item = f32>) -> Vec<Vec3> {
    let mut sums = vec![DVec3::ZERO];
    ring.iter().for_each(|value| sums.push(sums[sums.len() - 1] + value.as_dvec3()));
    let count = ring.len() as f64;
    let integral = |to: f64| {
        let within = to.rem_euclid(count).min(count - 1e-9);
        let whole = sums[ring.len()] * ((to - within) / count).round();
        whole + sums[within as usize].lerp(sums[within as usize + 1], within.fract())
    };
    // A window of one value interpolates linearly.
    let half = 0.5 * f64::from(width).clamp(1.0, count);
    let mean = |at: f64| ((integral(at + half) - integral(at - half)) / (2.0 * half)).as_vec3();
    places.map(|at| mean(at.into()).max(Vec3::ZERO)).collect()
}

fn resampled(ring: &[Vec3], count: usize) -> Vec<Vec3> {
    let step = ring.len() as f32 / count as f32;
    ring_means(ring, step, (0..count).map(|at| (at as f32 + 0.5) * step))
}

/// Two boxes make a tent that reaches `radius` values each way.
fn blurred(ring: &[Vec3], radius: f32) -> Vec<Vec3> {
    let middles = || (0..ring.len()).map(|at| at as f32 + 0.5);
    ring_means(&ring_means(ring, radius, middles()), radius, middles())
}

/// The rows of the blurred copies, each as wide as the map. A copy is blurred along the meridians,
/// which go on over the poles, and then along the parallels.
fn blurred_rows(map: &Image<Vec3>) -> Vec<Vec3> {
    let width = map.size[0] as usize;
    let rows: Vec<_> =
        map.texels.chunks(width).map(|row| resampled(row, BLURRED_COLUMNS)).collect();
    let meridian = |x: usize| {
        let opposite = (x + BLURRED_COLUMNS / 2) % BLURRED_COLUMNS;
        let ring = rows.iter().map(|row| row[x]).chain(rows.iter().rev().map(|row| row[opposite]));
        resampled(&ring.collect::<Vec<_>>(), 2 * BLURRED_ROWS)
    };
    let meridians: Vec<_> = (0..BLURRED_COLUMNS).map(meridian).collect();
    let sine = |y: usize| (PI * (y as f32 + 0.5) / BLURRED_ROWS as f32).sin().abs();
    let areas: Vec<_> = (0..2 * BLURRED_ROWS).map(|y| Vec3::splat(sine(y))).collect();
    let copy = |level: i32| {
        let radius = wgsl::FIRST_BLUR * 2f32.powi(level) * BLURRED_COLUMNS as f32 / TAU;
        let weighted =
            |ring: &Vec<Vec3>| ring.iter().zip(&areas).map(|(a, b)| a * b).collect::<Vec<_>>();
        let columns: Vec<_> =
            meridians.iter().map(|ring| blurred(&weighted(ring), radius)).collect();
        let weights = blurred(&areas, radius);
        let row = |y: usize| {
            let ring: Vec<_> = columns.iter().map(|column| column[y] / weights[y]).collect();
            resampled(&blurred(&ring, radius / sine(y)), width)
        };
        (0..BLURRED_ROWS).flat_map(row).collect::<Vec<_>>()
    };
    (0..BLURRED_SKIES).flat_map(copy).collect()
}

impl SkyLight {
    /// Also gives the texels of `sky_map`.
    pub fn of(scene: &Scene) -> (Self, Image<[f16; 4]>) {
        let even = || Image { size: [1, 1], texels: vec![Vec3::ONE] };
        let mut map = scene.sky.map.as_ref().map_or_else(even, |map| shrunk(map, BACKGROUND_WIDTH));
        let sum: f64 = map.texels.iter().map(|&texel| f64::from(luminance(texel))).sum();
        let mean =
            Some((sum / map.texels.len() as f64) as f32).filter(|it| it.is_normal()).unwrap_or(1.0);
        map.texels.iter_mut().for_each(|texel| *texel /= mean);
        let (suns, shares) = suns::find(&map);
        let half = |value: f32| f16::from_f32(value).min(f16::MAX);
        let texel = |radiance: &Vec3| radiance.extend(1.0).to_array().map(half);
        let mut texels: Vec<[f16; 4]> = map.texels.iter().map(texel).collect();
        for (index, share) in shares {
            map.texels[index] *= share;
            // The texel may have been too bright to store.
            texels[index][3] = half(
                map.texels[index].max_element()
                    / texels[index][..3].iter().fold(0f32, |most, it| most.max(it.to_f32())),
            );
        }
        let blurred = if map.texels.len() > 1 {
            blurred_rows(&map)
        } else {
            vec![map.texels[0]; BLURRED_SKIES as usize * BLURRED_ROWS]
        };
        texels.extend(blurred.iter().map(texel));
        let size = [map.size[0], texels.len() as u32 / map.size[0]];
        (Self { map: shrunk(&map, LIGHT_WIDTH), suns, mean }, Image { size, texels })
    }

    pub fn state(&self, scene: &Scene) -> SkyState {
        let degrees = if scene.sky.map.is_some() { scene.sky.rotation } else { 0.0 };
        SkyState {
            gain: scene.sky.radiance * (self.mean * scene.exposure),
            turns: (degrees / 360.0).rem_euclid(1.0) as f32,
        }
    }

    pub fn suns(&self, state: SkyState) -> Vec<Lamp> {
        let lit = |sun: &Lamp| Lamp {
            direction: state.turned(sun.direction),
            strength: sun.strength * state.gain,
            ..*sun
        };
        self.suns.iter().map(lit).collect()
    }
}

/// Adds `sky_map` and its sampler to `scope`.
pub(in crate::render) fn upload(map: &Image<[f16; 4]>, scope: &mut Scope) -> Result<(), GpuError> {
    let gpu = scope.gpu();
    let texture = scope.add("sky_map", gpu.texture("the sky", map.size, Format::Rgba16Float)?);
    gpu.write_texture(&texture, &map.texels);
    scope.add("sky_sampler", gpu.sampler(wgpu::AddressMode::Repeat));
    Ok(())
}
