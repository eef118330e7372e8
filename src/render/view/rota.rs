//! Which records may be computed again in a frame, while a patch is spread over several.

use glam::Vec2;

use crate::render::world::GROUPS;

pub(super) struct Rota {
    next_group: u32,
    /// How many groups have had a turn since all light went stale, up to all of them.
    relit_groups: u32,
}

/// One frame's part.
pub(super) struct Turn {
    /// A bit for each group that has it.
    pub groups: u32,
    /// Stale records are hidden until their turn, and the others grow to stand for them. These are the
    /// factors on the radius of one that has its turn, and of one that has had it.
    pub spreads: Vec2,
    /// Whether stale records get coarse cuts, since the photons that they gather are still changing.
    pub is_hasty: bool,
    /// Whether so many are hidden that new records would only double them.
    pub is_sparse: bool,
}

impl Default for Rota {
    fn default() -> Self {
        Self { next_group: 0, relit_groups: GROUPS }
    }
}

impl Rota {
    /// For so many `groups`. Light that `is_relit` in every frame is always drawn from the same
    /// records, or it would flicker.
    pub fn next(&mut self, groups: u32, is_relit: bool) -> Turn {
        if is_relit {
            (self.next_group, self.relit_groups) = (0, 0);
        }
        let mask = (0..groups).fold(0, |mask, it| mask | 1 << ((self.next_group + it) % GROUPS));
        let is_recovering = self.relit_groups < GROUPS;
        self.next_group = (self.next_group + groups) % GROUPS;
        self.relit_groups = (self.relit_groups + groups).min(GROUPS);
        let spread = |shown: u32| (GROUPS as f32 / shown.max(1) as f32).sqrt();
        let shown = if is_recovering { self.relit_groups } else { groups };
        Turn {
            groups: mask,
            spreads: Vec2::new(spread(shown), spread(self.relit_groups)),
            is_hasty: groups < GROUPS && (!is_recovering || 4 * self.relit_groups <= GROUPS),
            is_sparse: 4 * self.relit_groups < 3 * GROUPS,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_all_light_goes_stale_each_group_has_one_turn_and_records_shrink_back() {
        let mut rota = Rota::default();
        rota.next(4, false);
        let turns: Vec<Turn> =
            (0..10).map(|frame| rota.next(if frame < 4 { 1 } else { 2 }, frame == 0)).collect();
        assert_eq!(turns.iter().map(|it| it.groups).sum::<u32>(), 0xffff);
        assert!(turns.is_sorted_by(|before, after| before.spreads.y > after.spreads.y));
        assert_eq!([turns[0].spreads, turns[9].spreads], [Vec2::splat(4.0), Vec2::ONE]);
    }
}
