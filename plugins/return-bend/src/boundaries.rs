//! What the twin holds on each patch.

use std::collections::BTreeMap;
use std::ops::Range;

use graytwin_sdk::abi::Polygons;
use graytwin_sdk::{Assumption, Error, Inputs, Parameter, Real, Result, Solution, Stake};

use crate::conditions::{PatchReader, Reading};
use crate::data::{Data, field};
use crate::gas::{Gas, Laws};
use crate::geometry::{Vector, dot};
use crate::settings::{Condition, PatchSettings};
use crate::shape::patch_named;

/// Each pass makes a total pressure's error at least ten times smaller, and one is exact for a perfect gas.
const TOTAL_PRESSURE_PASSES: usize = 8;

/// A quantity on a patch.
#[derive(Clone)]
pub enum Held {
    /// It has no gradient across the boundary.
    Free,
    /// A value for each face.
    Known(Vec<f64>),
    /// It is that of the patch's reference state.
    Inferred,
}

/// The conditions on one patch.
#[derive(Clone)]
pub struct Side {
    pub faces: Range<usize>,
    /// The velocity's components side by side, if it is fixed.
    pub velocity: Option<Vec<f64>>,
    pub pressure: Held,
    /// The temperature if the twin's unknowns are p and T; otherwise pairs of pressure and enthalpy.
    pub heat: Held,
    /// Where the output has no p, the U and ρ of a gas with the patch's pressure and enthalpy. Each is a value, or the
    /// index of a parameter that training finds.
    pub reference: [(f64, Option<usize>); 2],
    /// The control that shifts the pressure, and its value in the run.
    pub pressure_control: Option<(usize, f64)>,
    /// 1 if gas leaves through it, -1 if gas enters, 0 for a wall.
    pub direction: i8,
    /// Whether it is the mass flow that is fixed in place of the velocity, or the total pressure in place of the static.
    pub follows_flow: bool,
    /// The mass that leaves in the run.
    pub outflow: f64,
    /// See [`PatchReader::heads`].
    pub heads: Vec<f64>,
}

/// The conditions on one patch, as they were read. The last two are absent if the twin has no pressure to read.
pub struct PatchConditions<'a> {
    reader: PatchReader<'a>,
    direction: i8,
    velocity: Reading,
    pressure_and_heat: Option<[Reading; 2]>,
}

/// Refuses names and conditions in the config's `twin.boundaries` that do not suit the mesh.
pub fn check_declared(mesh: &Polygons, declared: &BTreeMap<String, PatchSettings>) -> Result<()> {
    for (name, patch) in declared {
        patch_named(&mesh.patches, &format!("twin.boundaries.{name}"), name)?;
        if let Some(field) =
            ["U", "p", "T"].into_iter().find(|field| patch.of(field).is_some_and(|it| !it.suits(field)))
        {
            let message = "does not suit that field; give fixedValue or zeroGradient, noSlip or massFlowRate for U, or \
                           totalPressure for p";
            return Err(Error::config(format!("twin.boundaries.{name}.{field}"), message));
        }
    }
    Ok(())
}

/// Each patch's conditions. What the twin cannot model goes to `refusals`, and such a patch is left out.
pub fn read<'a>(
    solution: &'a Solution,
    mesh: &'a Polygons,
    declared: &'a BTreeMap<String, PatchSettings>,
    reads_pressure: bool,
    refusals: &mut Vec<String>,
) -> Vec<PatchConditions<'a>> {
    let has = |name: &str| field(solution, mesh, name).is_some();
    let mut all = Vec::new();
    for (index, patch) in mesh.patches.iter().enumerate().filter(|_| has("U")) {
        let reader = PatchReader { solution, mesh, index, declared: declared.get(&patch.name) };
        if !["", "wall", "patch"].contains(&patch.kind.as_str()) {
            let problem = format!("is of type `{}`, and the twin knows only walls, inlets and outlets", patch.kind);
            refusals.push(reader.refuse(&problem));
            continue;
        }
        let mut read = |name: &str, is_open: bool| reader.read(name, is_open).map_err(|why| refusals.push(why)).ok();
        let velocity = read("U", true);
        let direction = velocity.as_ref().map_or(-1, |velocity| reader.direction(velocity));
        let [pressure, heat] = ["p", if has("T") { "T" } else { "h" }]
            .map(|name| (reads_pressure && has("p") && has(name)).then(|| read(name, direction != 0)).flatten());
        let Some(velocity) = velocity else { continue };
        let is_free = |reading: &Reading| reading.condition == Condition::ZeroGradient;
        if pressure.as_ref().is_some_and(|pressure| is_free(pressure) == is_free(&velocity)) {
            refusals
                .push(reader.refuse("fixes both U and p, or neither, and the twin knows only patches that fix one"));
        }
        all.push(PatchConditions {
            reader,
            direction,
            velocity,
            pressure_and_heat: pressure.zip(heat).map(Into::into),
        });
    }
    all
}

