// The instances in their present pose; see `src/render/geometry/instances.rs`.

#import table
#import render/features

pub const NO_INSTANCE: u32 = 0xffffffff;

// Its material has holes; stops no light; is seen through from behind.
pub const INSTANCE_CUTOUT: u32 = 1;
pub const INSTANCE_CASTS_NO_SHADOW: u32 = 2;
pub const INSTANCE_ONE_SIDED: u32 = 4;
// Its triangles' corners run clockwise, seen from the front.
pub const INSTANCE_MIRRORED: u32 = 8;
pub const INSTANCE_HIDDEN: u32 = 16;
// Its vertices are its own, and are posed in place.
pub const INSTANCE_DEFORMED: u32 = 32;
// It has keys, or a patch has moved it.
pub const INSTANCE_MOVES: u32 = 64;
// Its anchors are in the second light tree.
pub const INSTANCE_HAS_MOVING_ANCHORS: u32 = 128;

// Four texels each: the three rows of its transform, and the rest.
var instance_table: texture_2d<u32>;

// One triangle of one instance.
struct Primitive {
    instance: u32,
    triangle: u32,
}

struct Instance {
    material: u32,
    flags: u32,
    first_triangle: u32,
    // In texels, as is the stride from one vertex to the next.
    first_vertex: u32,
    stride: u32,
    // How far rays start above its surfaces.
    lift: f32,
}

// A miss reads the first instance, so that its results are finite.
fn instance_texel(table: texture_2d<u32>, instance: u32, texel: u32) -> vec4u {
    return textureLoad(table, table_texel(4u * select(instance, 0u, instance == NO_INSTANCE) + texel), 0);
}

fn instance_at(index: u32) -> Instance {
    let words = instance_texel(instance_table, index, 3u);
    return Instance(words.x >> 8u, words.x & 255u, words.y >> 2u, words.z, words.y & 3u, bitcast<f32>(words.w));
}

fn instance_has(instance: Instance, flag: u32) -> bool {
    return (instance.flags & flag) != 0u;
}

fn is_ground(instance: Instance) -> bool {
    return HAS_GROUND && instance.material == GROUND_MATERIAL;
}

// From its mesh's stored coordinates to the scene's.
fn transform_in(table: texture_2d<u32>, index: u32) -> mat4x3f {
    return transpose(mat3x4f(
        bitcast<vec4f>(instance_texel(table, index, 0u)),
        bitcast<vec4f>(instance_texel(table, index, 1u)),
        bitcast<vec4f>(instance_texel(table, index, 2u)),
    ));
}

fn transform_of(index: u32) -> mat4x3f {
    if !HAS_TRANSFORMS {
        return mat4x3f(vec3f(1.0, 0.0, 0.0), vec3f(0.0, 1.0, 0.0), vec3f(0.0, 0.0, 1.0), vec3f(0.0));
    }
    return transform_in(instance_table, index);
}

// They turn normals, up to a factor, also where a transform scales unevenly.
fn cofactors(transform: mat4x3f) -> mat3x3f {
    return mat3x3f(
        cross(transform[1], transform[2]), cross(transform[2], transform[0]), cross(transform[0], transform[1]),
    );
}

// The inverse of a transform's linear part.
fn inverse_of(transform: mat4x3f) -> mat3x3f {
    let scale = inverseSqrt(max(dot(transform[0], transform[0]) + dot(transform[1], transform[1]), 1e-30));
    let sides = cofactors(transform * scale);
    let volume = dot(transform[0] * scale, sides[0]);
    return transpose(sides) * (scale * sign(volume) / max(abs(volume), 1e-20));
}
