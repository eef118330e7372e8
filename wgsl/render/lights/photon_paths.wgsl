// Where photon paths come from, what is kept of them, and what they leave at the anchors.

#import render/lights/lamps
#import render/lights/photons

pub const SOURCE_LAMP: u32 = 0;
pub const SOURCE_EMITTERS: u32 = 1;
pub const SOURCE_SKY: u32 = 2;

// Each light owns a fixed run of paths, whatever its present strength.
struct PhotonSource {
    // The strength that a lamp's paths are traced for. Light is linear in it, so a lamp that only
    // fades keeps its paths.
    nominal: vec3f,
    // Paths that were traced more steps ago start in the wrong place.
    steps_at_rest: u32,
    first_path: u32,
    paths: u32,
    kind: u32,
    // A lamp, or the first of a run of `emitting_leaves`.
    first: u32,
    leaves: u32,
    // For daylight: a run of the targets after the portals.
    first_target: u32,
    targets: u32,
}

// Where a photon landed.
struct PathVertex {
    // Or, if it left the scene, a point on its way out.
    position: vec3f,
    // The packed flux that the surface reflected.
    flux: u32,
    // The light tree's leaf that took it, or `NO_ANCHOR`.
    anchor: u32,
    is_last: bool,
}

// Kept positions have 21 bits for each axis, from minus this to this.
const PATH_REACH = 16.0;
const PATH_STEP = PATH_REACH / 1048576.0;
const NO_ANCHOR = 0x7fffffffu;

var<storage> photon_sources: array<PhotonSource>;
// Three sums per node, in `DEPOSIT_STEPS`: their low words, and then their high ones.
var<storage, read_write> deposits: array<atomic<u32>>;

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

// The source's present strength over its nominal one.
fn strength_ratio(source: PhotonSource) -> vec3f {
    let is_lamp = source.kind == SOURCE_LAMP;
    return select(vec3f(1.0), lamp_at(select(0u, source.first, is_lamp)).strength / source.nominal, is_lamp);
}

fn path_texel(path: u32, bounce: u32) -> vec2u {
    return table_texel(bounce * photon_settings.paths + path);
}

fn pack_path_vertex(vertex: PathVertex) -> vec4u {
    let steps = vec3u(clamp((vertex.position + PATH_REACH) / PATH_STEP + 0.5, vec3f(0.0), vec3f(2097151.0)));
    return vec4u(
        steps.x | (steps.z << 21u),
        steps.y | ((steps.z >> 11u) << 21u),
        vertex.flux,
        vertex.anchor | (u32(vertex.is_last) << 31u),
    );
}

fn unpack_path_vertex(texel: vec4u) -> PathVertex {
    let steps = vec3u(texel.xy & vec2u(0x1fffffu), (texel.x >> 21u) | ((texel.y >> 21u) << 11u));
    return PathVertex(
        vec3f(vec3i(steps)) * PATH_STEP - PATH_REACH, texel.z, texel.w & NO_ANCHOR, (texel.w >> 31u) == 1u,
    );
}

fn deposit(vertex: PathVertex, path: u32, ratio: vec3f) {
    if vertex.anchor != NO_ANCHOR {
        let steps = min(unpack_flux(vertex.flux) * ratio * DEPOSIT_STEPS + unit_float(hash(path)), vec3f(1e18));
        let whole_words = floor(steps / WORD_RANGE);
        let low = vec3u(steps - whole_words * WORD_RANGE);
        let first = 6u * vertex.anchor;
        let before = vec3u(
            atomicAdd(&deposits[first], low.r),
            atomicAdd(&deposits[first + 1u], low.g),
            atomicAdd(&deposits[first + 2u], low.b),
        );
        let high = vec3u(whole_words) + vec3u(before + low < before);
        if any(high != vec3u(0u)) {
            atomicAdd(&deposits[first + 3u], high.r);
            atomicAdd(&deposits[first + 4u], high.g);
            atomicAdd(&deposits[first + 5u], high.b);
        }
    }
}
