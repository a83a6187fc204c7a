//! The pressure and the heat of a gas on the boundary.

use graytwin_mesh::{ControlVolumes, Vector};
use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::abi::PatchRole;
use graytwin_sdk::{Error, Parameter, Real, Result};

use super::data::{Data, Gas};
use super::thermo::Thermo;
use crate::boundaries::{Assembly, ScalarRule, VelocityRule};
use crate::parameters::Parameters;
use crate::patch::{Patch, isentropic_rise, patches};
use crate::run::Run;

/// Each pass makes a total pressure's error at least ten times smaller, and one is exact for a perfect gas.
const TOTAL_PRESSURE_PASSES: usize = 8;

/// Adds the U and ρ of a gas with the patch's pressure and enthalpy, of which training finds the last `free`.
fn reference(patch: Patch<'_>, data: &Data, free: usize, parameters: &mut Parameters) -> ScalarRule {
    let mesh = &patch.run.mesh;
    let indices = [(0, "U"), (1, "rho")].map(|(at, name)| {
        let value = |cell: usize| data.unknowns(cell)[at];
        let mean = patch.faces().map(|face| value(mesh.owner[face])).sum::<f64>() / patch.faces().len().max(1) as f64;
        let reach = (0..mesh.cells).map(|cell| (value(cell) - mean).abs()).fold(0.0, f64::max);
        let name = format!("{name} at {}", patch.name());
        parameters.add(Parameter::new(&name, mean, mean - reach, mean + reach), free + at >= 2)
    });
    ScalarRule::Reference(indices[0])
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
    assembly: &mut Assembly<'_>,
    parameters: &mut Parameters,
) -> Result<(Vec<FieldRole>, Vec<bool>)> {
    let (mesh, mut fields) = (&run.mesh, vec![Velocity]);
    let (mut pressure, mut heat) = [(); 2].map(|()| vec![ScalarRule::ZeroGradient; mesh.boundary_faces().len()]).into();
    if data.pressure.is_some() {
        let field = [Temperature, Enthalpy].into_iter().find(|&field| run.has(field));
        let field =
            field.ok_or_else(|| Error::data("the patches have no condition for T or h; give the output with one"))?;
        (pressure, heat) = (assembly.scalar_rules(Pressure), assembly.scalar_rules(field));
        fields.extend([Pressure, field]);
    }
    let mut held = Vec::new();
    for patch in patches(run) {
        let own = patch.on_boundary();
        let (pressure, heat) = (&mut pressure[own.clone()], &mut heat[own.clone()]);
        let is_heated = heat.iter().any(|&rule| rule != ScalarRule::ZeroGradient);
        held.extend(patch.faces().filter(|_| is_heated || patch.direction() != 0));
        if data.pressure.is_none() {
            let is_free = patch.role() != PatchRole::Periodic
                && assembly.boundaries.velocity[own].contains(&VelocityRule::ZeroGradient);
            let inferred = [(pressure, is_free), (heat, patch.direction() < 0)].into_iter().filter(|(_, is)| *is);
            let inferred: Vec<_> = inferred.collect();
            let rule = (!inferred.is_empty()).then(|| reference(patch, data, inferred.len(), parameters));
            inferred.into_iter().for_each(|(rules, _)| rules.fill(rule.unwrap_or(ScalarRule::ZeroGradient)));
        } else if is_heated && data.energy.is_some() {
            let inferred = (!run.has(Enthalpy)).then(|| reference(patch, data, 1, parameters));
            for (face, rule) in patch.faces().zip(heat).filter(|(_, rule)| **rule != ScalarRule::ZeroGradient) {
                let [pressure, enthalpy, density] = [Pressure, Enthalpy, Density].map(|it| patch.value(it, face)[0]);
                *rule = inferred.unwrap_or(ScalarRule::Isothermal { pressure, enthalpy, density });
            }
        }
    }
    (assembly.boundaries.pressure, assembly.boundaries.heat) = (pressure, heat);
    Ok((fields, interior(mesh, held.into_iter())))
}

impl<T: Real> Thermo<'_, T> {
    fn reference(&self, first: usize) -> Gas<T> {
        self.gas([self.parameters[first], self.parameters[first + 1]], None)
    }

    /// The gas on a face under the rules of its pressure and its heat. `rise` is added to a pressure that is held.
    #[inline(never)]
    pub fn on_boundary(
        &self,
        rules: [ScalarRule; 2],
        inside: &Gas<T>,
        [velocity, normal]: [Vector<T>; 2],
        rise: T,
    ) -> Gas<T> {
        match rules {
            [ScalarRule::ZeroGradient, ScalarRule::ZeroGradient] => *inside,
            [ScalarRule::Reference(first), heat] => self.at_pressure(self.reference(first).pressure, heat, inside),
            [rule @ (ScalarRule::TotalPressure(total) | ScalarRule::Isentropic { total, .. }), heat] => {
                (0..=TOTAL_PRESSURE_PASSES).fold(*inside, |gas, _| {
                    let share = gas.density * velocity.dot(velocity) * 0.5 / gas.pressure;
                    let factor = if let ScalarRule::Isentropic { ratio, .. } = rule {
                        isentropic_rise(share, ratio)
                    } else {
                        share + 1.0
                    };
                    self.at_pressure((rise + total) / factor, heat, inside)
                })
            }
            [rule, heat] => self.at_pressure(rule.on_face(inside.pressure, velocity, normal, 1.0) + rise, heat, inside),
        }
    }

    #[inline(never)]
    fn at_pressure(&self, pressure: T, heat: ScalarRule, inside: &Gas<T>) -> Gas<T> {
        let (enthalpy, near) = match (heat, self.model.laws.by_energy) {
            (ScalarRule::Fixed(temperature), false) => return self.gas([pressure, T::from(temperature)], None),
            (_, false) => {
                return self.gas([pressure, self.temperature_at(pressure, inside.enthalpy, inside.unknowns[1])], None);
            }
            (ScalarRule::Isothermal { pressure: in_run, enthalpy, density }, _) => {
                (self.isothermal([in_run, enthalpy], pressure), T::from(density))
            }
            (ScalarRule::Reference(first), _) => (self.reference(first).enthalpy, inside.density),
            _ => (inside.enthalpy, inside.density),
        };
        Gas { pressure, enthalpy, ..self.gas(self.unknowns_at(pressure, enthalpy, near), None) }
    }
}
