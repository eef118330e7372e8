// Whether the scene's latest change can have reached a record.

#import math
#import render/irradiance

// However little a record seems affected, it is computed again after this many changes.
const LONGEST_WAIT = 6u;
// The share of the light through a sphere around the moving objects that one frame may change.
const CHANGE_PER_FRAME = 0.5;

// `movers` is a sphere around all that moved, or has a negative radius if lamps changed too.
fn is_disturbed(record: u32, light: Irradiance, position: vec3f, normal: vec3f, version: u32, movers: vec4f) -> bool {
    let changes = (version - light.version) & 0xffffu;
    let offset = movers.xyz - position;
    let sine_squared = min(movers.w * movers.w / max(dot(offset, offset), 1e-12), 1.0);
    let is_above_horizon = dot(offset, normal) > -movers.w;
    // Even light passes the sphere in proportion to its solid angle. Light from one side may all
    // pass it, and cast a long shadow.
    let focus = saturate(3.0 * length(light.direction) - 2.0);
    let reach = cos(min(asin(sqrt(sine_squared)) + 0.15 + 0.6 * (1.0 - focus), PI));
    let is_in_line = dot(unit_or_zero(offset), unit_or_zero(light.direction)) > reach;
    let exposed = select(0.0, max(sine_squared, select(0.0, focus, is_in_line)), is_above_horizon);
    let drift = exposed * CHANGE_PER_FRAME * f32(changes) * luminance(light.color);
    // Records take their turns in different frames.
    let is_due = changes >= LONGEST_WAIT || (version + record) % LONGEST_WAIT == 0u;
    return changes != 0u && (movers.w < 0.0 || is_due || drift > light.tolerance);
}
