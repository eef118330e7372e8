//! What one frame cost.

use std::collections::BTreeMap;
use std::time::Duration;

use super::view_renderer::ViewRenderer;
use crate::codec::Packet;
use crate::gpu::{Commands, Gpu, GpuError, PassTime, Readback};
use crate::layers::LayerReport;
use crate::perception::FrameSums;
use crate::render::{CutTotals, Map, Shaded};

/// What one frame cost. A line of a `--stats` file holds the same.
#[derive(Clone, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct FrameStats {
    pub(crate) frame: u64,
    /// `I` or `P`. A still has neither, and no bytes.
    #[serde(rename = "type")]
    pub(crate) kind: &'static str,
    pub(crate) qp: u8,
    pub(crate) bytes: usize,
    /// The error that lighting was allowed, as a share of luminance.
    pub mean_threshold: f64,
    /// The share of the pixels that were shaded, and not kept.
    pub shaded: f64,
    /// The share of the 4x4 blocks in which some pixels were.
    pub thinned_blocks: f64,
    /// The share in which all were. The rest were skipped.
    pub full_blocks: f64,
    /// Clusters per lightcut.
    pub mean_cut: f64,
    /// The lightcuts that were computed.
    pub cuts: u64,
    /// Their rays.
    pub shadow_rays: u64,
    /// With the error map: the share of pixels whose error exceeds their threshold.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) over_threshold: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) layers: Option<LayerReport>,
    /// Milliseconds of the host for `entropy`, and with [`Stream::set_timed`](super::Stream::set_timed)
    /// those of the device for each stage. The stages' names may change.
    pub ms: BTreeMap<&'static str, f64>,
    #[serde(skip)]
    pub(crate) passes: Vec<PassTime>,
    /// What reflections asked of their cache.
    #[serde(skip)]
    pub(crate) hit_requests: u32,
}

/// The stage of the frame that a kernel belongs to.
pub(crate) fn stage_of(kernel: &str) -> &'static str {
    let (folder, name) = kernel.rsplit_once('/').unwrap_or_default();
    match (folder, name) {
        ("codec", _) => "encode",
        ("gpu", _) => "limit",
        ("perception", _) => "perception",
        ("layers", "survey") => "split",
        ("layers", "shadow_map") => "shadow_maps",
        (_, "shade" | "shade_both") => "direct",
        ("layers", _) => "layers",
        ("render/geometry", _) => "animate",
        (_, "trace_pixels" | "rasterise" | "rasterise_cutouts") => "visibility",
        (_, "reproject" | "select_pixels" | "test_lamps") => "reproject",
        (_, "compose" | "accumulate" | "defocus_picture" | "show") => "compose",
        _ if name.ends_with("_outlines") => "compose",
        (_, "queue_fragments" | "settle_visibility") => "lightcuts",
        _ if name.ends_with("_cuts") => "lightcuts",
        _ if name.ends_with("_edges") => "visibility",
        _ if name.contains("reflection") => "reflections",
        ("render/lights", _) => "anchors",
        _ => "cache",
    }
}

/// Brings one frame's counters back from the device.
pub(super) struct FrameCounters {
    sums: Readback,
    cuts: Readback,
    errors: Readback,
    shaded: Readback,
    hit_requests: Readback,
    /// Of the picture, unless the frame was not rendered.
    size: Option<[u32; 2]>,
    /// Which of them the frame filled: the lightcuts' totals, the requests, and the error count's divisor.
    has_cuts: bool,
    has_requests: bool,
    judged_pixels: Option<u32>,
}

impl FrameCounters {
    pub fn new(gpu: &Gpu) -> Result<Self, GpuError> {
        Ok(Self {
            sums: gpu.readback("frame sums", size_of::<FrameSums>() as u64)?,
            cuts: gpu.readback("lightcut totals", size_of::<CutTotals>() as u64)?,
            errors: gpu.readback("error count", 4)?,
            shaded: gpu.readback("shaded pixels", size_of::<Shaded>() as u64)?,
            hit_requests: gpu.readback("hits' requests", 16)?,
            size: None,
            has_cuts: false,
            has_requests: false,
            judged_pixels: None,
        })
    }

