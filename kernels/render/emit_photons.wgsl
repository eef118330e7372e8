// Starts every photon path. Each light owns a fixed run of paths, whatever its present strength.
// One invocation per path.

#import render/lamps
#import render/light_tree
#import render/photons

const SOURCE_LAMP = 0u;
const SOURCE_EMITTERS = 1u;
const SOURCE_SKY = 2u;

struct PhotonSource {
    first_path: u32,
    paths: u32,
    kind: u32,
    // A lamp, or the first of a run of `emitting_leaves`.
    first: u32,
    leaves: u32,
}

var<storage> photon_sources: array<PhotonSource>;
var<storage> emitting_leaves: array<u32>;
var<storage, read_write> photons_out: array<Photon>;

fn source_of(path: u32) -> PhotonSource {
    var low = 0u;
    var high = photon_settings.source_count;
    while high - low > 1u {
        let middle = (low + high) >> 1u;
        let is_before = path < photon_sources[middle].first_path;
        low = select(middle, low, is_before);
        high = select(high, middle, is_before);
    }
    return photon_sources[low];
}

// A photon of parallel light, entering through a side of the scene's box.
fn from_outside(direction: vec3f, irradiance: vec3f, random: vec2f) -> Photon {
    let size = photon_settings.scene_high - photon_settings.scene_low;
    let areas = abs(direction) * size.yzx * size.zxy;
    let total = areas.x + areas.y + areas.z;
    let ends = vec3f(areas.x, areas.x + areas.y, total);
    let choice = random.x * total;
    let side = vec3f(f32(choice < ends.x), f32(choice >= ends.x && choice < ends.y), f32(choice >= ends.y));
    let along = (dot(side, ends) - choice) / max(dot(side, areas), 1e-20);
    let within = side * vec3f(direction < vec3f(0.0)) + side.zxy * along + side.yzx * random.y;
    return Photon(photon_settings.scene_low + within * size, 0u, direction, irradiance * total);
}

fn from_lamp(lamp: Lamp, random: vec2f) -> Photon {
    if lamp.is_directional {
        return from_outside(lamp.direction, lamp.strength, random);
    }
    let widest = select(-1.0, max(-lamp.cone.y / lamp.cone.x, -1.0), lamp.cone.x > 0.0);
    let direction = direction_around(lamp.direction, mix(1.0, widest, random.x), random.y);
    return Photon(lamp.position, 0u, direction, lamp.strength * (cone_falloff(lamp, direction) * 2.0 * PI * (1.0 - widest)));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let path = id.x;
    if path >= photon_settings.paths {
        return;
    }
    let source = source_of(path);
    let random = halton_pair(path, 0u);
    var photon: Photon;
    if source.kind == SOURCE_LAMP {
        photon = from_lamp(lamp_at(source.first), random);
    } else {
        let progress = (f32(path - source.first_path) + 0.5) / f32(source.paths);
        let leaf = emitting_leaves[source.first + u32(progress * f32(source.leaves))];
        let anchor = representative_of(leaf);
        let strength = color_of(leaf) * f32(source.leaves);
        if source.kind == SOURCE_SKY {
            photon = from_outside(anchor.normal, strength, random);
        } else {
            photon = Photon(anchor.position, 0u, diffuse_direction(anchor.normal, random), PI * strength);
        }
    }
    photon.path = path;
    photon.flux /= f32(source.paths) * photon_settings.unit;
    photons_out[path] = photon;
}
