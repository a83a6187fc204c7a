//! The pressure and the heat of a gas on the boundary.

use graytwin_sdk::{Error, Parameter, Real, Result};

use super::{Data, Fluid, Gas};
use crate::boundaries::{PatchReader, Reading, Rule};
use crate::parameters::Parameters;
use crate::run::Run;
use graytwin_mesh::{ControlVolumes, Vector};

/// Each pass makes a total pressure's error at least ten times smaller, and one is exact for a perfect gas.
const TOTAL_PRESSURE_PASSES: usize = 8;

/// Adds the U and ρ of a gas with the patch's pressure and enthalpy, of which training finds the last `free`.
fn reference(patch: PatchReader<'_>, data: &Data, free: usize, parameters: &mut Parameters) -> Rule {
    let mesh = &patch.run.mesh;
    let indices = [(0, "U"), (1, "rho")].map(|(at, name)| {
        let value = |cell: usize| data.unknowns(cell)[at];
        let mean = patch.faces().map(|face| value(mesh.owner[face])).sum::<f64>() / patch.faces().len().max(1) as f64;
        let reach = (0..mesh.cells).map(|cell| (value(cell) - mean).abs()).fold(0.0, f64::max);
        let name = format!("{name} at {}", patch.patch().name);
        parameters.add(Parameter::new(&name, mean, mean - reach, mean + reach), free + at >= 2)
    });
    Rule::Reference(indices[0])
}

fn interior(mesh: &ControlVolumes, held: impl Iterator<Item = usize>) -> Vec<bool> {
    let mut is_interior = vec![true; mesh.cells];
    held.for_each(|face| is_interior[mesh.owner[face]] = false);
    let before = is_interior.clone();
    for (&owner, &neighbour) in mesh.owner.iter().zip(&mesh.neighbour).filter(|&(&a, &b)| !before[a] || !before[b]) {
        (is_interior[owner], is_interior[neighbour]) = (false, false);
    }
    is_interior
}

/// Sets the rules of pressure and heat. Returns the fields whose conditions were read, and [`super::GasModel::is_interior`].
pub fn read_boundaries(
    run: &Run<'_>,
    data: &Data,
    reading: &mut Reading<'_>,
    parameters: &mut Parameters,
) -> Result<(Vec<&'static str>, Vec<bool>)> {
    let (mesh, mut names) = (&run.mesh, vec!["U"]);
    let (mut pressure, mut heat) = [(); 2].map(|()| vec![Rule::Free; mesh.boundary_faces().len()]).into();
    if data.pressure.is_some() {
        let name = ["T", "h"].into_iter().find(|name| run.field(name).is_some());
        let name =
            name.ok_or_else(|| Error::data("the patches have no condition for T or h; give the output with one"))?;
        (pressure, heat) = (reading.rules("p"), reading.rules(name));
        names.extend(["p", name]);
    }
    let mut held = Vec::new();
    for patch in run.patches() {
        let own = mesh.on_boundary(patch.faces().start)..mesh.on_boundary(patch.faces().end);
        let (pressure, heat) = (&mut pressure[own.clone()], &mut heat[own.clone()]);
        let is_heated = heat.iter().any(|&rule| rule != Rule::Free);
        held.extend(patch.faces().filter(|_| is_heated || patch.direction() != 0));
        if data.pressure.is_none() {
            let is_free = patch.patch().kind != "cyclic" && reading.boundaries.velocity[own].contains(&Rule::Free);
            let inferred = [(pressure, is_free), (heat, patch.direction() < 0)].into_iter().filter(|(_, is)| *is);
            let inferred: Vec<_> = inferred.collect();
            let rule = (!inferred.is_empty()).then(|| reference(patch, data, inferred.len(), parameters));
            inferred.into_iter().for_each(|(rules, _)| rules.fill(rule.unwrap_or(Rule::Free)));
        } else if is_heated && data.energy.is_some() {
            let inferred = run.field("h").is_none().then(|| reference(patch, data, 1, parameters));
            for (face, rule) in patch.faces().zip(heat).filter(|(_, rule)| **rule != Rule::Free) {
                *rule = inferred.unwrap_or(Rule::Fixed(["p", "h", "rho"].map(|name| patch.value(name, face)[0])));
            }
        }
    }
    (reading.boundaries.pressure, reading.boundaries.heat) = (pressure, heat);
    Ok((names, interior(mesh, held.into_iter())))
}

impl<T: Real> Fluid<'_, T> {
    fn reference(&self, first: usize) -> Gas<T> {
        self.gas([self.parameters[first], self.parameters[first + 1]], None)
    }

    /// The gas on a face under the rules of its pressure and its heat. `rise` is added to a pressure that is held.
    #[inline(never)]
    pub fn on_boundary(
        &self,
        rules: [Rule; 2],
        inside: &Gas<T>,
        [velocity, normal]: [Vector<T>; 2],
        rise: T,
    ) -> Gas<T> {
        match rules {
            [Rule::Free, Rule::Free] => *inside,
            [Rule::Reference(first), heat] => self.at_pressure(self.reference(first).pressure, heat, inside),
            [Rule::Total(total), heat] => (0..=TOTAL_PRESSURE_PASSES).fold(*inside, |gas, _| {
                let share = gas.density * velocity.dot(velocity) * 0.5 / gas.pressure;
                self.at_pressure((rise + total) / (share + 1.0), heat, inside)
            }),
            [rule, heat] => self.at_pressure(rule.scalar(inside.pressure, velocity, normal) + rise, heat, inside),
        }
    }

    fn at_pressure(&self, pressure: T, heat: Rule, inside: &Gas<T>) -> Gas<T> {
        let (enthalpy, near) = match (heat, self.model.laws.by_energy) {
            (Rule::Fixed([temperature, ..]), false) => return self.gas([pressure, T::from(temperature)], None),
            (_, false) => {
                return self.gas([pressure, self.temperature_at(pressure, inside.enthalpy, inside.unknowns[1])], None);
            }
            (Rule::Fixed([in_run, enthalpy, density]), _) => {
                (self.isothermal([in_run, enthalpy], pressure), T::from(density))
            }
            (Rule::Reference(first), _) => (self.reference(first).enthalpy, inside.density),
            _ => (inside.enthalpy, inside.density),
        };
        Gas { pressure, enthalpy, ..self.gas(self.unknowns_at(pressure, enthalpy, near), None) }
    }
}
