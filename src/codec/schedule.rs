//! Which frames are key frames, and where an intra refresh has got to.

use std::ops::Range;

use super::EncoderSettings;

/// A frame's place in the stream's structure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct GopPosition {
    pub frame: u64,
    /// Zero in a key frame.
    pub since_key: u64,
    pub earlier_keys: u64,
    /// The columns of macroblocks that must be intra.
    pub intra_columns: Range<u32>,
    /// A sweep starts here, and ends this many frames later.
    pub sweep_ends_after: Option<u32>,
}

impl GopPosition {
    pub fn is_key(&self) -> bool {
        self.since_key == 0
    }
}

pub(super) struct GopSchedule {
    columns: u32,
    key_interval: Option<u32>,
    sweep_interval: Option<u32>,
    frame: u64,
    since_key: u64,
    keys: u64,
    is_requested: bool,
}

impl GopSchedule {
    pub fn new(settings: &EncoderSettings) -> Self {
        let sweep_interval = settings.sweep_interval();
        Self {
            columns: settings.macroblocks()[0],
            key_interval: settings.key_interval.filter(|_| sweep_interval.is_none()),
            sweep_interval,
            frame: 0,
            since_key: 0,
            keys: 0,
            is_requested: false,
        }
    }

    pub fn request_key_frame(&mut self) {
        self.is_requested = true;
    }

    pub fn is_key_next(&self) -> bool {
        self.is_requested || self.since_key == 0
    }

    pub fn advance(&mut self) -> GopPosition {
        if std::mem::take(&mut self.is_requested) {
            self.since_key = 0;
        }
        let (intra_columns, sweep_ends_after) = match self.sweep_interval {
            _ if self.is_key_next() => (0..self.columns, None),
            Some(interval) if self.since_key >= u64::from(interval) => self.sweep(interval),
            _ => (0..0, None),
        };
        let Self { frame, since_key, keys: earlier_keys, .. } = *self;
        self.frame += 1;
        self.keys += u64::from(since_key == 0);
        self.since_key += 1;
        if self.key_interval.is_some_and(|interval| self.since_key == u64::from(interval)) {
            self.since_key = 0;
        }
        GopPosition { frame, since_key, earlier_keys, intra_columns, sweep_ends_after }
    }

    /// Turns a frame that has been given its place into a key frame, and places the one after it anew.
    pub fn cut_at(&mut self, place: &mut GopPosition, next: Option<&mut GopPosition>) {
        let is_requested = std::mem::take(&mut self.is_requested);
        (self.frame, self.keys, self.since_key) = (place.frame, place.earlier_keys, 0);
        *place = self.advance();
        if let Some(next) = next {
            self.is_requested = next.is_key();
            *next = self.advance();
        }
        self.is_requested = is_requested;
    }

    fn sweep(&self, interval: u32) -> (Range<u32>, Option<u32>) {
        let frames = interval.min(self.columns);
        let step = (self.since_key % u64::from(interval)) as u32;
        if step >= frames {
            return (0..0, None);
        }
        let reached = |steps: u32| (steps * self.columns).div_ceil(frames);
        // Deblocking has mixed the last refreshed column with its unclean neighbour, so it is
        // done again.
        (reached(step).saturating_sub(1)..reached(step + 1), (step == 0).then_some(frames - 1))
    }
}
