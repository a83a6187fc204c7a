//! What the sdk asks of a physics.

use std::sync::Arc;

use graytwin_sdk::abi::reservoir::{FIELD_NAMES, features};
use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{
    Blocks, Breadth, Description, Error, Field, Inputs, LinearMethod, LocalInputs, LocalJacobian, Loss, Manifest,
    Physics, Probes, Real, ResidualPart, Result, Safeguards, Scheme, Setup, Solution, SolverOptions, Step,
};

use crate::alternative::Alternative;
use crate::balance::Span;
use crate::fluids::{GAS, OIL, WATER, WIDE_BUBBLE_POINT, dot};
use crate::layout::Memory;
use crate::schedule::{Plan, Schedule};
use crate::scheme::{Method, Stored};
use crate::settings::{Marching, ObjectiveKind, Settings};
use crate::setup::MOST_CELLS_FOR_DIRECT_WITH_FEW_TANGENTS;
use crate::time_step::TimeStep;
use crate::twin::BlackOil;
use crate::wells::limits::Limit;
use crate::wells::well::{Perforation, WellSpec};

const MOST_DYING_WELLS: usize = 8;

impl BlackOil {
    fn frame(&self, frame: usize, method: &Method) -> &[f64] {
        &self.frames[frame][..self.model.layout.length(method)]
    }

    fn span(&self, step: Step<'_, Stored>) -> Span {
        let whole = self.schedule.steps[step.interval][step.index];
        let cut = TimeStep { length: whole.length * step.continuation, ..whole };
        Span { step: cut, method: step.scheme.method(), is_data: false }
    }

    /// Sorts a vector in the state's layout into the observed fields.
    fn by_field<T: Real>(&self, interval: usize, entries: &[T], scales: &[f64], well_scales: [f64; 4]) -> Vec<Vec<T>> {
        let layout = &self.model.layout;
        let cells = &entries[..layout.bhp(0)];
        let field =
            |at: usize| cells.iter().skip(at).step_by(layout.width()).map(|&entry| entry / scales[at]).collect();
        let mut wells = Vec::new();
        for well in self.schedule.open_at_end(interval) {
            wells.push(entries[layout.bhp(well.number)] / well_scales[3]);
            for perforation in &well.perforations {
                wells.extend(
                    (0..layout.phases())
                        .map(|phase| entries[layout.slot(perforation.slot) + phase] / well_scales[phase]),
                );
            }
        }
        (0..layout.width()).map(field).chain([wells]).collect()
    }
}

impl Physics for BlackOil {
    type Settings = Settings;
    type Scheme = Stored;

    fn manifest() -> Manifest {
        let summary =
            "3-D black oil and polymer with wells, groups and aquifers; mobility factors, adsorption and rock unknown";
        let mut manifest = Manifest::new("polymer-reservoir", env!("CARGO_PKG_VERSION"), summary);
        (manifest.fields, manifest.features) =
            (FIELD_NAMES.map(String::from).to_vec(), features::ALL.map(String::from).to_vec());
        manifest
    }

    fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(Self, Description)> {
        crate::setup::open(solution, settings, setup)
    }

    fn propose(solution: &Solution) -> Option<Value> {
        solution.reservoir.as_ref().map(crate::setup::propose)
    }

    fn rival(&self, index: usize) -> Option<Self> {
        let (times, time_unit, alternative) =
            (&self.template.times, &self.template.time_unit, Some(*Alternative::ALL.get(index)?));
        if alternative == Some(Alternative::WideBubblePoint) {
            let mut rival = self.clone();
            Arc::make_mut(&mut rival.model.fluids)
                .iter_mut()
                .for_each(|fluid| fluid.bubble_point_width = WIDE_BUBBLE_POINT);
            return Some(rival);
        }
        let plan = Plan { run: &self.run, times, time_unit, model: &self.model, options: self.options, alternative };
        Some(Self { schedule: Arc::new(Schedule::new(&plan).0), ..self.clone() })
    }

    fn schemes(&self, breadth: Breadth, best: Option<&Stored>, _: &impl Inputs<f64>) -> Vec<Scheme> {
        let methods = if breadth == Breadth::All { self.choices.around(best.map(Stored::method)) } else { Vec::new() };
        let scheme = |method: Method| {
            let mut scheme = method.scheme();
            scheme.has_memory = self.model.layout.group_state > 0
                || self.model.layout.kept(&method).any(|memory| memory != Memory::RsLimit);
            scheme
        };
        methods.into_iter().map(scheme).collect()
    }

    fn state_at<T: Real>(&self, scheme: &Stored, frame: usize, reached: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
        let mut state = T::constants(self.frame(frame, &scheme.method()));
        if let Some(reached) = reached {
            self.model.carry_over(&scheme.method(), reached, &mut state);
        }
        state
    }

