//! The renderer's own units, in which a scene is loaded to fit the cube from -1 to 1, and is already
//! exposed. No tolerance in a kernel then depends on a scene's unit of length or of light.

use glam::{DAffine3, DVec3, UVec2, Vec2, Vec3};

use crate::gpu::uniform_struct;
use crate::scene::{Camera, Light, Scene};

/// Leaves room for boxes that are rounded outwards.
const HALF_EXTENT: f32 = 0.98;
/// Changes may take a scene this far from zero. The hierarchy and the light trees reach to 2.
const FURTHEST_REACH: f32 = 1.95;
/// Between the scene and its box.
const MARGIN: f32 = 0.005;
/// A box that is outgrown grows by this much more, so that steady motion seldom outgrows it.
const GROWTH: f32 = 1.3;
/// A scene that has shrunk to this share of the cube wastes too much precision.
const LEAST_SHARE: f32 = 1.0 / 16.0;
/// A camera this far away sees nothing of the scene, and squares of its position stay finite.
const FURTHEST_CAMERA: f64 = 1e7;
/// The rasteriser needs a near plane, and this one is nearer than anything that can be told apart.
const LEAST_NEAR: f64 = 5e-5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Space {
    origin: DVec3,
    center: Vec3,
    scale: f32,
    pub exposure: f32,
    /// Half the size of the scene's box, which is centred on zero.
    pub half_size: Vec3,
}

uniform_struct! {
    /// `Camera` in `wgsl/render/view/camera.wgsl`.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(super) struct Eye {
        pub position: Vec3,
        pub focal_length: f32,
        pub right: Vec3,
        pub stretch: f32,
        pub down: Vec3,
        pub parallel_depth: f32,
        pub forward: Vec3,
        pub near: f32,
        pub center: Vec2,
        pub size: UVec2,
    }
}

uniform_struct! {
    /// As in `wgsl/render/view/defocus.wgsl`.
    #[derive(Clone, Copy, Debug, Default)]
    pub(super) struct Lens {
        pub blur: f32,
        pub focus_depth: f32,
    }
}

impl Eye {
    pub fn focal_lengths(&self) -> Vec2 {
        self.focal_length * Vec2::new(self.stretch, 1.0)
    }

    pub fn is_parallel(&self) -> bool {
        self.parallel_depth > 0.0
    }

    /// Where the ray through a pixel position starts, and its direction.
    pub fn ray(&self, pixel: Vec2) -> [Vec3; 2] {
        let slopes = (pixel - self.center) / self.focal_lengths();
        let aside = self.right * slopes.x + self.down * slopes.y;
        let way = if self.is_parallel() { self.forward } else { self.forward + aside };
        [self.position + self.parallel_depth * aside + self.near * way, way.normalize()]
    }
}

impl Space {
    pub fn of(scene: &Scene) -> Self {
        let [low, high] = scene.bounds;
        let half_size = (0.5 * (high - low)).max(Vec3::ZERO);
        let scale = HALF_EXTENT / half_size.max_element();
        let scale = if scale.is_finite() { scale } else { 1.0 };
        let (origin, center) = (scene.origin, low.midpoint(high));
        Self { origin, center, scale, exposure: scene.exposure, half_size }.fitted_to(scene)
    }

    /// The same unit of length, for a later revision of the scene.
    pub fn fitted_to(&self, scene: &Scene) -> Self {
        Self { half_size: self.reach(scene) + MARGIN, exposure: scene.exposure, ..*self }
    }

    /// How far from zero a scene reaches along each axis.
    fn reach(&self, scene: &Scene) -> Vec3 {
        let [low, high] = scene.bounds.map(|corner| self.point(corner).abs());
        low.max(high)
    }

    pub fn suits(&self, scene: &Scene) -> bool {
        let half_size = 0.5 * self.scale * (scene.bounds[1] - scene.bounds[0]);
        self.reach(scene).max_element() <= FURTHEST_REACH && half_size.max_element() >= LEAST_SHARE
    }

    pub fn has_in_box(&self, scene: &Scene) -> bool {
        self.reach(scene).cmplt(self.half_size).all()
    }

