//! Decides whose frame goes to the device next, and when. It reads no clock and never waits.
//!
//! Frames go in rounds. Those of a round show one moment, so that the scene is lit once for all of
//! them. A frame is recorded just before the one ahead of it leaves the device: any later and the
//! device would idle, any earlier and the frame would miss input.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::fairness::DeficitCounter;
use super::placement::{Device, Neighbours};
use super::resolution::scale_cost;

/// A viewer still counts as a neighbour for this long after its last frame.
const LINGER: Duration = Duration::from_secs(1);
const COST_WINDOW: usize = 3;
/// The next frame is recorded early by this share of the one ahead, since their times vary.
const EARLY_SHARE: f64 = 0.25; // Empirical: bench fleet.

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// It has wanted no frame since then.
    Away(Instant),
    Waiting,
    Recording(Instant),
    Submitted(Instant),
    /// The host codes its frame, after which it may well want another.
    Coding,
}

struct Member {
    id: u64,
    is_player: bool,
    device: Device,
    size: [u32; 2],
    state: Phase,
    counter: DeficitCounter,
    /// The last one that it had a frame in.
    round: Option<(Device, u64)>,
    /// The device's time for the latest steady frames of its stream.
    costs: VecDeque<Duration>,
    recording_time: Duration,
}

impl Member {
    fn cost(&self) -> Duration {
        let mut sorted = Vec::from(self.costs.clone());
        sorted.sort();
        sorted.get(sorted.len().saturating_sub(1) / 2).copied().unwrap_or_default()
    }

    fn holds_device(&self) -> Option<Instant> {
        match self.state {
            Phase::Recording(since) | Phase::Submitted(since) => Some(since),
            _ => None,
        }
    }

    fn is_active(&self, now: Instant) -> bool {
        !matches!(self.state, Phase::Away(since) if now - since > LINGER)
    }
}

#[derive(Clone, Copy)]
struct Round {
    number: u64,
    /// The next begins no sooner.
    ends: Instant,
    /// When the device last finished a frame.
    last_done: Instant,
}

/// What a waiting viewer is to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decision {
    Record,
    /// A round has begun. Give it a moment, and ask again.
    NewRound {
        /// Only players watch, so the moment is one frame later, however long that took.
        is_film: bool,
    },
    /// Ask again then, or when anything changes.
    Wait(Option<Instant>),
}

pub(crate) struct Schedule {
    frame_time: Duration,
    /// Those who wait are in the order that they came in.
    members: Vec<Member>,
    rounds: [Round; 2],
}

impl Schedule {
    pub fn new(frame_time: Duration, now: Instant) -> Self {
        let long_ago = now.checked_sub(frame_time).unwrap_or(now);
        let round = Round { number: 0, ends: now, last_done: long_ago };
        Self { frame_time, members: Vec::new(), rounds: [round; 2] }
    }

    pub fn join(&mut self, id: u64, is_player: bool, now: Instant) {
        self.members.push(Member {
            id,
            is_player,
            device: Device::Main,
            size: [0; 2],
            state: Phase::Away(now.checked_sub(LINGER).unwrap_or(now)),
            counter: DeficitCounter::default(),
            round: None,
            costs: VecDeque::new(),
            recording_time: Duration::ZERO,
        });
    }

