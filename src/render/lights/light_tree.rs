//! The light trees on the GPU. Their shape is fixed; kernels update their contents in place.
//! `wgsl/render/lights/light_tree.wgsl` describes the layout.

use std::ops::Range;

use glam::Vec3;

use super::clustering::{Candidate, NodeSeed, append_tree};
use super::focus::RegionOfInterest;
use super::levels::TreeLevels;
use crate::gpu::{Buffer, Commands, Dispatch, Format, Gpu, GpuError, Scope, uniform_struct, wgsl};
use crate::scene::sampling::quantile;

const NODE_TEXELS: usize = wgsl::NODE_TEXELS as usize;
/// As in WGSL: the place of an anchor whose instance is gone.
pub(super) const NOWHERE: [u32; 4] = [0x7fff_ffff, 0, 0, 0];
/// The groups of `wgsl/render/lights/visibility_cache.wgsl`.
const GROUPS: Division = Division { count: 255, shares: [8, 1, 1, 8] }; // Empirical: bench frame.
/// The runs of `wgsl/render/lights/find_cut.wgsl`.
const RUNS: Division = Division { count: 128, shares: [8, 1, 4, 4] }; // Empirical: bench frame.

/// The most subtrees that the four trees are divided into, and the share of them that each gets.
struct Division {
    count: u32,
    shares: [u32; 4],
}

/// Where each tree begins, and where the last ends.
#[derive(Clone, Copy, Debug)]
pub(in crate::render) struct TreeBounds {
    pub moving: u32,
    pub emitters: u32,
    pub sky: u32,
    pub end: u32,
}

uniform_struct! {
    struct LightTrees {
        moving: u32,
        emitters: u32,
        sky: u32,
        end: u32,
        near_field: f32,
        visibility_cell: f32,
        focus_radius: f32,
        has_sky_map: u32,
        focus: Vec3,
    }
}

/// The shape of all four trees.
pub(in crate::render) struct Forest {
    pub nodes: Vec<NodeSeed>,
    pub bounds: TreeBounds,
    /// The median radius of the anchors that carry bounced light. It is never zero.
    pub anchor_spacing: f32,
}

/// Divides the trees into at most `count` subtrees, each tree's of about equal size. `on_split`
/// hears of each node that is split. Returns their roots.
fn divide(
    nodes: &[NodeSeed],
    trees: [Range<u32>; 4],
    Division { count, shares }: Division,
    mut on_split: impl FnMut(u32),
) -> Vec<u32> {
    let present = trees.iter().zip(shares).filter(|(tree, _)| !tree.is_empty());
    let total_share: u32 = present.clone().map(|(_, share)| share).sum();
    let mut roots: Vec<u32> = present.clone().map(|(tree, _)| tree.start).collect();
    let spare = count - roots.len() as u32;
    let mut shared_out = 0;
    for (tree, share) in present {
        let splits = spare * (shared_out + share) / total_share - spare * shared_out / total_share;
        shared_out += share;
        for _ in 0..splits {
            let size = |index: &usize| nodes[roots[*index] as usize].link - roots[*index];
            let members = (0..roots.len()).filter(|&index| tree.contains(&roots[index]));
            let Some(largest) = members.filter(|index| size(index) > 1).max_by_key(size) else {
                break;
            };
            on_split(roots[largest]);
            roots[largest] += 1;
            roots.push(nodes[roots[largest] as usize].link);
        }
    }
    roots
}

impl TreeBounds {
    fn ranges(self) -> [Range<u32>; 4] {
        let Self { moving, emitters, sky, end } = self;
        [0..moving, moving..emitters, emitters..sky, sky..end]
    }
}

