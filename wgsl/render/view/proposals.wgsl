// The records that a view proposes. They are queued in any order, and take their places in the ring in
// the order of their cells, so that the same frames always make the same cache.
//
// A proposal's rank is a prefix sum in three levels. `proposed_cells` counts the proposals in each
// run of 32,768 cells, then in each run of 1,024, and then has a bit for each cell. Two more words lie
// between the first levels, since placing has no binding to spare.

struct Proposal {
    // A packed `SurfacePoint`.
    point: vec4u,
    radius: f32,
    cell: u32,
}

// All proposals, and the records that had ever been made before them.
const PROPOSAL_COUNT = 30u;
const MADE_BEFORE = 31u;
pub const FIRST_SHORT_RUN: u32 = 32;
pub const FIRST_CELL_WORD: u32 = FIRST_SHORT_RUN + 1024;

var<storage, read_write> proposals: array<Proposal>;
var<storage, read_write> proposed_cells: array<atomic<u32>>;

fn mark_proposed(cell: u32) {
    atomicAdd(&proposed_cells[PROPOSAL_COUNT], 1u);
    atomicAdd(&proposed_cells[cell >> 15u], 1u);
    atomicAdd(&proposed_cells[FIRST_SHORT_RUN + (cell >> 10u)], 1u);
    atomicOr(&proposed_cells[FIRST_CELL_WORD + (cell >> 5u)], 1u << (cell & 31u));
}

// The number of proposals in the cells before one.
fn rank_of(cell: u32) -> u32 {
    var rank = countOneBits(atomicLoad(&proposed_cells[FIRST_CELL_WORD + (cell >> 5u)]) & ((1u << (cell & 31u)) - 1u));
    for (var word = (cell >> 10u) << 5u; word < (cell >> 5u); word++) {
        rank += countOneBits(atomicLoad(&proposed_cells[FIRST_CELL_WORD + word]));
    }
    for (var run = (cell >> 15u) << 5u; run < (cell >> 10u); run++) {
        rank += atomicLoad(&proposed_cells[FIRST_SHORT_RUN + run]);
    }
    for (var run = 0u; run < (cell >> 15u); run++) {
        rank += atomicLoad(&proposed_cells[run]);
    }
    return rank;
}
