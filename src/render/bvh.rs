//! Builds the hierarchy that `wgsl/render/bvh.wgsl` walks, and refits its moving part.

use std::ops::Range;
use std::time::Duration;

use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::Bvh2;
use obvhs::bvh2::builder::build_bvh2_from_tris;

use super::geometry::TriangleLayout;
use super::levels::TreeLevels;
use crate::gpu::{Commands, Dispatch, Format, GpuError, Scope, Texture};

const LEAF: u32 = 1 << 31;
const END: [u32; 4] = [0, 0, 0, u32::MAX];
/// A box that has more than this share of its parent's area stops too few rays to earn its test,
/// so its children take its place.
const WORTH_TESTING: f32 = 0.62; // Empirical: bench frame.

/// `pack_box` in WGSL, and a link.
fn pack_node(bounds: &Aabb, link: u32) -> [u32; 4] {
    let [x, y, z] = [0, 1, 2].map(|axis| {
        let low = ((bounds.min[axis] * 32768.0 - 0.1).floor() + 32768.0) as u16;
        let high = (bounds.max[axis] * 32768.0 + 0.1).ceil() as i16;
        u32::from(low) | u32::from(high.cast_unsigned()) << 16
    });
    [x, y, z, link]
}

fn build(layout: &TriangleLayout, triangles: &[usize], is_still: bool) -> Bvh2 {
    let triangles: Vec<_> = triangles
        .iter()
        .map(|&triangle| {
            let [v0, v1, v2] = layout.corners(triangle).map(Into::into);
            obvhs::triangle::Triangle { v0, v1, v2 }
        })
        .collect();
    let settings = BvhBuildParams {
        // A refit would undo the splitting of long triangles.
        pre_split: is_still,
        max_prims_per_leaf: 1,
        post_collapse_reinsertion_batch_ratio_multiplier: 0.0,
        ..BvhBuildParams::medium_build()
    };
    build_bvh2_from_tris(&triangles, settings, &mut Duration::default())
}

/// Appends the hierarchy over some runs of still or of moving triangles, depth first. The list
/// follows `before` other nodes.
fn append(
    (nodes, before): (&mut Vec<[u32; 4]>, usize),
    layout: &TriangleLayout,
    runs: &[Range<usize>],
    is_still: bool,
) {
    enum Task {
        Visit { source: usize, tested_area: f32 },
        Close { node: usize },
    }
    let triangles: Vec<usize> = runs.iter().cloned().flatten().collect();
    if triangles.is_empty() {
        return;
    }
    let bvh = build(layout, &triangles, is_still);
    let mut tasks = vec![Task::Visit { source: 0, tested_area: f32::INFINITY }];
    while let Some(task) = tasks.pop() {
        let (source, mut tested_area) = match task {
            Task::Visit { source, tested_area } => (&bvh.nodes[source], tested_area),
            Task::Close { node } => {
                nodes[node][3] = (before + nodes.len()) as u32;
                continue;
            }
        };
        let first = source.first_index as usize;
        if source.is_leaf() {
            let members = &bvh.primitive_indices[first..][..source.prim_count as usize];
            nodes.extend(
                members.iter().map(|&member| {
                    pack_node(source.aabb(), LEAF | triangles[member as usize] as u32)
                }),
            );
            continue;
        }
        // Areas change as things move, so a moving hierarchy keeps all its boxes.
        if !is_still || source.aabb().half_area() <= WORTH_TESTING * tested_area {
            tested_area = source.aabb().half_area();
            tasks.push(Task::Close { node: nodes.len() });
            nodes.push(pack_node(source.aabb(), 0));
        }
        // The larger child is walked first: it is the likelier to end a shadow ray.
        let mut children = [first, first + 1];
        children.sort_by(|&a, &b| {
            bvh.nodes[a].aabb().half_area().total_cmp(&bvh.nodes[b].aabb().half_area())
        });
        tasks.extend(children.map(|source| Task::Visit { source, tested_area }));
    }
}

/// Refits the moving triangles' boxes after they have been deformed.
pub(super) struct Refit {
    levels: TreeLevels,
    dispatch: Dispatch,
}

impl Refit {
    pub fn record(&self, commands: &mut Commands) {
        self.levels.run(commands, &self.dispatch);
    }
}

/// A table that starts with the still triangles' hierarchy, and the number of nodes in that.
pub(super) type StillNodes = (Texture, usize);

/// Adds `bvh_nodes` to `scope`. There is a refit only if something moves.
pub(super) fn upload(
    layout: &TriangleLayout,
    [still, moving]: &[[Range<usize>; 3]; 2],
    kept: Option<&StillNodes>,
    scope: &mut Scope,
) -> Result<(StillNodes, Option<Refit>), GpuError> {
    const LABEL: &str = "the ray tracing hierarchy";
    let (gpu, before) = (scope.gpu(), kept.map_or(0, |kept| kept.1));
    let mut nodes = Vec::new();
    if kept.is_none() {
        append((&mut nodes, 0), layout, still, true);
    }
    let first_moving = before + nodes.len();
    append((&mut nodes, before), layout, moving, false);
    nodes.push(END);
    let table = match kept {
        Some((table, _)) => gpu.table_from(LABEL, (table, before), before + nodes.len())?,
        None => gpu.table(LABEL, nodes.len(), Format::Rgba32Uint)?,
    };
    gpu.write_table_at(&scope.add("bvh_nodes", table.clone()), before, &nodes);

    let moving = &nodes[first_moving - before..nodes.len() - 1];
    if moving.is_empty() {
        return Ok(((table, first_moving), None));
    }
    let after = |node: usize| match moving[node][3] {
        link if link >= LEAF => node + 1,
        link => link as usize - first_moving,
    };
    let levels = TreeLevels::new(&gpu, 0..moving.len(), after)?;
    let state = gpu.buffer_with("the moving triangles' hierarchy", moving)?;
    let mut scope = scope.clone();
    scope.define("FIRST_NODE", first_moving as u32);
    let dispatch = scope.dispatch(
        "render/refit_bvh",
        &[("moving_nodes", &state), ("bvh_out", &table), ("level_schedule", &levels.schedule)],
    )?;
    Ok(((table, first_moving), Some(Refit { levels, dispatch })))
}