    /// The same units, with a box around a scene that they suit.
    pub fn grown_for(&self, scene: &Scene) -> Self {
        let reach = self.reach(scene);
        let grown = (GROWTH * reach).min(Vec3::splat(FURTHEST_REACH)) + MARGIN;
        Self {
            half_size: Vec3::select(reach.cmplt(self.half_size), self.half_size, grown),
            ..*self
        }
    }

    /// A point of these units, in the coordinates of the scene's files.
    pub fn outward(&self, point: Vec3) -> DVec3 {
        self.origin + self.center.as_dvec3() + point.as_dvec3() / f64::from(self.scale)
    }

    /// The reverse.
    pub fn inward(&self, position: DVec3) -> DVec3 {
        (position - self.origin - self.center.as_dvec3()) * f64::from(self.scale)
    }

    pub fn point(&self, position: Vec3) -> Vec3 {
        (position - self.center) * self.scale
    }

    /// A length of these units, in the scene's.
    pub fn length_outward(&self, length: f32) -> f32 {
        length / self.scale
    }

    /// A rate per unit of the scene's length, in these units.
    pub fn per_length(&self, rate: f32) -> f32 {
        (rate / self.scale).min(1e20)
    }

    /// Takes the scene's coordinates to these units.
    pub fn frame(&self) -> DAffine3 {
        DAffine3::from_scale(DVec3::splat(self.scale.into()))
            * DAffine3::from_translation(-self.center.as_dvec3())
    }

    /// One of the scene's lights, in these units.
    pub fn light(&self, mut light: Light) -> Light {
        match &mut light {
            Light::Point { position, intensity } | Light::Spot { position, intensity, .. } => {
                *position = self.point(*position);
                *intensity = *intensity * self.scale * self.scale * self.exposure;
            }
            Light::Directional { irradiance, .. } => *irradiance *= self.exposure,
        }
        light
    }

    /// An orthographic camera shows the same from anywhere along its axis, so its eye stands where depths are
    /// precise: a little before the scene, or before its near plane. Gives how far ahead of the camera that is,
    /// and the eye's own near plane.
    fn standing(&self, camera: &Camera) -> [f64; 2] {
        let near = (camera.near * f64::from(self.scale)).min(FURTHEST_CAMERA);
        let Some(height) = camera.height() else { return [0.0, near.max(LEAST_NEAR)] };
        let to_middle = -self.inward(camera.position.into()).dot(camera.basis().forward);
        let own_near = (height * f64::from(self.scale)).clamp(1e-3, 1.0);
        [near.max(to_middle - f64::from(self.half_size.length())) - own_near, own_near]
    }

    /// What takes a depth of the camera's [eye](Self::eye) to the camera's own, in the scene's units.
    pub fn depth_offset(&self, camera: &Camera) -> f32 {
        self.length_outward(self.standing(camera)[0] as f32)
    }

    /// `shift` moves the picture by a fraction of a pixel.
    pub fn eye(&self, camera: &Camera, size: [u32; 2], shift: Vec2) -> Eye {
        let (basis, [ahead, near]) = (camera.basis(), self.standing(camera));
        let [focal_lengths, center] = camera.lens(size);
        let position = self.inward(camera.position.into()) + ahead * basis.forward;
        let height =
            camera.height().map(|it| (it * f64::from(self.scale)).clamp(1e-7, FURTHEST_CAMERA));
        Eye {
            position: position.clamp_length_max(FURTHEST_CAMERA).as_vec3(),
            // For parallel rays any will do. That of a usual lens keeps angles in pixels what they usually are.
            focal_length: if height.is_some() { size[1] as f32 } else { focal_lengths.y as f32 },
            stretch: camera.stretch as f32,
            right: basis.right.as_vec3(),
            down: -basis.up.as_vec3(),
            parallel_depth: height.unwrap_or(0.0) as f32,
            forward: basis.forward.as_vec3(),
            near: near as f32,
            center: center.as_vec2() + shift,
            size: size.into(),
        }
    }

    pub fn lens(&self, camera: &Camera, size: [u32; 2]) -> Lens {
        let blur = 0.5 * camera.aperture * camera.lens(size)[0].y / camera.focus();
        let focus_depth = (camera.focus() * f64::from(self.scale)).min(FURTHEST_CAMERA);
        Lens { blur: blur.min(1e9) as f32, focus_depth: focus_depth as f32 }
    }
}
