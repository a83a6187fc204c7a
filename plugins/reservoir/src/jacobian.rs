//! The derivatives by the new state of what the cells store and pass to each other, with no tape.

use graytwin_sdk::{Blocks, Inputs, Local, Real};

use crate::balance::{Span, drive};
use crate::cell::{Moment, PhaseFlow};
use crate::fluids::{GAS, OIL, WATER};
use crate::twin::BlackOil;

/// The balance of what each phase would carry: gas in oil, polymer in water, oil in gas.
const fn carried<const PHASES: usize>(phase: usize) -> usize {
    [GAS, PHASES, OIL][phase]
}

impl BlackOil {
    /// Adds the derivatives by `new` of what a balance leaves out if it is not whole.
    pub fn add_local_derivatives(
        &self,
        span: &Span,
        old: &[f64],
        new: &[f64],
        inputs: &impl Inputs<Local>,
        jacobian: &mut Blocks,
    ) {
        let (model, layout, weights) = (&self.model, &self.model.layout, self.weights());
        let (cells, state) = (&model.grid.cells, Local::unknowns(&new[..layout.memories()], layout.width()));
        let memories = Local::constants(&model.remember(old, &span.method, &self.schedule.rises(&span.step)));
        let now = Moment { memories: &memories, ..model.moment(&state, &span.method, inputs) };
        let mut flows = Vec::with_capacity(layout.phases() * cells.len());
        let mut diagonal = Vec::with_capacity(layout.width() * cells.len());
        for cell in 0..cells.len() {
            let (contents, mut stored) = (model.contents_inline(&state, &memories, cell), [Local::zero(); 4]);
            model.add_stored(&now, cell, &contents, 1.0, &mut stored);
            diagonal.extend((0..layout.width()).map(|at| stored[at] * weights[at]));
            flows.extend_from_slice(&model.flows_inline(&now, cell, &contents)[..layout.phases()]);
        }
        let add_faces = match (layout.has_gas, layout.has_polymer) {
            (false, false) => Self::add_faces::<2, 2>,
            (false, true) => Self::add_faces::<2, 3>,
            (true, false) => Self::add_faces::<3, 3>,
            (true, true) => Self::add_faces::<3, 4>,
        };
        add_faces(self, span.step.length, &self.on_faces(&span.step, inputs), &flows, &mut diagonal, jacobian);
        for (cell, terms) in diagonal.chunks_exact(layout.width()).enumerate() {
            jacobian.add(cell, cell, terms, cells[cell].per_volume);
        }
    }

    /// Adds the fluxes' derivatives: those in a cell's own balances to `diagonal`, and the others to the Jacobian.
    fn add_faces<const PHASES: usize, const WIDTH: usize>(
        &self,
        length: f64,
        multipliers: &[Local],
        flows: &[PhaseFlow<Local>],
        diagonal: &mut [Local],
        jacobian: &mut Blocks,
    ) {
        let (grid, weights) = (&self.model.grid, self.weights());
        let (flows, diagonal) = (flows.as_chunks::<PHASES>().0, diagonal.as_chunks_mut::<WIDTH>().0);
        let carries = [OIL, WATER, GAS].map(|phase| self.model.carried_by(phase).is_some());
        for (at, face) in grid.swept_faces() {
            let passage = face.transmissibility * length * multipliers.get(at).map_or(1.0, |own| own.value());
            let sides = [&flows[face.cells[0]], &flows[face.cells[1]]];
            let drives: [f64; PHASES] =
                std::array::from_fn(|phase| drive(face, &sides[0][phase].values(), &sides[1][phase].values()));
            for (side, sign) in [(0, 1.0), (1, -1.0)] {
                // What leaves the cell, as a function of its own unknowns.
                let mut leaving = [Local::zero(); WIDTH];
                for phase in 0..PHASES {
                    let (own, drive, upstream) =
                        (&sides[side][phase], drives[phase], usize::from(drives[phase] <= 0.0));
                    let passage = if face.threshold > 0.0 && drive == 0.0 { 0.0 } else { passage };
                    let outward = own.pressure.chain2(own.density, 0.0, 1.0, -0.5 * sign * face.head);
                    let by_own = if side == upstream { sign * drive } else { 0.0 };
                    let flux = |own: Local, upstream: Local, weight: f64| {
                        outward.chain2(own, 0.0, passage * weight * upstream.value(), passage * weight * by_own)
                    };
                    let (upstream, component) = (&sides[upstream][phase], carried::<PHASES>(phase));
                    leaving[phase] += flux(own.mobility, upstream.mobility, weights[phase]);
                    if carries[phase] && component < WIDTH {
                        leaving[component] += flux(own.carried, upstream.carried, weights[component]);
                    }
                }
                let (cell, other) = (face.cells[side], face.cells[1 - side]);
                (0..WIDTH).for_each(|balance| diagonal[cell][balance] += leaving[balance]);
                jacobian.add(other, cell, &leaving, -grid.cells[other].per_volume);
            }
        }
    }
}
