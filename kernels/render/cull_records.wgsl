// Lists the records that may be in view at a useful size. In a long walk, most are not.
// One invocation per record.

#import render/cache
#import render/cache_ring
#import render/queue_filling

override FIRST_MOVING_TRIANGLE: u32;

var<storage> all_records: QueueCount;
var<storage, read_write> nearby_records: array<u32>;

@compute @workgroup_size(RECORD_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let place = unpack_record_place(textureLoad(record_places, table_texel(id.x), 0));
    let in_view = to_view(camera, place.position - camera.position);
    // All is measured in pixels times depth, and with slack for the place's rounding.
    let radius = place.radius * camera.focal_length;
    let slack = 4.0 * PLACE_STEP;
    let sizes = USEFUL_RADII.xw * cache_scale() * (in_view.z + vec2f(-slack, slack));
    let reach = (0.5 * vec2f(camera.size) + 1.0) * (in_view.z + slack) + radius + slack * camera.focal_length;
    let may_show = radius > sizes.x && radius < sizes.y && all(abs(in_view.xy) * camera.focal_length < reach);
    let may_have_moved = unpack_surface_point(place.point).triangle >= FIRST_MOVING_TRIANGLE;
    if id.x < all_records.count && (may_show || may_have_moved) {
        nearby_records[take_slots(1u, RECORD_GROUP)] = id.x;
    }
}
