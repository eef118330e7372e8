//! Boxes around what moved from one pose to the next; see `wgsl/render/geometry/movers.wgsl`.
//! Photon paths, cache records and shading outside them need not be computed again.

use std::collections::VecDeque;
use std::sync::Arc;

use glam::{Vec3A, Vec4};
use obvhs::aabb::Aabb;

use crate::gpu::{Format, Gpu, GpuError, Scope, Texture, wgsl};
use crate::render::space::Space;
use crate::scene::hierarchy::transformed;
use crate::scene::sampling::morton_code;
use crate::scene::{Geometry, Instance, Material, Placement, Pose, Scene, SharedVec, luminance};

/// More than this many are merged with their neighbours.
const MAX_MOVERS: usize = 16;
pub(in crate::render) const REMEMBERED_STEPS: usize = wgsl::REMEMBERED_STEPS as usize;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mover {
    /// Around where it was and where it is.
    pub bounds: Aabb,
    /// The furthest that any of its points moved.
    pub travel: f32,
    /// The greatest exposed radiance that it emits.
    emission: f32,
}

impl Mover {
    /// For what appears, vanishes or changes its look within a box.
    fn filling(bounds: Aabb) -> Self {
        Self { bounds, travel: bounds.diagonal().length(), emission: 0.0 }
    }

    fn union(self, other: Self) -> Self {
        Self {
            bounds: self.bounds.union(&other.bounds),
            travel: self.travel.max(other.travel),
            emission: self.emission.max(other.emission),
        }
    }
}

/// A scene's instances in one pose.
#[derive(Clone)]
pub(in crate::render) struct Moment {
    pub geometry: Arc<Geometry>,
    pub materials: SharedVec<Material>,
    pub pose: Pose,
}

impl Moment {
    pub fn new(scene: &Scene, pose: Pose) -> Self {
        Self { geometry: Arc::clone(&scene.geometry), materials: scene.materials.clone(), pose }
    }

    pub fn material_of(&self, instance: &Instance) -> &Material {
        &self.materials[instance.material as usize]
    }

    /// In order, the instances that patches have changed since an `earlier` moment, or whose materials.
    pub fn patched_since(&self, earlier: &Self) -> Vec<u32> {
        let (own, before) = (&self.geometry.instances, &earlier.geometry.instances);
        let mut changed: Vec<u32> = match Arc::ptr_eq(&self.geometry, &earlier.geometry) {
            true => Vec::new(),
            false => own.changed_since(before).map(|number| number as u32).collect(),
        };
        // A new material has only instances that have changed.
        let is_old = |&material: &usize| material < earlier.materials.len();
        let materials: Vec<usize> =
            self.materials.changed_since(&earlier.materials).filter(is_old).collect();
        if !materials.is_empty() {
            let has_one = |(_, it): &(u32, &Instance)| {
                materials.binary_search(&(it.material as usize)).is_ok()
            };
            changed.extend(self.geometry.numbered().filter(has_one).map(|it| it.0));
            changed.sort_unstable();
            changed.dedup();
        }
        changed
    }

    /// Whether an instance that both moments have is elsewhere in the `other`.
    pub fn differs_from(&self, other: &Self, number: usize) -> bool {
        let instance = &self.geometry.instances[number];
        if instance.placement != other.geometry.instances[number].placement {
            return true;
        }
        match instance.placement {
            Placement::Fixed(_) => false,
            Placement::Joint(joint) => {
                self.pose.joints[joint as usize] != other.pose.joints[joint as usize]
            }
            Placement::Deformed { first_joint, first_weight } => {
                let mesh = self.geometry.mesh_of(instance);
                let parts = |pose| {
                    let Pose { joints, morph_weights, .. }: &Pose = pose;
                    let weights =
                        &morph_weights[first_weight as usize..][..mesh.mesh.morph_targets.len()];
                    (&joints[first_joint as usize..][..mesh.joint_count()], weights)
                };
                parts(&self.pose) != parts(&other.pose)
            }
        }
    }
}

pub(in crate::render) fn box_corners(bounds: Aabb) -> impl Iterator<Item = Vec3A> {
    let is_high = |corner: u8| glam::BVec3A::new(corner & 1 != 0, corner & 2 != 0, corner & 4 != 0);
    (0..8).map(move |corner| Vec3A::select(is_high(corner), bounds.max, bounds.min))
}

/// For an instance that shows in both moments, in the scene's coordinates.
fn swept([(before, old), (after, new)]: [(&Moment, &Instance); 2]) -> Mover {
    let mesh = after.geometry.mesh_of(new);
    let is_same_rig = old.placement == new.placement;
    let morphing = match is_same_rig {
        true => mesh.morphing(new.placement, [&before.pose, &after.pose]),
        false => Vec3A::ZERO,
    };
    let mut mover = Mover { bounds: Aabb::empty(), travel: 0.0, emission: 0.0 };
    let reaches =
        mesh.reaches(old.placement, &before.pose).zip(mesh.reaches(new.placement, &after.pose));
    for ((old_box, from), (new_box, to)) in reaches {
        let slack = (to.matrix3.abs() * morphing).length();
        for corner in box_corners(old_box.union(&new_box)) {
            let [from, to] = [from, to].map(|joint| joint.transform_point3a(corner));
            mover.bounds.extend(from).extend(to);
            mover.travel = mover.travel.max(from.distance(to) + slack);
        }
    }
    mover
}

