//! A value that changes with time.

use std::ops::{Add, Mul};

use glam::{DQuat, DVec3};

/// What a track can hold.
pub(super) trait Value:
    Copy + PartialEq + Add<Output = Self> + Mul<f64, Output = Self>
{
    fn mix(self, other: Self, share: f64) -> Self {
        self * (1.0 - share) + other * share
    }

    /// Makes a weighted sum a valid value again.
    fn settle(self) -> Self {
        self
    }
}

impl Value for f64 {}
impl Value for DVec3 {}

impl Value for DQuat {
    fn mix(self, other: Self, share: f64) -> Self {
        self.slerp(other, share)
    }

    fn settle(self) -> Self {
        if self.length_recip().is_normal() { self.normalize() } else { Self::IDENTITY }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Interpolation<T> {
    Step,
    Linear,
    /// A Hermite spline, with each key's rate of change on arriving and on leaving.
    Cubic(Vec<[T; 2]>),
}

/// Keys in time order, at least one. Two keys at one time are a jump. The ends hold.
#[derive(Clone, Debug)]
pub(super) struct Track<T> {
    keys: Vec<(f64, T)>,
    interpolation: Interpolation<T>,
    /// The track starts again after this time.
    period: Option<f64>,
}

impl<T: Value> From<T> for Track<T> {
    fn from(value: T) -> Self {
        Self { keys: vec![(0.0, value)], interpolation: Interpolation::Step, period: None }
    }
}

impl<T: Value> Track<T> {
    /// `None` without keys.
    pub fn new(keys: Vec<(f64, T)>, interpolation: Interpolation<T>) -> Option<Self> {
        debug_assert!(keys.is_sorted_by(|a, b| a.0 <= b.0));
        (!keys.is_empty()).then_some(Self { keys, interpolation, period: None })
    }

    /// Straight lines between the keys, or `otherwise` throughout if there are none.
    pub fn linear(keys: impl IntoIterator<Item = (f64, T)>, otherwise: T) -> Self {
        Self::new(keys.into_iter().collect(), Interpolation::Linear).unwrap_or(otherwise.into())
    }

    pub fn looping(self, period: f64) -> Self {
        Self { period: (period > 0.0).then_some(period), ..self }
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.keys.iter_mut().for_each(|key| key.1 = key.1 * factor);
        if let Interpolation::Cubic(rates) = &mut self.interpolation {
            rates.iter_mut().flatten().for_each(|rate| *rate = *rate * factor);
        }
        self
    }

    pub fn at(&self, seconds: f64) -> T {
        let (_, time) = self.lap_and_time(seconds);
        let next = self.keys_reached(time);
        let (start, from) = self.keys[next.saturating_sub(1)];
        let Some(&(end, to)) = self.keys.get(next).filter(|_| next > 0) else {
            return from;
        };
        let (span, t) = (end - start, (time - start) / (end - start));
        // Returning a held value untouched lets the renderer see that nothing moved.
        match &self.interpolation {
            Interpolation::Step => from,
            Interpolation::Linear if from == to => from,
            Interpolation::Linear => from.mix(to, t).settle(),
            Interpolation::Cubic(rates) => {
                let (leaving, arriving) = (rates[next - 1][1], rates[next][0]);
                if from == to && is_zero(leaving) && is_zero(arriving) {
                    return from;
                }
                let ease = t * t * (3.0 - 2.0 * t);
                let bend = leaving * (t * (1.0 - t) * (1.0 - t)) + arriving * (t * t * (t - 1.0));
                (from * (1.0 - ease) + to * ease + bend * span).settle()
            }
        }
    }

    pub fn changes(&self) -> bool {
        let bends = match &self.interpolation {
            Interpolation::Cubic(rates) => rates.iter().flatten().any(|&rate| !is_zero(rate)),
            _ => false,
        };
        self.keys.windows(2).any(|pair| bends || pair[0].1 != pair[1].1)
    }

    /// When all has been shown once. Zero if nothing changes.
    pub fn duration(&self) -> f64 {
        let last = self.keys[self.keys.len() - 1].0.max(0.0);
        if self.changes() { self.period.unwrap_or(last) } else { 0.0 }
    }

    pub fn times(&self) -> impl Iterator<Item = f64> {
        self.keys.iter().map(|key| key.0)
    }

    /// How many jumps lie before this moment, wrapping around.
    pub fn jumps(&self, seconds: f64) -> u32 {
        let stepped = matches!(self.interpolation, Interpolation::Step);
        let among = |keys: &[(f64, T)]| {
            let jumps =
                |pair: &&[(f64, T)]| pair[0].1 != pair[1].1 && (stepped || pair[0].0 == pair[1].0);
            keys.windows(2).filter(jumps).count() as u32
        };
        let restart_jumps = self.keys[0].1 != self.keys[self.keys.len() - 1].1;
        let per_lap = among(&self.keys) + u32::from(restart_jumps);
        let (lap, time) = self.lap_and_time(seconds);
        (lap as u32)
            .wrapping_mul(per_lap)
            .wrapping_add(among(&self.keys[..self.keys_reached(time)]))
    }

    fn keys_reached(&self, time: f64) -> usize {
        self.keys.partition_point(|key| key.0 <= time)
    }

    fn lap_and_time(&self, seconds: f64) -> (i64, f64) {
        match self.period {
            Some(period) => (seconds.div_euclid(period) as i64, seconds.rem_euclid(period)),
            None => (0, seconds),
        }
    }
}

fn is_zero<T: Value>(value: T) -> bool {
    value == value * 0.0
}
