//! The discrete equations of one step: a balance of each component in each cell, the wells and the aquifers.

use graytwin_sdk::{Inputs, Local, Real};

use crate::cell::{Moment, PhaseFlow};
use crate::fluids::{GAS, OIL, WATER};
use crate::grid::Face;
use crate::layout::Memory;
use crate::polymer::Polymer;
use crate::saturation::Kind;
use crate::scheme::Method;
use crate::settings::Marching;
use crate::time_step::TimeStep;
use crate::twin::BlackOil;

/// Which step the equations are those of.
#[derive(Clone, Copy)]
pub struct Span {
    pub step: TimeStep,
    pub method: Method,
    /// Whether both states are data.
    pub is_data: bool,
}

/// The fall of a phase's potential across a face, beyond the threshold.
#[inline(always)]
pub fn drive<T: Real>(face: &Face, from: &PhaseFlow<T>, to: &PhaseFlow<T>) -> T {
    let drive = from.pressure - to.pressure - (from.density + to.density) * (0.5 * face.head);
    if face.threshold > 0.0 { drive - drive.max(T::from(-face.threshold)).min(T::from(face.threshold)) } else { drive }
}

/// Only the widest dual numbers gain from vector instructions, so only their loops are compiled for each instruction set.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn add_cells_with_simd<T: Real, I: Inputs<T>>(
    twin: &BlackOil,
    span: &Span,
    moments: [&Moment<T, I>; 3],
    residual: &mut [T],
) {
    twin.add_cells(span, moments, residual);
}

impl BlackOil {
    /// The residual of each unknown. A cell's are in shares of its pore volume. Unless it is `whole`, it leaves out what
    /// the cells store and pass to each other.
    #[inline(never)]
    pub fn balance<T: Real>(&self, span: &Span, old: &[T], new: &[T], inputs: &impl Inputs<T>, whole: bool) -> Vec<T> {
        let (model, layout) = (&self.model, &self.model.layout);
        let remembered = model.remember(old, &span.method, &self.schedule.rises(&span.step));
        let before = Moment { is_data: span.is_data, ..model.moment(old, &span.method, inputs) };
        // X of a frame is measured from the frame's own limit on Rs.
        let memories = if span.is_data { &new[layout.memories()..] } else { &remembered[..] };
        let now = Moment { state: new, memories, ..before };
        let lagged = if span.method.marching == Marching::Impes { &before } else { &now };

        // The cells' entries are volumes until they are scaled below.
        let mut residual = vec![T::zero(); new.len()];
        if whole && const { size_of::<T>() > size_of::<Local>() } {
            add_cells_with_simd(self, span, [&before, &now, lagged], &mut residual);
        } else if whole {
            self.add_cells(span, [&before, &now, lagged], &mut residual);
        }
        self.add_wells(&self.well_step(&span.step, &before, lagged, new), &mut residual);
        self.add_aquifers(&span.step, old, lagged, new, &mut residual);
        let scales = &model.scales;
        for (memory, start) in layout.kept(&span.method).zip((0..).step_by(layout.cells)) {
            let scale = match memory {
                Memory::RsLimit => scales.rs,
                Memory::LeastPressure => scales.pressure,
                Memory::PeakPolymer => scales.concentration,
                _ => 1.0,
            };
            for at in start..start + layout.cells {
                residual[layout.memories() + at] = (new[layout.memories() + at] - remembered[at]) / scale;
            }
        }
        let weights = self.weights();
        for (balances, cell) in residual.chunks_mut(layout.width()).zip(&model.grid.cells) {
            balances
                .iter_mut()
                .zip(weights)
                .for_each(|(balance, weight)| *balance = *balance * (weight * cell.per_volume));
        }
        residual
    }

    /// The factor on each face's transmissibility; empty if all are 1.
    pub fn on_faces<T: Real>(&self, step: &TimeStep, inputs: &impl Inputs<T>) -> Vec<T> {
        let mut factors = self.model.multipliers.as_ref().map(|all| all.on_faces(inputs)).unwrap_or_default();
        for &(fault, factor) in &self.schedule.periods[step.period].faults {
            factors.resize(self.model.grid.faces.len(), T::from(1.0));
            for &face in &self.run.faults[fault].faces {
                factors.get_mut(face).into_iter().for_each(|own| *own = *own * factor);
            }
        }
        factors
    }

    /// What makes a volume of each of a cell's balances.
    pub fn weights(&self) -> [f64; 4] {
        let scales = &self.model.scales;
        let mut weights = [scales.volumes[0], scales.volumes[1], scales.volumes[2], 0.0];
        weights[self.model.layout.phases()] = 1.0 / scales.concentration;
        weights
    }

    /// Whether each cell's flows depend on its own new unknowns alone, and each flux on the flows of its two cells.
    pub fn is_local(&self, method: &Method) -> bool {
        let is_sheared =
            self.model.deck_laws(method).is_some() && self.model.grid.faces.iter().any(|face| face.area > 0.0);
        method.marching != Marching::Impes && !is_sheared
    }

    /// Adds what the cells store and pass to each other.
    #[inline(always)]
    fn add_cells<T: Real, I: Inputs<T>>(
        &self,
        span: &Span,
        [before, now, lagged]: [&Moment<T, I>; 3],
        residual: &mut [T],
    ) {
        let flows = self.add_storage(span, before, now, residual);
        self.add_fluxes(span, lagged, &flows, residual);
    }

