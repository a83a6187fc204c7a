//! The variables that an optimization moves, and the controls that follow from them.

use super::feasible::{Constraint, Feasible};

/// The smoothing kernel ends at so many lengths.
const REACH: f64 = 2.0;

/// Controls on a lattice whose logarithms have a Gaussian prior. Its variables are white noise, so that a step downhill in
/// them is smooth, and the prior's penalty is their sum of squares.
#[derive(Clone, Debug, PartialEq)]
pub struct RandomField {
    controls: Vec<usize>,
    starts: Vec<f64>,
    /// Each control's place in a box of that shape.
    places: Vec<usize>,
    shape: [usize; 3],
    kernel: Vec<f64>,
    /// What gives each logarithm the standard deviation that was asked for.
    factors: Vec<f64>,
}

impl RandomField {
    /// Each of `members` is a control, its value at the start and its site. Sites that lie `length` apart have the
    /// correlation 1/e. `None` if their box has over `most` sites.
    pub fn new(members: &[(usize, f64, [usize; 3])], spread: f64, length: f64, most: usize) -> Option<Self> {
        let along = |axis: usize| members.iter().map(move |member| member.2[axis]);
        let low = [0, 1, 2].map(|axis| along(axis).min().unwrap_or(0));
        let shape = [0, 1, 2].map(|axis| (along(axis).max().unwrap_or(0) - low[axis]).saturating_add(1));
        shape.iter().try_fold(1, |size: usize, &count| size.checked_mul(count)).filter(|&size| size <= most)?;
        let place = |site: [usize; 3]| (0..3).rfold(0, |place, axis| place * shape[axis] + site[axis] - low[axis]);
        let kernel = (0..=(REACH * length) as usize).map(|gap| (-2.0 * (gap as f64 / length.max(1e-9)).powi(2)).exp());
        let mut field = Self {
            controls: members.iter().map(|member| member.0).collect(),
            starts: members.iter().map(|member| member.1).collect(),
            places: members.iter().map(|member| place(member.2)).collect(),
            shape,
            kernel: kernel.collect(),
            factors: Vec::new(),
        };
        let squared: Vec<f64> = field.kernel.iter().map(|weight| weight * weight).collect();
        let variances = field.smoothed(&squared, members.iter().map(|_| 1.0));
        field.factors = variances.into_iter().map(|variance| spread / variance.sqrt()).collect();
        Some(field)
    }

    /// A convolution along each axis in turn, which is its own transpose.
    fn smoothed(&self, kernel: &[f64], values: impl Iterator<Item = f64>) -> Vec<f64> {
        let (mut boxed, mut stride) = (vec![0.0; self.shape.iter().product()], 1);
        self.places.iter().zip(values).for_each(|(&place, value)| boxed[place] = value);
        for count in self.shape {
            let sum = |place: usize| {
                let own = place / stride % count;
                let near = own.saturating_sub(kernel.len() - 1)..count.min(own + kernel.len());
                near.map(|other| kernel[other.abs_diff(own)] * boxed[place - own * stride + other * stride]).sum()
            };
            boxed = (0..boxed.len()).map(sum).collect();
            stride *= count;
        }
        self.places.iter().map(|&place| boxed[place]).collect()
    }
}

/// Each control follows one variable, alone or with others, or belongs to a [`RandomField`].
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    variable_of: Vec<usize>,
    fields: Vec<RandomField>,
    bounds: Vec<(f64, f64)>,
    /// The variables that may be chosen.
    pub feasible: Feasible,
}

impl Design {
    /// `variable_of` numbers the variables from 0 with no gap. A control of a field has one to itself, and stands in no
    /// constraint.
    pub fn new(controls: &Feasible, variable_of: Vec<usize>, fields: Vec<RandomField>) -> Self {
        let count = variable_of.iter().max().map_or(0, |last| last + 1);
        let (mut bounds, mut scales) = (vec![(f64::NEG_INFINITY, f64::INFINITY); count], vec![0.0f64; count]);
        for ((&variable, (low, high)), scale) in variable_of.iter().zip(&controls.bounds).zip(&controls.scales) {
            bounds[variable] = (low.max(bounds[variable].0), high.min(bounds[variable].1));
            scales[variable] = scale.max(scales[variable]);
        }
        for &control in fields.iter().flat_map(|field| &field.controls) {
            (bounds[variable_of[control]], scales[variable_of[control]]) = ((f64::NEG_INFINITY, f64::INFINITY), 1.0);
        }
        let merged = |constraint: &Constraint| {
            let mut terms = std::collections::BTreeMap::new();
            constraint.terms.iter().for_each(|&(at, factor)| *terms.entry(variable_of[at]).or_default() += factor);
            Constraint { terms: terms.into_iter().collect(), ..*constraint }
        };
        let feasible = Feasible { bounds, scales, constraints: controls.constraints.iter().map(merged).collect() };
        Self { variable_of, fields, bounds: controls.bounds.clone(), feasible }
    }

    fn of_fields(&self) -> impl Iterator<Item = usize> {
        self.fields.iter().flat_map(|field| &field.controls).map(|&control| self.variable_of[control])
    }

