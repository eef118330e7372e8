//! A synthetic BTF: a tiling height field, ray-marched for parallax and shadows.

use std::f32::consts::PI;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::color::Rgb;
use super::dataset::{BtfLayout, ImageSource};
use super::error::check_range;
use super::formats::{DecodedImage, Transfer, read_picture};
use super::{Btf, BtfError, Direction, random};

/// The surface that [`Btf::bake`] photographs. Without maps it is a woven cloth.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BakeSettings {
    /// An image in which white is high. With colours alone, their brightness is the height.
    pub height_map: Option<PathBuf>,
    /// An image of the diffuse colour. With a height map alone, the surface is grey.
    pub color_map: Option<PathBuf>,
    /// The size of each image. By default it is that of the maps, or 256 by 256.
    pub size: Option<[u32; 2]>,
    /// The distance from the lowest to the highest point as a share of the width, up to 0.25.
    pub depth: f32,
    /// The highlight's reflectance, from 0 to 1.
    pub specular: f32,
    /// The highlight's width, from 0.05 to 1.
    pub roughness: f32,
    /// By default the 81 of UBO2003.
    pub views: Vec<Direction>,
    /// By default the 81 of UBO2003.
    pub lights: Vec<Direction>,
}

impl Default for BakeSettings {
    fn default() -> Self {
        Self {
            height_map: None,
            color_map: None,
            size: None,
            depth: 0.03,
            specular: 0.04,
            roughness: 0.5,
            views: Direction::spread(81),
            lights: Direction::spread(81),
        }
    }
}

/// The share of the light that comes back after a second bounce inside the relief.
const SECOND_BOUNCE: f32 = 0.2;
const MOST_STEPS: f32 = 128.0;

/// Bilinear interpolation of a tiling image. Texel centres are at whole coordinates.
fn sample<T>(texels: &[T], [width, height]: [u32; 2], at: Vec2) -> T
where
    T: Copy + std::ops::Add<Output = T> + std::ops::Mul<f32, Output = T>,
{
    let neighbours = |at: f32, side: u32| {
        let low = at as i32 - i32::from(at < 0.0);
        let first = low.rem_euclid(side as i32) as usize;
        (first, if first + 1 == side as usize { 0 } else { first + 1 }, at - low as f32)
    };
    let ((left, right, across), (top, bottom, down)) =
        (neighbours(at.x, width), neighbours(at.y, height));
    let row = |y: usize| {
        let row = &texels[y * width as usize..];
        row[left] * (1.0 - across) + row[right] * across
    };
    row(top) * (1.0 - down) + row(bottom) * down
}

/// The height and colour of a plain weave of twisted threads, at a point of the unit square.
fn weave(uv: Vec2) -> (f32, Vec3) {
    const THREADS: f32 = 8.0;
    const WARP: [Vec3; 2] = [Vec3::new(0.55, 0.07, 0.05), Vec3::new(0.7, 0.45, 0.12)];
    const WEFT: [Vec3; 2] = [Vec3::new(0.05, 0.13, 0.35), Vec3::new(0.65, 0.62, 0.55)];
    let thread = |across: f32, along: f32, phase: f32, dyes: [Vec3; 2]| {
        let (index, offset) = (across.floor(), 2.0 * across.fract() - 1.0);
        let rise = (PI * (along - 0.5 + index + phase)).cos();
        let twist = 3.0 * along + 1.5 * offset;
        let fibre = twist.rem_euclid(3.0 * THREADS) as u64 + 64 * (2.0 * index + phase) as u64;
        let ridge = (PI * twist).sin().abs();
        let height = 0.2 + 0.2 * rise + (0.5 + 0.1 * ridge) * (1.0 - offset * offset).sqrt();
        (height, dyes[usize::from(index % 4.0 == 1.0)] * (0.75 + 0.25 * random::unit(fibre)))
    };
    let [x, y] = (uv * THREADS).to_array();
    let (warp, weft) = (thread(x, y, 0.0, WARP), thread(y, x, 1.0, WEFT));
    if warp.0 > weft.0 { warp } else { weft }
}

