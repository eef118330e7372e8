//! The forms that values have in JSON.

use glam::{DVec3, Vec3};
use serde_json::{Map, Value};

use crate::scene::{color_from_hex, suggest};
use crate::{LightProperties, MaterialProperties, ObjectProperties, SkyProperties};

/// A kind of value, and its form in JSON.
pub(super) trait Field: Sized {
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

impl Field for f64 {
    const EXPECTED: &str = "a number";

    fn read(value: &Value) -> Option<Self> {
        value.as_f64()
    }

    fn write(&self) -> Value {
        (*self).into()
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

pub(super) fn one_or_three(value: &Value) -> Option<DVec3> {
    value.as_f64().map(DVec3::splat).or_else(|| DVec3::read(value))
}

impl Field for Vec3 {
    const EXPECTED: &str = "one number or three, or \"#rrggbb\"";

    fn read(value: &Value) -> Option<Self> {
        value.as_str().map_or_else(|| Some(one_or_three(value)?.as_vec3()), color_from_hex)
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
pub(super) fn excerpt(text: &str) -> String {
    text.char_indices().nth(100).map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

pub(super) fn unknown_key<'a>(key: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let key = excerpt(key);
    format!("there is no key `{key}`; {}", suggest(&key, known))
}

pub(super) fn field<T: Field>(key: &str, value: &Value) -> Result<T, String> {
    let found = || excerpt(&value.to_string());
    T::read(value).ok_or_else(|| format!("`{key}` must be {}, not {}", T::EXPECTED, found()))
}

/// A set of optional values.
pub(super) trait Entry: Default {
    const KEYS: &[&str];
    fn set(&mut self, key: &str, value: &Value) -> Result<(), String>;
    fn write(&self) -> Map<String, Value>;
}

macro_rules! entry {
    ($name:ty: $($key:ident),* $(; $($other:literal),*)?) => {
        impl Entry for $name {
            const KEYS: &[&str] = &[$(stringify!($key),)* $($($other),*)?];

            fn set(&mut self, key: &str, value: &Value) -> Result<(), String> {
                match key {
                    $(stringify!($key) => self.$key = Some(field(key, value)?),)*
                    _ => return Err(unknown_key(key, Self::KEYS.iter().copied())),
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

entry!(ObjectProperties: position, rotation, scale, visible, variant; "material", "outline", "copy_of");
entry!(LightProperties: position, direction, intensity, irradiance, strength, inner_angle, outer_angle; "type");
entry!(MaterialProperties: color, roughness, metallic, specular, emission, opacity, transmission, ior);
entry!(SkyProperties: radiance, rotation);
