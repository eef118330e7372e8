//! Schedules a kernel over a tree from the leaves up; see `wgsl/render/levels.wgsl`.

use std::ops::Range;

use crate::gpu::{Buffer, Commands, Dispatch, Gpu, GpuError};

/// Invocations per row of a dispatch, which keeps a wide level within the limit on workgroups.
const ROW: u32 = 1 << 20;

pub(super) struct Levels {
    pub schedule: Buffer,
    sizes: Vec<u32>,
}

impl Levels {
    /// Schedules the trees that fill `nodes`. They are stored depth first, and `after` gives the
    /// node that follows a node's subtree.
    pub fn new(
        gpu: &Gpu,
        nodes: Range<usize>,
        after: impl Fn(usize) -> usize,
    ) -> Result<Self, GpuError> {
        let mut heights = vec![0; nodes.end];
        let mut levels: Vec<Vec<u32>> = Vec::new();
        for node in nodes.rev() {
            let children = std::iter::successors(Some(node + 1), |&child| {
                (child < after(node)).then(|| after(child))
            });
            let below =
                children.take_while(|&child| child < after(node)).map(|child| heights[child] + 1);
            heights[node] = below.max().unwrap_or(0);
            if heights[node] == levels.len() {
                levels.push(Vec::new());
            }
            levels[heights[node]].push(node as u32);
        }
        let sizes: Vec<u32> = levels.iter().map(|level| level.len() as u32).collect();
        let mut schedule = vec![sizes.len() as u32 + 1];
        for size in &sizes {
            schedule.push(schedule[schedule.len() - 1] + size);
        }
        schedule.extend(levels.iter().flat_map(|level| level.iter().rev()));
        Ok(Self { schedule: gpu.buffer_with("level schedule", &schedule)?, sizes })
    }

    /// `dispatch` must have `schedule` bound as `level_schedule`.
    pub fn run(&self, commands: &mut Commands, dispatch: &Dispatch) {
        let extents = self.sizes.iter().map(|&size| [size.min(ROW), size.div_ceil(ROW)]);
        commands.run_steps(dispatch, (0..).zip(extents));
    }
}
