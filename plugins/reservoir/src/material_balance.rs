//! The rock's compressibility, from the balance of all fluids between the frames.

use crate::table::expansion;

/// Compressibilities times the range of pressure, up to which the fit looks.
const LARGEST_STRAIN: f64 = 0.3;

/// One frame. Volumes are at the surface, each component weighted by its volume factor.
pub struct Inventory {
    /// For each cell, its pressure and what it would hold at its reference pore volume.
    pub cells: Vec<(f64, [f64; 3])>,
    /// What has left by then, since any fixed time.
    pub withdrawn: [f64; 3],
}

pub struct Fit {
    pub reference_pressure: f64,
    pub compressibility: f64,
}

impl Inventory {
    /// What is in place plus what has left, with `factor` on the pore volumes.
    pub fn total(&self, factor: impl Fn(usize, f64) -> f64) -> [f64; 3] {
        let mut total = self.withdrawn;
        for (cell, (p, held)) in self.cells.iter().enumerate() {
            let factor = factor(cell, *p);
            (0..3).for_each(|component| total[component] += factor * held[component]);
        }
        total
    }
}

/// How each component's total at each frame differs from that at the first.
fn gaps(frames: &[Inventory], factor: impl Fn(f64) -> f64) -> Vec<f64> {
    let totals: Vec<_> = frames.iter().map(|frame| frame.total(|_, p| factor(p))).collect();
    totals.iter().flat_map(|total| (0..3).map(|component| total[component] - totals[0][component])).collect()
}

/// The ROCK that keeps the totals most nearly constant, by Gauss and Newton. `range` is that of the run's pressures.
pub fn fit(frames: &[Inventory], [low, high]: [f64; 2]) -> Fit {
    let (middle, width) = (0.5 * (low + high), (high - low).max(1e-6 * high.abs()));
    // The strain at the middle pressure, and that over the range. Both are nearly linear.
    let gaps = |[offset, strain]: [f64; 2]| gaps(frames, |p| expansion(offset + strain * (p - middle) / width));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut at = [0.0; 2];
    for _ in 0..3 {
        let here = gaps(at);
        let slope =
            |moved| gaps(moved).iter().zip(&here).map(|(there, here)| (there - here) / 1e-6).collect::<Vec<f64>>();
        let (a, b) = (slope([at[0] + 1e-6, at[1]]), slope([at[0], at[1] + 1e-6]));
        // Where the data cannot tell the two apart, the offset stays small.
        let (aa, ab, bb) = (dot(&a, &a) * (1.0 + 1e-9), dot(&a, &b), dot(&b, &b));
        let (ar, br, determinant) = (dot(&a, &here), dot(&b, &here), aa * bb - ab * ab);
        let next = [at[0] - (bb * ar - ab * br) / determinant, at[1] - (aa * br - ab * ar) / determinant];
        if next.iter().all(|value| value.is_finite()) {
            at = [next[0].clamp(-LARGEST_STRAIN, LARGEST_STRAIN), next[1].clamp(0.0, LARGEST_STRAIN)];
        }
    }
    let compressibility = at[1] / width;
    // A rock that does not yield has no reference pressure, and no pressure is negative.
    let reference_pressure =
        if compressibility > 0.0 { (middle - at[0] / compressibility).clamp(0.0, 10.0 * high.abs()) } else { middle };
    Fit { reference_pressure, compressibility }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_numbers_of_rock_come_back() {
        let frame = |step: u8| {
            let (p, water) = (200.0 - 7.0 * f64::from(step), 0.2 + 0.02 * f64::from(step).powi(2));
            let held = [1.0 - water, water, 0.0];
            Inventory { cells: vec![(p, held)], withdrawn: held.map(|held| -held * expansion(5e-5 * (p - 277.0))) }
        };
        let fit = fit(&[0, 1, 2, 3].map(frame), [179.0, 200.0]);
        assert!((fit.compressibility / 5e-5 - 1.0).abs() < 1e-5 && (fit.reference_pressure - 277.0).abs() < 0.01);
    }
}
