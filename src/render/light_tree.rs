//! The light trees on the GPU. Their shape is fixed; kernels update their contents in place.
//! `wgsl/render/light_tree.wgsl` describes the layout.

use std::ops::Range;

use super::anchors::Sites;
use super::clustering::{Candidate, NodeSeed, append_tree};
use super::levels::Levels;
use crate::gpu::{Buffer, Commands, Dispatch, Format, GpuError, Scope, Texture, uniform_struct};

const NODE_TEXELS: usize = 4;
/// The groups of `wgsl/render/sightlines.wgsl`, and the share of them that each tree gets.
const GROUPS: u32 = 255;
const GROUP_SHARES: [u32; 4] = [8, 1, 1, 8];

uniform_struct! {
    /// Where each tree begins, and where the last ends.
    #[derive(Clone, Copy, Debug)]
    pub(super) struct TreeBounds { pub moving: u32, pub emitters: u32, pub sky: u32, pub end: u32 }
}

/// The shape of all four trees.
pub(super) struct Forest {
    pub nodes: Vec<NodeSeed>,
    pub bounds: TreeBounds,
}

/// Divides each tree into subtrees of about equal size, and numbers them from 1.
fn assign_groups(nodes: &mut [NodeSeed], trees: [Range<u32>; 4]) {
    let present = trees.iter().zip(GROUP_SHARES).filter(|(tree, _)| !tree.is_empty());
    let total_share: u32 = present.clone().map(|(_, share)| share).sum();
    let mut group = 0;
    for (tree, share) in present {
        let mut roots = vec![tree.start];
        while roots.len() < (share * GROUPS / total_share) as usize {
            let size = |root: u32| nodes[root as usize].link - root;
            let Some(largest) =
                roots.iter_mut().filter(|root| size(**root) > 1).max_by_key(|root| size(**root))
            else {
                break;
            };
            *largest += 1;
            let second_child = nodes[*largest as usize].link;
            roots.push(second_child);
        }
        for root in roots {
            group += 1;
            let end = nodes[root as usize].link;
            nodes[root as usize..end as usize].iter_mut().for_each(|node| node.group = group);
        }
    }
}

impl Forest {
    pub fn new(still: Sites, moving: Sites, emitters: &[Candidate], sky: &[Candidate]) -> Self {
        let whole =
            |anchors: &[Candidate]| Sites { candidates: anchors.to_vec(), anchors: anchors.len() };
        let mut nodes = Vec::new();
        let [moving, emitters, sky, end] =
            [still, moving, whole(emitters), whole(sky)].map(|sites| {
                append_tree(&mut nodes, sites.candidates, sites.anchors);
                nodes.len() as u32
            });
        assign_groups(&mut nodes, [0..moving, moving..emitters, emitters..sky, sky..end]);
        Self { nodes, bounds: TreeBounds { moving, emitters, sky, end } }
    }

    /// Of the anchors that carry bounced light. It is never zero.
    pub fn median_radius(&self) -> f32 {
        let mut radii: Vec<f32> = self
            .leaves(0..self.bounds.emitters)
            .map(|leaf| self.nodes[leaf as usize].radius)
            .collect();
        radii.sort_by(f32::total_cmp);
        radii.get(radii.len() / 2).map_or(1.0, |radius| radius.max(1e-4))
    }

    pub fn leaves(&self, nodes: Range<u32>) -> impl Iterator<Item = u32> {
        nodes.filter(|&node| self.nodes[node as usize].link == node + 1)
    }
}

/// A kernel and the nodes that it runs over.
struct Sweep {
    levels: Levels,
    dispatch: Dispatch,
}

impl Sweep {
    fn new(
        scope: &Scope,
        kernel: &str,
        forest: &Forest,
        nodes: Range<u32>,
    ) -> Result<Self, GpuError> {
        let nodes = nodes.start as usize..nodes.end as usize;
        let levels = Levels::new(&scope.gpu(), nodes, |node| forest.nodes[node].link as usize)?;
        Ok(Self {
            dispatch: scope.dispatch(kernel, &[("level_schedule", &levels.schedule)])?,
            levels,
        })
    }
}

pub(super) struct LightTree {
    table: Texture,
    state: Buffer,
    fit_all: Sweep,
    fit_moving: Sweep,
    weigh: Sweep,
    /// What photons have brought each anchor.
    pub deposits: Buffer,
}

impl LightTree {
    /// Adds `light_nodes`, `light_trees` and `deposits` to `scope`, which must hold `photon_settings`.
    pub fn new(forest: &Forest, scope: &mut Scope) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let bounds = forest.bounds;
        gpu.write_uniform(&scope.add("light_trees", gpu.uniform("light trees")?), &bounds);
        let table =
            gpu.table("the light trees", NODE_TEXELS * forest.nodes.len(), Format::Rgba32Uint)?;
        let table = scope.add("light_nodes", table);
        let deposits =
            scope.add("deposits", gpu.buffer::<[u32; 3]>("photon deposits", forest.nodes.len())?);

        let mut scope = scope.clone();
        scope.add("node_seeds", gpu.buffer_with("light tree shape", &forest.nodes)?);
        let state = scope.add("node_state", gpu.buffer_behind("light tree state", &table)?);
        Ok(Self {
            fit_all: Sweep::new(&scope, "render/fit_light_tree", forest, 0..bounds.end)?,
            fit_moving: Sweep::new(
                &scope,
                "render/fit_light_tree",
                forest,
                bounds.moving..bounds.sky,
            )?,
            weigh: Sweep::new(&scope, "render/weigh_light_tree", forest, 0..bounds.end)?,
            table,
            state,
            deposits,
        })
    }

    #[cfg(test)]
    pub fn table(&self) -> &Texture {
        &self.table
    }

    /// Fits every tree and lights the emitters, with no photons yet.
    pub fn record_first_fit(&self, commands: &mut Commands) {
        self.fit_all.levels.run(commands, &self.fit_all.dispatch);
        self.record_weighing(commands);
    }

    /// Follows the moving triangles. Representatives catch up in the next weighing.
    pub fn record_refit(&self, commands: &mut Commands) {
        self.sweep(commands, &self.fit_moving);
    }

    /// Takes in the deposits.
    pub fn record_weighing(&self, commands: &mut Commands) {
        self.sweep(commands, &self.weigh);
    }

    fn sweep(&self, commands: &mut Commands, sweep: &Sweep) {
        sweep.levels.run(commands, &sweep.dispatch);
        commands.copy_buffer_to_texture(&self.state, &self.table);
    }
}
