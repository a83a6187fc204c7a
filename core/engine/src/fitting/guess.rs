//! A closure's first coefficients, from the plugin's guess at it.

use faer::Mat;
use graytwin_abi::ClosureSpec;

use super::linearization::{least_squares, stack};
use crate::closures::expansion::Expansion;

impl Expansion {
    /// With the coefficients that follow [`ClosureSpec::guess`].
    pub(crate) fn at_guess(mut self) -> Self {
        let ClosureSpec { guess, base, scale, positive, .. } = &self.spec;
        if guess.len() < 2 || self.spans.is_empty() {
            return self;
        }
        let entry = |row: usize, column: usize| {
            let mut scaled = vec![0.0; self.spans.len()];
            scaled[0] = 2.0 * row as f64 / (guess.len() - 1) as f64 - 1.0;
            let wanted = if *positive { (guess[row] / base).ln() } else { guess[row] - base } / scale;
            self.bases.get(column).map_or(wanted, |basis| basis.value(&scaled))
        };
        let count = self.bases.len();
        let ridge = Mat::from_fn(count, count + 1, |row, column| if row == column { 1e-4 } else { 0.0 });
        self.coefficients =
            least_squares(stack([Mat::from_fn(guess.len(), count + 1, entry).as_ref(), ridge.as_ref()])).0;
        self
    }
}
