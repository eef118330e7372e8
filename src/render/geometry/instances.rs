//! The instances in their present pose; see `wgsl/render/geometry/instances.wgsl`.

use std::collections::BTreeSet;

use glam::{Affine3A, Mat3A, Mat4};
use obvhs::aabb::Aabb;
use rayon::prelude::*;

use super::SURFACE_OFFSETS;
use super::meshes::Meshes;
use super::movers::Moment;
use super::points::has_moving_anchors;
use crate::gpu::{Format, Gpu, GpuError, Scope, Texture, wgsl};
use crate::scene::hierarchy::transformed;
use crate::scene::{Alpha, Instance, Material, Placement, Pose, invertible, mirrors};

pub(super) const CUTOUT: u32 = wgsl::INSTANCE_CUTOUT;
pub(super) const CASTS_NO_SHADOW: u32 = wgsl::INSTANCE_CASTS_NO_SHADOW;
pub(super) const ONE_SIDED: u32 = wgsl::INSTANCE_ONE_SIDED;
pub(super) const MIRRORED: u32 = wgsl::INSTANCE_MIRRORED;
pub(super) const HIDDEN: u32 = wgsl::INSTANCE_HIDDEN;
pub(super) const DEFORMED: u32 = wgsl::INSTANCE_DEFORMED;
pub(super) const MOVES: u32 = wgsl::INSTANCE_MOVES;

pub(in crate::render) type Row = [[u32; 4]; 4];

/// Where an instance is.
#[derive(Clone, Copy)]
pub(crate) struct Placed {
    /// From its mesh's stored coordinates.
    pub(super) transform: Affine3A,
    pub(super) flags: u32,
    pub(in crate::render) bounds: Aabb,
}

/// A live scene's table has room for at least so many more.
const SPARE: usize = 1024;

pub(in crate::render) struct Instances {
    pub placed: Vec<Placed>,
    /// How many the tables have room for.
    pub(super) room: usize,
    pub(super) table: Texture,
    rows: Vec<Row>,
    /// `outline_table` in WGSL, what it holds, and how many of those are not zero.
    outline_table: Texture,
    outlines: Vec<u32>,
    pub outlined: usize,
    /// The rows that have ever been other than they were at first.
    changed: BTreeSet<u32>,
    /// How far rays start above the surfaces.
    pub(super) lift: f32,
}

fn material_flags(material: &Material) -> u32 {
    (CUTOUT * u32::from(material.alpha != Alpha::Opaque))
        | (CASTS_NO_SHADOW * u32::from(!material.casts_shadows()))
        | (ONE_SIDED * u32::from(material.hidden_from_behind))
}

/// The first three rows of its matrix.
pub(super) fn rows_of(transform: Affine3A) -> [[f32; 4]; 3] {
    [0, 1, 2].map(|row| Mat4::from(transform).row(row).to_array())
}

/// `None` if it leaves the mesh no area.
fn transform_of(
    meshes: &Meshes,
    number: u32,
    placement: Placement,
    pose: &Pose,
) -> Option<Affine3A> {
    let own = placement.transform(pose);
    if placement.is_deformed() || meshes.mesh_of(number).is_placed && own == Affine3A::IDENTITY {
        return Some(Affine3A::IDENTITY);
    }
    let to_stored = meshes.slot_of(number).to_stored;
    invertible((meshes.space.frame() * own.as_daffine3() * to_stored.inverse()).as_affine3a())
}

impl Placed {
    fn new(meshes: &Meshes, moment: &Moment, number: u32) -> Self {
        let instance @ &Instance { placement, .. } = &moment.geometry.instances[number as usize];
        let transform = transform_of(meshes, number, placement, &moment.pose);
        let own = meshes.mesh_of(number).bounds_in(placement, &moment.pose);
        let bounds = transformed(own, &meshes.space.frame().as_affine3a());
        let others = [
            (MIRRORED, mirrors(&placement.transform(&moment.pose))),
            (HIDDEN, instance.is_hidden || transform.is_none()),
            (DEFORMED, placement.is_deformed()),
            (MOVES, instance.moves),
            (wgsl::INSTANCE_HAS_MOVING_ANCHORS, has_moving_anchors(instance)),
        ];
        let point = Affine3A { matrix3: Mat3A::ZERO, translation: bounds.center() };
        Self {
            transform: transform.unwrap_or(point),
            flags: others
                .iter()
                .filter(|it| it.1)
                .fold(material_flags(moment.material_of(instance)), |all, it| all | it.0),
            bounds,
        }
    }

    pub(super) fn has(&self, flags: u32) -> bool {
        self.flags & flags != 0
    }

    fn row(&self, meshes: &Meshes, number: u32, lift: f32) -> Row {
        let (slot, material) =
            (meshes.slot_of(number), meshes.geometry.instances[number as usize].material);
        let [x, y, z] = rows_of(self.transform).map(|row| row.map(f32::to_bits));
        let rest = [
            material << 8 | self.flags,
            slot.first_triangle << 2 | slot.stride,
            slot.first_vertex,
            lift.to_bits(),
        ];
        [x, y, z, rest]
    }
}

impl Instances {
    /// Adds the tables to `scope`. They are filled by the first update.
    pub(super) fn new(
        meshes: &Meshes,
        moment: &Moment,
        is_live: bool,
        scope: &mut Scope,
    ) -> Result<Self, GpuError> {
        let (gpu, count) = (scope.gpu(), moment.geometry.instances.len());
        let room = if is_live { gpu.with_room(4 * count, 4 * SPARE) / 4 } else { count };
        let placed = |number| Placed::new(meshes, moment, number);
        Ok(Self {
            placed: (0..count as u32).into_par_iter().with_min_len(1024).map(placed).collect(),
            room,
            table: scope
                .add("instance_table", gpu.table("the instances", 4 * room, Format::Rgba32Uint)?),
            rows: Vec::new(),
            outline_table: scope
                .add("outline_table", gpu.table("the outlines", room, Format::R32Uint)?),
            outlines: Vec::new(),
            outlined: 0,
            changed: BTreeSet::new(),
            lift: SURFACE_OFFSETS[0],
        })
    }

    /// `due` is in order, and has all that are new.
    pub(super) fn update(&mut self, gpu: &Gpu, meshes: &Meshes, now: &Moment, due: &[u32]) {
        let (is_first, count) = (self.rows.is_empty(), now.geometry.instances.len());
        self.rows.resize(count, Row::default());
        self.outlines.resize(count, 0);
        self.placed.resize(count, self.placed[0]);
        let mut outlined = Vec::new();
        for &number in due {
            let placed = &mut self.placed[number as usize];
            *placed = Placed::new(meshes, now, number);
            let row = placed.row(meshes, number, self.lift);
            if std::mem::replace(&mut self.rows[number as usize], row) != row && !is_first {
                self.changed.insert(number);
            }
            let outline = now.geometry.instances[number as usize].outline;
            let new =
                outline.map_or(0, |[red, green, blue]| u32::from_le_bytes([red, green, blue, 1]));
            let old = std::mem::replace(&mut self.outlines[number as usize], new);
            self.outlined = self.outlined + usize::from(new != 0) - usize::from(old != 0);
            outlined.extend((new != old).then_some(number));
        }
        gpu.write_table_rows(&self.table, &self.rows, due);
        gpu.write_table_rows(&self.outline_table, &self.outlines, &outlined);
    }

    /// Each row that has ever changed, with its number.
    pub fn changed_rows(&self) -> impl Iterator<Item = (u32, Row)> {
        self.changed.iter().map(|&number| (number, self.rows[number as usize]))
    }
}
