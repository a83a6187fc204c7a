//! Learns a fluid's unknown pressure as a function of its density and internal energy, however the config writes it.
//!
//! The states of a run lie near a curve, so the data shows little of a law's slopes across it. The gradient depends on those
//! slopes. In these two variables a few bases give them; in the momentum and the total energy no short sum does.

use graytwin_sdk::syntax::Binary;

use crate::equations::{Equations, Restated, Term};
use crate::structure::{Fluid, Structure, agree};
use crate::symbolic::MOST_ARGUMENTS;
use crate::unknowns::Probe;

/// The arguments in which the unknown with that index is learned: the written ones, and then any others.
pub struct Restatement {
    unknown: usize,
    arguments: Restated,
}

impl Restatement {
    /// Returns a note for the user.
    pub fn apply(self, equations: &mut Equations) -> String {
        let (unknown, Restated { names, are_optional, .. }) = (&mut equations.unknowns[self.unknown], &self.arguments);
        let main = names.iter().zip(are_optional).filter(|(_, is_optional)| !**is_optional).map(|(name, _)| &name[..]);
        let note = format!(
            "`{}` is a fluid's pressure, so it is learned in {}. It takes up its other arguments only if the data insists.",
            unknown.name,
            Vec::from_iter(main).join(" and ")
        );
        unknown.restated = Some(self.arguments);
        note
    }
}

fn binary(operator: Binary, left: Term, right: Term) -> Term {
    Term::Binary(operator, Box::new([left, right]))
}

/// Whether the term has no variable but these fields.
fn has_only(fields: &[usize], term: &Term, equations: &Equations) -> bool {
    match term {
        Term::Number(_) => true,
        Term::Field(field) => fields.contains(field),
        Term::Defined(index) => has_only(fields, &equations.definitions[*index].1, equations),
        Term::Function(_, argument) => has_only(fields, argument, equations),
        Term::Binary(_, pair) => pair.iter().all(|term| has_only(fields, term, equations)),
        _ => false,
    }
}

/// The state as an observer sees it who moves along the fluid's axis.
fn boosted(state: &[f64], cells: usize, Fluid { density, momentum, energy }: Fluid, speed: f64) -> Vec<f64> {
    let mut moved = state.to_vec();
    for cell in 0..cells {
        let (density, before) = (state[density * cells + cell], state[momentum * cells + cell]);
        moved[momentum * cells + cell] += density * speed;
        if let Some(energy) = energy {
            moved[energy * cells + cell] += speed * (before + 0.5 * density * speed);
        }
    }
    moved
}

/// `None` unless the equations are a fluid's whose pressure is an unknown of its state alone, written in other variables.
pub fn restatement(probe: &Probe<'_>, structure: &Structure) -> Option<Restatement> {
    let fluids: Vec<Fluid> = structure.axes.iter().map(|along| along.fluid).collect::<Option<_>>()?;
    let (Fluid { density, momentum, energy }, equations) = (fluids[0], probe.equations);
    // With no energy equation, as in shallow water, a "pressure" may hold other terms of the flux.
    if energy.is_none() || fluids.iter().any(|fluid| (fluid.density, fluid.energy) != (density, energy)) {
        return None;
    }
    let (state, trial) = (probe.generic_state(), probe.generic_trial());
    let values = |terms: &[Term], state: &[f64]| probe.values(terms, state, probe.frames.times[0], &trial);
    let are_equal = |left: &[Vec<f64>], right: &[Vec<f64>]| {
        left.iter().zip(right).all(|(left, right)| agree(left.iter().copied(), right))
    };
    let by_mass = |field: usize| binary(Binary::Divide, Term::Field(field), Term::Field(density));
    let carried = binary(Binary::Multiply, Term::Field(momentum), by_mass(momentum));
    let pressure = values(&[binary(Binary::Subtract, equations.fluxes[0][momentum].clone(), carried)], &state);
    let is_pressure = |&index: &usize| {
        let is_it = |call: &Vec<Term>| are_equal(&values(&[Term::Unknown(index, call.clone())], &state), &pressure);
        equations.unknowns[index].calls.iter().all(|call| !call.is_empty() && is_it(call))
    };
    let unknown = (0..equations.unknowns.len()).find(is_pressure)?;

    let written = &equations.unknowns[unknown].calls[0];
    let own: Vec<usize> = fluids.iter().map(|fluid| fluid.momentum).chain([density]).chain(energy).collect();
    let speed = probe.frames.typical_speed(probe.grid);
    let ignores = |&fluid: &Fluid| {
        are_equal(&values(written, &boosted(&state, probe.frames.cells, fluid, speed)), &values(written, &state))
    };
    let is_density = |term: &Term| matches!(term, Term::Field(field) if *field == density);
    let has_density = written.iter().any(is_density);
    let is_usual = (written.len() == 1 || has_density) && fluids.iter().all(ignores);
    if is_usual || !written.iter().all(|term| has_only(&own, term, equations)) {
        return None;
    }

    // The written arguments keep their places, since stored twins and formulas for the closure use them.
    let (mut names, mut terms) = (equations.unknowns[unknown].argument_names.clone(), written.clone());
    let mut are_optional = Vec::from_iter(written.iter().map(|term| !is_density(term)));
    if !has_density {
        names.push(equations.fields[density].clone());
        terms.push(Term::Field(density));
    }
    let less_motion = |rest: Term, fluid: &Fluid| {
        let square = binary(Binary::Multiply, by_mass(fluid.momentum), by_mass(fluid.momentum));
        binary(Binary::Subtract, rest, binary(Binary::Multiply, square, Term::Number(0.5)))
    };
    names.push("internal_energy".into());
    terms.push(fluids.iter().fold(by_mass(energy?), less_motion));
    are_optional.resize(terms.len(), false);
    (terms.len() <= MOST_ARGUMENTS)
        .then_some(Restatement { unknown, arguments: Restated { names, terms, are_optional } })
}
