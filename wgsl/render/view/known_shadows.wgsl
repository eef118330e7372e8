// What earlier rays have shown of the lamps' shadows at a pixel, so that shading it again needs none.
//
// A word has two bits for each of the first lamps: the lamp is in full sight, and it is wholly hidden.
// A pixel inherits only what all four around its old place knew, so a shadow's edge is never lost, and
// is traced again wherever it is shaded. A surface that a lamp gives nothing has both bits, and so
// takes no knowledge from its neighbours. Only a single bit spares a ray.

const KNOWN_LAMPS = 16u;
const IN_SIGHT = 0x0000ffffu;
const HIDDEN = 0xffff0000u;

// Both bits of a lamp. Later lamps have none.
fn bits_of_lamp(number: u32) -> u32 {
    return select(0u, 0x10001u << (number % KNOWN_LAMPS), number < KNOWN_LAMPS);
}

// What rays have shown that found this `share` of a lamp's light.
fn shown_by_rays(number: u32, share: vec3f) -> u32 {
    return bits_of_lamp(number) & (
        select(0u, IN_SIGHT, all(share == vec3f(1.0))) | select(0u, HIDDEN, all(share == vec3f(0.0)))
    );
}