    fn continues(&self, step: Step<'_, Stored>, state: &[f64]) -> Result<bool> {
        let mut saturations = state[..self.model.layout.bhp(0)].iter().skip(1).step_by(self.model.layout.width());
        if step.scheme.method().marching == Marching::Impes
            && saturations.any(|saturation| !(-0.01..=1.01).contains(saturation))
        {
            return Err(Error::diverged(format!(
                "IMPES is unstable in report step {}; raise twin.substeps",
                step.interval
            )));
        }
        Ok(step.index < self.schedule.steps[step.interval].len())
    }

    /// Newton starts on the way to the next frame: pressures and wells adjust at once, the rest evenly.
    fn advance<T: Real>(&self, step: Step<'_, Stored>, old: &[T], _: &impl Inputs<T>) -> Vec<T> {
        let (layout, left) = (&self.model.layout, &self.schedule.steps[step.interval][step.index..]);
        let share = left[0].length / left.iter().map(|step| step.length).sum::<f64>();
        let guess = |(at, (&old, &next)): (usize, (&T, &f64))| {
            let is_slow = step.index > 0 || (at < layout.bhp(0) && at % layout.width() != 0) || at >= layout.influx(0);
            if is_slow { old + (-old + next) * share } else { T::from(next) }
        };
        let mut guess: Vec<T> =
            old.iter().zip(&self.frames[step.interval + 1]).enumerate().take(layout.memories()).map(guess).collect();
        guess[layout.entry(0)..].copy_from_slice(&old[layout.entry(0)..layout.memories()]);
        let period = &self.schedule.periods[left[0].period];
        // The next frame is no guide to a well that closes or opens on the way.
        for well in period.wells.iter().filter(|well| !well.downtime.spans.is_empty()) {
            let (at, cell) = (layout.bhp(well.number), layout.width() * well.perforations[0].cell);
            guess[at] = if self.model.scales.is_unset(old[at].value()) {
                old[cell] - well.direction() * 0.1 * self.model.scales.pressure
            } else {
                old[at]
            };
        }
        let values: Vec<f64> =
            if old.len() > guess.len() { old.iter().map(|entry| entry.value()).collect() } else { return guess };
        let rises = self.schedule.rises(&left[0]);
        guess.extend(self.model.remember(&values, &step.scheme.method(), &rises).into_iter().map(T::from));
        guess
    }

    fn residual<T: Real>(&self, step: Step<'_, Stored>, old: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        self.balance(&self.span(step), old, new, inputs, step.part != ResidualPart::NonLocal)
    }

