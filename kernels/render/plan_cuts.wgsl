// Divides the queued points into batches, and sizes each batch's dispatches.
// One invocation per batch.

#import render/cut_points

// Two counts per batch: workgroups of 32 points, and one workgroup per point.
var<storage, read_write> batch_workgroups: array<vec4u>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if 2u * id.x < arrayLength(&batch_workgroups) {
        let first = id.x * cut_settings.batch_size;
        let points = min(max(queue_length(), first) - first, cut_settings.batch_size);
        batch_workgroups[2u * id.x] = vec4u((points + 31u) >> 5u, 1u, 1u, 0u);
        batch_workgroups[2u * id.x + 1u] = vec4u(points, 1u, 1u, 0u);
    }
}
