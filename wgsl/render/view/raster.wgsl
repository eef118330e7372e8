// What the rasteriser's passes share.

#import render/geometry/chunks
#import render/view/camera

// A corner in clip space, lifted off its plane by 1/96 of a pixel for each rank. The rasteriser snaps
// corners to 1/256 of one, and any more would let the underside of a box show along its foot.
fn corner_in_view(corner: u32) -> vec4f {
    let position = corner_position(corner);
    var clip = clip_position(camera, position);
    if HAS_DECALS {
        let drawn = drawn_triangle(corner / 3u);
        let triangle = triangle_at(drawn.primitive);
        // What has moved may have come to lie on anything.
        let rank = drawn.rank + u32(instance_has(triangle.instance, INSTANCE_MOVES));
        // The slope must be linear over the triangle, or a vast one would rise around the camera.
        let sight = select(position - camera.position, camera.forward * clip.w, is_parallel(camera));
        let slope = clip.w / max(abs(dot(sight, face_normal(triangle, false))), 1e-7);
        let pixels = slope / (96.0 * camera.focal_length);
        let lift = select(
            clip.z * (pixels + 1e-6), clip.w * (clip.w * pixels / PARALLEL_RANGE + 3e-7), is_parallel(camera),
        );
        clip.z += f32(rank) * lift;
    }
    return clip;
}

// A sample holds its triangle's number plus one, in two halves. WebGPU cannot multisample whole words.
fn pack_drawn(number: u32) -> vec2u {
    return vec2u((number + 1u) & 0xffffu, (number + 1u) >> 16u);
}
