//! Plans a stage's light beside its frames.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex};
use std::thread::{self, JoinHandle};

use glam::DVec3;

use super::current::{CurrentScene, Expects};
use crate::Error;
use crate::gpu::lock;
use crate::render::Brief;

/// Runs `work` with threads of its own, so that no frame's work queues behind it.
pub(crate) fn in_background<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static POOL: LazyLock<Option<rayon::ThreadPool>> =
        LazyLock::new(|| rayon::ThreadPoolBuilder::new().build().ok());
    match &*POOL {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

#[derive(Default)]
pub(super) struct Planner {
    thread: Mutex<Option<JoinHandle<()>>>,
    is_closing: Arc<AtomicBool>,
}

/// Makes a plan, and hands it to the world. It gives up on one that is no longer wanted.
fn plan(shown: &Mutex<CurrentScene>, brief: &Brief, is_closing: &AtomicBool) -> Result<(), Error> {
    let (gpu, mut is_wanted) = (lock(shown).world.scope().gpu(), true);
    let planned = gpu.catching(|| {
        brief.carry_out(&mut |seconds, work| {
            // Kernels are built before frames have to wait.
            gpu.build_kernels()?;
            let mut shown = lock(shown);
            shown.catch_up()?;
            is_wanted = shown.world.awaits(brief) && !is_closing.load(Ordering::Relaxed);
            if !is_wanted {
                return Err(Error::Invalid("the plan is no longer wanted".to_owned()));
            }
            let scene = Arc::clone(&shown.live.scene);
            let submission = shown.world.submit_for_plan(&scene, seconds, work)?;
            drop(shown);
            submission.wait()?;
            Ok(Arc::clone(&scene.geometry))
        })
    });
    let (planned, outcome) = match planned.map_err(Error::from).and_then(|it| it) {
        Ok(planned) => (Some(planned), Ok(())),
        Err(error) => (None, if is_wanted { Err(error) } else { Ok(()) }),
    };
    lock(shown).world.end_plan(brief, planned);
    outcome
}

impl Planner {
    /// See [`Stage::tend_light`](super::Stage::tend_light).
    pub fn tend(
        &self,
        shown: &Arc<Mutex<CurrentScene>>,
        viewer: DVec3,
        deadline: Option<f64>,
    ) -> Result<(), Error> {
        // A plan for a changed scene may be the first to show that the viewer's room is starved.
        for _ in 0..2 {
            let mut current = lock(shown);
            if let Some(seconds) = deadline {
                current.seconds = seconds;
                current.world.hurry();
                current.catch_up()?;
            }
            current.world.visit(viewer);
            let cannot_wait = deadline.is_some() || current.expects == Expects::Film;
            if !current.world.needs_plan(cannot_wait) {
                return Ok(());
            }
            current.catch_up()?;
            let scene = Arc::clone(&current.live.scene);
            let brief = current.world.brief(&scene, cannot_wait);
            let is_in_lockstep = current.expects == Expects::Lockstep;
            drop(current);
            if !cannot_wait && !is_in_lockstep {
                self.begin(Arc::clone(shown), brief);
                return Ok(());
            }
            plan(shown, &brief, &self.is_closing)?;
        }
        lock(shown).world.hurry();
        Ok(())
    }

    fn begin(&self, shown: Arc<Mutex<CurrentScene>>, brief: Brief) {
        let is_closing = Arc::clone(&self.is_closing);
        // If it fails the old plan stays, and a lost device shows in the next frame.
        let work = move || drop(in_background(|| plan(&shown, &brief, &is_closing)));
        let earlier = lock(&self.thread).replace(thread::spawn(work));
        earlier.map(JoinHandle::join);
    }
}

/// No work may be left on a device that is about to close.
impl Drop for Planner {
    fn drop(&mut self) {
        self.is_closing.store(true, Ordering::Relaxed);
        lock(&self.thread).take().map(JoinHandle::join);
    }
}
