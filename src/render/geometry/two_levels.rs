//! Our own hierarchy, which `wgsl/render/geometry/bvh.wgsl` walks.
//!
//! One table holds the root with the tree of the instances that move, then each mesh's own tree, and
//! then the tree of the instances that stand still. Meshes that are added come after that.

use glam::Affine3A;
use obvhs::aabb::Aabb;
use rayon::prelude::*;

use super::entries::{self, Encoder, NO_INSTANCE, Texels};
use super::fixed_tree::{FixedTree, Piece, open_up};
use super::instances::{DEFORMED, HIDDEN, Instances, MOVES};
use super::meshes::Meshes;
use super::moving_tree::MovingTree;
use crate::gpu::{Commands, Format, Gpu, GpuError, Scope, Texture};
use crate::scene::InstanceId;
use crate::scene::hierarchy::{around, transformed};

/// Meshes are encoded in batches of about this many entries, which bounds the host's memory.
const BATCH: usize = 1 << 19;
/// A live scene's table has room for at least so many more entries of meshes.
const SPARE: usize = 1 << 17;

pub(super) struct TwoLevels {
    table: Texture,
    fixed: FixedTree,
    /// `None` if nothing can move.
    moving: Option<MovingTree>,
    /// For each instance that the fixed tree has, its id and the flags that it has there.
    fixed_flags: Vec<Option<(InstanceId, u32)>>,
    /// The entries that are left for more meshes.
    spare: std::ops::Range<usize>,
}

/// A mesh's tree, from the entry `first` on. `owner` is as for a [triangle](entries::triangle).
fn encoder_of(
    meshes: &Meshes,
    number: usize,
    first: u32,
    owner: [u32; 2],
) -> Encoder<'_, impl Fn(u32) -> Texels> {
    let (mesh, slot) = (&meshes.geometry.meshes[number], meshes.slots[number]);
    let corners = move |triangle| mesh.corners(triangle).map(|corner| slot.stored(corner));
    Encoder {
        tree: mesh.hierarchy(),
        boxes: mesh.hierarchy().refitted(|triangle| around(corners(triangle))),
        first,
        leaf: move |triangle| entries::triangle(owner, triangle, corners(triangle)),
    }
}