impl Forest {
    /// `bounced` are the first two trees, whole, and `moving` is where the second begins.
    pub fn new(
        bounced: &[NodeSeed],
        moving: u32,
        emitters: &[Candidate],
        sky: &[Candidate],
    ) -> Self {
        let mut nodes = bounced.to_vec();
        let [emitters, sky, end] = [&[], emitters, sky].map(|anchors| {
            append_tree(&mut nodes, anchors.to_vec(), anchors.len());
            nodes.len() as u32
        });
        let bounds = TreeBounds { moving, emitters, sky, end };
        for (group, root) in (1..).zip(divide(&nodes, bounds.ranges(), GROUPS, |_| {})) {
            let end = nodes[root as usize].link;
            nodes[root as usize..end as usize].iter_mut().for_each(|node| node.group = group);
        }
        let leaves = (0..emitters).filter(|&node| nodes[node as usize].link == node + 1);
        let median = quantile(leaves.map(|leaf| nodes[leaf as usize].radius), 0.5);
        Self { nodes, bounds, anchor_spacing: if emitters > 0 { median.max(1e-5) } else { 1.0 } }
    }

    /// `subtree_runs` in `wgsl/render/lights/find_cut.wgsl`.
    fn subtree_runs(&self) -> Vec<[[u32; 4]; 2]> {
        let trees = self.bounds.ranges();
        // Each run's first node, and its parent if it has one.
        let roots = trees.iter().filter(|tree| !tree.is_empty()).map(|tree| (tree.start, None));
        let mut runs: Vec<(u32, Option<u32>)> = roots.collect();
        divide(&self.nodes, trees, RUNS, |parent| {
            runs.push((self.nodes[parent as usize + 1].link, Some(parent)));
        });
        runs.sort_unstable();
        let texels = |(index, &(start, parent)): (usize, &(u32, Option<u32>))| {
            let mut ancestors = [0; 4];
            for (bit, (_, other)) in runs.iter().enumerate() {
                let is_above = |node: u32| node < start && start < self.nodes[node as usize].link;
                ancestors[bit / 32] |= u32::from(other.is_some_and(is_above)) << (bit % 32);
            }
            let end = runs.get(index + 1).map_or(self.bounds.end, |next| next.0);
            [[start, end, parent.unwrap_or(0), 0], ancestors]
        };
        let mut table: Vec<_> = runs.iter().enumerate().map(texels).collect();
        table.resize(RUNS.count as usize, [[0; 4]; 2]);
        table
    }

    pub fn leaves(&self, nodes: Range<u32>) -> impl Iterator<Item = u32> {
        nodes.filter(|&node| self.nodes[node as usize].link == node + 1)
    }
}

/// A kernel and the nodes that it runs over.
struct TreePass {
    levels: TreeLevels,
    dispatch: Dispatch,
}

impl TreePass {
    fn new(scope: &Scope, kernel: &str, levels: TreeLevels) -> Result<Self, GpuError> {
        Ok(Self {
            dispatch: scope.dispatch(kernel, &[("level_schedule", &levels.schedule)])?,
            levels,
        })
    }

    fn record(&self, commands: &mut Commands) {
        self.levels.run(commands, &self.dispatch);
    }
}

pub(in crate::render) struct LightTree {
    #[cfg(test)]
    pub table: crate::gpu::Texture,
    /// How the nodes have changed lately.
    changes: Buffer,
    fit_all: TreePass,
    fit_moving: TreePass,
    weigh: TreePass,
    /// For the emitters and the sky alone.
    weigh_sources: TreePass,
    seeds: Buffer,
    /// What those are.
    pub forest: Forest,
    /// What photons have brought each anchor.
    pub deposits: Buffer,
}

