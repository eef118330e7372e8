//! The surroundings of a model that has no light: a grey cove with softboxes, which give metal and
//! glass something to reflect. None of them stands where the camera looks.

use std::f32::consts::{PI, TAU};

use glam::{FloatExt, Quat, Vec2, Vec3, vec2, vec3};

use crate::scene::Image;

const SIZE: [u32; 2] = [512, 256];
const COVE_TINT: Vec3 = vec3(0.95, 1.0, 1.08);

struct Softbox {
    /// In degrees: around from behind the camera towards its right, and up.
    place: Vec2,
    /// Half its width and height, at a distance of 1.
    half_size: Vec2,
    radiance: Vec3,
}

const SOFTBOXES: [Softbox; 6] = [
    // The key, a fill, a card on the floor, the ceiling, and two strips that draw the outline from behind.
    Softbox {
        place: vec2(-42.0, 36.0),
        half_size: vec2(0.34, 0.24),
        radiance: vec3(4.2, 4.0, 3.7),
    },
    Softbox { place: vec2(58.0, 12.0), half_size: vec2(0.2, 0.42), radiance: vec3(1.5, 1.6, 1.8) },
    Softbox { place: vec2(-15.0, -38.0), half_size: vec2(0.6, 0.2), radiance: Vec3::splat(0.6) },
    Softbox { place: vec2(160.0, 68.0), half_size: vec2(0.55, 0.3), radiance: Vec3::splat(2.0) },
    Softbox { place: vec2(-112.0, 30.0), half_size: vec2(0.08, 0.3), radiance: Vec3::splat(3.0) },
    Softbox { place: vec2(120.0, 36.0), half_size: vec2(0.08, 0.28), radiance: Vec3::splat(3.0) },
];

/// A latitude-longitude map for a camera whose right is `right`.
pub(super) fn map(right: Vec3) -> Image<[f32; 3]> {
    let heading = (-right.z).atan2(right.x);
    let towards_camera = Quat::from_rotation_y(heading) * Vec3::Z;
    let into_boxes = SOFTBOXES.map(|Softbox { place, .. }| {
        let around = Quat::from_rotation_y(heading + place.x.to_radians());
        (around * Quat::from_rotation_x(-place.y.to_radians())).inverse()
    });
    Image::from_fn(SIZE, |x, y| {
        let around = Vec2::from_angle(((x as f32 + 0.5) / SIZE[0] as f32 - 0.5) * TAU);
        let down = Vec2::from_angle((y as f32 + 0.5) / SIZE[1] as f32 * PI);
        let direction = vec3(around.y * down.y, down.x, -around.x * down.y);
        let cove = 0.15 + 0.07 * direction.y + 0.18 * direction.y.smoothstep(-0.1, 0.7);
        // The camera's side is dark up to the horizon, so that chrome stands out from the backdrop.
        let is_near = direction.dot(towards_camera).smoothstep(-0.1, 0.3);
        let cove = cove * (1.0 - 0.6 * is_near * (1.0 - direction.y.smoothstep(0.08, 0.12)));
        let glow = |(softbox, turn): (&Softbox, Quat)| {
            let local = turn * direction;
            let (offset, half_size) =
                (local.truncate().abs(), softbox.half_size * local.z.max(1e-6));
            if offset.cmpge(half_size).any() {
                return Vec3::ZERO;
            }
            let within = offset / half_size;
            let edges = within.map(|it| 1.0 - it.smoothstep(0.88, 1.0)).element_product();
            softbox.radiance * edges * (1.0 - 0.15 * within.length_squared().min(2.0))
        };
        (cove * COVE_TINT + SOFTBOXES.iter().zip(into_boxes).map(glow).sum::<Vec3>()).to_array()
    })
}
