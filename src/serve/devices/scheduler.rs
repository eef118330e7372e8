//! Lets the viewers' threads wait for their turns in the [`Schedule`].

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::clock::Clock;
use super::placement::{Device, Neighbours};
use super::schedule::{Decision, Schedule};
use crate::Scene;
use crate::gpu::lock;

struct SchedulerState {
    schedule: Schedule,
    clock: Clock,
    /// That of each device's round.
    moments: [f64; 2],
}

pub(crate) struct Scheduler {
    scene: Arc<Scene>,
    frame_time: Duration,
    state: Mutex<SchedulerState>,
    changed: Condvar,
}

impl Scheduler {
    pub fn new(scene: Arc<Scene>, frame_time: Duration) -> Arc<Self> {
        let schedule = Schedule::new(frame_time, Instant::now());
        let state =
            Mutex::new(SchedulerState { schedule, clock: Clock::default(), moments: [0.0; 2] });
        Arc::new(Self { scene, frame_time, state, changed: Condvar::new() })
    }

    pub fn join(self: &Arc<Self>, id: u64, is_player: bool) -> Ticket {
        lock(&self.state).schedule.join(id, is_player, Instant::now());
        Ticket { scheduler: Arc::clone(self), id }
    }

    /// The moment that the main device shows.
    pub fn seconds(&self) -> f64 {
        lock(&self.state).moments[Device::Main as usize]
    }

    /// How long the oldest frame has been with a driver.
    pub fn longest_wait(&self) -> Duration {
        lock(&self.state).schedule.oldest_frame().map_or(Duration::ZERO, |since| since.elapsed())
    }
}

/// One viewer's part in the schedule, until it is dropped.
pub(crate) struct Ticket {
    scheduler: Arc<Scheduler>,
    id: u64,
}

impl Ticket {
    fn change<T>(&self, change: impl FnOnce(&mut Schedule, Instant) -> T) -> T {
        let result = change(&mut lock(&self.scheduler.state).schedule, Instant::now());
        self.scheduler.changed.notify_all();
        result
    }

    /// Blocks until the viewer may record a frame, and returns the moment to show. Others then
    /// wait until it has [submitted](Self::note_submitted) or [withdrawn](Self::withdraw).
    pub fn await_turn(&self, device: Device) -> f64 {
        let Scheduler { scene, frame_time, state, changed } = &*self.scheduler;
        self.change(|schedule, _| schedule.enqueue(self.id, device));
        let mut state = lock(state);
        loop {
            let now = Instant::now();
            match state.schedule.ask(self.id, now) {
                Decision::Record => return state.moments[device as usize],
                Decision::NewRound { is_film } => {
                    let seconds = state.clock.tick(scene, now, is_film.then_some(*frame_time));
                    state.moments[device as usize] = seconds;
                    changed.notify_all();
                }
                Decision::Wait(until) => {
                    // A round also goes stale by itself, which nobody announces.
                    let pause = until.map_or(*frame_time, |until| until - now);
                    let waited = changed.wait_timeout(state, pause);
                    state = waited.unwrap_or_else(PoisonError::into_inner).0;
                }
            }
        }
    }

    pub fn note_submitted(&self) {
        self.change(|schedule, now| schedule.note_submitted(self.id, now));
    }

    pub fn note_done(&self, is_steady: bool) -> Duration {
        self.change(|schedule, now| schedule.note_done(self.id, is_steady, now))
    }

    pub fn withdraw(&self) {
        self.change(|schedule, now| schedule.withdraw(self.id, now));
    }

    pub fn restart(&self, device: Device, size: [u32; 2], cost: Duration) {
        self.change(|schedule, _| schedule.restart(self.id, device, size, cost));
    }

    pub fn cost(&self) -> Duration {
        lock(&self.scheduler.state).schedule.cost(self.id)
    }

    pub fn predict_cost(&self, size: [u32; 2]) -> Duration {
        lock(&self.scheduler.state).schedule.predict_cost(self.id, size)
    }

    pub fn neighbours(&self) -> Neighbours {
        lock(&self.scheduler.state).schedule.neighbours(self.id, Instant::now())
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut state = lock(&self.scheduler.state);
        state.schedule.leave(self.id);
        if state.schedule.is_empty() {
            (state.clock, state.moments) = Default::default();
        }
        self.scheduler.changed.notify_all();
    }
}
