//! Builds what carries all but the lamps' direct light: the light trees, and the photons that weigh them.

use std::sync::Arc;

use super::anchors::{self};
use super::clustering::AnchorCandidates;
use super::clustering::{NodeSeed, append_tree};
use super::emitters::{self, SKY_ANCHORS};
use super::geometry::{SurfacePoint, TriangleLayout};
use super::light_tree::{Forest, LightTree};
use super::lights::Lights;
use super::photons::{PhotonScene, Photons, Purpose};
use super::sources::Emission;
use super::space::Space;
use super::survey::ImportancePass;
use super::{Indirect, Lighting};
use crate::gpu::{Format, GpuError, Scope};
use crate::scene::Scene;

/// Anchor lights in a still scene, and in an animated one.
const ANCHORS: [u32; 2] = [32_768, 8192]; // Empirical: bench frame.
/// Photon paths per anchor: to find the anchors' places, then in a still scene, and in an animated one.
const PATHS: [f32; 3] = [1.5, 5.0, 4.0]; // Empirical: bench buildings.
/// The same in open daylight, where nearly every photon that is aimed arrives.
const OPEN_AIR_PATHS: [f32; 3] = [1.0, 2.0, 2.0]; // Empirical: bench buildings.
/// Panels that give less than this share of the light cast no shadows worth cuts of their own.
const PANEL_LIT: f32 = 0.25; // Empirical: bench buildings.
/// Nor does a sky of which surfaces see less than this share.
const OPEN_TO_THE_SKY: f32 = 0.25; // Empirical: bench buildings.
/// Kernels test every one.
const MAX_PORTALS: usize = 8;

pub(super) struct Transport {
    pub tree: LightTree,
    /// `None` if only direct light is wanted.
    pub photons: Option<Photons>,
    /// The tree of the anchors on still surfaces.
    pub still_anchors: Arc<[NodeSeed]>,
    pub anchor_spacing: f32,
    /// See `wgsl/render/contact_shadows.wgsl`.
    pub has_contact_shadows: bool,
}

impl Transport {
    /// Photons start from the emitters' anchors, and other anchors go where photons land. So the
    /// trees are built twice: first with emitters alone, and then in full. `None` if no light needs a
    /// lightcut. Still anchors that are `kept` stay, unless they have lost their surface.
    pub fn new(
        scope: &mut Scope,
        (scene, layout, space): (&Scene, &TriangleLayout, &Space),
        (lights, survey): (&Lights, &ImportancePass),
        lighting: &Lighting,
        kept: Option<&Arc<[NodeSeed]>>,
    ) -> Result<Option<Self>, GpuError> {
        let ImportancePass { focus, guide, .. } = survey;
        let glows = !lights.emitters.is_empty() || !lights.sky.is_empty();
        let bounces = lighting.indirect != Indirect::Off && (glows || !lights.lamps.is_empty());
        if !glows && !bounces {
            return Ok(None);
        }
        let (gpu, scene_size) = (scope.gpu(), 2.0 * space.half_size);
        let mut portals = guide.portals();
        portals.truncate(MAX_PORTALS);
        scope.define("PORTALS", portals.len() as u32);
        let by_panels = lighting.shadows && guide.emitters_share() > PANEL_LIT;
        let by_sky =
            lighting.shadows && !lights.sky.is_empty() && survey.openness > OPEN_TO_THE_SKY;
        scope.define("HAS_PANEL_SHADOWS", by_panels);
        scope.define("HAS_SKY_SHADOWS", by_sky);
        let has_contact_shadows = by_panels || by_sky;
        let targets = [&portals[..], &guide.targets].concat();
        scope.add("target_table", gpu.table_with("photon targets", &targets, Format::Rgba32Float)?);
        let finer_sky = (!portals.is_empty()).then(|| emitters::sky_anchors(scene, SKY_ANCHORS[1]));
        let sky = finer_sky.as_deref().unwrap_or(&lights.sky);

        let settings = scope.add("photon_settings", gpu.uniform("photon settings")?);
        let mut build = |still_anchors: Arc<[NodeSeed]>, moving, paths: Option<usize>, purpose| {
            let forest = Forest::new(&still_anchors, moving, &lights.emitters, sky);
            let tree = LightTree::new(&forest, focus, lights.may_change, scope)?;
            let surroundings = PhotonScene {
                scene_half_size: space.half_size,
                first_moving_triangle: layout.first_moving,
                anchor_spacing: forest.anchor_spacing,
            };
            let emission =
                paths.map(|paths| Emission::new(lights, guide, &forest, scene_size, paths));
            let photons = emission
                .map(|it| Photons::new(scope, &settings, it, &surroundings, purpose))
                .transpose()?;
            let mut commands = gpu.commands()?;
            tree.record_first_fit(&mut commands);
            commands.submit()?.wait()?;
            let anchor_spacing = surroundings.anchor_spacing;
            Ok::<_, GpuError>(Self {
                tree,
                photons,
                still_anchors,
                anchor_spacing,
                has_contact_shadows,
            })
        };

        let is_animated = usize::from(lights.may_change);
        let anchors = lighting.anchors.unwrap_or(ANCHORS[is_animated]) as usize;
        let is_open_air = portals.is_empty() && guide.is_mostly_aimed();
        let paths = if is_open_air { OPEN_AIR_PATHS } else { PATHS }
            .map(|it| (it * anchors as f32) as usize);
        let has_surface = |(node, seed): (u32, &NodeSeed)| {
            seed.link != node + 1 || layout.has_area(SurfacePoint::unpack(seed.place).triangle)
        };
        let still = match kept.filter(|it| bounces && (0..).zip(it.iter()).all(has_surface)) {
            Some(kept) => Arc::clone(kept),
            None => {
                let first_paths = bounces.then_some(paths[0]);
                let mut emitters_alone = build(
                    Arc::default(),
                    AnchorCandidates::default(),
                    first_paths,
                    Purpose::ImportancePass,
                )?;
                let Some(photons) = &mut emitters_alone.photons else {
                    return Ok(Some(emitters_alone));
                };
                let landings = photons.survey(&gpu, &lights.lamps)?;
                let guides = (&survey.importons[..], &survey.map);
                let sites = anchors::on_still_surfaces(
                    layout,
                    &landings,
                    guides,
                    anchors,
                    lights.may_change,
                );
                let mut nodes = Vec::new();
                append_tree(&mut nodes, sites.candidates, sites.anchors);
                nodes.into()
            }
        };
        let moving = anchors::on_moving_surfaces(layout, anchors);
        let purpose = if lights.may_change { Purpose::AnimatedScene } else { Purpose::StillScene };
        build(still, moving, Some(paths[1 + is_animated]), purpose).map(Some)
    }
}
