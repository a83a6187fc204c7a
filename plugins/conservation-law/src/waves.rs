//! Riemann solvers for a group of fields, with the speeds from the flux's own Jacobian.

use crate::equations::Term;
use crate::method::Riemann;
use crate::scope::Scope;
use crate::structure::Fluid;
use crate::symbolic::{Operation, Symbol};

/// Speeds that differ by less than this share of the largest belong to one wave.
const SAME_SPEED: f64 = 1e-4;
const TINY: f64 = 1e-100;

type Vector<'g> = Vec<Symbol<'g>>;

/// A state, with the group's part of it, of its flux and of the flux's Jacobian.
pub struct Side<'g> {
    scope: Scope<'g>,
    pub values: Vector<'g>,
    pub flux: Vector<'g>,
    jacobian: Vec<Vector<'g>>,
}

pub struct Wave<'g> {
    pub speed: Symbol<'g>,
    pub jump: Vector<'g>,
}

pub struct Fan<'g> {
    pub flux: Vector<'g>,
    pub waves: Vec<Wave<'g>>,
}

/// Fields whose fluxes depend on each other.
pub struct Group<'a> {
    pub fields: &'a [usize],
    /// Those of all fields.
    pub fluxes: &'a [Term],
    /// Its fields are counted within the group.
    pub fluid: Option<Fluid>,
    /// A jump of the first field below this is lost in rounding.
    pub flat: f64,
}