    /// `was_rendered` is false for a frame that repeats a settled picture.
    pub fn record(&mut self, commands: &mut Commands, viewer: &ViewRenderer, was_rendered: bool) {
        commands.read_buffer(&viewer.perception.sums, &self.sums);
        commands.read_buffer(viewer.view.shaded(), &self.shaded);
        self.size = was_rendered.then(|| viewer.shown.size());
        let totals = viewer.view.cut_totals().filter(|_| was_rendered);
        self.has_cuts = totals.inspect(|totals| commands.read_buffer(totals, &self.cuts)).is_some();
        let requests = viewer.view.hit_requests().filter(|_| was_rendered);
        self.has_requests =
            requests.inspect(|it| commands.read_buffer(it, &self.hit_requests)).is_some();
        self.judged_pixels =
            viewer.display.as_ref().filter(|display| display.map == Map::Error).map(|display| {
                commands.read_buffer(&display.pixels_over_threshold, &self.errors);
                viewer.shown.size().iter().product()
            });
    }

    /// All but what the encoder knows.
    pub fn read(&self, passes: Vec<PassTime>) -> Result<FrameStats, GpuError> {
        let totals =
            if self.has_cuts { self.cuts.view(|totals| totals[0])? } else { CutTotals::default() };
        let share =
            |pixels: u32| self.errors.view(|count: &[u32]| f64::from(count[0]) / f64::from(pixels));
        let shaded = self.shaded.view(|counts: &[Shaded]| counts[0])?;
        let share_of_squares = |count: u32, side: u32| {
            let squares = |size: [u32; 2]| size[0].div_ceil(side) * size[1].div_ceil(side);
            self.size.map_or(0.0, |size| f64::from(count) / f64::from(squares(size)))
        };
        let requests =
            self.has_requests.then(|| self.hit_requests.view(|counter: &[u32]| counter[3]));
        let mut ms = BTreeMap::new();
        let mut is_composed = false;
        for pass in &passes {
            is_composed |= &*pass.kernel == "render/view/compose";
            // Lightcuts that come after the picture is finished are the error map's.
            let stage =
                Some(stage_of(&pass.kernel)).filter(|&stage| !is_composed || stage != "lightcuts");
            if let Some(time) = pass.milliseconds {
                *ms.entry(stage.unwrap_or("reference")).or_default() += time;
            }
        }
        Ok(FrameStats {
            mean_threshold: self.sums.view(|sums: &[FrameSums]| sums[0].mean_threshold())?,
            shaded: share_of_squares(shaded.pixels, 1),
            thinned_blocks: share_of_squares(shaded.thinned_tiles, 4),
            full_blocks: share_of_squares(shaded.full_tiles, 4),
            mean_cut: totals.clusters as f64 / totals.cuts.max(1) as f64,
            cuts: totals.cuts,
            shadow_rays: totals.shadow_rays,
            over_threshold: self.judged_pixels.map(share).transpose()?,
            ms,
            passes,
            hit_requests: requests.transpose()?.unwrap_or(0),
            ..FrameStats::default()
        })
    }
}

impl FrameStats {
    pub(crate) fn entropy_ms(&self) -> f64 {
        self.ms.get("entropy").copied().unwrap_or(0.0)
    }

    pub(super) fn with_packet(mut self, packet: &Packet, entropy_time: Duration) -> Self {
        self.ms.insert("entropy", entropy_time.as_secs_f64() * 1000.0);
        Self {
            frame: packet.frame,
            kind: if packet.is_key { "I" } else { "P" },
            qp: packet.qp,
            bytes: packet.data.len(),
            ..self
        }
    }
}
