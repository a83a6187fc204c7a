//! Measures the data under the closures so far: how fast it moves, and what its sides hold. The schemes start from that.

use std::collections::BTreeSet;

use graytwin_sdk::{Breadth, Inputs, Parameter, Real, Scheme};

use crate::boundary::Slot;
use crate::cells::in_cells;
use crate::clocks::{Candidate, Rates, Start};
use crate::frames::Frames;
use crate::method::{BoundaryKind, Clocked, SIDES};
use crate::problem::Problem;
use crate::symbolic::Known;

impl Problem {
    /// In a unit of time, the largest Courant number of a state, and the Euler steps that diffusion needs.
    pub fn cell_speed<T: Real>(&self, cells: &[T], time: T, inputs: &impl Inputs<T>) -> (T, f64) {
        let (mut fastest, mut stiffness) = (T::zero(), 0.0);
        for (at, (axis, program)) in self.grid.axes.iter().zip(&self.programs.speeds).enumerate() {
            let values = in_cells(program, 2, &self.grid, cells, &[], &[time], &Known(inputs));
            let (least, mut stiffest) = (axis.least_distance(), 0.0);
            for (cell, (&speed, diffusivity)) in values.iter().zip(&values[self.grid.cells..]).enumerate() {
                let width = axis.width(self.grid.index(cell, at)).max(least);
                if speed.value() / width > fastest.value() {
                    fastest = speed / width;
                }
                stiffest = f64::max(stiffest, 2.0 * diffusivity.value() / (width * width));
            }
            stiffness += stiffest;
        }
        (fastest, stiffness)
    }

    fn rates(&self, inputs: &impl Inputs<f64>) -> Rates {
        let Frames { times, states, .. } = &*self.frames;
        let sampled = (0..times.len()).step_by(times.len().div_ceil(8));
        let samples: Vec<(f64, f64)> =
            sampled.map(|frame| self.cell_speed(&states[frame], times[frame], inputs)).collect();
        let longest_interval = self.frames.longest_interval;
        let over = |rate: fn(&(f64, f64)) -> f64| samples.iter().map(rate).fold(0.0, f64::max) * longest_interval;
        let (first_unit_step, first_interval) = (samples[0].0.recip(), times[1] - times[0]);
        let (courant_an_interval, diffusion) = (over(|rates| rates.0), over(|rates| rates.1));
        let (least, most) = self.frames.ranges[0];
        let has_sonic_point =
            !self.candidates.features.has_kernels || inputs.turning_points(0).iter().any(|u| (least..most).contains(u));
        Rates { courant_an_interval, first_unit_step, first_interval, diffusion, longest_interval, has_sonic_point }
    }

    /// A side's value or flux, as the last frame suggests it.
    fn amount_seen(&self, (axis, side, field): Slot, end: BoundaryKind, inputs: &impl Inputs<f64>) -> f64 {
        let (grid, last, fields) = (&self.grid, self.frames.times.len() - 1, self.frames.fields());
        let (state, time) = (&self.frames.states[last], self.frames.times[last]);
        let terms = (end == BoundaryKind::Flux)
            .then(|| in_cells(&self.programs.terms[axis], 2 * fields, grid, state, &[], &[time], &Known(inputs)));
        let of_line = |first: usize| {
            let [outer, inner] = [0, 1].map(|depth| grid.inside(first, axis, side, depth));
            let (values, place) = (self.frames.field(last, field), |cell| grid.coordinate(cell, axis));
            let slope = (values[inner] - values[outer]) / (place(inner) - place(outer));
            match &terms {
                Some(terms) => terms[field * grid.cells + outer] - terms[(fields + field) * grid.cells + outer] * slope,
                None => values[outer] + slope * (grid.axes[axis].edges[side * grid.axes[axis].len()] - place(outer)),
            }
        };
        grid.lines(axis).map(of_line).sum::<f64>() / grid.lines(axis).count() as f64
    }

    /// The candidates, each once, with their names and parameters. The sides that `best` has too go on from its values.
    pub fn schemes(&self, breadth: Breadth, best: Option<Clocked>, inputs: &impl Inputs<f64>) -> Vec<Scheme> {
        let mut known: Vec<((Slot, BoundaryKind), f64)> = Vec::new();
        let best = best.map(|best| {
            let Clocked { method, clock } = self.interpret(best).0;
            let values = (clock.parameter_count()..).map(|index| inputs.parameter(index));
            known.extend(self.given.parameters(&method.ends).into_iter().zip(values));
            let starts = [0, 1].map(|at| (at < clock.parameter_count()).then(|| Start::Near(inputs.parameter(at))));
            Candidate { method, clock, starts, has_family: true }
        });
        let (profile, plain) = (self.candidates.profile, self.candidates.evidence.plain());
        let speed = std::cell::LazyCell::new(|| self.frames.typical_speed(&self.grid));
        let (mut schemes, mut seen) = (Vec::new(), BTreeSet::new());
        let rates = self.rates(inputs);
        let lookalikes = best.filter(|_| breadth == Breadth::Near).into_iter().flat_map(|best| {
            self.lookalikes(best.method, &rates).into_iter().map(move |method| Candidate { method, ..best })
        });
        for candidate @ Candidate { method, clock, .. } in
            self.candidates.list(breadth, &rates, best.as_ref()).into_iter().chain(lookalikes)
        {
            let family = (profile.method_name)(&method, &plain);
            let name = format!("{family}, {}", candidate.clock_name(profile.by_shocks));
            if !seen.insert(name.clone()) {
                continue;
            }
            let mut scheme = Scheme::new(name, Clocked { method, clock });
            scheme.family = if candidate.has_family { family } else { String::new() };
            (scheme.parameters, scheme.closures) = (candidate.parameters(), method.shape.closures());
            scheme.has_memory = clock.is_lagged();
            for wanted @ (slot @ (axis, side, field), end) in self.given.parameters(&method.ends) {
                let held = known.iter().find(|(other, _)| *other == wanted).map(|(_, value)| *value);
                let value = held.unwrap_or_else(|| self.amount_seen(slot, end, inputs));
                known.extend(held.is_none().then_some((wanted, value)));
                let (what, reach) = if end == BoundaryKind::Flux { ("flux of ", 10.0 * *speed) } else { ("", 2.0) };
                let name = format!(
                    "{what}{} on the {}",
                    self.equations.fields[field], SIDES[self.grid.axes[axis].origin][side]
                );
                let reach = reach * self.frames.variation(field);
                scheme.parameters.push(Parameter::new(&name, value, value - reach, value + reach));
            }
            schemes.push(scheme);
        }
        schemes
    }
}