impl LightTree {
    /// Adds the trees' tables and `deposits` to `scope`, which must hold `photon_settings`.
    pub fn new(
        forest: Forest,
        focus: &RegionOfInterest,
        scope: &mut Scope,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let bounds = forest.bounds;
        let TreeBounds { moving, emitters, sky, end } = bounds;
        let settings = LightTrees {
            moving,
            emitters,
            sky,
            end,
            near_field: if emitters > 0 { focus.near_field(forest.anchor_spacing) } else { 0.0 },
            visibility_cell: focus.visibility_cell(),
            focus_radius: focus.radius,
            has_sky_map: scope.needs("HAS_SKY_MAP").into(),
            focus: focus.center,
        };
        gpu.write_uniform(&scope.add("light_trees", gpu.uniform("light trees")?), &settings);
        let table =
            gpu.table("the light trees", NODE_TEXELS * forest.nodes.len(), Format::Rgba32Uint)?;
        let table = scope.add("light_nodes", table);
        let deposits =
            scope.add("deposits", gpu.buffer::<[u64; 3]>("photon deposits", forest.nodes.len())?);

        scope.add(
            "subtree_runs",
            gpu.table_with("subtrees", &forest.subtree_runs(), Format::Rgba32Uint)?,
        );
        let nodes = forest.nodes.len();
        let changes =
            scope.add("node_changes", gpu.table("light changes", nodes, Format::Rgba32Uint)?);
        let mut scope = scope.clone();
        scope.add("nodes_out", table.clone());
        scope.add("changes_out", changes);
        let changes = scope.add("change_state", gpu.buffer::<[u32; 4]>("light changes", nodes)?);
        let seeds = scope.add("node_seeds", gpu.buffer_with("light tree shape", &forest.nodes)?);
        scope.add("node_state", gpu.buffer::<[u32; 4]>("light tree state", NODE_TEXELS * nodes)?);
        let levels = |nodes: Range<u32>| {
            TreeLevels::new(&gpu, nodes.start as usize..nodes.end as usize, |node| {
                forest.nodes[node].link as usize
            })
        };
        let (fit, weigh) = ("render/lights/fit_light_tree", "render/lights/weigh_light_tree");
        let all = levels(0..end)?;
        Ok(Self {
            fit_all: TreePass::new(&scope, fit, all.clone())?,
            fit_moving: TreePass::new(&scope, fit, levels(moving..sky)?)?,
            weigh: TreePass::new(&scope, weigh, all)?,
            weigh_sources: TreePass::new(&scope, weigh, levels(emitters..end)?)?,
            seeds,
            forest,
            #[cfg(test)]
            table,
            changes,
            deposits,
        })
    }

    /// Fits every tree and lights the emitters, with no photons yet.
    pub fn record_first_fit(&self, commands: &mut Commands) {
        self.fit_all.record(commands);
        self.record_weighing(commands);
    }

    /// Changes the leaves among some nodes. `change` gets each with its number among those.
    pub fn rewrite(
        &mut self,
        gpu: &Gpu,
        nodes: Range<u32>,
        mut change: impl FnMut(usize, &mut NodeSeed),
    ) {
        let seeds = &mut self.forest.nodes[nodes.start as usize..nodes.end as usize];
        let leaves =
            seeds.iter_mut().enumerate().filter(|(at, it)| it.link == nodes.start + *at as u32 + 1);
        leaves.for_each(|(at, leaf)| change(at, leaf));
        gpu.write_buffer_at(&self.seeds, nodes.start as usize, seeds);
    }

    /// Takes in what the emitters and the sky now give, for photons to start from.
    pub fn record_sources(&self, commands: &mut Commands) {
        self.weigh_sources.record(commands);
    }

    /// Forgets how the nodes have changed so far.
    pub fn record_forgetting(&self, commands: &mut Commands) {
        commands.clear_buffer(&self.changes);
    }

    /// Follows the second tree's and the emitters' instances, and with `all` the first tree's too.
    /// Representatives catch up in the next weighing.
    pub fn record_refit(&self, commands: &mut Commands, all: bool) {
        if all { &self.fit_all } else { &self.fit_moving }.record(commands);
    }

    /// Takes in the deposits.
    pub fn record_weighing(&self, commands: &mut Commands) {
        self.weigh.record(commands);
    }
}