    /// Adds what each cell gains, and returns the flows of each.
    #[inline(always)]
    fn add_storage<T: Real, I: Inputs<T>>(
        &self,
        span: &Span,
        before: &Moment<T, I>,
        now: &Moment<T, I>,
        residual: &mut [T],
    ) -> Vec<PhaseFlow<T>> {
        let (model, layout, is_impes) = (&self.model, &self.model.layout, span.method.marching == Marching::Impes);
        let mut all = Vec::with_capacity(layout.phases() * layout.cells);
        for (cell, balances) in residual.chunks_mut(layout.width()).take(layout.cells).enumerate() {
            let (earlier, contents) = (
                model.contents_inline(before.state, before.memories, cell),
                model.contents_inline(now.state, now.memories, cell),
            );
            model.add_stored(before, cell, &earlier, -1.0, balances);
            model.add_stored(now, cell, &contents, 1.0, balances);
            let (lagged, moving) = if is_impes { (before, &earlier) } else { (now, &contents) };
            let mut flows = model.flows_inline(lagged, cell, moving);
            for flow in flows.iter_mut().take(layout.phases()).filter(|_| is_impes) {
                flow.pressure += contents.pressures[OIL] - earlier.pressures[OIL];
            }
            all.extend_from_slice(&flows[..layout.phases()]);
        }
        all
    }

    #[inline(always)]
    fn add_fluxes<T: Real>(
        &self,
        span: &Span,
        lagged: &Moment<T, impl Inputs<T>>,
        flows: &[PhaseFlow<T>],
        residual: &mut [T],
    ) {
        let (model, length, inputs) = (&self.model, span.step.length, lagged.inputs);
        let (width, phases) = (model.layout.width(), model.layout.phases());
        let multipliers = self.on_faces(&span.step, inputs);
        let (carried, laws) = ([OIL, WATER, GAS].map(|phase| model.carried_by(phase)), model.deck_laws(&span.method));
        for (at, face) in model.grid.swept_faces() {
            for (phase, &carried) in carried.iter().enumerate().take(phases) {
                let [first, second] = face.cells;
                let (from, to) = (&flows[phases * first + phase], &flows[phases * second + phase]);
                let mut drive = drive(face, from, to);
                let (upstream, cell) = if drive.value() > 0.0 { (from, first) } else { (to, second) };
                if let Some(&multiplier) = multipliers.get(at) {
                    drive = drive * multiplier;
                }
                let mut drives = [drive * (face.transmissibility * length); 2];
                if let Some(laws) = laws.filter(|_| phase == WATER) {
                    let factors = self.shear_factors(laws, lagged, face, cell, upstream, drive);
                    drives = [drives[0] / factors[0], drives[1] / factors[1]];
                }
                let flux = upstream.mobility * drives[0];
                residual[width * first + phase] += flux;
                residual[width * second + phase] -= flux;
                if let Some(component) = carried {
                    let flux = upstream.carried * drives[1];
                    residual[width * first + component] += flux;
                    residual[width * second + component] -= flux;
                }
            }
        }
    }

    fn add_aquifers<T: Real>(
        &self,
        step: &TimeStep,
        old: &[T],
        lagged: &Moment<T, impl Inputs<T>>,
        new: &[T],
        residual: &mut [T],
    ) {
        let (layout, width) = (&self.model.layout, self.model.layout.width());
        for (at, aquifer) in self.aquifers.iter().enumerate() {
            let (at, mut given) = (layout.influx(at), T::zero());
            for link in &aquifer.links {
                let capillary =
                    self.model.functions.at(Kind::WaterPressure, link.cell, lagged.state[width * link.cell + 1]);
                let volume = aquifer.rate(link, new[width * link.cell] - capillary, old[at], step.start, step.length)
                    * step.length;
                residual[width * link.cell + WATER] -= volume;
                given += volume;
            }
            residual[at] = (new[at] - old[at] - given) / (self.schedule.rate_scale * self.schedule.duration);
        }
    }

    /// The factors on the viscosities of water and of polymer at a face.
    fn shear_factors<T: Real>(
        &self,
        laws: &Polymer,
        now: &Moment<T, impl Inputs<T>>,
        face: &Face,
        cell: usize,
        flow: &PhaseFlow<T>,
        drive: T,
    ) -> [T; 2] {
        let model = &self.model;
        let contents = model.contents(now.state, now.memories, cell);
        if face.area <= 0.0 || contents.c.value() <= 0.0 || flow.mobility.value() <= 0.0 {
            return [T::from(1.0); 2];
        }
        let porosity = (model.porosity(now, face.cells[0]) + model.porosity(now, face.cells[1])) * 0.5;
        let open =
            (porosity * (contents.saturations[WATER] - model.functions.critical_water(cell))).max(T::from(1e-12));
        let velocity = flow.mobility / contents.volumes[WATER].0 * drive * (face.transmissibility / face.area) / open;
        [
            laws.shear_factor(contents.c, velocity),
            laws.shear_factor(contents.c, velocity * laws.factors(contents.c, T::zero())[1]),
        ]
    }
}
