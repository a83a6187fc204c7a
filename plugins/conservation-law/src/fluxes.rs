//! The whole flux through the face between each cell and the next, as a program.

use graytwin_finite_volume::clock::Speed;
use graytwin_finite_volume::limiter::Limiter;

use crate::equations::{COORDINATE_INPUTS, Equations};
use crate::frames::Frames;
use crate::method::{Mean, Method, Riemann, Space};
use crate::scope::Scope;
use crate::structure::{Along, Fluid};
use crate::symbolic::{Graph, Operation, Program, Symbol};
use crate::waves::{Group, Side, Wave, dot};

/// The index of the step's length among the uniforms.
pub const STEP: usize = 1;
const TINY: f64 = 1e-100;

/// The inputs that follow the coordinates, each for the face after a cell.
#[derive(Clone, Copy)]
pub enum Geometry {
    Position,
    /// That between the two values.
    Distance,
    /// The share of the second value in a central flux.
    Weight,
    /// The same in the diffusivity.
    Lean,
}

impl Geometry {
    pub const ALL: [Self; 4] = [Self::Position, Self::Distance, Self::Weight, Self::Lean];

    pub fn input(self, fields: usize) -> usize {
        fields + COORDINATE_INPUTS + self as usize
    }
}

/// The input that holds a field's values in the first frame.
pub fn first_frame_input(fields: usize, field: usize) -> usize {
    fields + COORDINATE_INPUTS + Geometry::ALL.len() + field
}

/// Which terms a flux has.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Whole,
    /// The same, linear in a diffusivity that is below zero too.
    Unclamped,
    Convection,
    Diffusion,
}

/// The slopes that a limiter is given where both jumps vanish.
///
/// It has no derivative there. A difference quotient of the simulator sees the limited scheme at work on the perturbation
/// alone, which is of second order wherever that is smooth.
#[derive(Clone, Copy, PartialEq)]
pub enum FlatRule {
    /// The mean of the two jumps.
    Fromm,
    /// The local jump.
    LaxWendroff,
}

impl FlatRule {
    /// The weights of the upwind jump and the local one.
    pub fn slopes(self) -> (f64, f64) {
        if self == Self::Fromm { (0.5, 0.5) } else { (0.0, 1.0) }
    }
}

/// What the flux along one axis is built from.
pub struct Faces<'a> {
    pub equations: &'a Equations,
    pub frames: &'a Frames,
    pub along: &'a Along,
    pub axis: usize,
    /// The distance between the values, if it is the same at every face.
    pub spacing: Option<f64>,
    pub flat_rule: FlatRule,
    pub method: Method,
}

