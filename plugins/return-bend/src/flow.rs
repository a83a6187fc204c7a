//! The twin: what the sdk asks of a physics.

use graytwin_sdk::abi::{Boundary, Location, Polygons};
use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{
    Breadth, Description, Field, Inputs, Loss, Manifest, Mesh, Physics, Real, Result, Scheme, Setup, Solution, Step,
};

use crate::boundaries::{Held, Side};
use crate::data::Data;
use crate::equations::{Flow, Source};
use crate::gas::{Gas, Laws};
use crate::geometry::dot;
use crate::scheme::{Discretization, RELAXATION, distance};
use crate::settings::{ObjectiveKind, Settings};
use crate::shape::{Shape, normals};

/// The fields that may be observed, in order.
const VELOCITY: usize = 0;
const DENSITY: usize = 1;
const ENERGY: usize = 2;
const PRESSURE: usize = 3;
const TEMPERATURE: usize = 4;
const FLUX: usize = 5;

/// The sizes by which residuals are scaled.
#[derive(Clone)]
pub struct Scales {
    /// That of each field that the data has.
    pub variations: [Option<f64>; 6],
    pub stress: f64,
    pub mass_flux: f64,
    pub enthalpy: f64,
    /// Each cell's typical side, and each face's length.
    pub sizes: Vec<f64>,
    pub lengths: Vec<f64>,
}

/// The state holds each cell's velocity and its gas's two unknowns, and then each face's mass flux.
#[derive(Clone)]
pub struct SteadyFlow {
    pub mesh: Polygons,
    pub data: Data,
    pub laws: Laws,
    pub sides: Vec<Side>,
    pub shape: Shape,
    pub scales: Scales,
    /// The likeliest first.
    pub schemes: Vec<(Discretization, Scheme)>,
    /// The state that the data gives.
    pub state: Vec<f64>,
    pub is_interior: Vec<bool>,
    pub outlets: Vec<usize>,
    pub objective: ObjectiveKind,
}

impl SteadyFlow {
    fn fluxes<'a, T>(&self, state: &'a [T]) -> &'a [T] {
        &state[4 * self.mesh.cells..]
    }

    fn flux_gaps<T: Real>(&self, left: &[T], right: &[T]) -> Vec<T> {
        left.iter()
            .zip(right)
            .zip(&self.scales.lengths)
            .map(|((&left, &right), length)| (left - right) / (self.scales.mass_flux * length))
            .collect()
    }

    fn equations<T: Real>(&self, scheme: Discretization, state: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        let (flow, flux) = (Flow::new(self, scheme, state, Source::Twin, inputs), self.fluxes(state));
        // The mass balance takes the interpolated flux, not the unknown one, so that it has the pressure on its diagonal.
        let interpolated = flow.fluxes(flux);
        let mut residual = flow.balances(flux, &interpolated);
        residual.extend(self.flux_gaps(flux, &interpolated));
        residual
    }

    /// Kept out of line, since only continuation needs it.
    #[inline(never)]
    fn start_residual<T: Real>(&self, scheme: Discretization, start: &[T], inputs: &impl Inputs<T>) -> Vec<f64> {
        self.equations(scheme, start, inputs).into_iter().map(Real::value).collect()
    }

    /// The gaps between the data and what the closures say of a cell, added to the fields' lists.
    fn compare_closures<T: Real>(
        &self,
        cell: usize,
        unknowns: [T; 2],
        gas: &Gas<T>,
        fields: &mut [Vec<T>; 6],
        inputs: &impl Inputs<T>,
    ) {
        let mut compare = |field: usize, twin: T, data: &Vec<f64>| {
            fields[field].push((twin - data[cell]) / self.scales.variations[field].unwrap_or(1.0))
        };
        match (&self.data.pressure, self.laws.by_energy) {
            (_, false) => compare(DENSITY, gas.density, &self.data.density),
            (Some(pressure), true) => compare(PRESSURE, self.laws.state(unknowns, inputs), pressure),
            (None, true) => {}
        }
        if let Some((twin, data)) = self
            .laws
            .temperature(unknowns, gas, inputs)
            .zip(self.data.temperature.as_ref())
            .filter(|_| self.laws.by_energy)
        {
            compare(TEMPERATURE, twin, data);
        }
    }

    fn observed<T>(&self, fields: [Vec<T>; 6]) -> Vec<Vec<T>> {
        fields.into_iter().zip(self.scales.variations).filter_map(|(rows, variation)| variation.map(|_| rows)).collect()
    }

    /// The flux-weighted mean of the total pressure over some sides.
    fn total_pressure<T: Real>(&self, flow: &Flow<'_, T>, flux: &[T], counts: impl Fn(usize) -> bool) -> T {
        let (mut weighted, mut total) = (T::zero(), T::zero());
        for face in (0..self.sides.len()).filter(|&side| counts(side)).flat_map(|side| self.sides[side].faces.clone()) {
            let (gas, velocity) = (flow.gas[flow.beyond(face)], flow.velocity_at(flow.beyond(face)));
            weighted += (gas.pressure + gas.density * dot(velocity, velocity) * 0.5) * flux[face];
            total += flux[face];
        }
        weighted / total
    }

    /// A field from its values in the cells and on the boundary faces.
    fn cell_field(&self, name: &str, unit: &str, values: Vec<f64>, is_fixed: impl Fn(&Side) -> Option<bool>) -> Field {
        let width = values.len() / (self.mesh.cells + self.mesh.faces.len() - self.mesh.neighbour.len());
        let mut field = Field::new(name, vec![values[..width * self.mesh.cells].to_vec()]);
        let boundary = |side: &Side| {
            let condition =
                is_fixed(side).map_or("calculated", |is_fixed| if is_fixed { "fixedValue" } else { "zeroGradient" });
            let first = width * (self.mesh.cells + side.faces.start - self.mesh.neighbour.len());
            Boundary::new(condition, values[first..][..width * side.faces.len()].to_vec())
        };
        (field.unit, field.components, field.boundary) =
            (unit.into(), width, self.sides.iter().map(boundary).collect());
        field
    }
}

