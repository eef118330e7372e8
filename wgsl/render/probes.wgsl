// Probes notice moving shadows and changing lamps. Each is lit at the end of one frame and, at the
// very same point, at the start of the next, so any difference is the light's alone.
// They lie on the black squares of a chessboard whose squares are 2x2 pixels. A sharp edge can
// creep between them, so the board shifts in every frame, and a change is assumed to go on a while.

#import render/camera
#import render/history
#import render/shadow_rays
#import render/shadow_test
#import render/triangles

override LAMPS: u32;
override HAS_SHADOWS = true;

// Smooth and mapped normals catch light that only grazes the triangle.
const GRAZING_COSINE = 0.15; // Empirical: bench coupling moving.

// In four frames, the probes visit every row, column and diagonal. `age` is in frames.
fn probe_pixel(eye: Camera, probe: vec2u, age: u32) -> vec2u {
    let turn = (reprojection.newest_picture - age) & 3u;
    let shift = vec2u(turn + 2u * probe.y, turn & 1u) & vec2u(3u);
    return min(vec2u(4u, 2u) * probe + shift, eye.size - 1u);
}

// Rows take turns, so that both surfaces of a distant mask are probed.
fn probe_sample(probe: vec2u) -> u32 {
    return probe.y & 1u;
}

// The map's filtered shadow, unless the map cannot show what moves.
fn probe_visibility(index: u32, lamp: Lamp, light: Incidence, area: PixelPatch) -> vec3f {
    let is_coarse = is_too_coarse(index, lamp, area);
    let mapped = lamp_visibility(index, lamp, light, area);
    if !(HAS_COARSE_MAPS || HAS_TRANSLUCENCY) || !(is_coarse || (mapped > 0.0 && may_be_tinted(lamp, light, area))) || !may_trace_lamp() {
        return vec3f(mapped);
    }
    let lifted = area.position + area.face_normal * (SURFACE_OFFSET + 0.05 * length(area.per_x));
    let rays = select(1u, 4u, is_coarse);
    var sum = vec3f(0.0);
    for (var ray = 0u; ray < rays; ray++) {
        sum += lamp_transmittance(lamp, lifted + mat2x3f(area.per_x, area.per_y) * (centroid(1u << ray) - 0.5), ANY_DISTANCE);
    }
    return sum / f32(rays);
}

// The packed irradiance from all lamps, and its packed mean direction. `number` is the triangle
// plus one.
fn light_probe(eye: Camera, probe: vec2u, pixel: vec2u, number: u32) -> vec2u {
    let plane = textureLoad(triangle_planes, table_texel(max(number, 1u) - 1u), 0);
    let front = unpack_direction(plane.x);
    let height = dot(front, eye.position) - bitcast<f32>(plane.y);
    let normal = front * sign(height);
    let ray = pixel_ray(eye, vec2f(vec2i(pixel)) + centroid(1u << probe_sample(probe)));
    let steepness = 1.0 / max(-dot(normal, ray), 1e-4);
    let depth = abs(height) * steepness;
    let width = 2.0 * depth / eye.focal_length;
    let area = PixelPatch(
        eye.position + ray * depth,
        normal,
        width * (eye.right + ray * (dot(normal, eye.right) * steepness)),
        width * (eye.down + ray * (dot(normal, eye.down) * steepness)),
    );
    var irradiance = vec3f(0.0);
    var direction = 1e-9 * normal;
    for (var index = 0u; index < LAMPS; index++) {
        let lamp = lamp_at(index);
        let light = incidence(lamp, area.position);
        let cosine = dot(normal, light.to_light);
        var arriving = light.irradiance * max(cosine, GRAZING_COSINE * saturate(1.0 + cosine / GRAZING_COSINE));
        if HAS_SHADOWS && max_component(arriving) > 0.0 {
            arriving *= probe_visibility(index, lamp, light, area);
        }
        irradiance += arriving;
        direction += light.to_light * luminance(arriving);
    }
    return select(vec2u(pack_color(irradiance), pack_direction(direction)), vec2u(0u), number == 0u);
}
