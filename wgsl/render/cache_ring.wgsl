// The ring that records are allocated from. When it is full, the oldest are overwritten.

#import render/queue
#import render/triangles

const RECORD_GROUP = 64u;

// Wraps an index that is less than twice the capacity.
fn ring_index(index: u32, capacity: u32) -> u32 {
    return select(index, index - capacity, index >= capacity);
}

// A texel of `record_places`.
struct RecordPlace {
    // A packed `SurfacePoint`.
    point: vec2u,
    // Where that was when the record was made, within `PLACE_STEP`. It is quicker to cull by.
    position: vec3f,
    // Of the record's footprint, in scene units.
    radius: f32,
}

const PLACE_STEP = 1.0 / 32767.0;

fn pack_record_place(place: RecordPlace) -> vec4u {
    let radius = (bitcast<u32>(place.radius) + 0x8000u) & 0xffff0000u;
    return vec4u(place.point, pack2x16snorm(place.position.xy), pack2x16snorm(vec2f(place.position.z, 0.0)) | radius);
}

fn unpack_record_place(texel: vec4u) -> RecordPlace {
    return RecordPlace(texel.xy, vec3f(unpack2x16snorm(texel.z), unpack2x16snorm(texel.w).x), bitcast<f32>(texel.w & 0xffff0000u));
}

// Where a record is now.
struct RecordSurface {
    position: vec3f,
    face_normal: vec3f,
    normal: vec3f,
}

fn record_surface(point: SurfacePoint) -> RecordSurface {
    let triangle = triangle_at(point.triangle);
    let face = face_normal(triangle, point.on_back);
    let position = position_on(triangle, point.barycentric) + face * SURFACE_OFFSET;
    return RecordSurface(position, face, smooth_normal(triangle, point.barycentric, face));
}
