//! The scene as JSON: what `GET /scene` gives, and `PATCH /scene` takes any part of.

use std::collections::HashMap;

use glam::{DVec3, Vec3};
use serde_json::{Map, Value, json};

use crate::scene::{LiveScene, suggest};
use crate::{LightProperties, MaterialProperties, ObjectProperties, Patch};

type Variants<'a> = HashMap<&'a str, &'a [String]>;

/// A kind of value, and its form in JSON.
trait Field: Sized {
    const EXPECTED: &str;
    fn read(value: &Value) -> Option<Self>;
    fn write(&self) -> Value;
}

impl Field for bool {
    const EXPECTED: &str = "true or false";

    fn read(value: &Value) -> Option<Self> {
        value.as_bool()
    }

    fn write(&self) -> Value {
        (*self).into()
    }
}

impl Field for f32 {
    const EXPECTED: &str = "a number";

    fn read(value: &Value) -> Option<Self> {
        value.as_f64().map(|number| number as f32)
    }

    /// By way of its shortest digits, so that 0.1 comes back as 0.1.
    fn write(&self) -> Value {
        self.to_string().parse::<f64>().unwrap_or_default().into()
    }
}

impl Field for DVec3 {
    const EXPECTED: &str = "three numbers";

    fn read(value: &Value) -> Option<Self> {
        let [x, y, z] = value.as_array()?.as_slice() else { return None };
        Some(Self::new(x.as_f64()?, y.as_f64()?, z.as_f64()?))
    }

    fn write(&self) -> Value {
        self.to_array().into()
    }
}

fn one_or_three(value: &Value) -> Option<DVec3> {
    value.as_f64().map(DVec3::splat).or_else(|| DVec3::read(value))
}

impl Field for Vec3 {
    const EXPECTED: &str = "one number or three";

    fn read(value: &Value) -> Option<Self> {
        one_or_three(value).map(|color| color.as_vec3())
    }

    fn write(&self) -> Value {
        self.to_array().map(|channel| channel.write()).into()
    }
}

/// A variant's name. As in a scene file, `false` chooses none.
impl Field for String {
    const EXPECTED: &str = "a name, an index into `variants`, or false";

    fn read(value: &Value) -> Option<Self> {
        value.as_str().or((*value == false).then_some("")).map(str::to_owned)
    }

    fn write(&self) -> Value {
        if self.is_empty() { false.into() } else { self.as_str().into() }
    }
}

/// At most so much of a client's own text goes into an error.
fn excerpt(text: &str) -> String {
    text.char_indices().nth(100).map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

fn unknown_key<'a>(key: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let key = excerpt(key);
    format!("there is no key `{key}`; {}", suggest(&key, known))
}

fn field<T: Field>(key: &str, value: &Value) -> Result<T, String> {
    let found = || excerpt(&value.to_string());
    T::read(value).ok_or_else(|| format!("`{key}` must be {}, not {}", T::EXPECTED, found()))
}

/// An entry of one of the three maps.
trait Entry: Default {
    const KIND: &str;
    fn set(&mut self, key: &str, value: &Value) -> Result<(), String>;
    fn write(&self) -> Map<String, Value>;
}

macro_rules! entry {
    ($name:ty, $kind:literal: $($key:ident),*) => {
        impl Entry for $name {
            const KIND: &str = $kind;

            fn set(&mut self, key: &str, value: &Value) -> Result<(), String> {
                match key {
                    $(stringify!($key) => self.$key = Some(field(key, value)?),)*
                    _ => return Err(unknown_key(key, [$(stringify!($key)),*])),
                }
                Ok(())
            }

            fn write(&self) -> Map<String, Value> {
                let fields = [$((stringify!($key), self.$key.as_ref().map(Field::write))),*];
                fields.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
            }
        }
    };
}