    /// The variables nearest to the controls at the start.
    pub fn variables(&self, controls: &[f64]) -> Vec<f64> {
        let mut means = vec![(0.0, 0.0); self.feasible.scales.len()];
        for (&variable, value) in self.variable_of.iter().zip(controls) {
            let (mean, count) = means[variable];
            means[variable] = (mean + (value - mean) / (count + 1.0), count + 1.0);
        }
        self.of_fields().for_each(|variable| means[variable].0 = 0.0);
        means.into_iter().map(|(mean, _)| mean).collect()
    }

    /// The controls that the variables give.
    pub fn controls(&self, variables: &[f64]) -> Vec<f64> {
        let mut controls: Vec<f64> = self.variable_of.iter().map(|&variable| variables[variable]).collect();
        for field in &self.fields {
            let smooth = field.smoothed(&field.kernel, field.controls.iter().map(|&control| controls[control]));
            for (at, &control) in field.controls.iter().enumerate() {
                let (low, high) = self.bounds[control];
                controls[control] = (field.starts[at] * (field.factors[at] * smooth[at]).exp()).max(low).min(high);
            }
        }
        controls
    }

    /// The gradient by the variables, from that by the controls at `controls`.
    pub(crate) fn gradient(&self, controls: &[f64], mut by_controls: Vec<f64>) -> Vec<f64> {
        for field in &self.fields {
            let by_smooth = field.controls.iter().zip(&field.factors).map(|(&at, factor)| {
                let is_free = self.bounds[at].0 < controls[at] && controls[at] < self.bounds[at].1;
                by_controls[at] * controls[at] * factor * f64::from(is_free)
            });
            let by_noise = field.smoothed(&field.kernel, by_smooth);
            field.controls.iter().zip(by_noise).for_each(|(&control, slope)| by_controls[control] = slope);
        }
        let mut gradient = vec![0.0; self.feasible.scales.len()];
        self.variable_of.iter().zip(by_controls).for_each(|(&variable, slope)| gradient[variable] += slope);
        gradient
    }

    /// What the prior holds against the variables.
    pub fn penalty(&self, variables: &[f64]) -> f64 {
        self.of_fields().map(|at| variables[at].powi(2)).fold(0.0, |sum, square| sum + square)
    }

    /// Adds the penalty's gradient.
    pub(crate) fn add_penalty(&self, variables: &[f64], gradient: &mut [f64]) {
        self.of_fields().for_each(|at| gradient[at] += 2.0 * variables[at]);
    }

    /// Whether there is a prior.
    pub fn has_prior(&self) -> bool {
        !self.fields.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two controls that are tied, then a field on a box of 9 by 3 with a hole.
    fn design(spread: f64) -> Design {
        let sites = (0..27).filter(|&at| at != 11).map(|at| [at % 9 + 1, at / 9 + 1, 1]);
        let members: Vec<_> = sites.enumerate().map(|(at, site)| (at + 2, 1.5, site)).collect();
        let controls = Feasible { bounds: vec![(0.0, 99.0); 28], scales: vec![1.0; 28], constraints: Vec::new() };
        let fields = Vec::from_iter(RandomField::new(&members, spread, 2.0, 100));
        Design::new(&controls, [0].into_iter().chain(0..27).collect(), fields)
    }

    #[test]
    fn the_gradient_by_the_variables_passes_a_taylor_test() {
        let (design, wave) = (design(0.7), |at: usize, rate: f64| (at as f64 * rate + 1.0).sin());
        let variables = |step: f64| Vec::from_iter((0..27).map(|at| 0.3 * wave(at, 1.0) + step * wave(at, 2.3)));
        let value = |step: f64| {
            let controls = design.controls(&variables(step));
            controls.iter().enumerate().map(|(at, control)| wave(at, 0.7) * control).sum::<f64>()
                + design.penalty(&variables(step))
        };
        let mut gradient =
            design.gradient(&design.controls(&variables(0.0)), (0..28).map(|at| wave(at, 0.7)).collect());
        design.add_penalty(&variables(0.0), &mut gradient);
        let slope: f64 = gradient.iter().enumerate().map(|(at, entry)| entry * wave(at, 2.3)).sum();
        let remainder = |step: f64| (value(step) - value(0.0) - step * slope).abs();
        assert!((remainder(1e-3) / remainder(1e-4) - 100.0).abs() < 1.0);
    }

    #[test]
    fn each_logarithm_has_the_spread_and_neighbours_move_together() {
        let design = design(0.7);
        let column = |noise: usize| design.controls(&Vec::from_iter((0..27).map(|at| f64::from(at == noise))));
        let covariance =
            |a: usize, b: usize| (1..27).map(column).map(|it| (it[a] / 1.5).ln() * (it[b] / 1.5).ln()).sum::<f64>();
        assert!((2..28).all(|at| (covariance(at, at) - 0.49).abs() < 1e-12));
        assert!((covariance(6, 8) / 0.49 - (-1.0f64).exp()).abs() < 0.02);
    }
}
