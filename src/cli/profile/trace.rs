//! A profile as a timeline in the Trace Event format, which Perfetto opens.

use serde_json::{Value, json};

use super::measure::Measurement;
use crate::stream::stage_of;

const HOST: u32 = 1;
const DEVICE: u32 = 2;

/// Times are in milliseconds.
fn span(track: u32, name: &str, start: f64, length: f64, details: Value) -> Value {
    json!({ "ph": "X", "pid": 1, "tid": track, "name": name, "ts": 1000.0 * start, "dur": 1000.0 * length, "args": details })
}

/// The device's clock is not the host's, so each frame's passes are drawn to end with its wait.
pub(super) fn render(run: &Measurement) -> Value {
    let track_name = |track, name| json!({ "ph": "M", "pid": 1, "tid": track, "name": "thread_name", "args": { "name": name } });
    let mut events = vec![track_name(HOST, "host"), track_name(DEVICE, "device")];
    for frame in &run.frames {
        let (submitted, entropy) = (frame.start + frame.recording, frame.stats.entropy_ms());
        let finished = submitted + frame.finishing - entropy;
        events.push(span(HOST, "record", frame.start, frame.recording, json!(frame.stats)));
        events.push(span(HOST, "wait", submitted, finished - submitted, json!({})));
        events.push(span(HOST, "entropy coding", finished, entropy, json!({})));
        let last = frame.stats.passes.last();
        let began = (finished
            - last.map_or(0.0, |pass| pass.start + pass.milliseconds.unwrap_or(0.0)))
        .max(frame.start);
        events.extend(frame.stats.passes.iter().map(|pass| {
            let details = json!({ "stage": stage_of(&pass.kernel), "dispatches": pass.dispatches, "work": pass.work });
            span(DEVICE, &pass.kernel, began + pass.start, pass.milliseconds.unwrap_or(0.0), details)
        }));
    }
    json!({ "traceEvents": events, "otherData": { "description": run.description, "adapter": run.adapter } })
}