impl TwoLevels {
    /// Adds `bvh` to `scope`.
    pub fn new(
        meshes: &Meshes,
        instances: &Instances,
        is_live: bool,
        scope: &mut Scope,
    ) -> Result<Self, GpuError> {
        let (gpu, geometry) = (scope.gpu(), &*meshes.geometry);
        let all = instances.placed.iter().zip(geometry.instances.iter());
        let fixed_flags =
            all.map(|(it, own)| (!it.has(DEFORMED | HIDDEN | MOVES)).then_some((own.id, it.flags)));
        let fixed_flags: Vec<_> = fixed_flags.collect();
        let may_move =
            (0..).zip(&fixed_flags).filter(|it| is_live || it.1.is_none()).map(|it| it.0);
        let moving_entries =
            MovingTree::room_for(meshes, may_move, instances.room - fixed_flags.len());

        // The first instance of each mesh that lies in its place, which needs no entry of its own.
        let mut owners = vec![[NO_INSTANCE, 0]; geometry.meshes.len()];
        let mut standing = Vec::new();
        for ((number, instance), flags) in geometry.numbered().zip(&fixed_flags) {
            let owner = &mut owners[instance.mesh as usize];
            let is_in_place = geometry.mesh_of(instance).is_placed
                && instances.placed[number as usize].transform == Affine3A::IDENTITY;
            match flags {
                Some((_, flags)) if is_in_place && owner[0] == NO_INSTANCE => {
                    *owner = [number, *flags]
                }
                Some(_) => standing.push(number),
                None => {}
            }
        }

        let mut end = moving_entries.max(1);
        let mut roots = vec![0; geometry.meshes.len()];
        let rigid: Vec<usize> =
            (0..roots.len()).filter(|&it| !geometry.meshes[it].mesh.is_deformable()).collect();
        for &mesh in &rigid {
            roots[mesh] = end as u32;
            end += geometry.meshes[mesh].hierarchy().entries.len();
        }
        let encoder = |&number: &usize| encoder_of(meshes, number, roots[number], owners[number]);
        let encoders: Vec<_> = rigid.par_iter().map(encoder).collect();
        let mut mesh_bounds = vec![Aabb::empty(); roots.len()];
        rigid.iter().zip(&encoders).for_each(|(&mesh, it)| mesh_bounds[mesh] = it.boxes[0]);

        let placed = rigid.iter().zip(&encoders).map(|(&mesh, encoder)| (owners[mesh][0], encoder));
        let mut pieces = open_up(&placed.filter(|it| it.0 != NO_INSTANCE).collect::<Vec<_>>());
        pieces.par_extend(standing.into_par_iter().map(|instance: u32| {
            let placed = &instances.placed[instance as usize];
            let mesh = geometry.instances[instance as usize].mesh as usize;
            let bounds = transformed(mesh_bounds[mesh], &placed.transform);
            Piece { instance, bounds, texels: entries::instance(instance, placed, roots[mesh]) }
        }));
        let (fixed, last) = FixedTree::new(&pieces, end as u32);

        let used = end + last.len();
        let spare = used..if is_live { gpu.with_room(4 * used, 4 * SPARE) / 4 } else { used };
        let table = gpu.table("the ray tracing hierarchy", 4 * spare.end, Format::Rgba32Uint)?;
        let mut writer = gpu.table_writer(&table);
        let batch_of = |encoder: &Encoder<_>| encoder.first as usize / BATCH;
        for batch in encoders.chunk_by(|one, next| batch_of(one) == batch_of(next)) {
            let encoded: Vec<Vec<Texels>> = batch.par_iter().map(Encoder::all).collect();
            for (encoder, entries) in batch.iter().zip(encoded) {
                writer.write_at(4 * encoder.first as usize, entries.as_flattened())?;
            }
        }
        writer.write_at(4 * end, last.as_flattened())?;
        drop((writer, encoders));
        gpu.write_table(&table, last.get(..1).unwrap_or_default());

        scope.add("bvh", table.clone());
        let new = || {
            MovingTree::new(
                scope,
                &table,
                moving_entries,
                roots.into_iter().zip(mesh_bounds).collect(),
            )
        };
        let moving = (moving_entries > 0).then(new).transpose()?;
        Ok(Self { table, fixed, moving, fixed_flags, spare })
    }

    /// Adds the trees of `new` meshes, and says whether they found room.
    pub fn add_meshes(&mut self, gpu: &Gpu, meshes: &Meshes, new: &[usize]) -> bool {
        let entries = |&number: &usize| meshes.geometry.meshes[number].hierarchy().entries.len();
        let has_room = new.iter().map(entries).sum::<usize>() <= self.spare.len();
        let Some(moving) = self.moving.as_mut().filter(|_| has_room) else { return false };
        moving.roots.resize(meshes.geometry.meshes.len(), (0, Aabb::empty()));
        for &number in new {
            let encoder = encoder_of(meshes, number, self.spare.start as u32, [NO_INSTANCE, 0]);
            gpu.write_table_at(&self.table, 4 * self.spare.start, &encoder.all());
            moving.roots[number] = (encoder.first, encoder.boxes[0]);
            self.spare.start += encoder.boxes.len();
        }
        true
    }

    /// Follows the instances that are `due`, after their vertices have been deformed.
    pub fn record_update(
        &mut self,
        commands: &mut Commands,
        meshes: &Meshes,
        instances: &Instances,
        due: &[u32],
    ) {
        let Some(moving) = &mut self.moving else { return };
        self.fixed_flags.resize(instances.placed.len(), None);
        let mut must_refit = false;
        for &number in due {
            let id = meshes.geometry.instances[number as usize].id;
            let (fixed, now) =
                (&mut self.fixed_flags[number as usize], instances.placed[number as usize].flags);
            if fixed.take_if(|fixed| *fixed != (id, now)).is_some() {
                self.fixed.remove(commands.gpu(), &self.table, number);
            }
            if fixed.is_none() {
                moving.insert(number, id);
                must_refit = true;
            }
        }
        if must_refit {
            moving.record(commands, meshes, instances, &self.fixed.branches);
        }
    }
}