/// What the guessed conditions take for granted.
pub fn assumptions(patches: &[PatchConditions<'_>]) -> Vec<Assumption> {
    let (mut found, mut guesses) = (Vec::new(), Vec::new());
    for PatchConditions { reader, direction, velocity, pressure_and_heat } in patches {
        let heat = if field(reader.solution, reader.mesh, "T").is_some() { "T" } else { "h" };
        let readings =
            ["U", "p", heat].into_iter().zip([velocity].into_iter().chain(pressure_and_heat.iter().flatten()));
        let guessed: Vec<_> = readings.filter(|(_, reading)| reading.is_guessed).collect();
        found.extend(guessed.iter().filter_map(|(name, reading)| reader.doubt(name, reading, *direction)));
        let held = guessed.iter().filter_map(|&(name, reading)| match reading.condition {
            Condition::ZeroGradient => None,
            Condition::TotalPressure => Some("the total pressure"),
            _ => Some(name),
        });
        let held = held.collect::<Vec<_>>().join(" and ");
        if !guessed.is_empty() {
            guesses.push(format!(
                "`{}` fixes {}",
                reader.patch().name,
                if held.is_empty() { "no more" } else { &held }
            ));
        }
    }
    if !guesses.is_empty() {
        found.push(Assumption::new(
            Stake::ShowsInFit,
            format!(
                "The output holds no boundary conditions, so they are guessed from its values: {}.",
                guesses.join(", ")
            ),
            "A value that is even over its patch is taken as fixed, so one that a fan's curve sets would be missed.",
            "Name the OpenFOAM case as the data, or give the conditions in twin.boundaries.",
        ));
    }
    found
}

/// The side of each patch. What training must find of them is added to `parameters`.
pub fn sides(patches: Vec<PatchConditions<'_>>, data: &Data, parameters: &mut Vec<Parameter>) -> Result<Vec<Side>> {
    let mut sides = Vec::new();
    for PatchConditions { reader, direction, velocity, pressure_and_heat } in patches {
        let (mesh, patch) = (reader.mesh, reader.patch());
        let conditions = [Some(&velocity), pressure_and_heat.as_ref().map(|[pressure, _]| pressure)];
        let follows_flow = direction != 0
            && conditions
                .iter()
                .flatten()
                .any(|it| matches!(it.condition, Condition::MassFlowRate | Condition::TotalPressure));
        let density = reader.values("rho").unwrap_or_default().0;
        let outflow = reader.outflows(&velocity.values).iter().zip(density).map(|(volume, rho)| volume * rho).sum();
        let fixed = |reading: Reading| (reading.condition != Condition::ZeroGradient).then_some(reading.values);
        let velocity = fixed(velocity);
        let (pressure, heat) = match pressure_and_heat {
            Some([pressure, heat]) => {
                let heat = match fixed(heat) {
                    Some(temperatures) if data.energy.is_none() => Held::Known(temperatures),
                    Some(_) => match reader.values("p").zip(reader.values("h")) {
                        Some(((pressures, _), (enthalpies, _))) => {
                            Held::Known(pressures.into_iter().zip(enthalpies).flat_map(<[f64; 2]>::from).collect())
                        }
                        None => Held::Inferred,
                    },
                    None => Held::Free,
                };
                (fixed(pressure).map_or(Held::Free, Held::Known), heat)
            }
            None if data.pressure.is_some() => {
                return Err(Error::data(
                    reader.refuse("has no condition for T or h; give the output with one of them"),
                ));
            }
            None => (
                if velocity.is_none() { Held::Inferred } else { Held::Free },
                if direction < 0 { Held::Inferred } else { Held::Free },
            ),
        };

        let inferred = [&pressure, &heat].into_iter().filter(|held| matches!(held, Held::Inferred)).count();
        let mut reference = [(0.0, None); 2];
        for (at, (name, values)) in [("U", data.energy.as_ref()), ("rho", Some(&data.density))].into_iter().enumerate()
        {
            let Some(values) = values.filter(|_| inferred > 0) else { continue };
            let mean = mesh.owner[patch.faces.clone()].iter().map(|&cell| values[cell]).sum::<f64>()
                / patch.faces.len().max(1) as f64;
            reference[at] = (mean, None);
            if inferred + at >= 2 {
                let reach = values.iter().map(|value| (value - mean).abs()).fold(0.0, f64::max);
                reference[at].1 = Some(parameters.len());
                parameters.push(Parameter::new(&format!("{name} at {}", patch.name), mean, mean - reach, mean + reach));
            }
        }
        sides.push(Side {
            faces: patch.faces.clone(),
            velocity,
            pressure,
            heat,
            reference,
            pressure_control: None,
            direction,
            follows_flow,
            outflow,
            heads: reader.heads(),
        });
    }
    if sides.iter().all(|side| side.velocity.is_some()) {
        return Err(Error::data(
            "no patch fixes the pressure, and the twin knows only flows in which an inlet or outlet does",
        ));
    }
    Ok(sides)
}

impl Side {
    /// The two unknowns of the gas on the patch's face `at`, from those of the cell behind it and its velocity; `None` if
    /// it is the cell's own gas.
    pub fn gas<T: Real>(
        &self,
        at: usize,
        cell: ([T; 2], &Gas<T>),
        velocity: Vector<T>,
        laws: &Laws,
        inputs: &impl Inputs<T>,
    ) -> Option<([T; 2], Gas<T>)> {
        let mut found = self.gas_with(at, cell, T::zero(), laws, inputs)?;
        if self.follows_flow && self.velocity.is_none() && self.heads[at] > 0.0 {
            let in_run = found.1.pressure;
            for _ in 0..TOTAL_PRESSURE_PASSES {
                let Gas { pressure, density, .. } = found.1;
                let share = density * dot(velocity, velocity) * 0.5 / pressure;
                found = self.gas_with(at, cell, (in_run + self.heads[at]) / (share + 1.0) - in_run, laws, inputs)?;
            }
        }
        Some(found)
    }

    /// The same, with `rise` added to a known pressure.
    #[inline(never)]
    fn gas_with<T: Real>(
        &self,
        at: usize,
        cell: ([T; 2], &Gas<T>),
        rise: T,
        laws: &Laws,
        inputs: &impl Inputs<T>,
    ) -> Option<([T; 2], Gas<T>)> {
        if matches!((&self.pressure, &self.heat), (Held::Free, Held::Free)) {
            return None;
        }
        let reference = || {
            laws.gas(
                self.reference.map(|(value, index)| index.map_or(T::from(value), |index| inputs.parameter(index))),
                None,
                inputs,
            )
        };
        let pressure = match &self.pressure {
            Held::Free => cell.1.pressure,
            Held::Known(values) => {
                self.pressure_control.map_or(rise, |(index, run)| rise + (inputs.control(index) - run)) + values[at]
            }
            Held::Inferred => reference().pressure,
        };
        let enthalpy = match (&self.heat, laws.by_energy) {
            (heat, false) => {
                let temperature = match heat {
                    Held::Known(values) => T::from(values[at]),
                    _ => laws.temperature_at(pressure, cell.1.enthalpy, cell.0[1], inputs),
                };
                return Some(([pressure, temperature], laws.gas([pressure, temperature], None, inputs)));
            }
            (Held::Free, _) => cell.1.enthalpy,
            (Held::Known(pairs), _) => laws.isothermal([pairs[2 * at], pairs[2 * at + 1]], pressure, inputs),
            (Held::Inferred, _) => reference().enthalpy,
        };
        let unknowns = laws.unknowns_at(pressure, enthalpy, cell.1.density, inputs);
        Some((unknowns, Gas { pressure, enthalpy, ..laws.gas(unknowns, None, inputs) }))
    }
}
