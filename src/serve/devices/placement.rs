//! Which of two logical devices renders a viewer.
//!
//! A device runs its frames one after another, so a long one holds up all the rest. Between
//! devices, the driver switches in mid-frame. A viewer who would hold up the others therefore moves
//! to a spare device on the same adapter, which costs a second copy of the scene.

use std::time::Duration;

/// A frame may take this many of a neighbour's. That one's gap then stays under four of its own.
const TOLERANCE: f64 = 2.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Device {
    Main,
    Spare,
}

/// The other viewers who have had frames lately.
pub(crate) struct Neighbours {
    /// Where each is, and how long the device takes for one of its frames, or zero if that is unknown.
    pub loads: Vec<(Device, Duration)>,
    /// The time between frames at the full frame rate.
    pub frame_time: Duration,
}

pub(crate) struct Request {
    /// That of the viewer's present stream.
    pub device: Option<Device>,
    pub needs_stream: bool,
    /// What a steady frame takes, or zero if that is unknown.
    pub cost: Duration,
    /// Whether a stream's first frame takes many times as long.
    pub starts_slowly: bool,
}

impl Neighbours {
    fn costs_on(&self, device: Device) -> impl Iterator<Item = Duration> {
        self.loads.iter().filter(move |(it, _)| *it == device).map(|(_, cost)| *cost)
    }

    fn tolerated_by(&self, cost: Duration) -> Duration {
        cost.max(self.frame_time).mul_f64(TOLERANCE)
    }

    /// The longest frame that holds up nobody on `device`.
    pub fn limit(&self, device: Device) -> Duration {
        let known = self.costs_on(device).filter(|cost| !cost.is_zero());
        known.min().map_or(Duration::MAX, |cost| self.tolerated_by(cost))
    }

    pub fn place(&self, Request { device, needs_stream, cost, starts_slowly }: &Request) -> Device {
        let is_free = |device| self.costs_on(device).next().is_none();
        let is_held_up = |device| self.costs_on(device).any(|it| it > self.tolerated_by(*cost));
        let stalls_others = *starts_slowly && !is_free(Device::Main) && !is_held_up(Device::Main);
        match *device {
            _ if *cost > self.limit(Device::Main) => Device::Spare,
            Some(Device::Spare) if is_held_up(Device::Spare) => Device::Main,
            // Moving costs a key frame.
            Some(device) if !needs_stream => device,
            Some(_) if stalls_others && is_free(Device::Spare) => Device::Spare,
            _ => Device::Main,
        }
    }
}
