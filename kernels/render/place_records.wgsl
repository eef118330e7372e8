// Gives the proposed records their places in the ring, in the order of their cells, so that the
// same frames always make the same cache.
// One workgroup; each invocation takes a run of cells. The step is that of `propose_records`.

#import render/cache_grid
#import render/cache_ring
#import render/scan

var<storage> proposals: array<vec4u>;
var<storage, read_write> all_records: QueueCount;
var<storage, read_write> ring_head: u32;
var<storage, read_write> new_count: QueueCount;
var<storage, read_write> new_records: array<u32>;
var record_places_out: texture_storage_2d<rgba32uint, write>;

fn count_of(records: u32) -> QueueCount {
    return QueueCount(vec3u(workgroups_for(records, RECORD_GROUP).x, 1u, 1u), records);
}

@compute @workgroup_size(SCAN_LANES)
fn main(@builtin(local_invocation_index) lane: u32) {
    let run = scan_run(lane, grid_cells().x * grid_cells().y);
    let head = ring_head;
    var count = 0u;
    for (var cell = run.x; cell < run.y; cell++) {
        count += u32(proposals[cell].w != 0u);
    }
    let sums = scan(lane, count);
    // Every lane has read the head by now.
    storageBarrier();
    if lane == 0u {
        new_count = count_of(sums.y);
        all_records = count_of(min(all_records.count + sums.y, cache_settings.capacity));
        ring_head = ring_index(head + sums.y, cache_settings.capacity);
    }

    var next = sums.x;
    for (var cell = run.x; next < sums.x + count; cell++) {
        if proposals[cell].w != 0u {
            let record = ring_index(head + next, cache_settings.capacity);
            textureStore(record_places_out, table_texel(record), proposals[cell]);
            new_records[next] = record;
            next++;
        }
    }
}
