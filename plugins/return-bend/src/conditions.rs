//! Which condition each field has on a patch: as the config or the output says, or else guessed from its values.

use graytwin_sdk::abi::{Patch, Polygons};
use graytwin_sdk::{Assumption, Solution, Stake};

use crate::data::field;
use crate::geometry::{area, dot};
use crate::settings::{Condition, PatchSettings};

/// OpenFOAM's conditions that hold a value, and those that have no gradient where gas leaves.
pub const FIXED: [&str; 3] = ["fixedValue", "uniformFixedValue", "fixedEnergy"];
const FREE: [&str; 2] = ["zeroGradient", "gradientEnergy"];
const FREE_ON_OUTFLOW: [&str; 3] = ["inletOutlet", "pressureInletOutletVelocity", "mixedEnergy"];

/// One field on one patch.
pub struct Reading {
    pub condition: Condition,
    /// On each face, with the components side by side.
    pub values: Vec<f64>,
    pub is_guessed: bool,
}

/// One patch of a run. Its errors are sentences on what the twin cannot model.
pub struct PatchReader<'a> {
    pub solution: &'a Solution,
    pub mesh: &'a Polygons,
    pub index: usize,
    pub declared: Option<&'a PatchSettings>,
}

impl PatchReader<'_> {
    pub fn patch(&self) -> &Patch {
        &self.mesh.patches[self.index]
    }

    pub fn refuse(&self, problem: &str) -> String {
        format!("patch `{}` {problem}", self.patch().name)
    }

    /// The field's values on the patch, from the cells where the output holds none, and those of the cells.
    pub fn values(&self, name: &str) -> Option<(Vec<f64>, Vec<f64>)> {
        let field = field(self.solution, self.mesh, name)?;
        let (frame, width) = (field.frames.last()?, field.components);
        let cells = self.mesh.owner[self.patch().faces.clone()].iter();
        let inside: Vec<f64> = cells.flat_map(|&cell| &frame[width * cell..][..width]).copied().collect();
        let given = field.boundary.get(self.index).map(|boundary| boundary.values.to_vec());
        Some((given.filter(|given| given.len() == inside.len()).unwrap_or_else(|| inside.clone()), inside))
    }

    fn areas(&self) -> impl Iterator<Item = [f64; 2]> {
        self.mesh.faces[self.patch().faces.clone()]
            .iter()
            .map(|ends| area(self.mesh.points[ends[0]], self.mesh.points[ends[1]]))
    }

    /// The volume that leaves through each face at these velocities.
    pub fn outflows(&self, velocity: &[f64]) -> Vec<f64> {
        self.areas().zip(velocity.chunks(2)).map(|(area, u)| dot(area, [u[0], u[1]])).collect()
    }

    /// 1 if gas leaves, -1 if it enters, 0 for a wall.
    pub fn direction(&self, velocity: &Reading) -> i8 {
        let inside = self.values("U").unwrap_or_default().1;
        let is_free = velocity.condition == Condition::ZeroGradient;
        let net: f64 = self.outflows(if is_free { &inside } else { &velocity.values }).iter().sum();
        let passing = self.areas().zip(inside.chunks(2)).map(|(area, u)| u[0].hypot(u[1]) * area[0].hypot(area[1]));
        match net {
            _ if !is_free && net.abs() <= 1e-5 * passing.sum::<f64>() => 0,
            _ if net > 0.0 => 1,
            _ => -1,
        }
    }

    /// ρ|u|²/2 on each face through which gas enters, and zero on the others.
    pub fn heads(&self) -> Vec<f64> {
        let [velocity, density] = ["U", "rho"].map(|name| self.values(name).unwrap_or_default().0);
        let faces = velocity.chunks(2).zip(density).zip(self.outflows(&velocity));
        faces
            .map(|((u, rho), outflow)| if outflow < 0.0 { 0.5 * rho * (u[0] * u[0] + u[1] * u[1]) } else { 0.0 })
            .collect()
    }

    /// Whether values of a field are all the same, but for its rounding.
    fn is_uniform(&self, name: &str, values: impl Iterator<Item = f64>) -> bool {
        let precision = field(self.solution, self.mesh, name).map_or(0.0, |field| field.precision);
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        high - low <= (4.0 * precision + 1e-8) * high.abs().max(low.abs())
    }

    fn has_uniform_total(&self, pressures: &[f64]) -> bool {
        self.is_uniform("p", pressures.iter().zip(self.heads()).map(|(pressure, head)| pressure + head))
    }

    /// `is_open` tells whether gas may pass through the patch.
    pub fn read(&self, name: &str, is_open: bool) -> Result<Reading, String> {
        let boundary = field(self.solution, self.mesh, name).and_then(|field| field.boundary.get(self.index));
        let (Some(boundary), Some((mut values, inside))) = (boundary, self.values(name)) else {
            return Err(self.refuse(&format!("has no condition for {name}; give the output with its boundary patches")));
        };
        let entering = self.outflows(&self.values("U").unwrap_or_default().0).iter().any(|&outflow| outflow < 0.0);
        let (has_inflow, has_values) = (is_open && entering, !boundary.values.is_empty());
        let is_even = self.is_uniform(name, values.iter().copied());
        let declared = self.declared.and_then(|patch| patch.of(name));
        let condition = match (declared, boundary.condition.as_str()) {
            (Some(condition @ (Condition::NoSlip | Condition::ZeroGradient)), _) => condition,
            (None, "noSlip") => Condition::NoSlip,
            (None, word) if FREE.contains(&word) => Condition::ZeroGradient,
            (None, word) if FREE_ON_OUTFLOW.contains(&word) && !has_inflow => Condition::ZeroGradient,
            (Some(_), _) | (None, "") if !has_values => {
                return Err(
                    self.refuse(&format!("has no values for {name}; give the output with its boundary patches"))
                );
            }
            (Some(condition), _) => condition,
            (None, word) if FIXED.contains(&word) && has_values => Condition::FixedValue,
            // The values tell the plain form from those with psi and gamma.
            (None, "totalPressure") if has_values && self.has_uniform_total(&values) => Condition::TotalPressure,
            (None, "") if values == inside && !(name == "T" && has_inflow && is_even) => Condition::ZeroGradient,
            (None, "") if name == "p" && !is_even && self.has_uniform_total(&values) => Condition::TotalPressure,
            (None, "") => Condition::FixedValue,
            (None, word) => {
                return Err(self.refuse(&format!(
                    "has `{word}` for {name}, and the twin knows only fixedValue, noSlip, zeroGradient, totalPressure \
                     with no gamma, and inletOutlet with no backflow"
                )));
            }
        };
        if condition == Condition::NoSlip {
            values.fill(0.0);
        }
        Ok(Reading { condition, values, is_guessed: declared.is_none() && boundary.condition.is_empty() })
    }

    /// What is at stake where a guessed value may also be one that follows the flow. A reading is the patch's index.
    pub fn doubt(&self, name: &str, reading: &Reading, direction: i8) -> Option<Assumption> {
        if !reading.is_guessed || reading.condition != Condition::FixedValue {
            return None;
        }
        let Reading { values, .. } = reading;
        let is_even = match name {
            "U" => self.is_uniform(name, values.chunks(2).map(|u| u[0].hypot(u[1]))),
            _ => self.is_uniform(name, values.iter().copied()),
        };
        let (stake, other, has_rival) = match (name, direction) {
            ("U", -1 | 1) => (Stake::Decides, "a fixed mass flow", true),
            ("U", _) if !is_even => (Stake::Decides, "a slip wall", false),
            ("p", -1) if !is_even => (Stake::Decides, "a pressure that follows the flow", false),
            ("p", -1) if self.has_uniform_total(values) => (Stake::Decides, "a fixed total pressure", true),
            ("p", _) if !is_even => (Stake::Bends, "a pressure that follows the flow", false),
            ("T" | "h", _) if !is_even => (Stake::Bends, "a fixed heat flux", false),
            _ => return None,
        };
        let patch = &self.patch().name;
        let key = if name == "h" { "T" } else { name };
        let mut assumption = Assumption::new(
            stake,
            format!("On patch `{patch}`, {name} is guessed to be fixed, but its values are also those of {other}."),
            "That fits as well, and responds otherwise to the controls.",
            format!("Name the OpenFOAM case as the data, or set twin.boundaries.{patch}.{key}."),
        );
        assumption.readings.extend(has_rival.then_some(self.index));
        Some(assumption)
    }
}
