// A lightcut through the tree of lamps, by one invocation; see `src/render/lights/lamp_tree.rs`.
//
// A cluster splits if its bound exceeds the threshold. One that is bright enough then gets a shadow
// ray of its own. Fainter ones are pooled until together they are, and one of them, drawn by its
// light, gets a ray for all. The importer supplies `lamp_visibility`; `known_visibility`, which is negative
// for a lamp that needs a ray; and `is_lit_elsewhere` for the lamps that are to be left out.

#import render/lights/lamp_light

struct LampBudget {
    // In luminance: the bound above which a cluster splits, and the light that earns a ray.
    split_above: f32,
    spacing: f32,
    // The spacing grows until about so many rays are enough.
    most_rays: f32,
    // In 0..1. Neighbours should have unlike ones.
    random: f32,
}

// The tree lies depth first. A node's first child follows it, and its link leads past its subtree.
struct LampCluster {
    center: vec3f,
    radius: f32,
    strength: vec3f,
    link: u32,
    representative: u32,
}

pub const LAMP_BITS: u32 = 11;

fn lamp_cluster(lamps: u32, node: u32) -> LampCluster {
    let first = 2u + LAMP_TEXELS * lamps + 2u * node;
    let sphere = textureLoad(lamp_table, table_texel(first), 0);
    let rest = textureLoad(lamp_table, table_texel(first + 1u), 0);
    return LampCluster(
        sphere.xyz, sphere.w, rest.rgb, u32(rest.w) >> LAMP_BITS, u32(rest.w) & ((1u << LAMP_BITS) - 1u),
    );
}

// An upper bound on the irradiance from a cluster that is no leaf.
fn lamp_cluster_bound(cluster: LampCluster, position: vec3f, normal: vec3f) -> f32 {
    let offset = cluster.center - position;
    let gap = max(length(offset) - cluster.radius, 1e-9);
    return luminance(cluster.strength) * saturate((dot(offset, normal) + cluster.radius) / gap) / (gap * gap);
}

// The most luminance that a unit of irradiance brings, short of grazing angles.
fn reflectance_bound(seen: Appearance) -> f32 {
    let alphas = vec2f(highlight_alpha(seen.lobes.roughness), highlight_alpha(seen.coat.roughness));
    let peaks = vec2f(luminance(seen.lobes.specular), seen.coat.weight.g) / (4.0 * alphas * alphas);
    return (luminance(seen.lobes.diffuse + seen.sheen.weight) + peaks.x + peaks.y) / PI;
}

// The cluster's representative, with the strength of all.
fn lamp_for(cluster: LampCluster) -> Lamp {
    var lamp = lamp_at(cluster.representative);
    lamp.strength = cluster.strength;
    return lamp;
}

// From a cut whose clusters each look small.
fn rough_lamp_irradiance(counts: vec2u, position: vec3f, normal: vec3f) -> f32 {
    var sum = 0.0;
    for (var node = 0u; node < counts.y;) {
        let cluster = lamp_cluster(counts.x, node);
        let splits = 2.0 * cluster.radius > distance(cluster.center, position);
        let light = incidence(lamp_for(cluster), position);
        sum += select(luminance(light.irradiance) * max(dot(normal, light.to_light), 0.0), 0.0, splits);
        node = select(cluster.link, node + 1u, splits);
    }
    return sum;
}

// Light that waits for a ray, and the lamp that the ray goes to.
struct Pool {
    light: LampLight,
    lamp: u32,
}

fn lamp_light(surface: Surface, seen: Appearance, budget: LampBudget) -> LampLight {
    var sum: LampLight;
    if !HAS_LAMPS {
        return sum;
    }
    let counts = vec2u(textureLoad(lamp_table, vec2u(0u), 0).xy);
    let most_irradiance = budget.split_above / max(reflectance_bound(seen), 1e-9);
    var spacing = budget.spacing;
    if HAS_MANY_LAMPS && f32(counts.x) > budget.most_rays {
        let total = rough_lamp_irradiance(counts, surface.position, seen.normal) * reflectance_of(seen.lobes);
        spacing = max(spacing, total / budget.most_rays);
    }
    var pool: Pool;
    var node = 0u;
    for (var rays = 0.0;; rays += 1.0) {
        // Keeping this loop apart from the ray has all lanes trace together.
        var due: Pool;
        while node < counts.y && all(due.light.radiance == vec3f(0.0)) {
            var cluster = LampCluster(vec3f(0.0), 0.0, lamp_at(node).strength, node + 1u, node);
            if HAS_MANY_LAMPS {
                cluster = lamp_cluster(counts.x, node);
            }
            let splits = cluster.link != node + 1u
                && lamp_cluster_bound(cluster, surface.position, seen.normal) >= most_irradiance;
            node = select(cluster.link, node + 1u, splits);
            if !splits && !is_lit_elsewhere(cluster.representative) {
                let light = unshadowed_light(surface, seen, lamp_for(cluster));
                let level = luminance(light.radiance);
                let known = known_visibility(cluster.representative, level);
                if known >= 0.0 {
                    sum = added(sum, light, vec3f(known));
                } else if level >= spacing {
                    due = Pool(light, cluster.representative);
                } else {
                    pool.light = added(pool.light, light, vec3f(1.0));
                    let pooled = luminance(pool.light.radiance);
                    pool.lamp = select(
                        pool.lamp, cluster.representative, fract(budget.random + 0.618034 * f32(node)) * pooled < level,
                    );
                    if pooled >= spacing {
                        due = pool;
                        pool = Pool();
                    }
                }
            }
        }
        if all(due.light.radiance == vec3f(0.0)) {
            // What is left over plays Russian roulette for its ray.
            let chance = select(1.0, saturate(luminance(pool.light.radiance) / max(spacing, 1e-20)), HAS_SHADOWS);
            due = Pool(
                added(LampLight(), pool.light, vec3f(select(0.0, 1.0 / chance, budget.random < chance))), pool.lamp,
            );
            pool = Pool();
        }
        var visibility = vec3f(1.0);
        if HAS_SHADOWS && any(due.light.radiance != vec3f(0.0)) {
            visibility = lamp_visibility(due.lamp, surface, luminance(due.light.radiance));
        }
        sum = added(sum, due.light, visibility);
        // Highlights are not in the rough total.
        spacing *= select(1.0, 1.25, rays > budget.most_rays);
        if node >= counts.y && all(pool.light.radiance == vec3f(0.0)) {
            break;
        }
    }
    return sum;
}
