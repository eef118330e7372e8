//! Tells whether a scene is changing or at rest, by counting frames.

use crate::scene::Scene;

/// Patches do not come in step with frames, so a scene rests only after this many without one.
const QUIET_FRAMES: u32 = 3; // Empirical: bench control.

/// After a patch the records that are due take turns, in this many groups; see
/// `kernels/render/view/bin_records.wgsl`.
pub(in crate::render) const GROUPS: u32 = 16;
/// How many groups have their turn in each frame. A local change leaves few records due. One that
/// sweeps the scene leaves all, and the first frames have its photons to trace as well. Only
/// new colours can wait for the second.
const LOCAL_TURNS: &[u32] = &[4; 4];
const SWEEPING_TURNS: &[u32] = &[0, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2];
const WIDE_TURNS: &[u32] = &[2; 8];

/// What has left records due.
#[derive(Clone, Copy)]
pub(super) enum Change {
    Local,
    Colours,
    AllLight,
    /// Many objects that move, a new plan, or the rest after a sweeping change.
    Wide,
}

pub(in crate::render) struct Activity {
    /// Whether keys move anything.
    pub is_animated: bool,
    /// Whether a patch has changed the light, and the scene has not rested since.
    pub is_unsettled: bool,
    /// Whether a frame has passed in which nothing changed.
    pub is_at_rest: bool,
    /// The present moment, until a later frame is announced.
    seconds: Option<f64>,
    quiet_frames: u32,
    /// Those of this frame and the next.
    turns: &'static [u32],
    /// Whether the next step is for a still, and so must leave nothing for later.
    pub(super) has_deadline: bool,
}

impl Activity {
    pub(super) fn new(scene: &Scene) -> Self {
        Self {
            is_animated: scene.is_animated(),
            is_unsettled: false,
            is_at_rest: true,
            seconds: Some(0.0),
            quiet_frames: 0,
            turns: &[],
            has_deadline: false,
        }
    }

    /// Light is computed more coarsely while it is.
    pub fn is_in_motion(&self) -> bool {
        self.is_animated || self.is_unsettled
    }

    /// Whether the records and the photons that are due take turns, so that no frame does them all.
    pub fn is_easing(&self) -> bool {
        !self.turns.is_empty()
    }

    /// How many of the [`GROUPS`] have their turn in this frame.
    pub fn turns(&self) -> u32 {
        self.turns.first().copied().unwrap_or(GROUPS)
    }

    /// A slower round that is under way goes on, if it has a turn left for every group.
    pub(super) fn begin_easing(&mut self, change: Change) {
        let is_enough = self.turns.iter().sum::<u32>() >= GROUPS;
        self.turns = match change {
            _ if self.has_deadline => &[],
            Change::Colours if !self.is_easing() => SWEEPING_TURNS,
            Change::Colours | Change::AllLight => &SWEEPING_TURNS[1..],
            _ if is_enough && self.turns.len() > LOCAL_TURNS.len() => self.turns,
            Change::Local => LOCAL_TURNS,
            Change::Wide => WIDE_TURNS,
        };
    }

    pub(super) fn note_later_frame(&mut self) {
        self.seconds = None;
    }

    /// Says whether a moment belongs to another frame than the last one did.
    pub(super) fn begin(&mut self, seconds: f64) -> bool {
        let is_later = self.seconds.replace(seconds) != Some(seconds) || self.has_deadline;
        let passed = if self.has_deadline { usize::MAX } else { is_later.into() };
        self.turns = self.turns.get(passed..).unwrap_or_default();
        is_later
    }

    /// Says whether the scene has been quiet for long enough to rest.
    pub(super) fn note(&mut self, is_later: bool, has_changed: bool) -> bool {
        self.quiet_frames =
            if has_changed { 0 } else { self.quiet_frames.saturating_add(is_later.into()) };
        is_later && !has_changed && (!self.is_unsettled || self.quiet_frames >= QUIET_FRAMES)
    }

    pub(super) fn rest(&mut self) {
        if std::mem::take(&mut self.is_unsettled) {
            self.begin_easing(if self.turns() < LOCAL_TURNS[0] {
                Change::Wide
            } else {
                Change::Local
            });
        }
        self.is_at_rest = true;
    }
}