/// What a view's ray through one texel meets.
struct ReliefHit {
    at: Vec2,
    normal: Vec3,
    color: Vec3,
    bounced: Vec3,
}

/// All lengths are in texels, and y runs down the image.
struct Relief {
    layout: BtfLayout,
    depth: f32,
    heights: Vec<f32>,
    normals: Vec<Vec3>,
    colors: Vec<Vec3>,
    specular: f32,
    exponent: f32,
    /// For each light, how much of it each texel sees.
    shadows: Vec<OnceLock<Vec<f32>>>,
    last_view: Mutex<Option<(usize, Arc<[ReliefHit]>)>>,
}

fn positions([width, height]: [u32; 2]) -> impl Iterator<Item = Vec2> {
    (0..height).flat_map(move |y| (0..width).map(move |x| Vec2::new(x as f32, y as f32)))
}

fn towards(direction: Direction) -> Vec3 {
    direction.vector() * Vec3::new(1.0, -1.0, 1.0)
}

/// `picture` at another size. Several samples per texel keep a large map from aliasing.
fn resample(picture: &DecodedImage, size: [u32; 2]) -> Vec<Vec3> {
    let texels: Vec<Vec3> = picture.texels.iter().map(|&rgb| rgb.into()).collect();
    let scale = glam::UVec2::from(picture.size).as_vec2() / glam::UVec2::from(size).as_vec2();
    let samples = scale.ceil();
    let texel = |at: Vec2| {
        let points = positions(samples.as_uvec2().into()).map(|part| at + (part + 0.5) / samples);
        let values = points.map(|point| sample(&texels, picture.size, point * scale - 0.5));
        values.sum::<Vec3>() / samples.element_product()
    };
    positions(size).map(texel).collect()
}

impl Btf {
    /// A synthetic BTF of a height field, with parallax, shadows and highlights.
    pub fn bake(settings: &BakeSettings) -> Result<Self, BtfError> {
        bake(settings)
    }
}

fn bake(settings: &BakeSettings) -> Result<Btf, BtfError> {
    check_range("the depth", settings.depth, 0.0..=0.25)?;
    check_range("the specular reflectance", settings.specular, 0.0..=1.0)?;
    check_range("the roughness", settings.roughness, 0.05..=1.0)?;
    let read = |path: &Option<PathBuf>, transfer| {
        path.as_deref().map(|path| read_picture(path, transfer)).transpose()
    };
    let color_map = read(&settings.color_map, Transfer::Srgb)?;
    let height_map = read(&settings.height_map, Transfer::Linear)?;
    let height_map = height_map.as_ref().or(color_map.as_ref());

    let size = settings.size.or(height_map.map(|map| map.size)).unwrap_or([256, 256]);
    let (mut views, mut lights) = (settings.views.clone(), settings.lights.clone());
    views.sort();
    lights.sort();
    let layout = BtfLayout { size, views, lights, includes_cosine: true };
    layout.check().map_err(BtfError::Setting)?;

    let extent = glam::UVec2::from(size).as_vec2();
    let (heights, colors): (Vec<f32>, Vec<Vec3>) = match height_map {
        None => positions(size).map(|at| weave((at + 0.5) / extent)).unzip(),
        Some(map) => (
            resample(map, size).iter().map(|rgb| (rgb.element_sum() / 3.0).min(1.0)).collect(),
            match &color_map {
                Some(map) => resample(map, size),
                None => vec![Vec3::splat(0.5); layout.texels()],
            },
        ),
    };
    let depth = settings.depth * extent.x;
    let heights: Vec<f32> = heights.iter().map(|height| height * depth).collect();
    let normal = |at: Vec2| {
        let slope = |step| sample(&heights, size, at + step) - sample(&heights, size, at - step);
        Vec3::new(-slope(Vec2::X), -slope(Vec2::Y), 2.0).normalize()
    };
    let relief = Relief {
        normals: positions(size).map(normal).collect(),
        shadows: layout.lights.iter().map(|_| OnceLock::new()).collect(),
        layout: layout.clone(),
        depth,
        heights,
        colors,
        specular: settings.specular,
        exponent: 2.0 / settings.roughness.powi(4) - 2.0,
        last_view: Mutex::default(),
    };
    Ok(Btf::new(layout, relief))
}

