//! The root of our own hierarchy, with the top level over the instances that move. A deformed mesh's
//! tree hangs in it whole. The host chooses its shape, and two kernels refit it in every step; see
//! `wgsl/render/geometry/refit.wgsl`.

use std::collections::BTreeMap;

use obvhs::aabb::Aabb;

use super::entries::{INSTANCE, NODE, TRIANGLE, link, under};
use super::fixed_tree::Piece;
use super::instances::{DEFORMED, Instances};
use super::meshes::Meshes;
use super::points::with_word;
use crate::gpu::{
    Buffer, Commands, Dispatch, Format, Gpu, GpuError, Scope, Texture, table_extent, wgsl,
};
use crate::scene::hierarchy::{Entry, Hierarchy};
use crate::scene::{InstanceId, TOP_LEVELS};

/// Its shape is chosen again once its boxes have grown to this many times their area, which is how
/// much more rays then pay.
const MOST_GROWTH: f32 = 1.5;

/// The root, the fixed tree's branches, and a node for two of those.
const ROOT_ENTRIES: usize = 10;

type Seed = [[u32; 4]; 3];

struct Shape {
    tree: Hierarchy,
    instances: Vec<u32>,
    /// That of its nodes, when it was new.
    area: f32,
    entries: usize,
}

pub(super) struct MovingTree {
    /// By their numbers.
    instances: BTreeMap<u32, InstanceId>,
    shape: Option<Shape>,
    /// Whether it has others than its shape was chosen for.
    has_newcomers: bool,
    /// For each mesh, its first entry and its box.
    pub roots: Vec<(u32, Aabb)>,
    table: Texture,
    seeds: Texture,
    reaches: Buffer,
    /// The leaves, and then the nodes.
    refit: [Dispatch; 2],
}

fn seed(header: [u32; 4], bounds: Aabb) -> Seed {
    [header, with_word(bounds.min.into(), wgsl::NO_PARENT), with_word(bounds.max.into(), 0)]
}

fn node_seed(first: usize, children: u8, axis: u8) -> Seed {
    seed([children.into(), 0, 0, link(NODE, first as u32, axis)], Aabb::default())
}

/// The seed of a tree's root. Those of its other entries are appended.
fn plant(
    seeds: &mut Vec<Seed>,
    tree: &Hierarchy,
    leaf: &mut dyn FnMut(&mut Vec<Seed>, u32) -> Seed,
) -> Seed {
    let before = seeds.len() - 1;
    seeds.resize(before + tree.entries.len(), Seed::default());
    let mut seed_of = |seeds: &mut Vec<Seed>, entry: &Entry| match entry.children {
        0 => leaf(seeds, entry.first),
        children => node_seed(before + entry.first as usize, children, entry.axis),
    };
    for (index, entry) in tree.entries.iter().enumerate().skip(1) {
        seeds[before + index] = seed_of(seeds, entry);
    }
    seed_of(seeds, &tree.entries[0])
}

/// Tells each entry its parent and that one's axis.
fn adopt(seeds: &mut [Seed]) {
    for parent in 0..seeds.len() {
        let [children, _, _, link] = seeds[parent][0];
        if link & 3 == NODE {
            for child in &mut seeds[(link >> 6) as usize..][..children as usize] {
                (child[0], child[1][3]) = (under(child[0], (link >> 4 & 3) as u8), parent as u32);
            }
        }
    }
}

impl Shape {
    fn present_area(&self, instances: &Instances) -> f32 {
        let boxes = self
            .tree
            .refitted(|item| instances.placed[self.instances[item as usize] as usize].bounds);
        let nodes = self.tree.entries.iter().zip(boxes).skip(1).filter(|it| it.0.children > 0);
        nodes.map(|(_, bounds)| bounds.half_area()).sum()
    }
}

impl MovingTree {
    /// The most entries that it has if these instances move, and so many `more` rigid ones.
    pub fn room_for(meshes: &Meshes, instances: impl Iterator<Item = u32>, more: usize) -> usize {
        let entries = |number: u32| match meshes.geometry.instances[number as usize]
            .placement
            .is_deformed()
        {
            true => 1 + meshes.mesh_of(number).hierarchy().entries.len(),
            false => 2,
        };
        let sum = instances.map(entries).sum::<usize>() + 2 * more;
        if sum == 0 { 0 } else { sum + ROOT_ENTRIES }
    }

