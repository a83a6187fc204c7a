//! What the differences of several step sizes along one direction show together.
//!
//! Noise in the objective falls as the step grows, and curvature rises. A wrong gradient stays as wrong.

use super::finite_differences::{Comparison, Finding};

/// The further steps, as factors on the first, in the order in which they are tried.
pub const FACTORS: [f64; 3] = [10.0, 100.0, 0.1];
/// No further step moves a control by more of its scale.
const LARGEST: f64 = 0.1001;
/// A gap must be so many times the noise to count against the gradient, since a few runs show noise only roughly.
const MARGIN: f64 = 3.0;

/// The comparisons along one direction.
pub struct Steps {
    first: f64,
    /// By rising step.
    tried: Vec<Comparison>,
}

/// It falls with the step where noise is its cause, and rises where curvature is.
fn trouble(comparison: &Comparison) -> f64 {
    comparison.gap.max(comparison.uncertainty)
}

impl Steps {
    pub fn new(first: Comparison) -> Self {
        Self { first: first.step, tried: vec![first] }
    }

    pub fn add(&mut self, comparison: Comparison) {
        self.tried.insert(self.tried.partition_point(|other| other.step < comparison.step), comparison);
    }

    /// Whether that step, which comes of [`FACTORS`], may settle the direction.
    pub fn wants(&self, step: f64, tolerance: f64) -> bool {
        let result = self.conclusion(tolerance).result;
        if step < self.first {
            // Kinks on both sides, as where a well's switch moves from one time step to the next, bias larger steps alike.
            let is_beyond_doubt = self.blaming(tolerance).any(|(small, large)| self.doubt(small, large) <= tolerance);
            return result != Finding::Agrees && !is_beyond_doubt;
        }
        let is_next = match &self.tried[..] {
            [only] => step < 11.0 * only.step,
            [small, large] => small.is_unmoved() || trouble(large) < trouble(small),
            _ => false,
        };
        step <= LARGEST && is_next && result == Finding::Inconclusive
    }

    /// Each step with the next larger one.
    fn pairs(&self) -> impl Iterator<Item = (&Comparison, &Comparison)> {
        self.tried.iter().zip(self.tried.iter().skip(1))
    }

    /// The pairs in which both steps miss the predicted slope by more than can be doubted.
    fn blaming(&self, tolerance: f64) -> impl Iterator<Item = (&Comparison, &Comparison)> {
        self.pairs().filter(move |(small, large)| {
            !small.is_unmoved()
                && !large.is_unmoved()
                && small.gap.min(large.gap) > tolerance + self.doubt(small, large)
        })
    }

    fn doubt(&self, small: &Comparison, large: &Comparison) -> f64 {
        small.apart(large).max(small.uncertainty.min(large.uncertainty)).max(MARGIN * self.noise_in(large))
    }

    /// The most noise that the smaller steps let one expect in this one.
    fn noise_in(&self, large: &Comparison) -> f64 {
        let smaller = self.tried.iter().take_while(|small| small.step < large.step);
        smaller.map(|small| small.apart(large).max(small.uncertainty) * small.step / large.step).fold(0.0, f64::max)
    }

    /// The comparison that decides, or else the least uncertain one.
    pub fn conclusion(&self, tolerance: f64) -> Comparison {
        // The noise of the smaller step is still in the larger one, by the ratio of the two.
        let quiet = self.pairs().filter(|(small, large)| small.apart(large) * small.step / large.step <= tolerance);
        let straight = self.pairs().filter(|(small, large)| trouble(small) < trouble(large));
        let first = self.tried.iter().filter(|one| one.step == self.first);
        let mut sound = first.chain(quiet.map(|pair| pair.1)).chain(straight.map(|pair| pair.0));
        let (result, among) = match (sound.find(|one| one.result == Finding::Agrees), self.blaming(tolerance).next()) {
            (Some(agreeing), _) => (Finding::Agrees, vec![agreeing]),
            (None, Some((small, large))) => (Finding::Disagrees, vec![small, large]),
            (None, None) => (Finding::Inconclusive, self.tried.iter().collect()),
        };
        let doubt = |one: &Comparison| if one.is_unmoved() { f64::MAX } else { one.uncertainty };
        let surest = among.into_iter().min_by(|a, b| doubt(a).total_cmp(&doubt(b))).unwrap_or(&self.tried[0]);
        Comparison { result, steps: self.tried.iter().map(|one| [one.step, one.measured]).collect(), ..surest.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::super::finite_differences::{Direction, compare};
    use super::*;

    /// The finding for a predicted slope, and how many step sizes it took.
    fn finding(slope: f64, objective: impl Fn(f64) -> f64) -> (Finding, usize) {
        let direction = Direction::new("", vec![3.0]).unwrap();
        let at =
            |step: f64| compare(&[slope], &[(&direction, [-step, 0.0, step].map(&objective))], step, 0.01).remove(0);
        let mut steps = Steps::new(at(1e-3));
        for step in FACTORS.map(|factor| factor * 1e-3) {
            if steps.wants(step, 0.01) {
                steps.add(at(step));
            }
        }
        (steps.conclusion(0.01).result, steps.tried.len())
    }

    #[test]
    fn curvature_kinks_and_rounding_are_not_blamed_on_the_gradient() {
        assert_eq!(finding(2.0, |x| 2.0 * x + 50.0 * x * x), (Finding::Agrees, 1));
        assert_eq!(finding(2.0, |x| 2.0 * x + 1e3 * x * x), (Finding::Agrees, 3));
        assert_eq!(finding(2.0, |x| 2.0 * x + 1e5 * x * x * x), (Finding::Agrees, 3));
        assert_eq!(finding(2.0, |x| 2.0 * x + 0.2 * x.max(0.0)).0, Finding::Inconclusive);
        assert_eq!(finding(2.0, |x| (1.0 + 2.0 * x).round()), (Finding::Inconclusive, 4));
        let with_kinks = |x: f64| 1.6 * x + 0.4 * x.clamp(-2e-4, 2e-4);
        assert_eq!(finding(2.0, with_kinks), (Finding::Agrees, 3));
        // Rounding that is the same on both sides leaves no bend.
        assert_eq!(finding(2.13, |x| (2.13e4 * x).round() / 1e4), (Finding::Agrees, 2));
        assert_eq!(finding(2.34, |x| (2.34e3 * x).round() / 1e3), (Finding::Agrees, 3));
    }

    #[test]
    fn a_gradient_is_blamed_once_two_steps_say_the_same() {
        assert_eq!(finding(2.1, |x| 2.0 * x + x * x), (Finding::Disagrees, 2));
        assert_eq!(finding(0.0, |x| x), (Finding::Disagrees, 2));
        assert_eq!(finding(2.6, |x| (2.34e3 * x).round() / 1e3).0, Finding::Disagrees);
    }

    #[test]
    fn noise_does_not_make_a_right_gradient_disagree() {
        let random = std::cell::RefCell::new(fastrand::Rng::with_seed(0));
        let noisy = |size: f64| finding(1.0, |x| x + size * (random.borrow_mut().f64() - 0.5)).0;
        assert!((0..500).all(|_| noisy(1e-4) == Finding::Agrees));
        let blamed = (0..500).filter(|_| noisy(1e-2) == Finding::Disagrees).count();
        assert!(blamed <= 5, "{blamed} of 500, where the noise is ten times the first step's change");
    }
}
