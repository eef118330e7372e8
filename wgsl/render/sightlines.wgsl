// What earlier shadow rays have shown about which lights each part of the scene can see.
//
// In a building most clusters are behind a wall, and a bound cannot know that. So rays are counted
// per cell of space and group of clusters. A group that has hardly ever been seen from a cell is
// refined and sampled less there, and weighs more when a ray does get through, so no light is lost.

#import math
#import render/packing

const SIGHT_GROUPS = 256u;
// Cells are hashed into this many rows. Cells that share a row only blur each other's counts.
const SIGHT_ROWS = 4096u;
const CELLS_PER_UNIT = 10.0;
// Counting stops here, after which the choice of rays no longer changes.
const ENOUGH_RAYS = 1000u;
const LEAST_ATTENTION = 0.06;

// Rays in the low half of each word, and those that got through in the high half. This copy stays
// as it is while a queue is solved, so the order of the queue cannot matter.
var<storage> sightlines: array<u32>;

fn sight_row(position: vec3f, normal: vec3f) -> u32 {
    let cell = vec3u((position + 1.0) * CELLS_PER_UNIT);
    let facing = vec3u(1.5 + normal * 0.87);
    return (hash(dot(cell * 3u + facing, vec3u(1u, 64u, 4096u))) & (SIGHT_ROWS - 1u)) * SIGHT_GROUPS;
}

// The share of its usual rays that a group gets. The square root of its visibility gives the least
// variance for the rays spent, and a group that is seen one time in six gets them all.
fn attention(counts: u32) -> f32 {
    let visibility = (f32(counts >> 16u) + 0.2) / (f32(counts & 0xffffu) + 0.2);
    return clamp(2.5 * sqrt(visibility), LEAST_ATTENTION, 1.0);
}
