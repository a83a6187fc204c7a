//! The pressures and mixtures along a multi-segment well.
//!
//! The phases move at one speed and the segments store nothing, so the connections' rates settle all. The losses other than
//! weight have the closure F(q, f_w, f_g) as a factor, for all that passes the connections, q, and the shares of water and gas in it.

use graytwin_sdk::abi::reservoir::Segment;
use graytwin_sdk::{Argument, Inputs, Real};

use super::losses;
use super::step::{Heads, WellStep};
use super::well::{Perforation, WellSpec};
use crate::fluids::{GAS, Mixture, OIL, WATER, dot, plus};

/// A segment with less than this share of its well's flow takes the rest of its mixture from its outlet.
const STAGNANT: f64 = 1e-3;
/// The least flow in a segment, as a share of the largest rate of any well.
const LEAST_FLOW: f64 = 1e-4;
/// A segment's pressure and its fluid's density are brought to agree to this share, in at most so many rounds.
const AGREEMENT: f64 = 1e-11;
const MOST_ROUNDS: usize = 20;
const ATMOSPHERE: f64 = 1e5;

/// The closure's arguments for these surface rates of the connections. Their sum would not do: in a stopped well it is zero.
pub fn stream<T: Real>(rates: impl Iterator<Item = [T; 3]>, volumes: [f64; 3], rate_scale: f64) -> [T; 3] {
    let mut gross = [T::zero(); 3];
    rates.for_each(|rates| {
        add(&mut gross, [OIL, WATER, GAS].map(|phase| rates[phase].abs() * (volumes[phase] / rate_scale)))
    });
    let size = gross[OIL] + gross[WATER] + gross[GAS] + LEAST_FLOW;
    [size, gross[WATER] / size, gross[GAS] / size]
}

pub fn arguments(samples: &[[f64; 3]]) -> Vec<Argument> {
    let argument = |(at, name)| {
        let mut argument = Argument::covering(name, samples.iter().map(|sample| sample[at]));
        argument.optional = true;
        argument
    };
    ["q", "f_w", "f_g"].into_iter().enumerate().map(argument).collect()
}

/// Whether each comes after its outlet and has a size, and each connection has one.
pub fn is_sound(well: &graytwin_sdk::abi::Well) -> bool {
    let is_sound =
        |(at, segment): (usize, &Segment)| segment.outlet < at && segment.area > 0.0 && segment.diameter > 0.0;
    let is_joined = well.completions.iter().all(|open| open.segment < well.segments.len());
    well.segments.is_empty() || (is_joined && well.segments.iter().enumerate().skip(1).all(is_sound))
}

fn add<T: Real>(sum: &mut [T; 3], rates: [T; 3]) {
    *sum = plus(*sum, rates);
}

