// Runs a kernel over a tree's nodes from the leaves up, one step per level; see
// `src/render/levels.rs`.

#import step

const NO_NODE = 0xffffffffu;

// Where each level begins in this array, and where the last ends; then the nodes by level.
var<storage> level_schedule: array<u32>;

// The node for an invocation of a workgroup of 64, or `NO_NODE`.
fn scheduled_node(workgroup: vec3u, workgroups: vec3u, lane: u32) -> u32 {
    let entry = level_schedule[dispatch_step.index] + (workgroup.y * workgroups.x + workgroup.x) * 64u + lane;
    if entry >= level_schedule[dispatch_step.index + 1u] {
        return NO_NODE;
    }
    return level_schedule[entry];
}
