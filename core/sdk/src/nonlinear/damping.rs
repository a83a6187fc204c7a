//! Damps the unknowns that oscillate across a kink in Newton's method, so that they approach it by bisection.

/// So many updates go undamped, since most steps need no more.
const FREE_UPDATES: usize = 6;
/// An update over so many times the one before has another cause, and is not damped.
const JUMP: f64 = 10.0;
/// How a bound grows with each further update that keeps its direction.
const GROWTH: [f64; 3] = [1.0, 2.0, f64::INFINITY];

#[derive(Clone, Copy)]
struct History {
    /// The last update as Newton's method wanted it, and as it was let through.
    wanted: f64,
    taken: f64,
    bound: f64,
    steady_updates: usize,
}

impl History {
    fn limited(&mut self, wanted: f64) -> f64 {
        if wanted.abs() >= JUMP * self.wanted.abs() {
            self.bound = f64::INFINITY;
        } else if wanted * self.taken < 0.0 {
            (self.bound, self.steady_updates) = (0.5 * self.taken.abs(), 0);
        } else {
            self.bound *= GROWTH[self.steady_updates.min(GROWTH.len() - 1)];
            self.steady_updates += 1;
        }
        (self.wanted, self.taken) = (wanted, wanted.abs().min(self.bound).copysign(wanted));
        self.taken
    }
}

#[derive(Default)]
pub(crate) struct Damping {
    updates: usize,
    histories: Vec<History>,
}

impl Damping {
    /// Lets the next two updates go undamped. Once the kinks are settled, bounds would only keep each other alive.
    pub fn release(&mut self) {
        self.updates = self.updates.min(FREE_UPDATES - 2);
        self.histories.clear();
    }

    /// The first unknown of each block is not damped. As a pressure it is tied to all others, and must move with them.
    pub fn limit(&mut self, update: &mut [f64], block_size: usize) {
        self.updates += 1;
        if self.updates == FREE_UPDATES {
            let history = |&taken: &f64| History { wanted: taken, taken, bound: f64::INFINITY, steady_updates: 0 };
            self.histories = update.iter().map(history).collect();
            return;
        }
        for (changes, histories) in update.chunks_mut(block_size).zip(self.histories.chunks_mut(block_size)) {
            changes.iter_mut().zip(histories).skip(1).for_each(|(change, history)| *change = history.limited(*change));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn newtons_cycle_around_a_narrow_steep_piece_is_broken() {
        let slope = |x: f64| if (x - 0.3).abs() < 0.01 { 100.0 } else { 1.0 };
        let residual = |x: f64| (x - 0.3) + 99.0 * (x - 0.3).clamp(-0.01, 0.01);
        let (mut free, mut held, mut damping) = (2.0, 2.0, Damping::default());
        for _ in 0..20 {
            let mut update = [0.0, -residual(held) / slope(held)];
            damping.limit(&mut update, 2);
            (free, held) = (free - residual(free) / slope(free), held + update[1]);
        }
        assert!((free - 0.3).abs() > 0.9 && (held - 0.3).abs() < 1e-12, "{free} {held}");
    }
}
