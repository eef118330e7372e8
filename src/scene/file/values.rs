//! The scene file's kinds of value. Each checks itself while it is read, so errors have a line.

use glam::{DVec2, DVec3};
use serde::{Deserialize, Deserializer, de::Error};
use toml::Value;

pub(super) use crate::scene::model_contents::Selector;
use crate::scene::{Camera, color_from_hex};

/// Declares a type that is made from a TOML value, or else says what was expected.
macro_rules! checked {
    ($name:ident($inner:ty), $expected:literal, $convert:expr) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(super) struct $name(pub $inner);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                read(input, $expected, $convert).map(Self)
            }
        }
    };
}

checked!(Number(f64), "a finite number", number);
checked!(Positive(f64), "a number above 0", |v| number(v).filter(|&n| n > 0.0));
checked!(Strength(f64), "a number from 0 up", |v| number(v).filter(|&n| n >= 0.0));
checked!(Share(f64), "a number from 0 to 1", |v| number(v).filter(|n| (0.0..=1.0).contains(n)));
checked!(Ior(f64), "a number from 1 to 10", |v| number(v).filter(|n| (1.0..=10.0).contains(n)));
checked!(Angle(f64), "0 to 90 degrees", |v| number(v).filter(|n| (0.0..=90.0).contains(n)));
checked!(FieldOfView(f64), "0.001 to 179 degrees", |v| {
    number(v).filter(|n| Camera::FOV_RANGE.contains(n))
});
checked!(Point(DVec3), "three finite numbers", triple);
checked!(Direction(DVec3), "three numbers, not all 0", |v| triple(v)?.try_normalize());
checked!(
    Color(DVec3),
    "one number or three, none negative, or \"#rrggbb\"",
    |v| match v.as_str() {
        Some(text) => color_from_hex(text).map(DVec3::from),
        None => one_or_three(v).filter(|color| color.min_element() >= 0.0),
    }
);
checked!(Size(DVec2), "one number or two, above 0", |v| {
    let pair = || match v.as_array()?.as_slice() {
        [width, height] => Some(DVec2::new(number(width)?, number(height)?)),
        _ => None,
    };
    number(v).map(DVec2::splat).or_else(pair).filter(|size| size.min_element() > 0.0)
});
checked!(Scale(DVec3), "one number or three, none 0", |v| {
    one_or_three(v).filter(|scale| scale.abs().min_element() > 0.0)
});
// `None` asks for metering.
checked!(Exposure(Option<f64>), "a number above 0, or \"auto\"", |v| match v.as_str() {
    Some("auto") => Some(None),
    _ => number(v).filter(|&n| n as f32 > 0.0).map(Some),
});

impl<'de> Deserialize<'de> for Selector {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        read(input, "a name, an index from 0, or false", |value| match value {
            Value::String(name) => Some(Self::Name(name.clone())),
            Value::Boolean(false) => Some(Self::None),
            _ => {
                number(value).filter(|&n| n >= 0.0 && n.fract() == 0.0).map(|n| Self::Index(n as _))
            }
        })
    }
}

fn read<'de, D: Deserializer<'de>, T>(
    input: D,
    expected: &str,
    convert: impl Fn(&Value) -> Option<T>,
) -> Result<T, D::Error> {
    let value = Value::deserialize(input)?;
    convert(&value).ok_or_else(|| Error::custom(format!("expected {expected}, but found {value}")))
}

fn number(value: &Value) -> Option<f64> {
    let number = value.as_float().or(value.as_integer().map(|whole| whole as f64))?;
    (number as f32).is_finite().then_some(number)
}

fn triple(value: &Value) -> Option<DVec3> {
    let [x, y, z] = value.as_array()?.as_slice() else { return None };
    Some(DVec3::new(number(x)?, number(y)?, number(z)?))
}

fn one_or_three(value: &Value) -> Option<DVec3> {
    number(value).map(DVec3::splat).or_else(|| triple(value))
}
