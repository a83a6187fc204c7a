//! The discrete equations of one step: a balance of each component in each cell, the wells and the aquifers.

use graytwin_sdk::{Inputs, Real};

use crate::cell::{Flow, Moment};
use crate::fluids::{OIL, WATER};
use crate::grid::Face;
use crate::layout::Memory;
use crate::polymer::Polymer;
use crate::reservoir::PolymerReservoir;
use crate::schedule::TimeStep;
use crate::scheme::Method;
use crate::settings::Marching;
use crate::wells::WellStep;

/// Which step the equations are those of.
#[derive(Clone, Copy)]
pub struct Span {
    pub step: TimeStep,
    pub method: Method,
    /// Whether both states are data.
    pub is_data: bool,
}

impl PolymerReservoir {
    /// The residual of each unknown. A cell's are in shares of its pore volume.
    #[inline(always)]
    pub fn balance<T: Real>(&self, span: &Span, old: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        let (medium, layout, length) = (&self.medium, &self.medium.layout, span.step.length);
        let (width, phases) = (layout.width(), layout.phases());
        let remembered = medium.remember(old, &span.method, &self.schedule.rises(&span.step));
        let before = Moment { is_data: span.is_data, ..medium.moment(old, &span.method, inputs) };
        // X of a frame is measured from the frame's own limit on Rs.
        let memories = if span.is_data { &new[layout.memories()..] } else { &remembered[..] };
        let now = Moment { state: new, memories, ..before };
        let is_impes = span.method.marching == Marching::Impes;

        // The cells' entries are volumes until they are scaled below.
        let mut residual = vec![T::zero(); new.len()];
        let mut flows: Vec<Flow<T>> = Vec::with_capacity(phases * layout.cells);
        for (cell, balances) in residual.chunks_mut(width).take(layout.cells).enumerate() {
            let (earlier, contents) =
                (medium.contents(old, before.memories, cell), medium.contents(new, now.memories, cell));
            medium.add_stored(&before, cell, &earlier, -1.0, balances);
            medium.add_stored(&now, cell, &contents, 1.0, balances);
            let (lagged, moving) = if is_impes { (&before, &earlier) } else { (&now, &contents) };
            medium.push_flows(lagged, cell, moving, &mut flows);
            for flow in flows[phases * cell..].iter_mut().filter(|_| is_impes) {
                flow.pressure += contents.pressures[OIL] - earlier.pressures[OIL];
            }
        }

        let lagged = if is_impes { &before } else { &now };
        let multipliers = medium.multipliers.as_ref().map(|all| all.on_faces(inputs)).unwrap_or_default();
        for phase in 0..phases {
            let (carried, shear) =
                (medium.carried_by(phase), medium.deck_laws(&span.method).filter(|_| phase == WATER));
            for (at, face) in medium.grid.faces.iter().enumerate() {
                let [first, second] = face.cells;
                let (from, to) = (&flows[phases * first + phase], &flows[phases * second + phase]);
                let mut drive = from.pressure - to.pressure - (from.density + to.density) * (0.5 * face.head);
                if face.threshold > 0.0 {
                    drive -= drive.max(T::from(-face.threshold)).min(T::from(face.threshold));
                }
                let (upstream, cell) = if drive.value() > 0.0 { (from, first) } else { (to, second) };
                if let Some(&multiplier) = multipliers.get(at) {
                    drive = drive * multiplier;
                }
                let mut drives = [drive * (face.transmissibility * length); 2];
                if let Some(laws) = shear {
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

        self.add_wells(
            &WellStep { medium, step: &span.step, before: &before, lagged, new, flows: &flows },
            &mut residual,
        );
        for (at, aquifer) in self.aquifers.iter().enumerate() {
            let (at, mut given) = (layout.influx(at), T::zero());
            for link in &aquifer.links {
                let volume =
                    aquifer.rate(link, flows[phases * link.cell + WATER].pressure, old[at], span.step.start, length)
                        * length;
                residual[width * link.cell + WATER] -= volume;
                given += volume;
            }
            residual[at] = (new[at] - old[at] - given) / (self.schedule.rate_scale * self.schedule.duration);
        }
        let scales = &medium.scales;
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

        let mut weights = [scales.volumes[0], scales.volumes[1], scales.volumes[2], 0.0];
        weights[phases] = 1.0 / scales.concentration;
        for (balances, cell) in residual.chunks_mut(width).zip(&medium.grid.cells) {
            balances
                .iter_mut()
                .zip(weights)
                .for_each(|(balance, weight)| *balance = *balance * (weight * cell.per_volume));
        }
        residual
    }

    /// The factors on the viscosities of water and of polymer at a face.
    fn shear_factors<T: Real>(
        &self,
        laws: &Polymer,
        now: &Moment<T, impl Inputs<T>>,
        face: &Face,
        cell: usize,
        flow: &Flow<T>,
        drive: T,
    ) -> [T; 2] {
        let medium = &self.medium;
        let contents = medium.contents(now.state, now.memories, cell);
        if face.area <= 0.0 || contents.c.value() <= 0.0 || flow.mobility.value() <= 0.0 {
            return [T::from(1.0); 2];
        }
        let porosity = (medium.porosity(now, face.cells[0]) + medium.porosity(now, face.cells[1])) * 0.5;
        let open =
            (porosity * (contents.saturations[WATER] - medium.functions.critical_water(cell))).max(T::from(1e-12));
        let velocity = flow.mobility / contents.volumes[WATER].0 * drive * (face.transmissibility / face.area) / open;
        [
            laws.shear_factor(contents.c, velocity),
            laws.shear_factor(contents.c, velocity * laws.factors(contents.c, T::zero())[1]),
        ]
    }
}
