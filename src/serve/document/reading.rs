//! Checks the form of a patch. Its names and ranges are checked when it is applied.

use std::collections::{BTreeMap, BTreeSet};

use glam::{DQuat, DVec3, Vec3};
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use super::PARTS;
use super::fields::{Entry, excerpt, field, one_or_three, unknown_key};
use super::writing::extras;
use crate::scene::LiveScene;
use crate::{LightProperties, MaterialProperties, ObjectProperties, Patch, Section};

fn as_map<'a>(value: &'a Value, what: &str) -> Result<&'a Map<String, Value>, String> {
    let found = || excerpt(&value.to_string());
    value.as_object().ok_or_else(|| format!("{what} must be a JSON object, not {}", found()))
}

/// Its members are left unread, so that a large patch is never held as values all at once.
fn members<'a>(json: &'a RawValue, what: &str) -> Result<BTreeMap<String, &'a RawValue>, String> {
    serde_json::from_str(json.get())
        .map_err(|_| format!("{what} must be a JSON object, not {}", excerpt(json.get())))
}

fn value(json: &RawValue) -> Result<Value, String> {
    serde_json::from_str(json.get()).map_err(|error| error.to_string())
}

fn plain<T: Entry>(fields: &Map<String, Value>) -> Result<T, String> {
    let mut entry = T::default();
    fields.iter().try_for_each(|(key, value)| entry.set(key, value)).map(|()| entry)
}

/// One of the three maps. The names whose entries are null go to `removed`, if they may be.
fn entries<T>(
    json: &RawValue,
    kind: &str,
    mut removed: Option<&mut BTreeSet<String>>,
    read: impl Fn(&str, &Map<String, Value>) -> Result<T, String>,
) -> Result<BTreeMap<String, T>, String> {
    let mut all = BTreeMap::new();
    for (name, json) in members(json, &format!("`{kind}s`"))? {
        let place = || format!("{kind} `{}`", excerpt(&name));
        let placed = |problem: String| format!("{}: {problem}", place());
        match (value(json).map_err(placed)?, &mut removed) {
            (Value::Null, Some(removed)) => _ = removed.insert(name),
            (Value::Object(fields), _) => {
                _ = all.insert(name.clone(), read(&name, &fields).map_err(placed)?)
            }
            (other, _) => return as_map(&other, &place()).map(|_| all),
        }
    }
    Ok(all)
}

fn set_rotation(object: &mut ObjectProperties, value: &Value) -> Result<(), String> {
    let numbers =
        value.as_array().and_then(|all| all.iter().map(Value::as_f64).collect::<Option<Vec<_>>>());
    match numbers.as_deref() {
        Some(&[x, y, z]) => object.rotation = Some(DVec3::new(x, y, z)),
        Some(four @ &[_, _, _, _]) if DQuat::from_slice(four).length().is_normal() => {
            object.set_quaternion(DQuat::from_slice(four))
        }
        _ => {
            let found = excerpt(&value.to_string());
            return Err(format!(
                "`rotation` must be three angles, or a quaternion of four numbers that are not all 0, not {found}"
            ));
        }
    }
    Ok(())
}

/// The factors that an object has of its own after a patch. A null ends one of them, or all.
fn own_material(
    present: Option<MaterialProperties>,
    value: &Value,
) -> Result<Option<MaterialProperties>, String> {
    if value.is_null() {
        return Ok(None);
    }
    let mut fields = present.unwrap_or_default().write();
    fields.extend(as_map(value, "`material`")?.clone());
    fields
        .retain(|key, value| !value.is_null() || !MaterialProperties::KEYS.contains(&key.as_str()));
    Ok(Some(material(&fields)?).filter(|it| *it != MaterialProperties::default()))
}

pub(crate) fn material(fields: &Map<String, Value>) -> Result<MaterialProperties, String> {
    plain(fields).map_err(|problem| format!("`material`: {problem}"))
}

