// Tests one fragment in each cell of a grid, and proposes a record there if none stands for it,
// or if the larger records around it disagree by more than their tolerance explains.
// One invocation per cell. The step is the round times 4 plus the grid's level, 0 for the finest.

#import faults
#import motion
#import queue_filling
#import render/view/splats
#import render/view/grids
#import render/cache/records
#import render/view/contact_shadows
#import render/view/proposals
#import render/view/tile_lists
#import render/surface/materials

var<storage> all_records: RecordCount;
var motion_field: texture_2d<u32>;
var tile_depths: texture_2d<f32>;

// When records are too far apart for the light between them.
struct Refinement {
    // In tolerances, the standard deviation between records that calls for smaller ones.
    disagreement: f32,
    // They are added until those within this factor of their radius give this cover.
    alike_radius: f32,
    cover: f32,
}

// For a surface with a texture, and for one on which nothing hides the error of interpolation.
// An animated scene pays for its records again and again, and always takes the first.
const TEXTURED = Refinement(2.6, 1.5, 0.2); // Empirical: bench frame.
const PLAIN = Refinement(1.8, 1.2, 0.6); // Empirical: bench frame.
// The summed fit below which a fragment counts as uncovered. The finest grid tests ever new
// pixels, so it asks for less.
const MIN_COVER = vec2f(0.2, 0.03); // Empirical: bench frame.
// A tile with this many records gets no more.
const CROWDED = 44u; // Empirical: bench frame.
// A coarse grid tries this many pixels for one that lies within a single triangle.
const INTERIOR_ATTEMPTS = 4u;
// Moves a point by about 1/20 of a pixel: well over the 1/256 to which vertices snap, and seldom
// as far as another crease.
const EDGE_INSET = 0.125;
// A record in a thin shadow is barely of a useful radius, so that its darkness does not spread.
const SHADOWED_RADIUS = 3.6; // Empirical: bench buildings.

// A cell's pixels in the order of a Bayer matrix, from its centre.
fn cell_pixel(cell: vec2u, side: u32, turn: u32) -> vec2u {
    let x = (((turn << 1u) ^ turn) & 2u) | (((turn >> 2u) ^ (turn >> 3u)) & 1u);
    let y = ((turn << 1u) & 2u) | ((turn >> 2u) & 1u);
    return min(cell * side + (((vec2u(x, y) ^ vec2u(2u)) * side) >> vec2u(2u)), camera.size - 1u);
}

fn is_disoccluded(cell: vec2u, side: u32, turn: u32) -> bool {
    return unpack_motion(textureLoad(motion_field, cell_pixel(cell, side, turn), 0).x).disoccluded;
}

// Coarse grids test what has just come into view, or else their cells' centres. The finest visits
// every fragment of a cell in turn.
fn first_turn(cell: vec2u, side: u32) -> u32 {
    var turn = select(0u, cache_settings.turn / row_stride() + (dispatch_step.index >> 2u), grid_level() == 0u);
    for (var other = select(16u, 0u, grid_level() == 0u); other > 0u; other--) {
        turn = select(turn, other - 1u, is_disoccluded(cell, side, other - 1u));
    }
    return turn;
}

// The background is passed over, and by coarse grids edges too: a point in a crease may lie inside
// the other surface, and would spread its darkness.
fn tested_fragment(cell: vec2u, side: u32, turn: u32) -> Fragment {
    let is_finest = grid_level() == 0u;
    let is_all_sky = textureLoad(tile_depths, tile_of(min(cell * side, camera.size - 1u)), 0).y < 0.0;
    var pixel: vec2u;
    var attempt = turn;
    loop {
        pixel = cell_pixel(cell, side, attempt);
        let main = fragment_at(pixel, false);
        let will_do = is_finest || attempt >= turn + INTERIOR_ATTEMPTS || main.is_interior;
        if is_all_sky || attempt == turn + 15u || (will_do && (!is_background(main) || main.samples != ALL_SAMPLES)) {
            break;
        }
        attempt++;
    }
    let second = fragment_at(pixel, true);
    let has_turn = is_background(fragment_at(pixel, false)) || ((attempt ^ (attempt >> 4u)) & 1u) == 1u;
    return fragment_at(pixel, second.samples != 0u && !is_background(second) && has_turn);
}