impl Physics for SteadyFlow {
    type Settings = Settings;
    type Scheme = Discretization;

    fn manifest() -> Manifest {
        crate::manifest()
    }

    fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(Self, Description)> {
        crate::setup::open(solution, settings, setup)
    }

    fn propose(solution: &Solution) -> Option<Value> {
        crate::setup::propose(solution)
    }

    /// The reading is the patch whose guessed value follows the flow after all.
    fn rival(&self, reading: usize) -> Option<Self> {
        let mut rival = self.clone();
        rival.sides.get_mut(reading)?.follows_flow = true;
        Some(rival)
    }

    /// The race walks from scheme to scheme, one choice at a time, and takes the trained parameters along.
    fn schemes(&self, breadth: Breadth, best: Option<&Discretization>, inputs: &impl Inputs<f64>) -> Vec<Scheme> {
        let is_offered = |scheme: &Discretization| match (breadth, best) {
            (Breadth::All, _) => {
                *scheme == self.schemes[0].0
                    || scheme.convection.iter().all(|&convection| convection == scheme.convection[0])
            }
            (Breadth::Family, Some(best)) => distance(scheme, best) == 1,
            _ => false,
        };
        let mut schemes: Vec<Scheme> =
            self.schemes.iter().filter(|(scheme, _)| is_offered(scheme)).map(|(_, scheme)| scheme.clone()).collect();
        for (index, parameter) in
            schemes.iter_mut().flat_map(|scheme| scheme.parameters.iter_mut().enumerate()).filter(|_| best.is_some())
        {
            parameter.value = inputs.parameter(index);
        }
        schemes
    }

    /// Only Newton's start, so it needs no derivatives. Another gas keeps the data's pressure and enthalpy, not its U and ρ.
    fn state_at<T: Real>(&self, _: &Discretization, _: usize, _: Option<&[T]>, inputs: &impl Inputs<T>) -> Vec<T> {
        let mut state = self.state.clone();
        for (cell, own) in state.chunks_exact_mut(4).take(self.mesh.cells).enumerate() {
            let Some((pressure, enthalpy)) = self.data.pressure.as_ref().zip(self.data.enthalpy_in(cell)) else {
                break;
            };
            let gap = self.laws.state([T::from(own[2]), T::from(own[3])], inputs).value() - pressure[cell];
            if gap.abs() > 0.01 * self.scales.variations[PRESSURE].unwrap_or(0.0) {
                let unknowns =
                    self.laws.unknowns_at(T::from(pressure[cell]), T::from(enthalpy), T::from(own[3]), inputs);
                own[2..].copy_from_slice(&unknowns.map(Real::value));
            }
        }
        T::constants(&state)
    }