pub fn dot<'g>(left: &[Symbol<'g>], right: &[Symbol<'g>]) -> Symbol<'g> {
    left[0].graph.sum(left.iter().zip(right).map(|(&left, &right)| left * right))
}

fn combine<'g>(
    left: &[Symbol<'g>],
    right: &[Symbol<'g>],
    by: impl Fn(Symbol<'g>, Symbol<'g>) -> Symbol<'g>,
) -> Vector<'g> {
    left.iter().zip(right).map(|(&left, &right)| by(left, right)).collect()
}

fn difference<'g>(from: &[Symbol<'g>], to: &[Symbol<'g>]) -> Vector<'g> {
    combine(from, to, |from, to| to - from)
}

impl<'g> Side<'g> {
    /// The characteristic polynomial after its leading 1, by Faddeev and LeVerrier's recurrence.
    fn characteristic(&self) -> Vector<'g> {
        let (size, graph) = (self.values.len(), self.values[0].graph);
        let (mut product, mut coefficients) = (self.jacobian.clone(), Vec::new());
        for power in 1..=size {
            let coefficient = graph.sum((0..size).map(|at| product[at][at])) * (-1.0 / power as f64);
            coefficients.push(coefficient);
            (0..size).for_each(|at| product[at][at] = product[at][at] + coefficient);
            let columns: Vec<Vector<'g>> = (0..size).map(|at| product.iter().map(|row| row[at]).collect()).collect();
            product = self.jacobian.iter().map(|row| columns.iter().map(|column| dot(row, column)).collect()).collect();
        }
        coefficients
    }

    /// The Jacobian's eigenvalues, in rising order. A complex pair, as closures may give early in training, becomes a real one.
    pub fn speeds(&self) -> Vector<'g> {
        let (mut coefficients, mut found) = (self.characteristic(), Vec::new());
        while coefficients.len() > 2 {
            let root = coefficients[0].graph.apply(Operation::Root, &coefficients);
            coefficients.pop();
            let mut before = root.graph.number(1.0);
            for coefficient in &mut coefficients {
                *coefficient = *coefficient + before * root;
                before = *coefficient;
            }
            found.push(root);
        }
        let [sum, product] = coefficients[..] else { return vec![self.jacobian[0][0]] };
        let middle = sum * -0.5;
        let reach = (middle * middle - product).abs().sqrt();
        let mut sorted = vec![middle - reach, middle + reach];
        for mut root in found {
            for held in &mut sorted {
                (*held, root) = (held.min(root), held.max(root));
            }
            sorted.push(root);
        }
        sorted
    }

    pub fn fastest(&self) -> Symbol<'g> {
        let speeds = self.speeds();
        speeds[0].abs().max(speeds[speeds.len() - 1].abs())
    }

    /// The parts of `jump` along the eigenvectors, by Sylvester's formula. Of equal speeds the first gets the wave.
    fn split(&self, jump: &[Symbol<'g>]) -> Vec<Wave<'g>> {
        let speeds = self.speeds();
        let (last, near) = (speeds.len() - 1, self.fastest() * SAME_SPEED + TINY);
        let (mut waves, mut rest) = (Vec::new(), jump.to_vec());
        for (own, &speed) in speeds[..last].iter().enumerate() {
            let mut part = jump.to_vec();
            for other in (0..=last).rev().filter(|&other| other != own) {
                let gap = speed - speeds[other];
                let (is_apart, inverse) = (gap.abs() - near, gap.graph.number(1.0) / gap);
                let entry = |(row, &entry): (&Vector<'g>, &Symbol<'g>)| {
                    is_apart.select((dot(row, &part) - entry * speeds[other]) * inverse, entry * f64::from(other > own))
                };
                part = self.jacobian.iter().zip(&part).map(entry).collect();
            }
            rest = difference(&part, &rest);
            waves.push(Wave { speed, jump: part });
        }
        waves.push(Wave { speed: speeds[last], jump: rest });
        waves
    }
}

impl Group<'_> {
    pub fn side<'g>(&self, scope: Scope<'g>) -> Side<'g> {
        let jets: Vec<_> = self.fields.iter().map(|&field| scope.jet(&self.fluxes[field])).collect();
        let own = |all: &[Symbol<'g>]| self.fields.iter().map(|&field| all[field]).collect::<Vector<'g>>();
        let (flux, jacobian) = jets.iter().map(|jet| (jet.value, own(&jet.slopes))).unzip();
        Side { values: own(&scope.state), flux, jacobian, scope }
    }

    fn with_values<'g>(&self, near: &Side<'g>, values: &[Symbol<'g>]) -> Side<'g> {
        let mut state = near.scope.state.clone();
        self.fields.iter().zip(values).for_each(|(&field, &value)| state[field] = value);
        self.side(near.scope.with_state(state))
    }

    fn pressure<'g>(Fluid { density, momentum, .. }: Fluid, side: &Side<'g>) -> Symbol<'g> {
        side.flux[momentum] - side.values[momentum] * side.values[momentum] / side.values[density]
    }

    /// Roe's mean state for a fluid, exact for shallow water and an ideal gas; for other laws, the arithmetic mean.
    fn mean<'g>(&self, left: &Side<'g>, right: &Side<'g>) -> Side<'g> {
        let mut values = combine(&left.values, &right.values, |left, right| (left + right) * 0.5);
        let Some(fluid @ Fluid { density, energy, .. }) = self.fluid else { return self.with_values(left, &values) };
        let [left_root, right_root] = [left, right].map(|side| side.values[density].sqrt());
        let share = values[density] / (left_root + right_root);
        let weighted = |left: Symbol<'g>, right: Symbol<'g>| left * (share / left_root) + right * (share / right_root);
        for field in (0..values.len()).filter(|&field| field != density) {
            values[field] = weighted(left.values[field], right.values[field]);
        }
        if let Some(energy) = energy {
            // It is the enthalpy that has such a mean. One Newton step finds the energy that goes with it.
            let guess = self.with_values(left, &values);
            let excess =
                weighted(Self::pressure(fluid, left), Self::pressure(fluid, right)) - Self::pressure(fluid, &guess);
            values[energy] = values[energy] + excess / (guess.jacobian[fluid.momentum][energy].at_least(0.0) + 1.0);
        }
        self.with_values(left, &values)
    }

    /// The speed of a single field's shock.
    pub fn shock_speed<'g>(&self, left: &Side<'g>, right: &Side<'g>) -> Symbol<'g> {
        let jump = right.values[0] - left.values[0];
        let slope = (left.jacobian[0][0] + right.jacobian[0][0]) * 0.5;
        (jump.abs() - self.flat).select((right.flux[0] - left.flux[0]) / jump, slope)
    }

    fn scalar<'g>(&self, has_fix: bool, left: &Side<'g>, right: &Side<'g>) -> Fan<'g> {
        let (speed, jump) = (self.shock_speed(left, right), right.values[0] - left.values[0]);
        let mut flux = (-speed).select(right.flux[0], left.flux[0]);
        if let Some(closure) = self.fluxes[self.fields[0]].as_closure_of(self.fields[0]).filter(|_| has_fix) {
            flux = flux.graph.apply(Operation::Godunov(closure), &[flux, left.values[0], right.values[0]]);
        } else if has_fix {
            // Where the slope changes sign the flux is stationary, so a secant finds that place well enough.
            let (from, to) = (left.jacobian[0][0], right.jacobian[0][0]);
            let turns = -(from * to);
            let point = turns.select(left.values[0] + jump * from / (from - to), left.values[0]);
            let sonic = self.with_values(left, &[point]).flux[0];
            flux = turns.select(jump.select(flux.min(sonic), flux.max(sonic)), flux);
        }
        Fan { flux: vec![flux], waves: vec![Wave { speed, jump: vec![jump] }] }
    }

    fn roe<'g>(&self, has_fix: bool, left: &Side<'g>, right: &Side<'g>) -> Fan<'g> {
        let waves = self.mean(left, right).split(&difference(&left.values, &right.values));
        let mut flux = combine(&left.flux, &right.flux, |left, right| left + right);
        for (at, Wave { speed, jump }) in waves.iter().enumerate() {
            let mut damping = speed.abs();
            if has_fix && (at == 0 || at + 1 == waves.len()) {
                // Harten and Hyman's fix of a rarefaction across the face.
                let (from, to) = (left.speeds()[at], right.speeds()[at]);
                let spread = (*speed * (from + to) - from * to * 2.0) / (to - from);
                damping = (-from).min(to).select(damping.max(spread), damping);
            }
            flux = combine(&flux, jump, |flux, jump| flux - damping * jump);
        }
        Fan { flux: flux.into_iter().map(|flux| flux * 0.5).collect(), waves }
    }

    /// The waves between a row of states, and the flux that they leave at the face.
    fn through<'g>(left: &Side<'g>, states: &[&[Symbol<'g>]], speeds: &[Symbol<'g>]) -> Fan<'g> {
        let wave = |(pair, &speed): (&[&[Symbol<'g>]], _)| Wave { speed, jump: difference(pair[0], pair[1]) };
        let waves: Vec<Wave<'g>> = states.windows(2).zip(speeds).map(wave).collect();
        let mut flux = left.flux.clone();
        for Wave { speed, jump } in &waves {
            flux = combine(&flux, jump, |flux, jump| flux + (*speed - speed.abs()) * 0.5 * jump);
        }
        Fan { flux, waves }
    }

    fn hll<'g>(left: &Side<'g>, right: &Side<'g>, [low, high]: [Symbol<'g>; 2]) -> Fan<'g> {
        let (jump, rise) = (difference(&left.values, &right.values), difference(&left.flux, &right.flux));
        let inverse = low.graph.number(1.0) / (high - low + TINY);
        let first = combine(&jump, &rise, |jump, rise| (jump * high - rise) * inverse);
        let middle = combine(&left.values, &first, |value, first| value + first);
        Self::through(left, &[&left.values, &middle, &right.values], &[low, high])
    }

    fn hllc<'g>(fluid: Fluid, left: &Side<'g>, right: &Side<'g>, [low, high]: [Symbol<'g>; 2]) -> Fan<'g> {
        // What a wave of that speed sweeps up of a field.
        let swept = |side: &Side<'g>, speed: Symbol<'g>, field: usize| side.values[field] * speed - side.flux[field];
        let net = |field: usize| swept(left, low, field) - swept(right, high, field);
        let contact = net(fluid.momentum) / net(fluid.density);
        let star = |side: &Side<'g>, speed: Symbol<'g>| {
            let pressure = swept(side, speed, fluid.density) * contact - swept(side, speed, fluid.momentum);
            let inverse = contact.graph.number(1.0) / (speed - contact);
            let force = |field: usize| match field {
                _ if field == fluid.momentum => pressure,
                _ => pressure * contact * f64::from(Some(field) == fluid.energy),
            };
            (0..side.values.len())
                .map(|field| (swept(side, speed, field) + force(field)) * inverse)
                .collect::<Vector<'g>>()
        };
        Self::through(left, &[&left.values, &star(left, low), &star(right, high), &right.values], &[low, contact, high])
    }

    pub fn solve<'g>(&self, riemann: Riemann, left: &Side<'g>, right: &Side<'g>) -> Fan<'g> {
        let bounds = |lower: &Side<'g>, upper: &Side<'g>| {
            let last = self.fields.len() - 1;
            [left.speeds()[0].min(lower.speeds()[0]), right.speeds()[last].max(upper.speeds()[last])]
        };
        match (riemann, self.fluid) {
            (Riemann::Rusanov, _) => {
                let speed = left.fastest().max(right.fastest());
                let mut fan = Self::hll(left, right, [-speed, speed]);
                let damping = combine(&left.values, &right.values, |left, right| speed * (right - left));
                let sum = combine(&left.flux, &right.flux, |left, right| left + right);
                fan.flux = combine(&sum, &damping, |sum, damping| (sum - damping) * 0.5);
                fan
            }
            _ if self.fields.len() == 1 => self.scalar(riemann != Riemann::Roe, left, right),
            (Riemann::Roe | Riemann::Godunov, _) => self.roe(riemann == Riemann::Godunov, left, right),
            (Riemann::Hll, _) => Self::hll(left, right, bounds(right, left)),
            (Riemann::Hlle | Riemann::Hllc, fluid) => {
                let mean = self.mean(left, right);
                match fluid.filter(|_| riemann == Riemann::Hllc) {
                    Some(fluid) => Self::hllc(fluid, left, right, bounds(&mean, &mean)),
                    None => Self::hll(left, right, bounds(&mean, &mean)),
                }
            }
        }
    }
}