// A record that lies inside another surface spreads its darkness. Where a pixel shows several
// triangles, only the fragment's own sample is known to be in sight, up to the rasteriser's rounding.
// Both parts of `inwards` lead away from any straight edge that parts the samples.
fn surface_off_the_edge(fragment: Fragment) -> Surface {
    let samples = fragment.own_samples;
    let middle = centroid(samples);
    let seen = select(centroid(samples & ~(samples - 1u)), middle, samples == ALL_SAMPLES);
    let inwards = (middle - seen) + (middle - 0.5);
    return surface_at(fragment.primitive, vec2f(vec2i(fragment.pixel)) + seen + EDGE_INSET * inwards);
}

fn new_radius() -> f32 {
    return RADIUS_PER_CELL * f32(cell_side());
}

fn needs_a_record(fragment: Fragment, surface: Surface) -> bool {
    let pixel = fragment.pixel;
    let receiver = receiver_from(surface, pixel);

    var refinement = PLAIN;
    if is_in_motion() || has_texture(surface.triangle.instance.material) {
        refinement = TEXTURED;
    }
    // From all records, and from those about as small as the new one would be.
    var cover = vec2f(0.0);
    // Weight, luminance, its square, and tolerance.
    var moments = vec4f(0.0);
    let first = first_entry(tile_of(pixel));
    var listed = 0u;
    for (; listed < TILE_CAPACITY; listed++) {
        let entry = tile_entries[first + listed];
        if entry == 0u {
            break;
        }
        let splat = splat_of(~entry);
        let result = result_of(~entry);
        let fit = record_fit(splat, receiver).x * splat.presence;
        let level = luminance(result.light.color);
        cover += vec2f(fit, select(0.0, fit, splat.radius < refinement.alike_radius * new_radius()));
        moments += sqrt(fit) * vec4f(1.0, level, level * level, result.tolerance);
    }
    let means = moments / max(moments.x, 1e-9);
    let disagrees = sqrt(max(means.z - means.y * means.y, 0.0)) > refinement.disagreement * means.w;
    let is_uncovered = cover.x < select(MIN_COVER.x, MIN_COVER.y, grid_level() == 0u);
    let is_edge = fragment.samples != ALL_SAMPLES;
    let is_wanted = select(
        is_uncovered || (disagrees && cover.y < refinement.cover), is_uncovered && grid_level() == 0u, is_edge,
    );
    return is_wanted && !surface.is_background && listed < CROWDED && !is_unlit(surface.triangle.instance.material);
}

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let cells = grid_cells();
    if any(id.xy >= cells) {
        return;
    }
    if all(id.xy == vec2u(0u)) {
        atomicStore(&proposed_cells[MADE_BEFORE], all_records.ever_made);
    }
    let cell = grid_cell(id.xy);
    let side = cell_side();
    let turn = first_turn(cell, side);
    // What comes into view many pixels at a time cannot wait for its turns: all four columns are tried.
    let is_sudden = row_stride() > 1u && is_disoccluded(cell, side, 0u) && is_disoccluded(cell, side, 1u);
    var fragment: Fragment;
    var surface: Surface;
    var is_needed = false;
    for (var column = 0u; column < select(1u, 4u, is_sudden) && !is_needed; column++) {
        fragment = tested_fragment(cell, side, turn ^ (column & 1u) ^ ((column & 2u) << 1u));
        surface = surface_off_the_edge(fragment);
        is_needed = needs_a_record(fragment, surface) && cell.y * side < camera.size.y;
    }

    // There, a record also stands for the rows that are passed over.
    var pixels = new_radius() * select(1.0, 1.5, is_sudden);
    if has_sky_shadows() && is_needed && is_in_thin_sky_shadow(surface, fragment.pixel) {
        is_needed = grid_level() == 0u;
        pixels = SHADOWED_RADIUS * cache_scale();
    }
    let radius = pixels * pixel_size_at(dot(surface.position - camera.position, camera.forward));
    if is_needed && radius > 0.0 {
        let number = id.y * cells.x + id.x;
        mark_proposed(number);
        proposals[take_slots(1u, RECORD_GROUP)] = Proposal(pack_surface_point(surface.point), radius, number);
    }
    check_loop_budget();
}