    fn solver(&self, scheme: Option<&Stored>) -> SolverOptions<'_, Stored> {
        let layout = &self.model.layout;
        let mut options = SolverOptions::implicit(if self.iterates { LinearMethod::Cpr } else { LinearMethod::Direct });
        options.linear.block_size = layout.width();
        // On a large grid the last three digits cost Newton iterations, and do not show in the gradient.
        let is_large = self.iterates && layout.cells > MOST_CELLS_FOR_DIRECT_WITH_FEW_TANGENTS;
        options.newton.tolerance = if is_large { 1e-7 } else { 1e-10 };
        // What simulators commonly accept for a cell's balance.
        options.newton.acceptable_residual = 1e-2;
        // A well's pressure and rates must move together, so only cells are damped.
        (options.newton.non_monotone_steps, options.newton.damped_blocks) = (15, layout.cells);
        options.local_jacobian = scheme.is_some_and(|scheme| self.is_local(&scheme.method())).then_some(self);
        options.narrow_tangents = self.iterates.then_some(self);
        options.safeguards = Some(self);
        options.probes = Some(self);
        options.places = Some(self);
        options
    }

    fn misfit<T: Real>(&self, frame: usize, state: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        let (model, data) = (&self.model, &self.frames[frame]);
        let (layout, scales) = (&model.layout, &model.scales);
        let mut gaps: Vec<T> = state.iter().zip(data).map(|(&twin, &data)| twin - data).collect();
        for cell in (0..layout.cells).filter(|_| layout.has_gas) {
            let of_twin = model.gas_content(&model.contents(state, &state[layout.memories()..], cell));
            gaps[layout.width() * cell + 2] =
                of_twin - model.gas_content(&model.contents(data, &data[layout.memories()..], cell));
        }
        let [oil, water, gas] = scales.volumes.map(|volume| self.schedule.rate_scale / volume);
        let in_cell = layout.in_cell([scales.pressure, scales.saturation, scales.gas, scales.concentration]);
        self.by_field(frame - 1, &gaps, &in_cell, [oil, water, gas, scales.pressure])
    }

    fn data_residual<T: Real>(
        &self,
        loss: Loss,
        scheme: Option<&Stored>,
        interval: usize,
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<Vec<T>>> {
        // The two kinds of truncation error differ in scale, so a run uses one kind throughout.
        if loss != Loss::Start && self.schedule.has_hidden_steps() {
            return None;
        }
        let (layout, scales, likeliest) = (&self.model.layout, &self.model.scales, self.choices.likeliest());
        // With no scheme there is no parameter for the resistance.
        let first = Method {
            marching: Marching::Auto,
            is_irreversible: likeliest.is_irreversible && likeliest.has_deck_laws,
            ..likeliest
        };
        let span =
            Span { step: self.schedule.whole(interval), method: scheme.map_or(first, Stored::method), is_data: true };
        let [old, new] = [interval, interval + 1].map(|frame| T::constants(self.frame(frame, &span.method)));
        let mut residual = self.balance(&span, &old, &new, inputs, true);
        // The sum of the components is the pressure's equation.
        for cell in residual[..layout.bhp(0)].chunks_mut(layout.width()) {
            cell[OIL] += if layout.has_gas { cell[WATER] + cell[GAS] } else { cell[WATER] };
        }
        let pressure = if layout.has_gas { scales.saturation.max(scales.gas) } else { scales.saturation };
        Some(self.by_field(
            interval,
            &residual,
            &layout.in_cell([pressure, scales.saturation, scales.gas, 1.0]),
            [1.0; 4],
        ))
    }

    fn running_objective<T: Real>(
        &self,
        step: Step<'_, Stored>,
        _: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Option<T> {
        let is_last = step.index + 1 == self.schedule.steps[step.interval].len();
        match self.objective.kind {
            ObjectiveKind::OilInPlace => return None,
            ObjectiveKind::HistoryMismatch => return is_last.then(|| self.history_mismatch(step.interval, new)),
            _ => {}
        }
        let TimeStep { start, length, period, .. } = self.schedule.steps[step.interval][step.index];
        let wells = self.schedule.periods[period].wells.iter();
        let income = wells.fold(T::zero(), |sum, well| {
            sum + self.objective.income(well, well.rates(&self.model.layout, new), inputs)
        });
        Some(income * (length * (1.0 + self.objective.discount_rate).powf(-(start + length) / self.run.units.year)))
    }

    fn final_objective<T: Real>(&self, scheme: &Stored, state: &[T], inputs: &impl Inputs<T>) -> T {
        let (model, method, mut oil) = (&self.model, scheme.method(), T::zero());
        let now = model.moment(state, &method, inputs);
        for (cell, volumes) in
            model.grid.cells.iter().enumerate().filter(|_| self.objective.kind == ObjectiveKind::OilInPlace)
        {
            let contents = model.contents(state, now.memories, cell);
            oil += model.per_pore_volume(&contents)[OIL] * model.pores(&now, cell) * volumes.pore_volume;
        }
        oil
    }

    fn solution(&self, scheme: &Stored, states: &[Vec<f64>], inputs: &impl Inputs<f64>) -> Solution {
        self.as_solution(&scheme.method(), states, inputs)
    }
}

impl Safeguards<Stored> for BlackOil {
    fn limit(&self, state: &[f64], update: &mut [f64]) {
        self.model.limit_update(state, update);
    }

    /// Under THP a producer's two operating points can merge and vanish. It then stops. The weakest are tried first.
    fn other_starts(&self, step: Step<'_, Stored>, old: &[f64]) -> Vec<Vec<f64>> {
        let (layout, taken) = (&self.model.layout, &self.schedule.steps[step.interval][step.index]);
        let may_die = |well: &&WellSpec| {
            let has_lift = well.limits.iter().any(|limit| matches!(limit, Limit::Thp { .. }));
            has_lift && well.injects.is_none() && well.is_open(taken)
        };
        let mut wells: Vec<&WellSpec> = self.schedule.periods[taken.period].wells.iter().filter(may_die).collect();
        let strength = |well: &WellSpec| dot(well.rates(&self.model.layout, old), self.model.scales.volumes);
        wells.sort_by(|a, b| strength(a).total_cmp(&strength(b)));
        let stopped = |well: &WellSpec| {
            let drawdown =
                |at: &Perforation| old[layout.width() * at.cell] - old[layout.slot(at.slot) + layout.phases()];
            let mut state = old.to_vec();
            state[layout.bhp(well.number)] += well.perforations.iter().map(drawdown).fold(0.0, f64::max);
            state
        };
        wells.into_iter().take(MOST_DYING_WELLS).map(stopped).collect()
    }
}

impl LocalJacobian<Stored> for BlackOil {
    fn add_terms(&self, step: Step<'_, Stored>, old: &[f64], new: &[f64], inputs: &LocalInputs<'_>, to: &mut Blocks) {
        self.add_local_derivatives(&self.span(step), old, new, inputs, to);
    }
}

impl Probes for BlackOil {
    fn probe_count(&self) -> usize {
        self.model.multipliers.as_ref().map_or(0, |multipliers| multipliers.probes(self.schedule.slots))
    }

    fn probe_fields(&self, derivatives: &[f64]) -> Vec<Field> {
        let Some(multipliers) = &self.model.multipliers else { return Vec::new() };
        multipliers.fields(derivatives, &self.model.grid, &self.schedule.connection_axes(&self.run))
    }
}