impl Relief {
    fn height(&self, at: Vec2) -> f32 {
        sample(&self.heights, self.layout.size, at)
    }

    /// The way along `direction` that crosses the whole relief, and the steps to take on it.
    fn crossing(&self, direction: Direction) -> (Vec3, f32) {
        let way = (towards(direction).truncate() / direction.foreshortening()).extend(1.0);
        let way = way * self.depth;
        (way, (way.truncate().length() * 1.5).ceil().clamp(1.0, MOST_STEPS))
    }

    fn hits(&self, view: usize) -> Arc<[ReliefHit]> {
        let mut cached = self.last_view.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, hits)) = cached.as_ref().filter(|(index, _)| *index == view) {
            return Arc::clone(hits);
        }
        let (way, steps) = self.crossing(self.layout.views[view]);
        let hit = |texel: Vec2| {
            // Views agree at the middle height, which halves the parallax between them.
            let mut point = texel.extend(self.depth / 2.0) + way / 2.0;
            let mut clearance = point.z - self.height(point.truncate());
            for _ in 0..steps as u32 {
                let next = point - way / steps;
                let gap = next.z - self.height(next.truncate());
                if gap <= 0.0 {
                    point = point.lerp(next, clearance / (clearance - gap).max(1e-6));
                    break;
                }
                (point, clearance) = (next, gap);
            }
            let (at, size) = (point.truncate(), self.layout.size);
            let color = sample(&self.colors, size, at);
            let normal = sample(&self.normals, size, at).normalize();
            ReliefHit { at, normal, color, bounced: color * color.min(Vec3::ONE) * SECOND_BOUNCE }
        };
        let hits: Arc<[ReliefHit]> = positions(self.layout.size).map(hit).collect();
        *cached = Some((view, Arc::clone(&hits)));
        hits
    }

    fn shadow(&self, light: usize) -> Vec<f32> {
        let (way, steps) = self.crossing(self.layout.lights[light]);
        let visibility = |texel: Vec2| {
            let start = texel.extend(self.height(texel));
            let points = (1..=steps as u32).map(|step| start + way * (step as f32 / steps));
            let clearances = points.take_while(|point| point.z < self.depth).map(|point| {
                (point.z - self.height(point.truncate())) / point.distance(start).max(1e-6)
            });
            // The lamp is a few degrees wide, which softens the shadow's edge.
            (1.0 + 8.0 * clearances.fold(0.0, f32::min)).max(0.0)
        };
        positions(self.layout.size).map(visibility).collect()
    }
}

impl ImageSource for Relief {
    fn images(&self, view: usize, lights: Range<usize>) -> Result<Vec<Vec<Rgb>>, BtfError> {
        let hits = self.hits(view);
        let peak = self.specular * (self.exponent + 8.0) / 8.0;
        let image = |light: usize| {
            let shadow = self.shadows[light].get_or_init(|| self.shadow(light));
            let to_light = towards(self.layout.lights[light]);
            let half = (to_light + towards(self.layout.views[view])).normalize_or(Vec3::Z);
            let shade = |hit: &ReliefHit| {
                let lit =
                    hit.normal.dot(to_light).max(0.0) * sample(shadow, self.layout.size, hit.at);
                let highlight = peak * hit.normal.dot(half).max(0.0).powf(self.exponent);
                let direct = (hit.color * (1.0 - self.specular) + highlight) * lit;
                (direct + hit.bounced * to_light.z).to_array().map(super::color::physical)
            };
            hits.iter().map(shade).collect()
        };
        Ok(lights.into_par_iter().map(image).collect())
    }

    fn describe(&self) -> String {
        "baked height field".to_owned()
    }
}
