// An exclusive prefix sum over one workgroup.

const SCAN_LANES = 256u;

var<workgroup> scan_sums: array<u32, SCAN_LANES + 1u>;

// The sum of the counts of the lanes before this one, and the sum of all.
fn scan(lane: u32, count: u32) -> vec2u {
    scan_sums[lane + 1u] = count;
    workgroupBarrier();
    // One invocation sums: 256 additions cost less than the barriers of a parallel scan.
    if lane == 0u {
        var total = 0u;
        for (var other = 1u; other <= SCAN_LANES; other++) {
            total += scan_sums[other];
            scan_sums[other] = total;
        }
    }
    workgroupBarrier();
    return vec2u(scan_sums[lane], scan_sums[SCAN_LANES]);
}

// The part of `items` that a lane takes.
fn scan_run(lane: u32, items: u32) -> vec2u {
    let run = (items + SCAN_LANES - 1u) / SCAN_LANES;
    return min(vec2u(lane, lane + 1u) * run, vec2u(items));
}
