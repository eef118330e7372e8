//! All that emits: lamps, and the anchor lights of emissive surfaces and of the sky.

use super::clustering::Candidate;
use super::geometry::unpack_direction;
use super::lamps::Lamp;

/// The emitters and the sky are each this many sources.
pub(super) const SECTORS: usize = 8;

pub(super) struct Lights {
    /// Each at its brightest, and whether it ever moves or turns.
    pub lamps: Vec<Lamp>,
    pub moves: Vec<bool>,
    /// In the order of their places.
    pub emitters: Vec<Candidate>,
    pub sky: Vec<Candidate>,
    /// Whether any lamp or object ever changes.
    pub may_change: bool,
}

impl Lights {
    pub fn has_daylight(&self) -> bool {
        !self.sky.is_empty() || self.lamps.iter().any(|lamp| lamp.is_directional)
    }

    /// The entry of `Importance::sources` for an anchor's place: the sky by octants, and emitters
    /// in runs, which are neighbours since triangles are sorted.
    pub fn source_of(&self, place: [u32; 2], is_sky: bool) -> usize {
        let sector = match is_sky {
            true => SECTORS + unpack_direction(place[0]).is_negative_bitmask() as usize,
            false => {
                self.emitters.partition_point(|it| it.place < place) * SECTORS / self.emitters.len()
            }
        };
        self.lamps.len() + sector
    }
}