    pub fn new(
        scope: &Scope,
        table: &Texture,
        entries: usize,
        roots: Vec<(u32, Aabb)>,
    ) -> Result<Self, GpuError> {
        let (mut scope, gpu) = (scope.clone(), scope.gpu());
        scope.add("bvh_out", table.clone());
        let seeds = scope.add(
            "refit_seeds",
            gpu.table("the moving instances", 3 * entries, Format::Rgba32Uint)?,
        );
        let reaches =
            scope.add("reaches", gpu.buffer::<[u32; 6]>("the moving instances' boxes", entries)?);
        let refit = [
            scope.dispatch("render/geometry/refit_leaves", &[])?,
            scope.dispatch("render/geometry/refit_nodes", &[])?,
        ];
        Ok(Self {
            instances: BTreeMap::new(),
            has_newcomers: false,
            shape: None,
            roots,
            table: table.clone(),
            seeds,
            reaches,
            refit,
        })
    }

    pub fn insert(&mut self, number: u32, id: InstanceId) {
        self.has_newcomers |= self.instances.insert(number, id) != Some(id);
    }

    fn reshape(&self, gpu: &Gpu, meshes: &Meshes, all: &Instances, fixed: &[Piece]) -> Shape {
        let instances: Vec<u32> = self.instances.keys().copied().collect();
        let boxes: Vec<Aabb> = instances.iter().map(|&it| all.placed[it as usize].bounds).collect();
        let tree = Hierarchy::new(&boxes, TOP_LEVELS - 1);
        // Its own root hangs beside the fixed tree's branches, which spares every ray a step. If they
        // are eight, the smallest two make room.
        let mut fixed = fixed.to_vec();
        fixed.sort_by(|a, b| b.bounds.half_area().total_cmp(&a.bounds.half_area()));
        let own_root = usize::from(!fixed.is_empty());
        let mut seeds = vec![node_seed(1, fixed.len().min(7) as u8 + 1, 0); own_root + 1];
        if fixed.len() == 8 {
            seeds.push(node_seed(9, 2, 0));
        }
        let copy = |it: &Piece| [under(it.texels[0], 0), it.texels[1], it.texels[2], it.texels[3]];
        gpu.write_table_at(
            &self.table,
            4 * seeds.len(),
            &fixed.iter().map(copy).collect::<Vec<_>>(),
        );
        seeds.extend(fixed.iter().map(|branch| seed([0, 0, 0, wgsl::ENTRY_FIXED], branch.bounds)));
        seeds[own_root] = plant(&mut seeds, &tree, &mut |seeds, item| {
            let number = instances[item as usize];
            if all.placed[number as usize].has(DEFORMED) {
                let triangle =
                    &mut |_: &mut _, it| seed([number, it, 0, TRIANGLE], Aabb::default());
                return plant(seeds, meshes.mesh_of(number).hierarchy(), triangle);
            }
            let (root, bounds) =
                self.roots[meshes.geometry.instances[number as usize].mesh as usize];
            seed([number, 0, 0, link(INSTANCE, root, 0)], bounds)
        });
        adopt(&mut seeds);
        // Kernels may run over what is left of a longer list.
        let entries = seeds.len().max(self.shape.as_ref().map_or(0, |shape| shape.entries));
        seeds.resize(entries, Seed::default());
        gpu.write_table(&self.seeds, &seeds);
        let shape = Shape { tree, instances, area: 0.0, entries };
        Shape { area: shape.present_area(all), ..shape }
    }

    /// `fixed` are the branches of the other instances' tree.
    pub fn record(
        &mut self,
        commands: &mut Commands,
        meshes: &Meshes,
        all: &Instances,
        fixed: &[Piece],
    ) {
        if self.instances.is_empty() {
            return;
        }
        let serves = |shape: &Shape| shape.present_area(all) <= MOST_GROWTH * shape.area;
        if std::mem::take(&mut self.has_newcomers) || !self.shape.as_ref().is_some_and(serves) {
            self.shape = Some(self.reshape(commands.gpu(), meshes, all, fixed));
        }
        let entries = self.shape.as_ref().map_or(0, |shape| shape.entries);
        commands.clear_buffer_start(&self.reaches, (entries * size_of::<[u32; 6]>()) as u64);
        self.refit.iter().for_each(|kernel| commands.run(kernel, table_extent(entries)));
    }
}
