// Lets the later of two triangles in one plane win the depth test; see `src/render/decals.rs`.

#import render/camera
#import render/triangles

// A corner in clip space, lifted off its plane by 1/96 of a pixel for each rank. The rasteriser snaps
// corners to 1/256 of one, and any more would let the underside of a box show along its foot.
fn corner_in_view(eye: Camera, corner: u32) -> vec4f {
    let texel = textureLoad(corner_places, table_texel(corner), 0);
    var clip = clip_position(eye, bitcast<vec3f>(texel.xyz));
    if HAS_DECALS {
        let offset = bitcast<vec3f>(texel.xyz) - eye.position;
        let slope = length(offset) / max(abs(dot(offset, unpack_direction(texel.w))), 1e-3 * length(offset) + 1e-20);
        clip.z *= 1.0 + f32(texel.w & RANK_MASK) * (slope / (96.0 * eye.focal_length) + 1e-6);
    }
    return clip;
}