entry!(ObjectProperties, "object": position, rotation, scale, visible, variant);
entry!(LightProperties, "light": position, direction, intensity, irradiance, strength, inner_angle, outer_angle);
entry!(MaterialProperties, "material": color, roughness, metallic, specular, emission, opacity, transmission, ior);

pub(super) fn describe(scene: &LiveScene, seconds: f64) -> Value {
    let (Patch { objects, lights, materials }, variants) =
        (scene.properties(seconds), scene.variants());
    let objects = objects.into_iter().map(|(name, object)| {
        let mut fields = object.write();
        fields.extend(variants.get(&*name).map(|names| ("variants".to_owned(), json!(names))));
        (name, fields.into())
    });
    let lights = lights.into_iter().map(|(name, light)| {
        let mut fields = light.write();
        fields.insert("type".to_owned(), light.kind().into());
        (name, fields.into())
    });
    let materials = materials.into_iter().map(|(name, material)| (name, material.write().into()));
    json!({
        "objects": objects.collect::<Map<_, _>>(),
        "lights": lights.collect::<Map<_, _>>(),
        "materials": materials.collect::<Map<_, _>>(),
    })
}

fn as_map<'a>(value: &'a Value, what: &str) -> Result<&'a Map<String, Value>, String> {
    let found = || excerpt(&value.to_string());
    value.as_object().ok_or_else(|| format!("{what} must be a JSON object, not {}", found()))
}

/// `set` takes each name's entry, with a key and its value.
fn entries<T: Entry, All: FromIterator<(String, T)>>(
    map: &Value,
    set: impl Fn(&str, &mut T, (&str, &Value)) -> Result<(), String>,
) -> Result<All, String> {
    let entry = |(name, fields): (&String, &Value)| {
        let (mut entry, place) = (T::default(), format!("{} `{}`", T::KIND, excerpt(name)));
        for (key, value) in as_map(fields, &place)? {
            set(name, &mut entry, (key, value)).map_err(|problem| format!("{place}: {problem}"))?;
        }
        Ok((name.clone(), entry))
    };
    as_map(map, &format!("`{}s`", T::KIND))?.iter().map(entry).collect()
}

fn set_object(
    variants: &[String],
    object: &mut ObjectProperties,
    (key, value): (&str, &Value),
) -> Result<(), String> {
    let numbered = value.as_u64().and_then(|index| variants.get(index as usize));
    match (key, numbered) {
        ("scale", _) if value.is_number() => object.scale = one_or_three(value),
        ("variant", Some(name)) => object.variant = Some(name.clone()),
        ("variants", _) if *value == json!(variants) => {}
        ("variants", _) => return Err("`variants` cannot change; set `variant`".to_owned()),
        _ => object.set(key, value)?,
    }
    Ok(())
}

/// Checks the form of a patch. Its names and ranges are checked when it is applied.
pub(super) fn parse(document: &Value, scene: &LiveScene) -> Result<Patch, String> {
    let (mut patch, variants): (_, Variants) = (Patch::default(), scene.variants());
    let present = std::cell::LazyCell::new(|| scene.properties(0.0).lights);
    for (key, map) in as_map(document, "a patch")? {
        match key.as_str() {
            "objects" => {
                let variants_of = |name: &str| variants.get(name).copied().unwrap_or_default();
                patch.objects =
                    entries(map, |name, it, field| set_object(variants_of(name), it, field))?;
            }
            "lights" => {
                patch.lights =
                    entries(map, |name, light: &mut LightProperties, (key, value)| match key {
                        "type" if present.get(name).is_none_or(|it| *value == it.kind()) => Ok(()),
                        "type" => Err("`type` cannot change".to_owned()),
                        _ => light.set(key, value),
                    })?;
            }
            "materials" => {
                patch.materials = entries(map, |_, it: &mut MaterialProperties, (key, value)| {
                    it.set(key, value)
                })?;
            }
            _ => return Err(unknown_key(key, ["objects", "lights", "materials"])),
        }
    }
    Ok(patch)
}
