//! Whatever a client sends is refused with a reason, or is safe to render.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::serve::wire::protocol::{ClientMessage, ViewChange};
use crate::serve::wire::refusal::Refusal;

const SAMPLES: [&str; 3] = [
    r#"{"type":"hello","version":1,"token":"t","format":"mp4","view":{"size":[640,360],"tour":true}}"#,
    r#"{"type":"view","input":7,"show":"cut","size":[64,48],"coupled":false,"camera":{"position":[0,1,5],"target":[0,1,0],"up":[0,1,0],"fov_y":50}}"#,
    r#"{"type":"ack","frame":3}"#,
];
const ODD_VALUES: &[&str] = &[
    "0",
    "-0",
    "-1",
    "0.001",
    "179",
    "180",
    "16384",
    "16385",
    "4294967296",
    "18446744073709551616",
    "1e15",
    "-1e15",
    "1e16",
    "3e38",
    "1e308",
    "1e999",
    "1e-45",
    "5e-324",
    "NaN",
    "null",
    "true",
    "[]",
    "{}",
    "[0,0,0]",
    "\"\"",
    "\"\\ud800\"",
    "\"hello\"",
];

fn check(text: &str) -> Result<(), TestCaseError> {
    let view = match ClientMessage::parse(text) {
        Ok(ClientMessage::Hello(hello)) => hello.view,
        Ok(ClientMessage::View(view)) => view,
        Ok(ClientMessage::Ack { .. } | ClientMessage::Pick { .. }) => return Ok(()),
        Err(refusal) => {
            prop_assert!(!refusal.is_temporary() && refusal.to_string().len() > 16);
            return Ok(());
        }
    };
    if let Some(camera) = view.camera {
        let basis = camera.0.basis();
        prop_assert!([basis.right, basis.up, basis.forward].iter().all(|it| it.is_normalized()));
        prop_assert!(glam::DVec3::from(camera.0.position).as_vec3().length_squared().is_finite());
    }
    prop_assert!(
        view.size.is_none_or(|size| size.0.iter().all(|side| (1..=16_384).contains(side)))
    );
    Ok(())
}

/// `text` with one of its numbers replaced.
fn with_value(text: &str, place: Index, value: &str) -> String {
    let is_start = |&at: &usize| {
        text[..at].ends_with([':', '[', ','])
            && text[at..].starts_with(|it: char| it.is_ascii_digit())
    };
    let starts: Vec<_> = (0..text.len()).filter(is_start).collect();
    if starts.is_empty() {
        return text.to_owned();
    }
    let (before, rest) = text.split_at(*place.get(&starts));
    format!("{before}{value}{}", &rest[rest.find([',', ']', '}']).unwrap_or(rest.len())..])
}

proptest! {
    #![proptest_config(super::seeded(5000))]

    #[test]
    fn odd_values(sample in select(&SAMPLES[..]), edits in prop::collection::vec((any::<Index>(), select(ODD_VALUES)), 1..5)) {
        check(&edits.into_iter().fold(sample.to_owned(), |text, (at, value)| with_value(&text, at, value)))?;
    }

    #[test]
    fn damaged_text(sample in select(&SAMPLES[..]), at: Index, removed in 0..12usize, inserted in r#"[\[\]{}:,"\\0-9e.-]{0,4}|\PC{0,4}"#) {
        let (before, rest) = sample.split_at(at.index(sample.len()));
        check(&format!("{before}{inserted}{}", &rest[removed.min(rest.len())..]))?;
    }
}

#[test]
fn the_samples_are_valid_and_unknown_fields_are_ignored() {
    SAMPLES.iter().for_each(|sample| drop(ClientMessage::parse(sample).unwrap()));
    let parsed = ClientMessage::parse(r#"{"type":"view","from_the_future":[1]}"#);
    assert_eq!(parsed, Ok(ClientMessage::View(ViewChange::default())));
}

#[test]
fn deep_nesting_does_not_exhaust_the_stack() {
    let text = format!(r#"{{"type":"view","size":{}{}}}"#, "[".repeat(2000), "]".repeat(2000));
    assert!(matches!(ClientMessage::parse(&text), Err(Refusal::Message(_))));
}

#[test]
fn another_version_is_named_whatever_its_fields() {
    let parsed = ClientMessage::parse(r#"{"type":"hello","version":2,"view":"new"}"#);
    assert_eq!(parsed, Err(Refusal::Version(2)));
}
