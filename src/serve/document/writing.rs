//! The scene, or a part of it, as JSON.

use std::collections::{BTreeMap, HashSet};
use std::ops::Bound;

use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Map, Value, json};

use super::PARTS;
use super::fields::{Entry, Field, excerpt};
use crate::scene::{LiveScene, Pose, suggest};
use crate::serve::limits::MAX_PATCH_BYTES;
use crate::{MaterialProperties, ObjectFacts, Patch};

const PARAMETERS: [&str; 6] = ["only", "name", "inside", "after", "limit", "token"];
/// A page ends once its objects take so much, so that it can be sent back as one patch.
const PAGE_BYTES: usize = MAX_PATCH_BYTES / 2;

/// What a request asks for.
pub(in crate::serve) struct Selection {
    parts: Vec<&'static str>,
    /// An object's name, or with a `*` at its end the start of several.
    name: Option<String>,
    inside: Option<String>,
    after: Option<String>,
    limit: usize,
}

impl Selection {
    pub fn of(mut query: BTreeMap<String, String>) -> Result<Self, String> {
        if let Some(key) =
            query.keys().find(|key| !PARAMETERS.contains(&key.as_str())).map(|key| excerpt(key))
        {
            return Err(format!("there is no parameter `{key}`; {}", suggest(&key, PARAMETERS)));
        }
        let part = |wanted: &str| {
            let unknown = || {
                format!(
                    "`only` has no part `{}`; {}",
                    excerpt(wanted),
                    suggest(&excerpt(wanted), PARTS)
                )
            };
            PARTS.into_iter().find(|part| *part == wanted).ok_or_else(unknown)
        };
        let limit = |text: String| {
            let count = text.parse().ok().filter(|&count: &usize| count > 0);
            count.ok_or_else(|| {
                format!("`limit` must be a whole number from 1 up, not `{}`", excerpt(&text))
            })
        };
        let [only, name, inside, after, most] =
            ["only", "name", "inside", "after", "limit"].map(|key| query.remove(key));
        let is_of_objects = name.is_some() || inside.is_some() || after.is_some();
        let parts = match only {
            Some(list) => list.split(',').map(part).collect::<Result<_, _>>()?,
            None => PARTS[..if is_of_objects { 1 } else { PARTS.len() }].to_vec(),
        };
        Ok(Self { parts, name, inside, after, limit: most.map_or(Ok(usize::MAX), limit)? })
    }

    /// In order, the names of the objects that it selects, without its limit.
    fn names<'a>(&'a self, scene: &'a LiveScene) -> Result<impl Iterator<Item = &'a str>, String> {
        let inside = self
            .inside
            .as_ref()
            .map(|name| scene.objects_inside(name).map(HashSet::<&str>::from_iter));
        let inside = inside.transpose().map_err(|error| error.to_string())?;
        let wanted = self.name.as_deref().unwrap_or("*");
        // A name may end in a star of its own.
        let start = wanted
            .strip_suffix('*')
            .filter(|_| self.name.is_none() || scene.object(wanted, 0.0).is_none());
        let least = start.unwrap_or(wanted);
        let first = self
            .after
            .as_deref()
            .filter(|&after| after >= least)
            .map_or(Bound::Included(least), Bound::Excluded);
        let named = scene
            .object_names(first)
            .take_while(move |name| start.map_or(*name == wanted, |start| name.starts_with(start)));
        Ok(named.filter(move |name| inside.as_ref().is_none_or(|inside| inside.contains(name))))
    }
}

/// Null if there are none, or if they are nested too deeply to be read.
pub(in crate::serve) fn extras(facts: &ObjectFacts) -> Value {
    facts.extras.as_ref().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default()
}

fn object(scene: &LiveScene, name: &str, seconds: f64, pose: &Pose) -> Option<Map<String, Value>> {
    let (values, facts) = (scene.object(name, seconds)?, scene.facts(name, Some(pose))?);
    // With null for each factor that it leaves alone, so that sending it back undoes a later one.
    let own = |material: &MaterialProperties| {
        let absent = MaterialProperties::KEYS.iter().map(|key| ((*key).to_owned(), Value::Null));
        Value::Object(absent.chain(material.write()).collect())
    };
    let others = [
        ("material", Some(values.material.iter().flatten().next().map_or(Value::Null, own))),
        ("outline", Some(values.outline.flatten().map_or(Value::Null, |color| color.write()))),
        ("copy_of", values.copy_of.as_deref().map(Value::from)),
        ("variants", (!facts.variants.is_empty()).then(|| json!(facts.variants))),
        ("parent", Some(json!(facts.parent))),
        ("bounds", Some(json!(facts.bounds.map(|corners| corners.map(|it| it.to_array()))))),
        ("extras", Some(extras(&facts))),
    ];
    let mut fields = values.write();
    fields.extend(others.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))));
    Some(fields)
}

fn raw(value: &impl serde::Serialize) -> Box<RawValue> {
    to_raw_value(value).expect("its keys are text")
}

/// If objects are left over, `next` is the `after` of the page that follows.
pub(in crate::serve) fn describe(
    scene: &LiveScene,
    selection: &Selection,
    seconds: f64,
) -> Result<BTreeMap<&'static str, Box<RawValue>>, String> {
    let mut document = BTreeMap::new();
    if selection.parts.contains(&"objects") {
        let (mut names, pose) = (selection.names(scene)?.peekable(), scene.scene.pose(seconds));
        let (mut objects, mut bytes) = (BTreeMap::new(), 0);
        while let Some(name) =
            names.next_if(|_| objects.len() < selection.limit && bytes < PAGE_BYTES)
        {
            let entry = raw(&object(scene, name, seconds, &pose));
            bytes += name.len() + entry.get().len();
            objects.insert(name, entry);
        }
        document.extend(names.peek().map(|_| ("next", raw(&objects.keys().next_back()))));
        document.insert("objects", raw(&objects));
    }
    let Patch { lights, materials, sky, exposure, sections, .. } =
        scene.properties_without_objects(seconds);
    let lights = lights.into_iter().map(|(name, light)| {
        let mut fields = light.write();
        fields.insert("type".to_owned(), light.kind().into());
        (name, Value::from(fields))
    });
    let sections = sections
        .iter()
        .flatten()
        .map(|it| json!({ "point": it.point.write(), "normal": it.normal.write() }));
    let others = [
        ("lights", lights.collect()),
        (
            "materials",
            materials.into_iter().map(|(name, material)| (name, material.write())).collect(),
        ),
        ("sky", sky.write().into()),
        ("exposure", exposure.map(|it| it.write()).into()),
        ("sections", sections.collect::<Value>()),
    ];
    document.extend(
        others
            .iter()
            .filter(|it| selection.parts.contains(&it.0))
            .map(|(part, value)| (*part, raw(value))),
    );
    Ok(document)
}
