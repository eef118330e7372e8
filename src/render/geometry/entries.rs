//! The entries of our own hierarchy; `wgsl/render/geometry/bvh_entries.wgsl` describes them.

use glam::{DVec3, Vec3};
use obvhs::aabb::Aabb;

use super::instances::{MIRRORED, Placed, rows_of};
use super::points::with_word;
use crate::gpu::wgsl;
use crate::scene::hierarchy::Hierarchy;

pub(super) type Texels = [[u32; 4]; 4];

pub(super) const NODE: u32 = wgsl::ENTRY_NODE;
pub(super) const TRIANGLE: u32 = wgsl::ENTRY_TRIANGLE;
pub(super) const INSTANCE: u32 = wgsl::ENTRY_INSTANCE;
pub(in crate::render) const NO_INSTANCE: u32 = wgsl::NO_INSTANCE;
const GRID_REACH: f64 = wgsl::GRID_REACH as f64;
const ORIGIN_STEP: f64 = wgsl::ORIGIN_STEP as f64;

/// Covers a kernel's rounding, so that no ray misses a box whose triangle it would hit.
const MARGIN: f64 = 2e-7;

/// A triangle that no ray hits.
pub(super) const NOTHING: Texels = [[0, 0, 0, TRIANGLE], [0; 4], [0; 4], [0; 4]];

pub(super) fn link(kind: u32, first: u32, axis: u8) -> u32 {
    first << 6 | u32::from(axis) << 4 | kind
}

/// The header of a child of a node whose children are sorted along `axis`.
pub(super) fn under(mut header: [u32; 4], axis: u8) -> [u32; 4] {
    header[3] = header[3] & !0b1100 | u32::from(axis) << 2;
    header
}

/// `owner` is its instance and that one's flags, if it has only one.
pub(super) fn triangle(owner: [u32; 2], number: u32, corners: [Vec3; 3]) -> Texels {
    let [a, b, c] = corners.map(Vec3::as_dvec3);
    let normal = (b - a).cross(c - a).normalize_or_zero().as_vec3();
    let [a, b, c] = [0, 1, 2].map(|at| with_word(corners[at], normal[at].to_bits()));
    [[owner[0], number, owner[1], TRIANGLE], a, b, c]
}

/// `root` is the entry of its mesh's first node.
pub(super) fn instance(number: u32, placed: &Placed, root: u32) -> Texels {
    let inverse = placed.transform.as_daffine3().inverse().as_affine3a();
    let [x, y, z] = rows_of(inverse).map(|row| row.map(f32::to_bits));
    // In the mesh's own coordinates, nothing is mirrored.
    [[number, 0, placed.flags & !MIRRORED, link(INSTANCE, root, 0)], x, y, z]
}

fn node(bounds: Aabb, children: &[Aabb], link: u32) -> Texels {
    let corners = |it: &Aabb| [it.min.as_dvec3() - MARGIN, it.max.as_dvec3() + MARGIN];
    let [low, high] = corners(&bounds);
    let steps =
        ((low + GRID_REACH) / ORIGIN_STEP).floor().clamp(DVec3::ZERO, DVec3::splat(16_777_215.0));
    let origin = steps * ORIGIN_STEP - GRID_REACH;
    let exponents = ((high - origin) / 255.0).as_vec3().to_array().map(|step| {
        ((step.to_bits() >> 23) + 1).clamp(wgsl::LEAST_EXPONENT, wgsl::LEAST_EXPONENT + 31)
    });
    let per_step =
        DVec3::from(exponents.map(|exponent| f32::from_bits(exponent << 23).into())).recip();
    // Per axis, eight low sides and eight high ones. A child that is not there has them the wrong way round.
    let mut sides = [[[u8::MAX; 8], [0; 8]]; 3];
    for (child, bounds) in children.iter().enumerate() {
        let [low, high] = corners(bounds).map(|corner| (corner - origin) * per_step);
        for (axis, sides) in sides.iter_mut().enumerate() {
            (sides[0][child], sides[1][child]) = (low[axis] as u8, high[axis].ceil() as u8);
        }
    }
    let [x, y, z] =
        [0, 1, 2].map(|axis| (steps[axis] as u32) << 8 | (exponents[axis] - wgsl::LEAST_EXPONENT));
    let [xs, ys, zs] = sides.map(bytemuck::cast);
    [[x | (children.len() as u32 - 1) << 5, y, z, link], xs, ys, zs]
}

/// A hierarchy whose root is to be the entry `first`.
pub(super) struct Encoder<'a, Leaf> {
    pub tree: &'a Hierarchy,
    /// One for each of its entries.
    pub boxes: Vec<Aabb>,
    pub first: u32,
    /// Gives the entry of an item.
    pub leaf: Leaf,
}

impl<Leaf: Fn(u32) -> Texels> Encoder<'_, Leaf> {
    pub fn entry(&self, index: usize) -> Texels {
        let entry = &self.tree.entries[index];
        match entry.children {
            0 => (self.leaf)(entry.first),
            _ => {
                let link = link(NODE, self.first + entry.first, entry.axis);
                node(self.boxes[index], &self.boxes[entry.children()], link)
            }
        }
    }

    pub fn all(&self) -> Vec<Texels> {
        let mut all: Vec<Texels> = (0..self.boxes.len()).map(|index| self.entry(index)).collect();
        for node in self.tree.entries.iter().filter(|entry| entry.children > 0) {
            all[node.children()].iter_mut().for_each(|child| child[0] = under(child[0], node.axis));
        }
        all
    }
}
