//! One patch of a run: each field's values and condition there, and the rules that a condition comes to.

use std::ops::Range;

use graytwin_sdk::abi::Patch;

use super::{FlowRate, Rule, guesses, inward_share};
use crate::run::Run;
use graytwin_mesh::Vector;

/// OpenFOAM's conditions whose values depend on neither the flow nor the walls.
const FIXED: [&str; 7] = [
    "fixedValue",
    "uniformFixedValue",
    "fixedEnergy",
    "timeVaryingMappedFixedValue",
    "atmBoundaryLayerInletVelocity",
    "atmBoundaryLayerInletK",
    "atmBoundaryLayerInletEpsilon",
];
/// Those that fix the size of a velocity along the normal.
const ALONG_NORMAL: [&str; 2] = ["surfaceNormalFixedValue", "uniformNormalFixedValue"];
const FREE: [&str; 6] =
    ["zeroGradient", "gradientEnergy", "cyclic", "kqRWallFunction", "epsilonWallFunction", "omegaWallFunction"];
const MIRRORS: [&str; 3] = ["symmetry", "symmetryPlane", "slip"];
const BY_INTENSITY: &str = "turbulentIntensityKineticEnergyInlet";
/// Those that follow k, each with the power of the speed that it follows if k does.
const BY_LENGTH: [(&str, f64); 2] =
    [("turbulentMixingLengthDissipationRateInlet", 3.0), ("turbulentMixingLengthFrequencyInlet", 1.0)];

#[derive(Clone, Copy)]
pub struct PatchReader<'a> {
    pub run: &'a Run<'a>,
    pub index: usize,
}

