// Traces one of each pixel's four samples.
// One invocation per pixel.

#import faults
#import pairs
#import render/view/first_samples
#import render/view/primary_rays

var first_samples_out: texture_storage_pairs;

@compute @workgroup_size(8, 8)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_id) lane: vec3u) {
    // Each row of eight lanes takes four by two pixels, whose rays part less.
    let pixel = 8u * group.xy + vec2u((lane.x & 3u) | ((lane.y & 1u) << 2u), (lane.x >> 2u) | (lane.y & 6u));
    if any(pixel >= camera.size) {
        return;
    }
    let sample = first_sample(pixel);
    let hit = trace_sample(pixel, sample);
    let front = face_normal(triangle_at(hit.primitive), false);
    let normal = to_view(camera, faceForward(front, pixel_ray(camera, sample_place(pixel, sample)), front));
    let words = pack_first_sample(FirstSample(hit.primitive, has_met_a_mask, hit.distance, normal));
    textureStore(first_samples_out, pixel, words.xyxy);
    textureStore(first_samples_out, pixel + vec2u(0u, camera.size.y), words.zwzw);
    check_loop_budget();
}
