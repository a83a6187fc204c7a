//! The range, the size and the starting value of each unknown, from trying the formulas on the data.

use std::collections::BTreeMap;

use graytwin_sdk::{Argument, ClosureSpec, Error, Result, syntax};

use crate::cells::in_cells;
use crate::equations::{Equations, Term};
use crate::frames::Frames;
use crate::grid::Grid;
use crate::scope::Scope;
use crate::symbolic::{Graph, Operation, Program, Source};

/// So many states of each closure go to the report.
const SAMPLES: usize = 2000;

/// Stands in for closures that are not learned yet.
#[derive(Clone)]
pub struct Trial<'a> {
    pub values: Vec<f64>,
    pub controls: &'a [f64],
    /// How much each function varies with its arguments, in no symmetric way.
    pub bend: f64,
}

impl Source<f64> for Trial<'_> {
    fn evaluate(&self, operation: Operation, operands: &[&[f64]], results: &mut [f64]) {
        let Operation::Closure(index, _) = operation else { unreachable!("{operation:?} is part of a scheme") };
        for (at, result) in results.iter_mut().enumerate() {
            let bends = operands.iter().map(|arguments| (arguments[at] + 0.7).atan());
            *result = self.values[index] + self.bend * bends.sum::<f64>();
        }
    }

    fn control(&self, index: usize) -> f64 {
        self.controls[index]
    }
}

/// The formulas on the data.
pub struct Probe<'a> {
    pub equations: &'a Equations,
    pub grid: &'a Grid,
    pub frames: &'a Frames,
    pub controls: &'a [f64],
}

fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let finite = values.filter(|value| value.is_finite());
    let (sum, count) = finite.fold((0.0, 0.0), |(sum, count), value| (sum + value * value, count + 1.0));
    (sum / f64::max(count, 1.0)).sqrt()
}

