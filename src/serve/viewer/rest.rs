//! Tells when a view has come to rest, so that it can be made larger and finer.

use std::time::{Duration, Instant};

use crate::Camera;

/// After this long without a change.
const DELAY: Duration = Duration::from_millis(400);
/// Another size costs a key frame, so a view keeps its size at rest until patches have kept coming
/// for this long.
const SUSTAINED: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(crate) struct Rest {
    /// The camera of the latest frames, since when it has been that, and whether that is long enough.
    camera: Option<(Camera, Instant, bool)>,
    revision: Option<u64>,
    /// The first and the latest of a run of frames that showed patches.
    patches: Option<[Instant; 2]>,
}

impl Rest {
    /// Comes before each frame.
    pub fn note_scene(&mut self, revision: u64, now: Instant) {
        if self.revision.replace(revision).is_some_and(|last| last != revision) {
            self.patches = Some([self.patches.map_or(now, |[first, _]| first), now]);
        }
        self.patches = self.patches.filter(|&[_, latest]| now - latest < DELAY);
    }

    /// Comes after each frame. A view that cannot rest gives no camera.
    pub fn note_camera(&mut self, camera: Option<Camera>, may_rest: bool, now: Instant) {
        self.camera = camera.map(|camera| {
            let same = self.camera.filter(|it| it.0 == camera);
            let (_, since, rests) = same.unwrap_or((camera, now, false));
            (camera, since, rests || may_rest && now - since >= DELAY)
        });
    }

    /// Whether the view is to have its size at rest.
    pub fn is_large(&self, camera: &Camera) -> bool {
        self.camera.is_some_and(|(still, _, rests)| rests && still == *camera)
            && self.patches.is_none_or(|[first, latest]| latest - first < SUSTAINED)
    }

    pub fn is_complete(&self, camera: &Camera) -> bool {
        self.is_large(camera) && self.patches.is_none()
    }
}
