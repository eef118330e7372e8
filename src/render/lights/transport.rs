//! What carries all but the lamps' direct light: the light trees, and the photons that weigh them.

use glam::Vec3;

use super::all::Lights;
use super::clustering::NodeSeed;
use super::emitters::{self, SKY_ANCHORS};
use super::light_tree::{Forest, LightTree, NOWHERE};
use super::photons::{PhotonScene, Photons, Purpose};
use super::plan::{Plan, Setting};
use super::sky::SkyState;
use super::sources::Emission;
use super::survey::ImportancePass;
use crate::gpu::{Format, Gpu, GpuError, Scope};
use crate::render::geometry::points::SurfacePoint;
use crate::render::surface::features::Features;

/// Panels that give less than this share of the light cast no shadows worth cuts of their own.
const PANEL_LIT: f32 = 0.25; // Empirical: bench buildings.
/// Kernels test every one.
const MAX_PORTALS: usize = 8;

pub(in crate::render) struct Transport {
    pub tree: LightTree,
    /// `None` if no light bounces.
    pub photons: Option<Photons>,
    /// The sky's nodes, for a sky that is neither tinted nor turned.
    plain_sky: Vec<NodeSeed>,
    /// From emitters, and from the sky; see `wgsl/render/view/contact_shadows.wgsl`.
    pub has_contact_shadows: [bool; 2],
}

fn lit(plain: &NodeSeed, sky: SkyState) -> NodeSeed {
    NodeSeed { emission: plain.emission * sky.gain, place: sky.place(plain.place), ..*plain }
}

impl Transport {
    /// What a survey has found use for.
    pub fn features(lights: &Lights, survey: &ImportancePass, has_shadows: bool) -> Features {
        Features::from([
            ("HAS_PORTALS", !survey.guide.portals().is_empty()),
            ("HAS_PANEL_SHADOWS", has_shadows && survey.guide.emitters_share() > PANEL_LIT),
            ("HAS_SKY_SHADOWS", has_shadows && !lights.sky.is_empty() && survey.is_under_the_sky()),
        ])
    }

    /// Adds its tables to `scope`, which has the lamps. It has about so many `paths`.
    pub fn new(
        setting: &Setting,
        lights: &Lights,
        plan: &Plan,
        paths: usize,
        purpose: Purpose,
        scope: &mut Scope,
    ) -> Result<Self, GpuError> {
        let (ImportancePass { focus, guide, .. }, gpu) = (&plan.survey, scope.gpu());
        let wanted = Self::features(lights, &plan.survey, setting.lighting.shadows);
        let has = |feature| wanted.has(feature) && setting.scope.needs(feature);
        let mut portals = guide.portals();
        portals.truncate(if has("HAS_PORTALS") { MAX_PORTALS } else { 0 });
        let mut targets = vec![[portals.len() as f32, 0.0, 0.0, 0.0]];
        targets
            .extend(bytemuck::cast_slice::<_, [f32; 4]>(&[&portals[..], &guide.targets].concat()));
        scope.add("target_table", gpu.table_with("photon targets", &targets, Format::Rgba32Float)?);

        let count = if lights.sky_state.gain == Vec3::ZERO {
            0
        } else {
            SKY_ANCHORS[usize::from(!portals.is_empty())]
        };
        let sky = emitters::sky_anchors(&setting.sky.map, count);
        let mut forest = Forest::new(&plan.anchors, plan.moving, &lights.emitters, &sky);
        let plain_sky = forest.nodes.split_off(forest.bounds.sky as usize);
        forest.nodes.extend(plain_sky.iter().map(|plain| lit(plain, lights.sky_state)));

        let settings = scope.add("photon_settings", gpu.uniform("photon settings")?);
        let tree = LightTree::new(forest, focus, scope)?;
        let (forest, half_size) = (&tree.forest, setting.space.half_size);
        let photons = || {
            let emission = Emission::new(lights, guide, forest, 2.0 * half_size, paths);
            let surroundings =
                PhotonScene { scene_half_size: half_size, anchor_spacing: forest.anchor_spacing };
            Photons::new(scope, &settings, emission, &surroundings, purpose)
        };
        let photons = setting.bounces(lights).then(photons).transpose()?;
        Ok(Self {
            tree,
            photons,
            plain_sky,
            has_contact_shadows: ["HAS_PANEL_SHADOWS", "HAS_SKY_SHADOWS"].map(has),
        })
    }

    pub fn has_sky(&self) -> bool {
        !self.plain_sky.is_empty()
    }

    pub fn set_sky(&mut self, gpu: &Gpu, sky: SkyState) {
        let bounds = self.tree.forest.bounds;
        self.tree
            .rewrite(gpu, bounds.sky..bounds.end, |at, leaf| *leaf = lit(&self.plain_sky[at], sky));
    }

    /// Takes out the anchors on the instances for which `is_gone`, `with_emitters` or without.
    pub fn retire(&mut self, gpu: &Gpu, with_emitters: bool, is_gone: impl Fn(u32) -> bool) {
        let bounds = self.tree.forest.bounds;
        self.tree.rewrite(
            gpu,
            0..if with_emitters { bounds.sky } else { bounds.emitters },
            |_, leaf| {
                if leaf.place != NOWHERE
                    && is_gone(SurfacePoint::unpack(leaf.place).primitive.instance)
                {
                    leaf.place = NOWHERE;
                }
            },
        );
    }
}
