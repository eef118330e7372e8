//! Deterministic, evenly spread numbers for the host's one-off sampling.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};

/// A point of the R2 sequence in the unit square. Any run of them is spread evenly.
pub(crate) fn spread_point(index: usize) -> Vec2 {
    let coordinate = |step: u32| (index as u32).wrapping_mul(step).wrapping_add(1 << 31) >> 8;
    Vec2::new(coordinate(3_242_174_889) as f32, coordinate(2_447_445_414) as f32) / 16_777_216.0
}

/// Barycentric coordinates that are even over a triangle.
pub(crate) fn triangle_point(index: usize) -> Vec2 {
    let point = spread_point(index);
    if point.element_sum() > 1.0 { 1.0 - point } else { point }
}

/// The place of a point of the cube from -1 to 1 along a curve that fills it.
pub(crate) fn morton_code(position: Vec3) -> u64 {
    let cells = ((position + 1.0) * 2048.0).as_uvec3().min(glam::UVec3::splat(4095));
    let spread =
        |cell: u32| (0..12).map(|bit| u64::from(cell >> bit & 1) << (3 * bit)).sum::<u64>();
    spread(cells.x) | spread(cells.y) << 1 | spread(cells.z) << 2
}

/// Chooses among items in proportion to their weights.
#[derive(Debug)]
pub(crate) struct Distribution {
    running_totals: Vec<f64>,
}

impl Distribution {
    pub fn new(weights: impl IntoIterator<Item = f32>) -> Self {
        let running_totals = weights.into_iter().scan(0.0, |total, weight| {
            *total += f64::from(weight);
            Some(*total)
        });
        Self { running_totals: running_totals.collect() }
    }

    pub fn total(&self) -> f32 {
        self.running_totals.last().map_or(0.0, |&total| total as f32)
    }

    pub fn chance(&self, item: usize) -> f32 {
        let totals = &self.running_totals;
        let before = item.checked_sub(1).map_or(0.0, |previous| totals[previous]);
        ((totals[item] - before) / totals[totals.len() - 1]) as f32
    }

    /// The item at `share` of the total, below 1, and how far into that item it lies.
    /// The total must not be zero.
    pub fn find(&self, share: f64) -> (usize, f32) {
        let totals = &self.running_totals;
        let wanted = share * totals[totals.len() - 1];
        let index = totals.partition_point(|&total| total <= wanted).min(totals.len() - 1);
        let before = index.checked_sub(1).map_or(0.0, |previous| totals[previous]);
        (index, ((wanted - before) / (totals[index] - before)) as f32)
    }

    /// `count` items at even steps through the total, or none if that is zero.
    pub fn spread(&self, count: usize) -> impl Iterator<Item = (usize, f32)> {
        let count = if self.total() > 0.0 { count } else { 0 };
        (0..count).map(move |step| self.find((step as f64 + 0.5) / count as f64))
    }
}

/// Point `index` of a sequence that fills the unit cube evenly (Roberts' R3).
pub(crate) fn scattered(index: usize) -> Vec3 {
    const STEP: glam::DVec3 = glam::dvec3(0.819_172_513_396, 0.671_043_606_704, 0.549_700_477_902);
    (STEP * index as f64 + 0.5).fract().as_vec3()
}

/// Directions spread evenly over the sphere.
pub(crate) fn all_around(count: usize) -> impl Iterator<Item = Vec3> {
    const GOLDEN_ANGLE: f32 = 2.399_963;
    (0..count).map(move |index| {
        let y = 1.0 - (2 * index + 1) as f32 / count as f32;
        let around = Vec2::from_angle(index as f32 * GOLDEN_ANGLE) * (1.0 - y * y).sqrt();
        Vec3::new(around.x, y, around.y)
    })
}

/// A cosine-weighted direction from two uniform numbers.
pub(crate) fn diffuse_direction(normal: Vec3, random: Vec2) -> Vec3 {
    let (tangent, bitangent) = normal.any_orthonormal_pair();
    let disc = Vec2::from_angle(random.x * TAU) * random.y.sqrt();
    tangent * disc.x + bitangent * disc.y + normal * (1.0 - random.y).sqrt()
}

/// The centres of a grid's cells over -1..1.
pub(crate) fn grid(side: usize) -> impl Iterator<Item = Vec2> {
    let centre = move |cell: usize| (2 * cell + 1) as f32 / side as f32 - 1.0;
    (0..side * side).map(move |cell| Vec2::new(centre(cell % side), centre(cell / side)))
}

/// The value that this share of the others lies below. Zero if there are none.
pub(crate) fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> f32 {
    let mut values: Vec<f32> = values.into_iter().collect();
    values.sort_by(f32::total_cmp);
    let index = (values.len().saturating_sub(1) as f32 * share).round() as usize;
    values.get(index).copied().unwrap_or(0.0)
}

/// The same along each axis.
pub(crate) fn quantile_point(points: &[Vec3], share: f32) -> Vec3 {
    Vec3::from([0, 1, 2].map(|axis| quantile(points.iter().map(|at| at[axis]), share)))
}

/// A linear congruential generator. Seeding one per job keeps results the same on any thread.
pub(crate) struct Random(pub u64);

impl Random {
    /// From 0 up to 1.
    pub fn next(&mut self) -> f32 {
        self.0 = self.0.wrapping_add(1).wrapping_mul(6_364_136_223_846_793_005);
        (self.0 >> 40) as f32 / (1 << 24) as f32
    }

    pub fn pair(&mut self) -> Vec2 {
        Vec2::new(self.next(), self.next())
    }

    pub fn below(&mut self, count: usize) -> usize {
        (f64::from(self.next()) * count as f64) as usize
    }
}
