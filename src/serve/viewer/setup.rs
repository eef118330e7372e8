//! Which stream a viewer needs: its size, its layers and its device. Opening one takes no turn, so
//! other viewers go on meanwhile.

use std::time::Duration;

use super::Viewer;
use crate::serve::output::{Output, Shape};
use crate::serve::placement::{Device, Request};
use crate::serve::protocol::Format;
use crate::serve::resolution::{self, BUDGET_AT_REST};
use crate::serve::seat::{Audience, Wishes};
use crate::serve::stage_slot::Spare;
use crate::{Error, Stage};

impl Viewer {
    pub(super) fn full_size(&self, wishes: &Wishes) -> [u32; 2] {
        match self.seat.audience {
            Audience::Broadcast => wishes.size,
            _ => resolution::fit(wishes.size, self.room.settings.stream.size),
        }
    }

    pub(super) fn has_size_at_rest(&self, wishes: &Wishes) -> bool {
        !wishes.tour && self.rest.is_large(&wishes.camera)
    }

    fn shape(&self, wishes: &Wishes) -> Shape {
        let full = self.full_size(wishes);
        let size = match wishes.adapt {
            false => full,
            true if self.has_size_at_rest(wishes) => {
                self.scaler.size_at_rest(full, self.budget_at_rest)
            }
            true => self.scaler.size_in_motion(full),
        };
        Shape { size, assets_world: self.assets_world(wishes) }
    }

    /// The world, if the client wants layers and has its assets.
    fn assets_world(&self, wishes: &Wishes) -> Option<u64> {
        let wants_layers =
            wishes.layers > 0.0 && self.seat.audience == Audience::Live(Format::H264);
        let assets = self.room.assets.latest().filter(|_| wants_layers)?;
        let has_them = self.seat.state().assets.as_ref() == Some(&assets.id);
        let present = self.room.slot.stage(Device::Main)?.world_id();
        Some(assets.world).filter(|&world| has_them && world == present)
    }

    pub(super) fn suits(&self, output: &Output, wishes: &Wishes) -> bool {
        let has_shape = self.is_size_held && wishes.adapt || output.shape == self.shape(wishes);
        has_shape && output.has_switches_of(wishes) && !wishes.paused
    }

    /// Lets go of a device that the server has let go of, and keeps a spare one open.
    pub(super) fn drop_stale_output(&mut self) {
        let slot = &self.room.slot;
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
            _ if is_slow => self.ticket.foretell(size),
            _ => Duration::ZERO,
        }
    }

    /// The stream for `wishes`, unless its device is not open yet.
    pub(super) fn take_output(&mut self, wishes: &Wishes) -> Result<Option<Output>, Error> {
        let Some(main) = self.room.slot.stage(Device::Main) else { return Ok(None) };
        let neighbours = self.ticket.neighbours();
        if !self.has_size_at_rest(wishes) {
            let limit = neighbours.limit(Device::Main).max(neighbours.limit(Device::Spare));
            self.budget_at_rest = BUDGET_AT_REST.min(limit);
        }
        let (shape, is_slow) = (self.shape(wishes), starts_slowly(&main));
        let request = Request {
            device: self.output.as_ref().map(|output| output.device),
            needs_stream: self.output.as_ref().is_none_or(|output| output.shape != shape),
            cost: self.expected_cost(shape.size, is_slow),
            starts_slowly: is_slow,
        };
        // The client's assets are of the main device's world.
        let wants_spare =
            shape.assets_world.is_none() && neighbours.place(&request) == Device::Spare;
        self.is_size_held = false;
        let (stage, device) = match wants_spare.then(|| self.room.slot.want_spare()) {
            Some(Spare::Open(spare, _)) => (spare, Device::Spare),
            Some(Spare::Wanted | Spare::Opening) => {
                self.room.wake_engine();
                let fits = |cost| cost <= neighbours.limit(Device::Main);
                let is_plain = |output: &Output| output.shape.assets_world.is_none();
                self.is_size_held = wishes.adapt
                    && self.output.as_ref().is_some_and(is_plain)
                    && fits(self.ticket.cost());
                // A view that starts to move cannot wait, and its frames are small.
                let is_urgent = wishes.adapt && fits(request.cost);
                if !self.is_size_held && !is_urgent {
                    return Ok(None);
                }
                (main, Device::Main)
            }
            _ => (main, Device::Main),
        };

        let server = &self.room.settings;
        let suits = |it: &mut Output| self.is_size_held || (it.shape, it.device) == (shape, device);
        if let Some(mut output) = self.output.take_if(suits) {
            output.set_switches(server, wishes)?;
            return Ok(Some(output));
        }
        tracing::debug!(viewer = self.seat.id, ?shape.size, ?device, "opening a stream");
        self.ticket.withdraw();
        self.ticket.restart(device, shape.size, request.cost);
        // The old one goes first, so that the two need no memory at once.
        self.output = None;
        Output::open((&stage, device), server, self.seat.audience, (shape, wishes)).map(Some)
    }
}

fn starts_slowly(stage: &Stage) -> bool {
    stage.gpu().is_software() || stage.gpu().compiles_in_queue()
}
