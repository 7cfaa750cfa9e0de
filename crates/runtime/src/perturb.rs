//! Schedule exploration: stalls tasks at random safepoints, so that others come due inside them.
//!
//! A stall is what a busy machine does to a task, only more often. The seed decides how often, so that
//! trying seeds covers both races that need many stalls and those that need a calm run up to one.

use fastrand::Rng;

/// A cycle is stalled once in so many, depending on the seed.
const RARITIES: [u32; 5] = [2, 4, 8, 16, 32];
/// A stalled cycle is stalled again once in so many.
const AGAIN: u32 = 4;
/// What a task's first cycle is assumed to take.
const FIRST_TICKS: u64 = 8;

pub(crate) struct Perturber {
    random: Rng,
    rarity: u32,
    /// By task: the ticks of its last cycle.
    lengths: Vec<u64>,
}

impl Perturber {
    pub(crate) fn new(seed: u64, tasks: usize) -> Self {
        let mut random = Rng::with_seed(seed);
        Self {
            rarity: RARITIES[random.u32(..RARITIES.len() as u32) as usize],
            random,
            lengths: vec![FIRST_TICKS; tasks],
        }
    }

    pub(crate) fn cycle_ended(&mut self, task: usize, ticks: u64) {
        self.lengths[task] = ticks;
    }

    /// The tick at which a cycle that has run for `ticks` is to be stalled next, if at all.
    pub(crate) fn next_stall(&mut self, task: usize, ticks: u64) -> Option<u64> {
        let stalls = self.random.u32(..if ticks == 0 { self.rarity } else { AGAIN }) == 0;
        stalls.then(|| self.random.u64(ticks + 1..=self.lengths[task].max(ticks + 1)))
    }

    /// Picks one of the times at which a stall could end.
    pub(crate) fn pick(&mut self, mut times: impl Iterator<Item = i64> + Clone) -> Option<i64> {
        let count = times.clone().count() as u32;
        (count > 0).then(|| times.nth(self.random.u32(..count) as usize))?
    }
}
