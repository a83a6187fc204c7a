//! Flow through a well's connections.

use graytwin_sdk::{Inputs, Real};

use super::step::{Heads, WellStep};
use super::well::{Perforation, WellSpec};
use crate::cell::{Contents, Moment, PhaseFlow};
use crate::fluids::{Fluid, GAS, OIL, WATER, dot};

/// A connection that may not flow backwards still leaks this share, or a well with none flowing would have no equation.
const LEAK: f64 = 1e-9;

/// One connection during a step.
pub struct Connection<T> {
    /// Oil, water and gas out of the cell.
    pub outflow: [T; 3],
    /// The pressure in the wellbore.
    pub pressure: T,
    /// How the surface rates in the well's own direction grow with its drawdown.
    pub productivity: [T; 3],
    /// The polymer in the water that passes it.
    pub concentration: T,
}

/// A cell as a well sees it.
pub struct Inlet<T> {
    /// Surface rates out of it, per unit of connection factor and drawdown.
    pub mobilities: [T; 3],
    /// The same for the reservoir volume that can enter it.
    pub total: T,
    /// The reservoir volume of a surface unit of each component that enters.
    pub factors: [T; 3],
    /// The polymer in the water that leaves it.
    pub concentration: T,
}

impl<T: Real, I: Inputs<T>> WellStep<'_, T, I> {
    pub(super) fn factor(&self, perforation: &Perforation) -> T {
        let multiplier =
            self.model.multipliers.as_ref().map(|all| all.on_connection(self.before.inputs, perforation.slot));
        let factor = multiplier.map_or(T::from(perforation.factor), |multiplier| multiplier * perforation.factor);
        perforation.follows.map_or(factor, |entry| factor * (self.new[self.model.layout.entry(entry)] + 1.0))
    }

    /// `water` is a factor on water's mobility.
    fn inlet(&self, contents: &Contents<T>, flows: &[PhaseFlow<T>], water: T) -> Inlet<T> {
        let shrinkages = contents.volumes.map(|volume| volume.0);
        let mut mobilities = [flows[OIL].mobility, flows[WATER].mobility * water, T::zero()];
        let mut total = mobilities[OIL] / shrinkages[OIL] + mobilities[WATER] / shrinkages[WATER];
        if self.model.layout.has_gas {
            total += flows[GAS].mobility / shrinkages[GAS];
            (mobilities[OIL], mobilities[GAS]) =
                (mobilities[OIL] + flows[GAS].carried, flows[GAS].mobility + flows[OIL].carried);
        }
        let concentration =
            if flows[WATER].mobility.value() > 0.0 { flows[WATER].carried / flows[WATER].mobility } else { T::zero() };
        Inlet { mobilities, total, factors: Fluid::volume_factors(shrinkages, contents.rs, contents.rv), concentration }
    }

    /// At the start of the step.
    pub(super) fn earlier_flows(&self, cell: usize) -> (Contents<T>, [PhaseFlow<T>; 3]) {
        let before = Moment { is_data: false, ..*self.before };
        let contents = self.model.contents(before.state, before.memories, cell);
        let flows = self.model.flows(&before, cell, &contents);
        (contents, flows)
    }

    /// The surface rates out of a cell per unit of connection factor and drawdown, and those into it if one phase is
    /// injected, at the start of the step.
    pub(super) fn earlier_inlet(&self, cell: usize) -> ([T; 3], [T; 3]) {
        let (contents, flows) = self.earlier_flows(cell);
        let inlet = self.inlet(&contents, &flows, T::from(1.0));
        (inlet.mobilities, inlet.factors.map(|factor| inlet.total / factor))
    }

    fn present_inlet(&self, well: &WellSpec, perforation: &Perforation, drive: T) -> Inlet<T> {
        let (model, now, cell) = (self.model, self.lagged, perforation.cell);
        let contents = model.contents(now.state, now.memories, cell);
        let flows = &model.flows(now, cell, &contents);
        let water = if well.injects.is_some() { model.injector_ratio(now, &contents) } else { T::from(1.0) };
        let inlet = self.inlet(&contents, flows, water);
        // Shear is left out where clean water is injected.
        let is_sheared =
            perforation.area > 0.0 && (well.injects.is_none() || well.concentration.get(now.inputs).value() > 0.0);
        let Some(laws) = model.deck_laws(now.method).filter(|_| is_sheared) else { return inlet };
        let rate =
            drive * if well.injects.is_some() { inlet.total / inlet.factors[WATER] } else { inlet.mobilities[WATER] };
        let open = model.porosity(now, cell)
            * (contents.saturations[WATER] - model.functions.critical_water(cell))
            * perforation.area;
        let velocity = rate * contents.volumes[WATER].0 / open.max(T::from(1e-12));
        self.inlet(&contents, flows, water / laws.shear_factor(contents.c, velocity))
    }

    /// The flow through each connection, and how the well's rates in its own direction grow with its drawdown.
    pub fn connections(&self, well: &WellSpec, bhp: T, bore: &Heads<T>) -> (Vec<Connection<T>>, [T; 3]) {
        let (mut connections, mut entering) = (Vec::new(), Vec::new());
        let (mut produced, mut productivity) = ([T::zero(); 3], [T::zero(); 3]);
        for (perforation, &head) in well.perforations.iter().zip(&bore.heads) {
            let (factor, pressure) = (self.factor(perforation), bhp + head);
            let mut drive = (self.new[self.model.layout.width() * perforation.cell] - pressure) * factor;
            let produces = drive.value() > 0.0;
            if produces == well.injects.is_some() && !well.allows_crossflow {
                drive = drive * LEAK;
            }
            let inlet = self.present_inlet(well, perforation, drive);
            let mut own = [T::zero(); 3];
            match well.injects {
                Some(phase) => own[phase] = inlet.total / inlet.factors[phase] * factor,
                None => own = inlet.mobilities.map(|mobility| mobility * factor),
            }
            (0..3).for_each(|phase| productivity[phase] += own[phase]);
            let concentration =
                if well.injects.is_some() { well.concentration.get(self.lagged.inputs) } else { inlet.concentration };
            let outflow = if produces { inlet.mobilities.map(|mobility| mobility * drive) } else { [T::zero(); 3] };
            (0..3).for_each(|phase| produced[phase] += outflow[phase]);
            connections.push(Connection { outflow, pressure, productivity: own, concentration });
            if !produces {
                entering.push((connections.len() - 1, -drive * inlet.total, inlet));
            }
        }

        let volumes = self.model.scales.volumes.map(T::from);
        let given_back = |mixture: [T; 3], (_, rate, inlet): &(usize, T, Inlet<T>)| *rate / dot(mixture, inlet.factors);
        // A producer gives back its own mixture; an injector, all that it takes in besides its own phase.
        let mut mixture = [T::zero(); 3];
        match well.injects {
            _ if entering.is_empty() || !bore.mixtures.is_empty() => {}
            None => {
                let source = if dot(produced, volumes).value() > 0.0 { produced } else { productivity };
                let total = dot(source, volumes);
                mixture =
                    if total.value() > 0.0 { source.map(|rate| rate / total) } else { [1.0, 0.0, 0.0].map(T::from) };
            }
            Some(phase) => {
                produced[phase] = T::zero();
                let foreign = dot(produced, volumes);
                mixture[phase] = volumes[phase].recip();
                for _ in (0..6).filter(|_| well.allows_crossflow && foreign.value() > 0.0) {
                    let total =
                        entering.iter().fold(T::zero(), |sum, entry| sum + given_back(mixture, entry)).max(foreign);
                    mixture = produced.map(|rate| rate / total);
                    mixture[phase] = (-foreign / total + 1.0) / volumes[phase];
                }
            }
        }
        for entry in &entering {
            let mixture = bore.mixtures.get(entry.0).copied().unwrap_or(mixture);
            let rate = -given_back(mixture, entry);
            connections[entry.0].outflow = mixture.map(|share| share * rate);
        }
        (connections, productivity)
    }
}
