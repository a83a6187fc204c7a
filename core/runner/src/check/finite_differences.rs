//! The arithmetic of `graytwin check`: directions to move in, and what three objectives along one of them show.
//!
//! All vectors are in scaled controls, each control divided by its scale.

use serde::Serialize;

pub struct Direction {
    pub name: String,
    /// Its largest entry is 1 in size.
    pub entries: Vec<f64>,
    pub length: f64,
}

impl Direction {
    /// `None` if the entries give no direction.
    pub fn new(name: impl Into<String>, entries: Vec<f64>) -> Option<Self> {
        let largest = entries.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        let entries: Vec<f64> = entries.iter().map(|entry| entry / largest).collect();
        let length = norm(&entries);
        (largest > 0.0 && length.is_finite()).then(|| Self { name: name.into(), entries, length })
    }

    /// The part of the slope along it that comes from the controls in `group`.
    pub fn slope(&self, gradient: &[f64], group: &[usize]) -> f64 {
        group.iter().map(|&at| gradient[at] * self.entries[at]).sum::<f64>() / self.length
    }
}

/// From best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Finding {
    Agrees,
    Inconclusive,
    Disagrees,
}

impl Finding {
    pub fn word(self) -> &'static str {
        match self {
            Self::Agrees => "agrees",
            Self::Inconclusive => "inconclusive",
            Self::Disagrees => "disagrees",
        }
    }
}

/// Slopes are by unit length along the direction.
#[derive(Clone, Serialize)]
pub struct Comparison {
    pub name: String,
    pub predicted: f64,
    pub measured: f64,
    pub gap: f64,
    /// How far curvature and noise may have moved the gap.
    pub uncertainty: f64,
    pub result: Finding,
    /// A step back, at the main run, and a step forward.
    pub objectives: [f64; 3],
    /// The step that these figures are of.
    pub step: f64,
    /// Each step that was tried, with its measured slope.
    pub steps: Vec<[f64; 2]>,
    /// The slope that the gap is a share of.
    #[serde(skip)]
    pub(super) reference: f64,
}

impl Comparison {
    pub(super) fn is_unmoved(&self) -> bool {
        self.objectives[0] == self.objectives[2]
    }

    /// How far the measured slopes of two steps are from each other, on the scale of the gap.
    pub(super) fn apart(&self, other: &Self) -> f64 {
        (self.measured - other.measured).abs() / self.reference.max(other.reference).max(f64::MIN_POSITIVE)
    }
}

/// Compares the gradient with the objectives along each direction. One step alone never disagrees.
pub fn compare(gradient: &[f64], lines: &[(&Direction, [f64; 3])], step: f64, tolerance: f64) -> Vec<Comparison> {
    // In n dimensions a random direction has a slope of about |g| / √n. Against |g| itself no error would show there,
    // whereas against this the gap's root mean square is the gradient's relative error.
    let typical_slope = norm(gradient) / (gradient.len() as f64).sqrt();
    let bend = |[back, centre, forward]: [f64; 3]| ((forward - centre) + (back - centre)).abs();
    // Noise can leave one bend small by chance, but hardly most of them.
    let mut bends: Vec<f64> = lines.iter().map(|line| bend(line.1)).collect();
    bends.sort_by(f64::total_cmp);
    let noise = bends.get(bends.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);

    let compare_one = |&(direction, objectives): &(&Direction, [f64; 3])| {
        let (length, [back, _, forward]) = (direction.length, objectives);
        let predicted = gradient.iter().zip(&direction.entries).map(|(g, d)| g * d).sum::<f64>() / length;
        let span = 2.0 * step * length;
        let measured = (forward - back) / span;
        let reference = if typical_slope > 0.0 { predicted.abs().max(typical_slope) } else { measured.abs() };
        let relative = |slope: f64| if slope == 0.0 { 0.0 } else { slope.abs() / reference };
        let (gap, uncertainty) = (relative(measured - predicted), relative(bend(objectives).max(noise) / span));
        // Smooth curvature cancels in a central difference, and leaves an error of about its square.
        let result =
            if gap <= tolerance && uncertainty.powi(2) <= tolerance { Finding::Agrees } else { Finding::Inconclusive };
        let (name, steps) = (direction.name.clone(), vec![[step, measured]]);
        Comparison { name, predicted, measured, gap, uncertainty, result, objectives, step, steps, reference }
    };
    lines.iter().map(compare_one).collect()
}

fn norm(entries: &[f64]) -> f64 {
    entries.iter().fold(0.0, |norm: f64, entry| norm.hypot(*entry))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_across_the_gradient_shows_among_many_controls() {
        let mut random = fastrand::Rng::with_seed(0);
        let gradient = vec![1.0; 10_000];
        let truth = |index: usize| if index.is_multiple_of(2) { 1.1 } else { 0.9 };
        let mut directions = vec![Direction::new("", gradient.clone()).unwrap()];
        directions
            .extend((0..50).filter_map(|_| Direction::new("", (0..10_000).map(|_| random.f64() - 0.5).collect())));
        let line = |direction: &Direction| {
            let slope: f64 = direction.entries.iter().enumerate().map(|(index, entry)| truth(index) * entry).sum();
            [-1e-3 * slope, 0.0, 1e-3 * slope]
        };
        let lines: Vec<_> = directions.iter().map(|direction| (direction, line(direction))).collect();
        let found = compare(&gradient, &lines, 1e-3, 0.01);
        assert_eq!(found[0].result, Finding::Agrees);
        let gaps: Vec<f64> = found[1..].iter().map(|comparison| comparison.gap).collect();
        assert!((0.06..0.13).contains(&(norm(&gaps) / 50f64.sqrt())), "{gaps:?}");
    }
}