    fn continues(&self, step: Step<'_, Discretization>, _: &[f64]) -> Result<bool> {
        Ok(step.index == 0)
    }

    fn is_implicit(&self, _: &Discretization) -> bool {
        true
    }

    /// Continuation leaves a share of the start's own residual standing, so that the start solves the easiest problem.
    fn residual<T: Real>(
        &self,
        step: Step<'_, Discretization>,
        old: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Vec<T> {
        let mut residual = self.equations(*step.scheme, new, inputs);
        if step.continuation < 1.0 {
            let at_start = self.start_residual(*step.scheme, old, inputs);
            residual
                .iter_mut()
                .zip(at_start)
                .for_each(|(entry, start)| *entry = *entry - (1.0 - step.continuation) * start);
        }
        residual
    }

    fn block_size(&self) -> usize {
        2
    }

    fn tolerance(&self) -> f64 {
        1e-11
    }

    fn limit_update(&self, state: &[f64], update: &mut [f64]) {
        let cells = state.chunks_exact(4).zip(update.chunks_exact(4)).take(self.mesh.cells);
        let largest = cells.map(|(own, change)| (change[3] / own[3]).abs()).fold(0.0, f64::max);
        update.iter_mut().for_each(|change| *change /= (largest / 0.2).max(1.0));
    }

    fn misfit<T: Real>(&self, _: usize, state: &[T], inputs: &impl Inputs<T>) -> Vec<Vec<T>> {
        let mut fields: [Vec<T>; 6] = Default::default();
        let places = if self.laws.by_energy {
            [VELOCITY, VELOCITY, ENERGY, DENSITY]
        } else {
            [VELOCITY, VELOCITY, PRESSURE, TEMPERATURE]
        };
        for (cell, (own, data)) in
            state.chunks_exact(4).zip(self.state.chunks_exact(4)).take(self.mesh.cells).enumerate()
        {
            for (at, field) in places.into_iter().enumerate() {
                fields[field].push((own[at] - data[at]) / self.scales.variations[field].unwrap_or(1.0));
            }
            self.compare_closures(
                cell,
                [own[2], own[3]],
                &self.laws.gas([own[2], own[3]], None, inputs),
                &mut fields,
                inputs,
            );
        }
        fields[FLUX] = self.flux_gaps(self.fluxes(state), &T::constants(self.fluxes(&self.state)));
        self.observed(fields)
    }

    fn data_residual<T: Real>(
        &self,
        loss: Loss,
        scheme: Option<&Discretization>,
        _: usize,
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<Vec<T>>> {
        let (scheme, source) = match scheme {
            Some(&scheme) if loss != Loss::Start => (scheme, Source::Data),
            _ => (Discretization::ROUGH, Source::Rough),
        };
        let state = T::constants(&self.state);
        let (flow, mut flux) = (Flow::new(self, scheme, &state, source, inputs), self.fluxes(&state).to_vec());
        let mut fields: [Vec<T>; 6] = Default::default();
        for cell in 0..self.mesh.cells {
            self.compare_closures(cell, flow.unknowns[cell], &flow.gas[cell], &mut fields, inputs);
        }
        if source == Source::Rough && self.laws.by_energy && self.data.pressure.is_some() {
            return Some(self.observed(fields));
        }
        // The fluxes depend on themselves only weakly, so where the output has none a few passes find them.
        let passes = if source == Source::Rough {
            0
        } else if self.data.flux.is_some() {
            1
        } else {
            4
        };
        for _ in 0..passes {
            let interpolated = flow.fluxes(&flux);
            match self.data.flux {
                Some(_) => fields[FLUX] = self.flux_gaps(&interpolated, &flux),
                None => flux = interpolated,
            }
        }
        let places = [VELOCITY, VELOCITY, DENSITY, if self.laws.by_energy { ENERGY } else { TEMPERATURE }];
        for (balances, &is_interior) in flow.balances(&flux, &flux).chunks_exact(4).zip(&self.is_interior) {
            // A rough balance is worth having only where it is the one source of a closure.
            let is_telling =
                |at: usize| source == Source::Data || (is_interior && (at == 3 || (at < 2 && self.laws.by_energy)));
            (0..4).filter(|&at| is_telling(at)).for_each(|at| fields[places[at]].push(balances[at]));
        }
        Some(self.observed(fields))
    }

    fn final_objective<T: Real>(&self, scheme: &Discretization, state: &[T], inputs: &impl Inputs<T>) -> T {
        let flux = self.fluxes(state);
        if self.objective == ObjectiveKind::MassFlux {
            let faces = self.outlets.iter().flat_map(|&side| self.sides[side].faces.clone());
            return faces.fold(T::zero(), |sum, face| sum + flux[face]);
        }
        let flow = Flow::new(self, *scheme, state, Source::Twin, inputs);
        self.total_pressure(&flow, flux, |side| self.sides[side].direction < 0)
            - self.total_pressure(&flow, flux, |side| self.outlets.contains(&side))
    }

    fn probes(&self) -> usize {
        2 * self.mesh.points.len()
    }

    fn sensitivity_fields(&self, derivatives: &[f64]) -> Vec<Field> {
        let mut on_walls = vec![0.0; self.mesh.points.len()];
        let walls = self.sides.iter().filter(|side| side.direction == 0).flat_map(|side| side.faces.clone());
        for (node, (normal, length)) in normals(&self.mesh, walls).into_iter().filter(|(_, (_, length))| *length > 0.0)
        {
            on_walls[node] = dot(normal, [derivatives[2 * node], derivatives[2 * node + 1]]) / length;
        }
        let mut fields = vec![
            Field::new("node_sensitivity", vec![derivatives.to_vec()]),
            Field::new("wall_sensitivity", vec![on_walls]),
        ];
        fields.iter_mut().for_each(|field| field.location = Location::Point);
        fields[0].components = 2;
        fields
    }

    fn solution(&self, scheme: &Discretization, states: &[Vec<f64>], inputs: &impl Inputs<f64>) -> Solution {
        let state = &states[states.len() - 1];
        let (flow, mut mesh) = (Flow::new(self, *scheme, state, Source::Twin, inputs), self.mesh.clone());
        mesh.points = self.shape.nodes(&self.mesh, inputs);
        let mut solution = Solution::new("return-bend twin", Mesh::Polygons(mesh), vec![0.0]);
        solution.length_unit = "m".into();
        let relaxation = if scheme.relaxed { inputs.parameter(RELAXATION).to_string() } else { "none".into() };
        solution.settings.insert("relaxation/U".into(), relaxation);
        let each = |value: &dyn Fn(usize) -> f64| (0..flow.gas.len()).map(value).collect::<Vec<f64>>();
        let holds_heat = |side: &Side| Some(!matches!(side.heat, Held::Free));
        let velocity = (0..flow.gas.len()).flat_map(|at| flow.velocity_at(at)).collect();
        solution.fields = vec![
            self.cell_field("U", "m/s", velocity, |side| Some(side.velocity.is_some())),
            self.cell_field("p", "Pa", each(&|at| flow.gas[at].pressure), |side| Some(side.velocity.is_none())),
            self.cell_field("rho", "kg/m3", each(&|at| flow.gas[at].density), |_| None),
            self.cell_field("h", "J/kg", each(&|at| flow.gas[at].enthalpy), holds_heat),
        ];
        let temperatures: Option<Vec<f64>> =
            flow.unknowns.iter().zip(&flow.gas).map(|(&own, gas)| self.laws.temperature(own, gas, inputs)).collect();
        solution.fields.extend(temperatures.map(|temperatures| self.cell_field("T", "K", temperatures, holds_heat)));
        let mut phi = Field::new("phi", vec![self.fluxes(state).iter().map(|flux| flux * self.mesh.depth).collect()]);
        (phi.unit, phi.location) = ("kg/s".into(), Location::Face);
        solution.fields.push(phi);
        solution
    }
}