fn object(
    scene: &LiveScene,
    name: &str,
    fields: &Map<String, Value>,
) -> Result<ObjectProperties, String> {
    // A copy that has yet to be made is as its original.
    let original = fields.get("copy_of").and_then(Value::as_str);
    let known = original.filter(|_| scene.facts(name, None).is_none()).unwrap_or(name);
    let facts = std::cell::LazyCell::new(|| scene.facts(known, None));
    let mut object = ObjectProperties::default();
    for (key, value) in fields {
        let numbered = || facts.as_ref()?.variants.get(value.as_u64()? as usize).cloned();
        match key.as_str() {
            "rotation" => set_rotation(&mut object, value)?,
            "scale" if value.is_number() => object.scale = one_or_three(value),
            "variant" if numbered().is_some() => object.variant = numbered(),
            "material" => {
                let present = scene.object(known, 0.0).and_then(|it| it.material.flatten());
                object.material = Some(own_material(present, value)?);
            }
            "outline" => {
                object.outline =
                    Some((!value.is_null()).then(|| field::<Vec3>(key, value)).transpose()?)
            }
            "copy_of" => {
                object.copy_of =
                    Some(original.ok_or("`copy_of` must be an object's name")?.to_owned())
            }
            // They follow from the rest, which the same patch may change.
            "bounds" => {}
            "variants" | "parent" | "extras" => {
                let is_as_given = facts.as_ref().is_none_or(|facts| {
                    *value
                        == match key.as_str() {
                            "variants" => json!(facts.variants),
                            "parent" => json!(facts.parent),
                            _ => extras(facts),
                        }
                });
                if !is_as_given {
                    return Err(format!(
                        "`{key}` cannot change{}",
                        if key == "variants" { "; set `variant`" } else { "" }
                    ));
                }
            }
            _ => object.set(key, value)?,
        }
    }
    Ok(object)
}

pub(crate) fn light(
    present: Option<LightProperties>,
    fields: &Map<String, Value>,
) -> Result<LightProperties, String> {
    let mut fields = fields.clone();
    let kind = fields.remove("type");
    let light: LightProperties = plain(&fields)?;
    match (present, kind) {
        (Some(present), Some(kind)) if kind != present.kind() => Err("`type` cannot change".to_owned()),
        (None, None) if light.is_whole() => Err("there is none of that name, and a new one needs a `type`".to_owned()),
        (None, Some(kind)) if kind != light.kind() || !light.is_whole() => Err(
            "a new light is a `point` with `position` and `intensity`, a `spot` with `direction` as well, or \
             `directional` with `direction` and `irradiance`"
                .to_owned(),
        ),
        _ => Ok(light),
    }
}

fn sections(value: &Value) -> Result<Vec<Section>, String> {
    let section = |(at, value): (usize, &Value)| {
        let (place, keys) = (format!("section {at}"), ["point", "normal"]);
        let fields = as_map(value, &place)?;
        let vector = |key: &str| field::<DVec3>(key, fields.get(key).unwrap_or(&Value::Null));
        let read = || match fields.keys().find(|key| !keys.contains(&key.as_str())) {
            Some(key) => Err(unknown_key(key, keys)),
            None => Ok(Section::new(vector("point")?, vector("normal")?)),
        };
        read().map_err(|problem| format!("{place}: {problem}"))
    };
    match value {
        Value::Null => Ok(Vec::new()),
        Value::Array(all) => all.iter().enumerate().map(section).collect(),
        _ => Err(format!("`sections` must be a list, not {}", excerpt(&value.to_string()))),
    }
}

pub(crate) fn parse(document: &RawValue, scene: &LiveScene) -> Result<Patch, String> {
    let mut patch = Patch::default();
    for (key, json) in members(document, "a patch")? {
        match key.as_str() {
            "objects" => {
                patch.objects =
                    entries(json, "object", Some(&mut patch.removed_objects), |name, it| {
                        object(scene, name, it)
                    })?
            }
            "lights" => {
                patch.lights =
                    entries(json, "light", Some(&mut patch.removed_lights), |name, it| {
                        light(scene.light(name), it)
                    })?
            }
            "materials" => {
                patch.materials = entries(json, "material", None, |_, fields| plain(fields))?
            }
            "sky" => {
                patch.sky = plain(as_map(&value(json)?, "`sky`")?)
                    .map_err(|problem| format!("the sky: {problem}"))?
            }
            "exposure" => patch.exposure = Some(field(&key, &value(json)?)?),
            "sections" => patch.sections = Some(sections(&value(json)?)?),
            // A page of the scene has it.
            "next" => {}
            _ => return Err(unknown_key(&key, PARTS)),
        }
    }
    Ok(patch)
}
