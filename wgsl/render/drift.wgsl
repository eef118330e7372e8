// How far each record's light may have moved from what was computed for it.

// In the record's tolerances.
struct Drift {
    // From anchors that grew brighter or dimmer. Changes of opposite sign cancel.
    net: f32,
    // From moving objects, whose sign is not known.
    occlusion: f32,
    // The version of the scene that it accounts for.
    version: u32,
}

// It stands for any drift that is beyond doubt.
const STALE = 100.0;

var<storage, read_write> record_drift: array<vec2u>;

fn drift_of(record: u32) -> Drift {
    let words = record_drift[record];
    let sums = unpack2x16float(words.x);
    return Drift(sums.x, sums.y, words.y);
}

fn set_drift(record: u32, drift: Drift) {
    let sums = clamp(vec2f(drift.net, drift.occlusion), vec2f(-STALE), vec2f(STALE));
    record_drift[record] = vec2u(pack2x16float(sums), drift.version);
}