impl<'a> PatchReader<'a> {
    pub fn patch(&self) -> &'a Patch {
        &self.run.mesh.patches[self.index]
    }

    pub fn faces(&self) -> Range<usize> {
        self.patch().faces.clone()
    }

    fn item(&self, name: &str, values: &[f64], index: usize) -> Option<[f64; 3]> {
        let width = if name == "U" { self.run.mesh.dimensions } else { 1 };
        let own = values.get(width * index..width * (index + 1))?;
        Some([0, 1, 2].map(|at| own.get(at).copied().unwrap_or(0.0)))
    }

    /// A field's value in a face's cell.
    pub fn inside(&self, name: &str, face: usize) -> [f64; 3] {
        self.run.values(name).and_then(|values| self.item(name, values, self.run.mesh.owner[face])).unwrap_or_default()
    }

    /// Its value on the face, if the output has it.
    pub fn written(&self, name: &str, face: usize) -> Option<[f64; 3]> {
        let values = &self.run.field(name)?.boundary.get(self.index)?.values;
        self.item(name, values, face - self.faces().start).or_else(|| self.velocity_by_flux(name, face))
    }

    /// OpenFOAM may write no values for a velocity along the normal. Its flux tells them, whichever ramp or table gave them.
    fn velocity_by_flux(&self, name: &str, face: usize) -> Option<[f64; 3]> {
        let (Run { flux, has_flux, geometry, .. }, condition) = (self.run, self.written_condition(name)?);
        let shape = &geometry.faces[face];
        (name == "U" && *has_flux && ALONG_NORMAL.contains(&condition))
            .then(|| (shape.normal * (flux[face] / (self.density(face) * shape.size))).parts)
    }

    fn written_condition(&self, name: &str) -> Option<&'a str> {
        Some(&self.run.field(name)?.boundary.get(self.index)?.condition)
    }

    /// That, or else its cell's.
    pub fn value(&self, name: &str, face: usize) -> [f64; 3] {
        self.written(name, face).unwrap_or_else(|| self.inside(name, face))
    }

    pub fn has_values(&self, name: &str) -> bool {
        self.faces().all(|face| self.written(name, face).is_some())
    }

    pub fn declared(&self, name: &str) -> Option<&'static str> {
        Some(self.run.twin.boundaries.get(&self.patch().name)?.of(name)?.word())
    }

    /// The condition as the config or the output says it; empty if neither does.
    pub fn stated(&self, name: &str) -> &'a str {
        self.declared(name).or_else(|| self.written_condition(name)).unwrap_or_default()
    }

    /// That, or else the one that the values suggest.
    pub fn word(&self, name: &str) -> &'a str {
        match self.stated(name) {
            "" if self.has_values(name) => guesses::word(self, name),
            stated => stated,
        }
    }

    pub fn is_fixed(&self, name: &str) -> bool {
        FIXED.contains(&self.word(name)) || ALONG_NORMAL.contains(&self.word(name))
    }

    pub fn has_wall_prandtl(&self) -> bool {
        if self.run.field("alphat").is_some() {
            self.stated("alphat").ends_with("WallFunction")
        } else {
            self.patch().kind == "wall"
        }
    }

    pub fn velocity(&self, face: usize) -> Vector<f64> {
        let value = match self.stated("U") {
            "noSlip" => [0.0; 3],
            "zeroGradient" => self.inside("U", face),
            _ => self.value("U", face),
        };
        Vector::constant(self.run.mesh.dimensions, value)
    }

    fn density(&self, face: usize) -> f64 {
        if self.run.is_gas { self.value("rho", face)[0] } else { 1.0 }
    }

    /// The mass that the face's own density and velocity carry out.
    pub fn carried(&self, face: usize) -> f64 {
        let is_closed = MIRRORS.contains(&self.stated("U"));
        if is_closed { 0.0 } else { self.density(face) * self.velocity(face).dot(self.run.geometry.faces[face].area) }
    }

    /// 1 if fluid leaves, -1 if it enters, 0 if next to none passes.
    pub fn direction(&self) -> i8 {
        let Run { flux, geometry, mesh, .. } = self.run;
        let passing = |face: usize| {
            self.density(face) * self.run.velocity_in(mesh.owner[face]).norm() * geometry.faces[face].size
        };
        match flux[self.faces()].iter().sum::<f64>() {
            net if net.abs() <= 1e-5 * self.faces().map(passing).sum::<f64>() => 0,
            net => net.signum() as i8,
        }
    }

    /// The pressure on a face, with ρ|u|²/2 where fluid enters.
    pub fn total_pressure(&self, face: usize) -> f64 {
        let head = 0.5 * self.density(face) * self.velocity(face).norm().powi(2);
        self.value("p", face)[0] + if self.run.flux[face] < 0.0 { head } else { 0.0 }
    }

    /// What the patch passes, if the velocity's condition `word` holds that.
    pub fn flow_rate(&self, word: &str) -> Option<FlowRate> {
        let key = format!("patch/{}/massFlowRate", self.patch().name);
        let is_mass = word == "massFlowRate" || self.run.solution.settings.contains_key(&key);
        let rate = self.faces().map(|face| self.run.flux[face] / if is_mass { 1.0 } else { self.density(face) }).sum();
        let is_held = ["massFlowRate", "flowRateInletVelocity"].contains(&word) && rate != 0.0;
        is_held.then_some(FlowRate { patch: self.index, rate, is_mass })
    }

    /// The free stream's value, from the face on which it counts most.
    fn stream(&self, name: &str) -> Option<[f64; 3]> {
        let share = |face: usize| {
            let inward = inward_share(self.velocity(face), self.run.geometry.faces[face].normal);
            if name == "p" { 1.0 - inward } else { inward }
        };
        let face = self.faces().max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
        let (inside, on) = (self.inside(name, face), self.written(name, face)?);
        Some([0, 1, 2].map(|at| inside[at] + (on[at] - inside[at]) / share(face).max(1e-9)))
    }

    /// The rule that is the same on all faces, if the condition has one.
    fn common_rule(&self, name: &str, word: &str) -> Option<Rule> {
        match (word, name) {
            ("noSlip", "U") | ("nutLowReWallFunction", "nut") => Some(Rule::Fixed([0.0; 3])),
            ("wedge", "U") => {
                let area = self.faces().fold(Vector::zero(3), |sum, face| sum + self.run.geometry.faces[face].area);
                Some(Rule::Wedge((area / area.norm()).parts))
            }
            (_, "U") if MIRRORS.contains(&word) => {
                Some(Rule::Slip { is_symmetry: self.patch().kind.starts_with("symmetry") })
            }
            _ if FREE.contains(&word) || MIRRORS.contains(&word) || word == "wedge" => Some(Rule::Free),
            ("freestreamVelocity", "U") | ("freestreamPressure", "p") => self.stream(name).map(Rule::Stream),
            ("flowRateInletVelocity", "U") if self.flow_rate(word).is_some() => Some(Rule::Inward),
            ("calculated", "nut") if self.patch().kind != "wall" => Some(Rule::Calculated),
            ("nutkWallFunction", "nut") => Some(Rule::LogLaw),
            ("nutUWallFunction", "nut") => Some(Rule::VelocityLogLaw),
            ("nutUSpaldingWallFunction", "nut") => Some(Rule::Spalding),
            ("nutUBlendedWallFunction", "nut") => Some(Rule::Blended),
            _ => None,
        }
    }

    fn rule(&self, name: &str, word: &str, face: usize) -> Option<Rule> {
        let (on, enters) = (self.written(name, face), self.run.flux[face] < 0.0);
        let by_length = BY_LENGTH.iter().find(|(known, _)| *known == word);
        let by_speed = |power: f64| match (enters, self.velocity(face).norm()) {
            (false, _) => Some(Rule::Free),
            (_, speed) if speed * power == 0.0 => on.map(Rule::Fixed),
            (_, speed) => Some(Rule::BySpeed { value: on?[0], speed, power }),
        };
        match (word, name) {
            _ if FIXED.contains(&word) => on.map(Rule::Fixed),
            (_, "U") if ALONG_NORMAL.contains(&word) => {
                on.map(|_| Rule::AlongNormal(self.velocity(face).dot(self.run.geometry.faces[face].normal)))
            }
            (BY_INTENSITY, "k") => by_speed(2.0),
            _ if by_length.is_some() => by_speed(if self.stated("k") == BY_INTENSITY { by_length?.1 } else { 0.0 }),
            ("inletOutlet" | "freestream" | "mixedEnergy", _) | ("pressureInletOutletVelocity", "U") if !enters => {
                Some(Rule::Free)
            }
            ("inletOutlet", "U") => on.map(Rule::Backflow),
            ("outletInlet", _) if enters => Some(Rule::Free),
            ("pressureInletOutletVelocity", "U") => Some(Rule::Normal),
            ("totalPressure", "p") if enters => on.map(|_| Rule::Total(self.total_pressure(face))),
            ("inletOutlet" | "freestream" | "mixedEnergy" | "outletInlet", _)
            | ("massFlowRate" | "flowRateInletVelocity", "U")
            | ("totalPressure", "p")
            | ("calculated", "nut") => on.map(Rule::Fixed),
            _ => None,
        }
    }

    /// Each face's rule under the condition `word`; `None` if the twin lacks it, or the output the values for it.
    pub fn rules(&self, name: &str, word: &str) -> Option<Vec<Rule>> {
        // The values tell the plain total pressure of a gas from those with psi and gamma.
        if word == "totalPressure"
            && self.run.is_gas
            && self.declared(name).is_none()
            && !guesses::has_uniform_total(self)
        {
            return None;
        }
        let common = self.common_rule(name, word);
        self.faces().map(|face| common.or_else(|| self.rule(name, word, face))).collect()
    }

    /// The output's values as fixed ones.
    pub fn held(&self, name: &str) -> Vec<Rule> {
        self.faces().map(|face| self.written(name, face).map_or(Rule::Free, Rule::Fixed)).collect()
    }
}
