// Gives the proposed records their places in the ring, in the order of their cells, so that the
// same frames always make the same cache.
// One workgroup; each invocation takes a run of cells. The step is that of `propose_records`.

#import render/cache_grid
#import render/cache_ring

const LANES = 256u;

var<storage> proposals: array<vec4u>;
var<storage, read_write> all_records: RecordRun;
var<storage, read_write> ring_head: u32;
var<storage, read_write> new_records: RecordRun;
var record_places_out: texture_storage_2d<rgba32uint, write>;

var<workgroup> counts: array<u32, LANES>;
var<workgroup> head: u32;

fn run_of(first: u32, count: u32, is_new: bool) -> RecordRun {
    return RecordRun(vec3u((count + RECORD_GROUP - 1u) / RECORD_GROUP, 1u, 1u), count, first, u32(is_new));
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32) {
    let cells = grid_cells().x * grid_cells().y;
    let run = (cells + LANES - 1u) / LANES;
    let end = min((lane + 1u) * run, cells);
    var count = 0u;
    for (var cell = lane * run; cell < end; cell++) {
        count += u32(proposals[cell].w != 0u);
    }
    counts[lane] = count;
    if lane == 0u {
        head = ring_head;
    }
    workgroupBarrier();
    // One invocation sums: 256 additions cost less than the barriers of a parallel scan.
    if lane == 0u {
        var total = 0u;
        for (var other = 0u; other < LANES; other++) {
            let own = counts[other];
            counts[other] = total;
            total += own;
        }
        new_records = run_of(head, total, true);
        all_records = run_of(0u, min(all_records.count + total, cache_settings.capacity), false);
        ring_head = ring_index(head + total, cache_settings.capacity);
    }
    workgroupBarrier();

    var next = head + counts[lane];
    for (var cell = lane * run; cell < end; cell++) {
        let proposal = proposals[cell];
        if proposal.w != 0u {
            textureStore(record_places_out, table_texel(ring_index(next, cache_settings.capacity)), proposal);
            next++;
        }
    }
}
