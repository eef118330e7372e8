// Lists the records that may be in view at a useful size. In a long walk, most are not.
// One invocation per record.

#import render/view/splats
#import render/cache/records
#import queue_filling


var<storage> all_records: RecordCount;
var<storage, read_write> nearby_records: array<u32>;

@compute @workgroup_size(RECORD_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let sphere = textureLoad(record_spheres, table_texel(id.x), 0);
    let in_view = to_view(camera, sphere.xyz - camera.position);
    // All is measured in pixels times depth.
    let depth = apparent_depth(camera, in_view.z);
    let radius = sphere.w * camera.focal_length;
    let sizes = USEFUL_RADII.xw * (cache_scale() * depth);
    let reach = (0.5 * vec2f(camera.size) + 1.0) * depth + radius;
    let from_middle = in_view.xy * focal_lengths(camera) + (camera.center - 0.5 * vec2f(camera.size)) * depth;
    let may_show = radius > sizes.x && radius < sizes.y && all(abs(from_middle) < reach);
    let may_have_moved = may_change() && radius > 0.0
        && instance_has(instance_at(point_of(id.x).primitive.instance), INSTANCE_MOVES);
    if id.x < all_records.in_ring.count && (may_show || may_have_moved) {
        nearby_records[take_slots(1u, RECORD_GROUP)] = id.x;
    }
}