impl Probe<'_> {
    /// Unknowns at which no term vanishes by chance, as `gamma - 1` or `a - b` would at 1.
    pub fn generic_trial(&self) -> Trial<'_> {
        let values = (0..self.equations.unknowns.len()).map(|index| 1.0 + 0.3 / (index as f64 + 1.1)).collect();
        Trial { values, controls: self.controls, bend: 0.3 }
    }

    /// A state near the last frame. The data itself may be at rest, where every symmetry holds.
    pub fn generic_state(&self) -> Vec<f64> {
        let mut state = self.frames.states[self.frames.states.len() - 1].clone();
        for (at, value) in state.iter_mut().enumerate() {
            *value += 0.01 * self.frames.variation(at / self.frames.cells) * (1.5 + (at as f64).sin());
        }
        state
    }

    /// Each term's values in all cells of a state.
    pub fn values(&self, terms: &[Term], state: &[f64], time: f64, trial: &Trial<'_>) -> Vec<Vec<f64>> {
        let graph = Graph::default();
        let scope = Scope::of_cells(self.equations, &graph);
        let program = Program::new(&graph, &terms.iter().map(|term| scope.value(term)).collect::<Vec<_>>());
        let values = in_cells(&program, terms.len(), self.grid, state, &[], &[time], trial);
        values.chunks(self.grid.cells).map(<[f64]>::to_vec).collect()
    }

    /// Each term of the equations, with a size at which it would matter.
    fn sized_terms(&self) -> (Vec<Term>, Vec<f64>) {
        let (Equations { fluxes, diffusivities, sources, .. }, frames) = (self.equations, self.frames);
        let speed = frames.typical_speed(self.grid);
        let mut sized = Vec::new();
        for (field, source) in sources.iter().enumerate() {
            for (at, axis) in self.grid.axes.iter().enumerate() {
                let length = axis.edges[axis.len()] - axis.edges[0];
                sized.push((fluxes[at][field].clone(), speed * frames.variation(field)));
                sized.push((diffusivities[at][field].clone(), 0.02 * speed * length));
            }
            sized.push((source.clone(), frames.variation(field) / frames.duration()));
        }
        sized.into_iter().unzip()
    }

    /// For each term, its change with the unknown in the middle frame.
    fn responses(&self, terms: &[Term], trial: &Trial<'_>, unknown: usize) -> Vec<Vec<f64>> {
        let frame = self.frames.times.len() / 2;
        let at = |trial: &Trial<'_>| self.values(terms, &self.frames.states[frame], self.frames.times[frame], trial);
        let (mut moved, step) =
            (trial.clone(), 1e-4 * Some(trial.values[unknown].abs()).filter(|&it| it > 0.0).unwrap_or(1.0));
        moved.values[unknown] += step;
        let slopes =
            |(new, old): (Vec<f64>, Vec<f64>)| new.iter().zip(old).map(|(new, old)| (new - old) / step).collect();
        at(&moved).into_iter().zip(at(trial)).map(slopes).collect()
    }

    /// The closures, and for each some of the states at which it is called.
    ///
    /// An unknown that enters linearly starts at zero, and may be dropped. Any other starts at 1, where few formulas fail.
    pub fn closures(&self, guesses: &BTreeMap<String, f64>) -> Result<(Vec<ClosureSpec>, Vec<Vec<f64>>)> {
        let unknowns = &self.equations.unknowns;
        let mut start = Trial { values: vec![1.0; unknowns.len()], controls: self.controls, bend: 0.0 };
        for (name, &guess) in guesses {
            let names = || unknowns.iter().map(|unknown| unknown.name.as_str());
            let index = names().position(|known| known == name).filter(|_| guess.is_finite()).ok_or_else(|| {
                let hint =
                    syntax::nearest(name, names()).map_or(String::new(), |(best, _)| format!(", such as `{best}`"));
                Error::config(
                    format!("twin.guesses.{name}"),
                    format!("must be a finite number for an unknown of the equations{hint}"),
                )
            })?;
            start.values[index] = guess;
        }
        let doubled = Trial { values: start.values.iter().map(|value| 2.0 * value + 0.1).collect(), ..start.clone() };
        let (terms, sizes) = self.sized_terms();
        let mut specs = Vec::new();
        for (index, unknown) in unknowns.iter().enumerate() {
            let [here, there] = [&start, &doubled].map(|trial| self.responses(&terms, trial, index));
            let gaps = here.iter().flatten().zip(there.iter().flatten()).map(|(here, there)| here - there);
            let is_linear = rms(gaps) <= 1e-6 * rms(here.iter().flatten().copied());
            let scales = here.iter().zip(&sizes).map(|(response, size)| size / rms(response.iter().copied()));
            let scale = Some(scales.fold(f64::INFINITY, f64::min)).filter(|scale| scale.is_finite()).unwrap_or(1.0);
            let mut spec = ClosureSpec::new(&unknown.name, Vec::new(), scale);
            spec.polynomial = true;
            spec.may_drop = is_linear && !guesses.contains_key(&unknown.name);
            if !spec.may_drop {
                spec.base = start.values[index];
                spec.scale = if is_linear || spec.base == 0.0 { scale } else { scale.min(spec.base.abs()) };
            }
            specs.push(spec);
        }
        let mut samples = Vec::new();
        for (spec, unknown) in specs.iter_mut().zip(unknowns) {
            let (names, calls) = unknown.learned_in();
            let mut columns = vec![Vec::new(); names.len()];
            for (state, &time) in self.frames.states.iter().zip(&self.frames.times) {
                for call in calls.iter().filter(|call| !call.is_empty()) {
                    columns
                        .iter_mut()
                        .zip(self.values(call, state, time, &start))
                        .for_each(|(all, more)| all.extend(more));
                }
            }
            let covering = |(name, values): (&String, &Vec<f64>)| Argument::covering(name, values.iter().copied());
            spec.arguments = names.iter().zip(&columns).map(covering).collect();
            let are_optional = unknown.restated.iter().flat_map(|restated| &restated.are_optional);
            spec.arguments.iter_mut().zip(are_optional).for_each(|(argument, &it)| argument.optional = it);
            let count = if columns.len() > 1 { columns[0].len() } else { 0 };
            let rows = (0..count).step_by(count / SAMPLES + 1);
            samples.push(rows.flat_map(|row| columns.iter().map(move |column| column[row])).collect());
        }
        self.refuse_non_finite(&terms, &start)?;
        Ok((specs, samples))
    }

    fn refuse_non_finite(&self, terms: &[Term], trial: &Trial<'_>) -> Result<()> {
        let each = terms.len() / self.frames.fields();
        for (state, &time) in self.frames.states.iter().zip(&self.frames.times) {
            for (at, values) in self.values(terms, state, time, trial).iter().enumerate() {
                let Some(cell) = values.iter().position(|value| !value.is_finite()) else { continue };
                let part = if at % each == each - 1 { "source" } else { ["flux", "diffusivity"][at % each % 2] };
                let (field, x) = (&self.equations.fields[at / each], self.grid.coordinate(cell, 0));
                return Err(Error::config(
                    format!("twin.equations.{field}.{part}"),
                    format!(
                        "is not finite on the data at t = {time}, x = {x}; guard it with max(...), or set twin.guesses"
                    ),
                ));
            }
        }
        Ok(())
    }

    /// Whether a name is a common way to write a derivative, such as `u_xx`, `dudx` or `laplacian(u)`.
    fn looks_like_a_derivative(&self, name: &str, is_called: bool) -> bool {
        const OPERATORS: [&str; 11] =
            ["grad", "div", "lap", "laplace", "laplacian", "nabla", "del", "diff", "deriv", "derivative", "partial"];
        let name = name.replace('_', "");
        // What may follow the field: `x`, `xx`, `dx`, `dx2`, `dxdy`.
        let is_by_coordinates =
            |rest: &str| rest.contains(['x', 'y', 'z', 't']) && rest.chars().all(|letter| "xyztd23".contains(letter));
        let is_of = |field: &String| {
            let field = field.replace('_', "");
            let mut after = ["", "d", "d2", "d3"].iter().filter_map(|d| name.strip_prefix(d)?.strip_prefix(&field));
            after.any(is_by_coordinates) || name.strip_suffix(&field).is_some_and(|it| OPERATORS.contains(&it))
        };
        let is_operator = OPERATORS.contains(&name.as_str()) || name.starts_with('d') && is_by_coordinates(&name);
        if is_called { is_operator } else { self.equations.fields.iter().any(is_of) }
    }

    /// A remark on each unknown whose name looks like a derivative, or like a slip of the pen.
    pub fn misspellings(&self) -> Vec<String> {
        let remark = |name: &str, is_called: bool| {
            if self.looks_like_a_derivative(name, is_called) {
                let kind = if is_called { "function" } else { "constant" };
                return Some(format!(
                    "`{name}` is taken as an unknown {kind}, not as a derivative. Write a first derivative as the \
                     equation's `flux`, and a second as its `diffusivity`."
                ));
            }
            let fields = self.equations.fields.iter().map(String::as_str).filter(|_| !is_called);
            let (best, distance) =
                syntax::nearest(name, fields.chain(syntax::built_in().map(|name| -> &str { name })))?;
            let is_close = distance == 0 || distance == 1 && name.chars().count() > 2;
            is_close.then(|| format!("`{name}` is taken as an unknown. Did you mean `{best}`?"))
        };
        self.equations.unknowns.iter().filter_map(|it| remark(&it.name, !it.argument_names.is_empty())).collect()
    }
}