impl<T: Real, I: Inputs<T>> WellStep<'_, T, I> {
    /// The surface rates through each segment toward its outlet, and the mixture that it holds, of unit size.
    fn streams(&self, well: &WellSpec, rates: &[[T; 3]]) -> [Vec<[T; 3]>; 2] {
        let (volumes, positive) =
            (self.model.scales.volumes.map(T::from), |rates: [T; 3]| rates.map(|rate| rate.max(T::zero())));
        let [mut through, mut mixtures] = [(); 2].map(|()| vec![[T::zero(); 3]; well.segments.len()]);
        let mut least = T::from(LEAST_FLOW * self.rate_scale);
        for (perforation, &rates) in well.perforations.iter().zip(rates) {
            add(&mut through[perforation.segment], rates);
            add(&mut mixtures[perforation.segment], positive(rates));
            least += dot(rates, volumes).abs() * STAGNANT;
        }
        for (at, segment) in well.segments.iter().enumerate().skip(1).rev() {
            let own = through[at];
            add(&mut through[segment.outlet], own);
            add(&mut mixtures[segment.outlet], positive(own));
        }
        let mut top = [T::zero(); 3];
        match well.injects {
            Some(phase) => top[phase] = T::from(1.0),
            None => well
                .perforations
                .iter()
                .for_each(|at| add(&mut top, self.earlier_inlet(at.cell).0.map(|own| own * at.factor))),
        }
        top[OIL] += T::from(if dot(top, volumes).value() > 0.0 { 0.0 } else { 1.0 });
        let unit = |rates: [T; 3]| rates.map(|rate| rate / dot(rates, volumes));
        for (at, segment) in well.segments.iter().enumerate() {
            let sinking = (-dot(through[at], volumes)).max(least - dot(mixtures[at], volumes)).max(T::zero());
            let above = if at == 0 { unit(top) } else { mixtures[segment.outlet] };
            add(&mut mixtures[at], above.map(|share| share * sinking));
            mixtures[at] = unit(mixtures[at]);
        }
        [through, mixtures]
    }

    /// The density of what can move in a cell, at the start of the step.
    fn mobile_density(&self, cell: usize) -> T {
        let (contents, flows) = self.earlier_flows(cell);
        let (mut weighted, mut weights) = (T::zero(), T::zero());
        for (flow, volume) in flows.iter().zip(contents.volumes).take(self.model.layout.phases()) {
            let permeability = flow.mobility / volume.1;
            (weighted, weights) = (weighted + permeability * flow.density, weights + permeability);
        }
        if weights.value() > 0.0 { weighted / weights } else { flows[OIL].density }
    }

    /// For these surface rates out of the reservoir at the connections.
    pub(super) fn along_segments(&self, well: &WellSpec, bhp: T, rates: &[[T; 3]]) -> Heads<T> {
        let (model, segments, sizes) = (self.model, &well.segments, &self.units.sizes);
        let (fluid, [through, mixtures]) = (model.fluid(well.perforations[0].cell), self.streams(well, rates));
        let state = |at: usize, p: T| {
            // A gas that holds no oil at all is read from the table of saturated gas.
            let mut stream = mixtures[at];
            (0..3)
                .filter(|&phase| well.injects.is_some_and(|own| own != phase))
                .for_each(|phase| stream[phase] = T::zero());
            fluid.mixture(p.max(T::from(ATMOSPHERE / sizes.pressure)), mixtures[at], stream)
        };
        let factor = self
            .lagged
            .inputs
            .closure(model.laws.friction(), stream(rates.iter().copied(), model.scales.volumes, self.rate_scale));
        let masses: Vec<T> = through.iter().map(|&rates| fluid.mass(rates)).collect();
        let mut nodes: Vec<(T, Mixture<T>)> = vec![(bhp, state(0, bhp))];
        let size = |at: usize| dot(through[at], model.scales.volumes.map(T::from));
        let mut all_inlets = vec![Vec::new(); segments.len()];
        segments.iter().enumerate().skip(1).for_each(|(at, segment)| all_inlets[segment.outlet].push(at));
        let mut lost = vec![T::zero(); segments.len()];
        for (at, segment) in segments.iter().enumerate().skip(1) {
            let ((outlet, above), mass) = (nodes[segment.outlet], masses[at]);
            let is_pipe = segment.device.is_none();
            let weight =
                if is_pipe { self.units.gravity * (segment.depth - segments[segment.outlet].depth) } else { 0.0 };
            let inlets = || all_inlets[at].iter().copied();
            // The sign of the flow. Where flows cancel, as in a stopped well, a sharp one would act as a negative resistance.
            let gross = inlets().fold(T::from(LEAST_FLOW * self.rate_scale), |sum, inlet| sum + size(inlet).abs());
            let heading = size(at) / size(at).abs().max(gross);
            let mut node = (outlet + above.density * weight, above);
            for _ in 0..MOST_ROUNDS {
                let own = state(at, node.0);
                let passing = if mass.value() < 0.0 { &above } else { &own };
                let mut loss = losses::of_segment(segment, mass, passing, sizes);
                if is_pipe && segment.has_acceleration {
                    let entering = |inlet: usize| {
                        let density =
                            if masses[inlet].value() < 0.0 { own.density } else { state(inlet, node.0).density };
                        losses::momentum(masses[inlet], density, segment.area.max(segments[inlet].area), sizes)
                    };
                    let leaving = losses::momentum(mass, passing.density, segment.area, sizes);
                    loss += inlets().map(entering).fold(leaving, |left, entering| left - entering) * heading;
                }
                let (before, p) = (node.0.value(), outlet + own.density * weight + loss * factor);
                (node, lost[at]) = ((p, own), lost[segment.outlet] + loss * factor);
                if (p.value() - before).abs() <= AGREEMENT * before.abs() {
                    break;
                }
            }
            nodes.push(node);
        }
        let head = |perforation: &Perforation| {
            let (p, own) = &nodes[perforation.segment];
            let in_well = own.density * (perforation.depth - segments[perforation.segment].depth);
            let in_cell =
                self.mobile_density(perforation.cell) * (model.grid.cells[perforation.cell].depth - perforation.depth);
            *p - bhp + (in_well + in_cell) * self.units.gravity
        };
        Heads {
            heads: well.perforations.iter().map(head).collect(),
            density: nodes[0].1.density,
            losses: well.perforations.iter().map(|perforation| lost[perforation.segment]).collect(),
            mixtures: well.perforations.iter().map(|perforation| mixtures[perforation.segment]).collect(),
        }
    }
}
