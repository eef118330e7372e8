// Gives the proposed records their places in the ring, lists them in their tiles, and queues their lightcuts.
// One invocation per proposal.

#import faults
#import render/cache/reflectance
#import render/lights/shadow_rays
#import render/view/binning
#import render/view/proposals

var<storage, read_write> all_records: RecordCount;
var spheres_out: texture_storage_2d<rgba32float, write>;
var points_out: texture_storage_2d<rgba32uint, write>;

// What a new record's surface shows: luminance per unit of irradiance, and without gathered light.
fn shown_light(point: SurfacePoint, at: RecordSurface, random: f32) -> vec2f {
    let material = material_at(at.instance.material);
    let reflectance = gathered_reflectance(triangle_at(point.primitive), point.barycentric);
    let irradiance = luminance(sampled_lamp_irradiance(at.position, at.normal, random));
    // A map may leave most of an emitter dark.
    return vec2f(
        reflectance,
        reflectance * irradiance + select(luminance(material.emission), 0.0, has_map(material, EMISSION_MAP)),
    );
}

@compute @workgroup_size(RECORD_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let proposal_count = atomicLoad(&proposed_cells[PROPOSAL_COUNT]);
    if id.x >= proposal_count {
        return;
    }
    let records_before = atomicLoad(&proposed_cells[MADE_BEFORE]);
    if id.x == 0u {
        let count = min(all_records.in_ring.count + proposal_count, RECORD_CAPACITY);
        all_records = RecordCount(
            QueueCount(vec3u(workgroups_for(count, RECORD_GROUP), 1u), count), records_before + proposal_count,
        );
    }
    let proposal = proposals[id.x];
    let record = (records_before + rank_of(proposal.cell)) % RECORD_CAPACITY;
    textureStore(points_out, table_texel(record), proposal.point);

    let point = unpack_surface_point(proposal.point);
    let at = record_surface(point);
    let radius = proposal.radius;
    textureStore(spheres_out, table_texel(record), vec4f(at.position, radius));
    let splat = splat_at(at, radius);
    bin_into_tiles(record, splat, radius);
    let shown = shown_light(point, at, unit_float(hash(record)));
    var request = cut_point_for(record, at);
    request.tolerance_and_replaced = pack_bfloats(
        vec2f(footprint_thresholds(splat, radius, at.instance).y / shown.x, 0.0),
    );
    request.reflectance_and_other_light = pack_bfloats(shown);
    queue_record(record, request);
    check_loop_budget();
}
