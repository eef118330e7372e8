//! A scene on the GPU with its lighting: all that its viewers share.

mod activity;
mod making;
mod planning;
mod resources;
mod stepping;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::cache::hit_cache::HitCache;
use super::cache::records::{RecordDropper, Records};
use super::geometry::DeviceGeometry;
use super::lights::illumination::Illumination;
use super::lights::lightcuts::VisibilityCache;
use super::lights::sky::SkyLight;
use super::settings::Lighting;
use super::space::Space;
use super::surface::features::Features;
use super::surface::materials::MaterialTable;
use crate::gpu::Scope;
use crate::scene::ToneMap;
pub(super) use activity::{Activity, GROUPS};
pub(crate) use planning::Brief;
use planning::Planning;
pub(crate) use resources::WorldResources;
use stepping::Steps;

pub(crate) struct World {
    /// No other world has the same. A view that was made for another must be made again.
    pub id: u64,
    /// The same for the layout of its tables, which a layered client has a copy of.
    pub edition: u64,
    pub(super) scope: Scope,
    pub(super) space: Space,
    lighting: Lighting,
    /// The scene's own.
    tone_map: ToneMap,
    /// Whether it has room for what patches can bring, and the kernels.
    is_live: bool,
    features: Features,
    /// The layout of the scene that it last made room for, and whether that has glass.
    layout: (u64, bool),
    pub(super) geometry: DeviceGeometry,
    pub(super) materials: MaterialTable,
    sky: Arc<SkyLight>,
    pub(super) light: Illumination,
    pub(super) caches: Caches,
    pub(super) steps: Steps,
    pub(super) activity: Activity,
    planning: Planning,
}

/// The gathered light that frames leave for later ones.
pub(super) struct Caches {
    /// `None` if no light needs a lightcut.
    pub visibility: Option<VisibilityCache>,
    /// `None` in the exact mode, too.
    pub records: Option<Records>,
    dropper: Option<RecordDropper>,
    /// `None` if no ray goes on from what the camera sees.
    pub hits: Option<HitCache>,
}

/// No two calls give the same.
fn unique_number() -> u64 {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    COUNT.fetch_add(1, Ordering::Relaxed)
}