    pub fn leave(&mut self, id: u64) {
        self.members.retain(|member| member.id != id);
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    fn index(&self, id: u64) -> usize {
        self.members.iter().position(|it| it.id == id).expect("a ticket keeps its member")
    }

    fn member(&mut self, id: u64) -> &mut Member {
        let index = self.index(id);
        &mut self.members[index]
    }

    fn on(&self, device: Device) -> impl Iterator<Item = &Member> {
        self.members.iter().filter(move |member| member.device == device)
    }

    pub fn enqueue(&mut self, id: u64, device: Device) {
        let member = self.members.remove(self.index(id));
        self.members.push(Member { device, state: Phase::Waiting, ..member });
    }

    pub fn withdraw(&mut self, id: u64, now: Instant) {
        let member = self.member(id);
        if !matches!(member.state, Phase::Away(_)) {
            member.state = Phase::Away(now);
        }
    }

    /// The viewer has another stream, whose frames are expected to take `cost`.
    pub fn restart(&mut self, id: u64, device: Device, size: [u32; 2], cost: Duration) {
        let member = self.member(id);
        (member.device, member.size, member.costs) = (device, size, [cost].into());
    }

    pub fn ask(&mut self, id: u64, now: Instant) -> Decision {
        let Member { device, recording_time, .. } = *self.member(id);
        let round = self.rounds[device as usize];
        let ahead: Vec<_> = self.on(device).filter(|it| it.holds_device().is_some()).collect();
        match ahead[..] {
            [] => {}
            [only @ Member { state: Phase::Submitted(at), .. }] => {
                let rest = only.cost().mul_f64(1.0 - EARLY_SHARE).saturating_sub(recording_time);
                let due = round.last_done.max(*at) + rest;
                if now < due {
                    return Decision::Wait(Some(due));
                }
            }
            _ => return Decision::Wait(None),
        }
        // After a pause, the round's moment is out of date.
        let is_fresh =
            now < round.ends || !ahead.is_empty() || now - round.last_done < self.frame_time;
        let this_round = Some((device, round.number));
        let is_due = |it: &&Member| {
            it.state == Phase::Waiting && it.round != this_round && it.counter.may_render()
        };
        let next = self.on(device).find(is_due).filter(|_| is_fresh).map(|member| member.id);
        match next {
            Some(next) if next == id => {
                let member = self.member(id);
                (member.state, member.round) = (Phase::Recording(now), this_round);
                Decision::Record
            }
            Some(_) => Decision::Wait(None),
            None if now < round.ends => Decision::Wait(Some(round.ends)),
            None => self.begin_round(device, now),
        }
    }

    fn begin_round(&mut self, device: Device, now: Instant) -> Decision {
        let contenders: Vec<_> =
            self.on(device).filter(|it| !matches!(it.state, Phase::Away(_))).collect();
        let counters = contenders.iter().map(|member| {
            let mut counter = member.counter;
            member.holds_device().inspect(|_| counter.charge(member.cost()));
            counter
        });
        let allowance = DeficitCounter::allowance(counters, self.frame_time);
        let could_render = |member: &Member| {
            let mut counter = member.counter;
            counter.credit(allowance);
            member.state == Phase::Waiting && counter.may_render()
        };
        let is_film = self.members.iter().all(|it| it.is_player && it.device == device);
        // A player that missed a round would miss a frame of the film.
        let leaves_one_behind = is_film && contenders.iter().any(|it| it.state != Phase::Waiting);
        if leaves_one_behind || !contenders.into_iter().any(could_render) {
            return Decision::Wait(None);
        }
        for member in self.members.iter_mut().filter(|member| member.device == device) {
            member.counter.credit(allowance);
        }
        let round = &mut self.rounds[device as usize];
        // A late wake-up is made up for, but a pause or a slow round is not.
        let is_on_time = now - round.ends < self.frame_time / 4;
        round.ends = if is_on_time { round.ends } else { now } + self.frame_time;
        round.number += 1;
        Decision::NewRound { is_film }
    }

    pub fn note_submitted(&mut self, id: u64, now: Instant) {
        let member = self.member(id);
        member.recording_time = now - member.holds_device().unwrap_or(now);
        member.state = Phase::Submitted(now);
    }

    /// Returns the device's time for the frame. The first frames of a stream are not `is_steady`.
    pub fn note_done(&mut self, id: u64, is_steady: bool, now: Instant) -> Duration {
        let index = self.index(id);
        let member = &mut self.members[index];
        let last_done = std::mem::replace(&mut self.rounds[member.device as usize].last_done, now);
        let cost = now - member.holds_device().unwrap_or(now).max(last_done);
        member.state = Phase::Coding;
        member.counter.charge(cost);
        if is_steady {
            member.costs.truncate(COST_WINDOW - 1);
            member.costs.push_front(cost);
        }
        cost
    }

    /// What the viewer's steady frames take.
    pub fn cost(&self, id: u64) -> Duration {
        self.members[self.index(id)].cost()
    }

    /// What they would take at `size`, to judge by its own and by the cheapest of the others'.
    /// Its own alone would mislead after a rest, when little is left to compute.
    pub fn predict_cost(&self, id: u64, size: [u32; 2]) -> Duration {
        let scaled = |member: &Member| scale_cost(member.cost(), member.size, size);
        let others = self.members.iter().filter(|it| it.id != id && !it.cost().is_zero());
        scaled(&self.members[self.index(id)]).max(others.map(scaled).min().unwrap_or_default())
    }

    pub fn neighbours(&self, id: u64, now: Instant) -> Neighbours {
        let others = self.members.iter().filter(|it| it.id != id && it.is_active(now));
        let loads = others.map(|member| (member.device, member.cost())).collect();
        Neighbours { loads, frame_time: self.frame_time }
    }

    /// Since when the oldest frame has been with a driver.
    pub fn oldest_frame(&self) -> Option<Instant> {
        self.members.iter().filter_map(Member::holds_device).min()
    }
}