/// What one step did to the instances.
#[derive(Default)]
pub(in crate::render) struct Motion {
    /// One for each object that has moved, come, gone or changed its look.
    pub movers: Vec<Mover>,
    /// Whether any is elsewhere; and any whose anchors are in the first light tree.
    pub has_moved: bool,
    pub moves_still_anchors: bool,
    /// The diagonal of the largest that a patch has moved, added or taken away.
    pub largest_reshaped: f32,
    /// The numbers that have passed to other instances.
    pub renewed: Vec<u32>,
    /// Whether any has come, gone or changed its look.
    pub has_new_looks: bool,
}

impl Motion {
    /// `due` are the instances that may differ between the two moments.
    pub fn between([before, now]: [&Moment; 2], due: &[u32], space: &Space) -> Self {
        let (frame, mut motion, mut parts) =
            (space.frame().as_affine3a(), Self::default(), Vec::new());
        for &number in due {
            let new = &now.geometry.instances[number as usize];
            let old = before.geometry.instances.get(number as usize);
            let is_same = old.is_some_and(|old| old.id == new.id);
            let sides = [old.map(|old| (before, old)), Some((now, new))]
                .map(|side| side.filter(|it| !it.1.is_hidden));
            let whole = |(moment, it): (&Moment, &Instance)| {
                Mover::filling(moment.geometry.mesh_of(it).bounds_in(it.placement, &moment.pose))
            };
            let (has_moved, has_new_look) = match sides {
                [Some(old), Some(new)] if is_same => (
                    before.differs_from(now, number as usize),
                    before.material_of(old.1) != now.material_of(new.1),
                ),
                [None, None] => (!is_same, false),
                _ => (true, true),
            };
            let own = match sides {
                [Some(old), Some(new)] if !has_new_look => has_moved.then(|| swept([old, new])),
                _ => sides.into_iter().flatten().map(whole).reduce(Mover::union),
            };
            motion.renewed.extend(old.filter(|_| !is_same).map(|_| number));
            motion.has_new_looks |= has_new_look;
            motion.has_moved |= has_moved;
            motion.moves_still_anchors |= has_moved && !new.placement.is_jointed();
            let Some(own) = own.filter(|it| it.travel > 0.0) else { continue };
            let emissions = sides
                .into_iter()
                .flatten()
                .map(|(moment, it)| luminance(moment.material_of(it).emission));
            let mover = Mover {
                bounds: transformed(own.bounds, &frame),
                travel: own.travel * frame.x_axis.x,
                emission: space.exposure * emissions.fold(0.0, f32::max),
            };
            if has_moved && old != Some(new) {
                motion.largest_reshaped =
                    motion.largest_reshaped.max(mover.bounds.diagonal().length());
            }
            let object = match new.placement {
                Placement::Fixed(_) => Err(new.owner.ok_or(number)),
                Placement::Joint(joint) | Placement::Deformed { first_joint: joint, .. } => {
                    Ok(joint)
                }
            };
            parts.push((object, mover));
        }
        let objects = parts.chunk_by(|one, next| one.0 == next.0);
        motion.movers = objects
            .filter_map(|parts| parts.iter().map(|part| part.1).reduce(Mover::union))
            .collect();
        motion
    }
}

/// No more than kernels take.
pub(in crate::render) fn merged(mut movers: Vec<Mover>) -> Vec<Mover> {
    movers.sort_by_cached_key(|mover| morton_code(mover.bounds.center().into()));
    let neighbours = movers.chunks(movers.len().div_ceil(MAX_MOVERS).max(1));
    neighbours.filter_map(|movers| movers.iter().copied().reduce(Mover::union)).collect()
}

/// The movers of the scene's latest few steps, as kernels read them.
pub(in crate::render) struct MoverTable {
    table: Texture,
    steps: VecDeque<Vec<Mover>>,
}

impl MoverTable {
    /// Adds `mover_table` to `scope`.
    pub fn new(scope: &mut Scope) -> Result<Self, GpuError> {
        let texels = 1 + 2 * MAX_MOVERS * REMEMBERED_STEPS;
        let table = scope.gpu().table("the moving objects", texels, Format::Rgba32Float)?;
        let steps = vec![Vec::new(); REMEMBERED_STEPS].into();
        Ok(Self { table: scope.add("mover_table", table), steps })
    }

    /// Those of the latest `steps`, if it remembers so many.
    pub fn since(&self, steps: u32) -> Option<Vec<Mover>> {
        let steps = Some(steps as usize).filter(|&steps| steps <= REMEMBERED_STEPS)?;
        Some(self.steps.range(..steps).flatten().copied().collect())
    }

    pub fn push(&mut self, gpu: &Gpu, movers: Vec<Mover>) {
        self.steps.pop_back();
        self.steps.push_front(movers);
        let count = |last: usize| self.steps.range(..=last).map(Vec::len).sum::<usize>() as f32;
        let boxes = self.steps.iter().flatten().flat_map(|mover| {
            [mover.bounds.min.extend(mover.travel), mover.bounds.max.extend(mover.emission)]
        });
        let counts = Vec4::from(std::array::from_fn(count));
        let texels: Vec<Vec4> = std::iter::once(counts).chain(boxes).collect();
        gpu.write_table(&self.table, &texels);
    }
}