impl Faces<'_> {
    fn geometry<'g>(&self, graph: &'g Graph, what: Geometry) -> Symbol<'g> {
        match (what, self.spacing) {
            (Geometry::Position, _) | (_, None) => graph.input(what.input(self.equations.fields.len())),
            (Geometry::Distance, Some(spacing)) => graph.number(spacing),
            _ => graph.number(0.5),
        }
    }

    /// Δt / Δx.
    fn ratio<'g>(&self, graph: &'g Graph) -> Symbol<'g> {
        graph.apply(Operation::Uniform(STEP), &[]) / self.geometry(graph, Geometry::Distance)
    }

    fn groups(&self) -> impl Iterator<Item = Group<'_>> {
        self.along.groups.iter().map(|fields| {
            let within = |field: usize| fields.iter().position(|&member| member == field);
            let fluid = self.along.fluid.and_then(|Fluid { density, momentum, energy }| {
                Some(Fluid { density: within(density)?, momentum: within(momentum)?, energy: energy.and_then(within) })
            });
            Group { fields, fluxes: &self.equations.fluxes[self.axis], fluid, flat: self.frames.flat(fields[0]) }
        })
    }

    /// The `local` jumps of some fields, limited by their ratio to the `upwind` ones.
    fn limited<'g>(
        &self,
        fields: &[usize],
        upwind: &[Symbol<'g>],
        local: &[Symbol<'g>],
        courant: Symbol<'g>,
    ) -> Vec<Symbol<'g>> {
        let (graph, limiter) = (courant.graph, self.method.limiter.unwrap_or(Limiter::None));
        let limit = |upwind: Symbol<'g>, local: Symbol<'g>| match self.method.shape.limiter {
            true => graph.apply(Operation::LearnedLimit(self.equations.unknowns.len()), &[upwind, local, courant]),
            false => graph.apply(Operation::Limited(limiter), &[upwind, local]),
        };
        let limited: Vec<Symbol<'g>> = match (upwind, local) {
            _ if limiter == Limiter::None && !self.method.shape.limiter => return local.to_vec(),
            (&[upwind], &[local]) => vec![limit(upwind, local)],
            _ => {
                let square = dot(local, local);
                let factor = (square - TINY).select(limit(dot(upwind, local), square) / square, graph.number(0.0));
                local.iter().map(|&jump| jump * factor).collect()
            }
        };
        let flat = fields.iter().map(|&field| self.frames.flat(field)).fold(f64::INFINITY, f64::min);
        let is_rough = dot(upwind, upwind) + dot(local, local) - flat * flat;
        let smooth =
            |at: usize| if self.flat_rule == FlatRule::Fromm { (upwind[at] + local[at]) * 0.5 } else { local[at] };
        let entry = |(at, &limited)| is_rough.select(limited, graph.apply(Operation::Blend, &[limited, smooth(at)]));
        limited.iter().enumerate().map(entry).collect()
    }

    /// A field's values on the two sides of the face.
    fn reconstructed<'g>(&self, field: usize, value: Symbol<'g>) -> [Symbol<'g>; 2] {
        let (graph, jump) = (value.graph, value.at(1) - value);
        let distance =
            if self.spacing.is_some() { graph.number(1.0) } else { self.geometry(graph, Geometry::Distance) };
        let slope = jump / distance;
        let offset = |side: isize| match self.method.space {
            Space::Weno5 => graph.apply(Operation::Weno, &[2, 1, 0, -1].map(|cells| jump.at(side * cells))),
            Space::Slopes => self.limited(&[field], &[slope.at(side)], &[slope], graph.number(0.0))[0] * distance,
            _ => graph.number(0.0),
        };
        let weight = self.geometry(graph, Geometry::Weight);
        match self.method.space {
            Space::Slopes => [value + offset(-1) * weight, value.at(1) + offset(1) * (weight - 1.0)],
            _ => [value + offset(-1), value.at(1) - offset(1)],
        }
    }

    /// The second-order and the learned parts of the flux that go with one wave.
    fn correction<'g>(&self, group: &Group<'_>, Wave { speed, jump }: &Wave<'g>) -> Vec<Symbol<'g>> {
        let (graph, shape) = (speed.graph, self.method.shape);
        let courant = speed.abs() * self.ratio(graph);
        let mut correction = vec![graph.number(0.0); jump.len()];
        if self.method.space == Space::Waves {
            let upwind: Vec<_> = jump.iter().map(|jump| speed.select(jump.at(-1), jump.at(1))).collect();
            let factor = speed.abs() * (-courant + 1.0) * 0.5;
            correction = self.limited(group.fields, &upwind, jump, courant).into_iter().map(|it| it * factor).collect();
        }
        if shape.viscosity {
            let closure = Operation::Closure(self.equations.unknowns.len() + shape.viscosity_offset(), None);
            let factor = graph.apply(closure, &[courant]) / (self.ratio(graph) * 2.0 + TINY);
            correction.iter_mut().zip(jump).for_each(|(entry, &jump)| *entry = *entry - factor * jump);
        }
        correction
    }

    /// A group's flux, and the speed of its fastest wave. See [`Speed::by_shocks`].
    fn convection<'g>(&self, group: &Group<'_>, cells: &Scope<'g>, by_shocks: bool) -> (Vec<Symbol<'g>>, Symbol<'g>) {
        let graph = cells.state[0].graph;
        let on_face = cells.moved(self.axis, self.geometry(graph, Geometry::Position));
        let (left, right) =
            cells.state.iter().enumerate().map(|(at, &value)| self.reconstructed(at, value).into()).unzip();
        let [left, right]: [Side<'g>; 2] = [left, right].map(|state| group.side(on_face.with_state(state)));
        let mut fan = group.solve(self.method.riemann.unwrap_or(Riemann::Roe), &left, &right);
        if self.method.space == Space::Central {
            let (own, weight) =
                (group.side(cells.with_state(cells.state.clone())), self.geometry(graph, Geometry::Weight));
            fan.flux = own.flux.iter().map(|&flux| flux + (flux.at(1) - flux) * weight).collect();
        }
        let mut fastest = graph.number(0.0);
        for (at, wave) in fan.waves.iter().enumerate() {
            fan.flux.iter_mut().zip(self.correction(group, wave)).for_each(|(flux, more)| *flux = *flux + more);
            fastest = if at == 0 { wave.speed.abs() } else { fastest.max(wave.speed.abs()) };
        }
        (fan.flux, if by_shocks && group.fields.len() == 1 { group.shock_speed(&left, &right).abs() } else { fastest })
    }

    fn diffusivity<'g>(&self, field: usize, cells: &Scope<'g>) -> Symbol<'g> {
        let (graph, term) = (cells.state[0].graph, &self.equations.diffusivities[self.axis][field]);
        let lean = self.geometry(graph, Geometry::Lean);
        let between = |value: Symbol<'g>| value + (value.at(1) - value) * lean;
        let own = cells.value(term);
        let on_face = cells.moved(self.axis, self.geometry(graph, Geometry::Position));
        let middle = on_face.with_state(cells.state.iter().copied().map(between).collect()).value(term);
        match self.method.mean.unwrap_or(Mean::Arithmetic) {
            _ if own == own.at(1) => own,
            Mean::Arithmetic => between(own),
            Mean::Harmonic => graph.number(1.0) / between(graph.number(1.0) / own.at_least(TINY)),
            Mean::Midpoint => middle,
            Mean::Integral => (between(own) + middle * 2.0) / 3.0,
        }
    }

    /// The part of a conductance that a fitted flux takes from the upwind one of that speed.
    fn relief<'g>(&self, conductance: Symbol<'g>, speed: Symbol<'g>) -> Symbol<'g> {
        let peclet = (speed / (conductance + TINY)).min(speed.graph.number(100.0));
        let kept = match self.method.space {
            Space::PowerLaw => (peclet * -0.1 + 1.0).at_least(0.0).powf(5.0),
            Space::Exponential => {
                let series = peclet * (peclet / 12.0 - 0.5) + 1.0;
                (peclet - 1e-3).select(peclet / (peclet.call("exp") - 1.0), series)
            }
            _ => speed.graph.number(1.0),
        };
        conductance * (-kept + 1.0)
    }

    /// Its outputs are each field's flux and, if a `speed` is wanted, the fastest wave's Courant number in a unit of time.
    pub fn program(&self, part: Part, speed: Option<Speed>) -> Program {
        let graph = Graph::default();
        let cells = Scope::of_cells(self.equations, &graph);
        let (zero, distance) = (graph.number(0.0), self.geometry(&graph, Geometry::Distance));
        let fields = cells.state.len();
        let first_frame = (0..fields).map(|field| graph.input(first_frame_input(fields, field))).collect();
        let fitted = cells.with_state(if self.method.is_frozen { first_frame } else { cells.state.clone() });
        let (mut fluxes, mut speeds, mut fitted_speeds) = (vec![zero; fields], Vec::new(), vec![zero; fields]);
        for group in self.groups() {
            let (flux, fastest) = self.convection(&group, &cells, speed.is_some_and(|speed| speed.by_shocks));
            let (_, fitted_speed) = self.convection(&group, &fitted, false);
            speeds.push(fastest);
            for (&field, flux) in group.fields.iter().zip(flux) {
                (fluxes[field], fitted_speeds[field]) =
                    (if part == Part::Diffusion { zero } else { flux }, fitted_speed);
            }
        }
        for (field, &value) in cells.state.iter().enumerate().filter(|_| part != Part::Convection) {
            let [conductance, fitted] = [&cells, &fitted].map(|scope| {
                let diffusivity = self.diffusivity(field, scope);
                (if part == Part::Unclamped { diffusivity } else { diffusivity.at_least(0.0) }) / distance
            });
            let conductance = conductance - self.relief(fitted, fitted_speeds[field]);
            fluxes[field] = fluxes[field] - conductance * (value.at(1) - value);
        }
        fluxes.extend(speed.map(|_| speeds.into_iter().reduce(Symbol::max).unwrap_or(zero) / distance));
        Program::new(&graph, &fluxes)
    }

    /// In each cell, the fastest wave's speed and the largest diffusivity.
    pub fn speed_and_diffusivity<'g>(&self, cells: &Scope<'g>) -> [Symbol<'g>; 2] {
        let speeds = self.groups().map(|group| group.side(cells.with_state(cells.state.clone())).fastest());
        let diffusivities = self.equations.diffusivities[self.axis].iter().map(|term| cells.value(term));
        [speeds.reduce(Symbol::max), diffusivities.reduce(Symbol::max)].map(|it| it.unwrap_or(cells.state[0] * 0.0))
    }
}
