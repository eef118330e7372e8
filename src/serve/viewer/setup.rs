//! Which stream a viewer needs: its size, its layers and its device. Opening one takes no turn, so
//! other viewers go on meanwhile.

use std::time::Duration;

use super::Viewer;
use super::viewer_stream::{StreamShape, ViewerStream};
use crate::serve::devices::placement::{Device, Request};
use crate::serve::devices::resolution::{self, BUDGET_AT_REST};
use crate::serve::devices::stage_slot::Spare;
use crate::serve::state::session::{RequestedView, SessionKind};
use crate::serve::wire::protocol::VideoFormat;
use crate::{Error, Stage};

impl Viewer {
    pub(super) fn full_size(&self, requested: &RequestedView) -> [u32; 2] {
        match self.session.kind {
            SessionKind::Broadcast => requested.size,
            _ => resolution::fit(requested.size, self.shared.settings.stream.size),
        }
    }

    pub(super) fn has_size_at_rest(&self, requested: &RequestedView) -> bool {
        !requested.tour && self.rest.is_large(&requested.camera)
    }

    fn shape(&self, requested: &RequestedView) -> StreamShape {
        let full = self.full_size(requested);
        let size = match requested.adapt {
            false => full,
            true if self.has_size_at_rest(requested) => {
                self.scaler.size_at_rest(full, self.budget_at_rest)
            }
            true => self.scaler.size_in_motion(full),
        };
        StreamShape { size, assets_edition: self.assets_edition(requested) }
    }

    /// The edition of the tables, if the client wants layers and has its assets.
    fn assets_edition(&self, requested: &RequestedView) -> Option<u64> {
        let wants_layers =
            requested.layers > 0.0 && self.session.kind == SessionKind::Live(VideoFormat::H264);
        let assets = self.shared.assets.latest().filter(|_| wants_layers)?;
        let has_them = self.session.state().assets.as_ref() == Some(&assets.id);
        let present = self.shared.slot.stage(Device::Main)?.edition()?;
        Some(present).filter(|&it| has_them && it == assets.edition)
    }

    pub(super) fn suits(&self, output: &ViewerStream, requested: &RequestedView) -> bool {
        let has_shape =
            self.is_size_held && requested.adapt || output.shape == self.shape(requested);
        has_shape && output.has_switches_of(requested) && !requested.paused
    }

    /// Lets go of a device that the server has let go of, and keeps a spare one open.
    pub(super) fn drop_stale_output(&mut self) {
        let slot = &self.shared.slot;
        self.output.take_if(|output| {
            !slot.stage(output.device).is_some_and(|stage| stage.is(output.stream.stage()))
        });
        if self.output.as_ref().is_some_and(|output| output.device == Device::Spare) {
            slot.want_spare();
        }
    }

    /// What steady frames will take. A GPU's time is far from proportional to the pixels, so there
    /// a new size is measured first.
    fn expected_cost(&self, size: [u32; 2], is_slow: bool) -> Duration {
        match &self.output {
            Some(output) if output.shape.size == size => self.ticket.cost(),
            _ if is_slow => self.ticket.predict_cost(size),
            _ => Duration::ZERO,
        }
    }

    /// The stream for the `requested` view, unless its device is not open yet.
    pub(super) fn take_output(
        &mut self,
        requested: &RequestedView,
    ) -> Result<Option<ViewerStream>, Error> {
        let Some(main) = self.shared.slot.stage(Device::Main) else { return Ok(None) };
        let neighbours = self.ticket.neighbours();
        if !self.has_size_at_rest(requested) {
            let limit = neighbours.limit(Device::Main).max(neighbours.limit(Device::Spare));
            self.budget_at_rest = BUDGET_AT_REST.min(limit);
        }
        let (shape, is_slow) = (self.shape(requested), starts_slowly(&main));
        let request = Request {
            device: self.output.as_ref().map(|output| output.device),
            needs_stream: self.output.as_ref().is_none_or(|output| output.shape != shape),
            cost: self.expected_cost(shape.size, is_slow),
            starts_slowly: is_slow,
        };
        // The client's assets are of the main device's world.
        let wants_spare =
            shape.assets_edition.is_none() && neighbours.place(&request) == Device::Spare;
        self.is_size_held = false;
        let (stage, device) = match wants_spare.then(|| self.shared.slot.want_spare()) {
            Some(Spare::Open(spare, _)) => (spare, Device::Spare),
            Some(Spare::Wanted | Spare::Opening) => {
                self.shared.wake_engine();
                let fits = |cost| cost <= neighbours.limit(Device::Main);
                let is_plain = |output: &ViewerStream| output.shape.assets_edition.is_none();
                self.is_size_held = requested.adapt
                    && self.output.as_ref().is_some_and(is_plain)
                    && fits(self.ticket.cost());
                // A view that starts to move cannot wait, and its frames are small.
                let is_urgent = requested.adapt && fits(request.cost);
                if !self.is_size_held && !is_urgent {
                    return Ok(None);
                }
                (main, Device::Main)
            }
            _ => (main, Device::Main),
        };

        let server = &self.shared.settings;
        let suits =
            |it: &mut ViewerStream| self.is_size_held || (it.shape, it.device) == (shape, device);
        if let Some(mut output) = self.output.take_if(suits) {
            output.set_switches(server, requested)?;
            return Ok(Some(output));
        }
        tracing::debug!(viewer = self.session.id, ?shape.size, ?device, "opening a stream");
        self.ticket.withdraw();
        self.ticket.restart(device, shape.size, request.cost);
        // The old one goes first, so that the two need no memory at once.
        self.output = None;
        ViewerStream::open(&stage, device, server, self.session.kind, shape, requested).map(Some)
    }
}

fn starts_slowly(stage: &Stage) -> bool {
    stage.gpu().is_software() || stage.gpu().compiles_in_queue()
}
