// A caller's vectors as the encoder's motion field. One invocation per pixel.

#import motion

var given: texture_2d<f32>;
var motion_field: texture_storage_2d<r32uint, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(motion_field)) {
        let texel = textureLoad(given, id.xy, 0);
        // By their bits, since a compiler may suppose that all floats are finite.
        const EXPONENT = vec2u(0x7f800000u);
        let is_known = all((bitcast<vec2u>(texel.xy) & EXPONENT) != EXPONENT);
        let motion = Motion(select(vec2f(0.0), texel.xy, is_known), !is_known || texel.z > 0.5);
        textureStore(motion_field, id.xy, vec4u(pack_motion(motion)));
    }
}
