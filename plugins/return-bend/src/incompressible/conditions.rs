//! Boundary conditions: what the output names on each patch, and the values that follow from the cells.

use graytwin_sdk::{Field, Real};

use super::geometry::Geometry;
use super::mesh::Cells;
use super::vector::{Vector, sum};
use crate::conditions::FIXED;

/// Further conditions whose values depend on neither the flow nor the walls.
const PRESCRIBED: [&str; 5] = [
    "surfaceNormalFixedValue",
    "timeVaryingMappedFixedValue",
    "atmBoundaryLayerInletVelocity",
    "atmBoundaryLayerInletK",
    "atmBoundaryLayerInletEpsilon",
];
/// Those whose values follow the inlet's speed.
const BY_SPEED: [&str; 3] = [
    "turbulentIntensityKineticEnergyInlet",
    "turbulentMixingLengthDissipationRateInlet",
    "turbulentMixingLengthFrequencyInlet",
];
const FREE: [&str; 4] = ["zeroGradient", "kqRWallFunction", "epsilonWallFunction", "omegaWallFunction"];
const MIRRORS: [&str; 3] = ["symmetry", "symmetryPlane", "slip"];
/// A free stream's share depends on the velocity that it gives, but only weakly.
const STREAM_PASSES: usize = 6;

/// A field on one boundary face.
#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    Fixed([f64; 3]),
    Free,
    /// Fixed where fluid flows back through an outlet, whose flux still follows the cell.
    Backflow([f64; 3]),
    /// For a scalar the same as `Free`. A velocity loses its normal part.
    Mirror,
    /// A velocity that keeps only its normal part.
    Normal,
    /// This value where the stream enters and the cell's where it leaves; for the pressure the other way round.
    Stream([f64; 3]),
    /// The velocity along the normal with which the patch passes this volume.
    FlowRate {
        volume: f64,
        patch: usize,
    },
    /// The pressure that has this sum with |u|²/2.
    Total(f64),
    /// What the turbulence model gives.
    Calculated,
    LogLaw,
    /// The same, with the friction from the velocity and not from k.
    VelocityLogLaw,
    Spalding,
}

/// A field of the run.
pub struct Reader<'a> {
    pub mesh: &'a Cells,
    pub geometry: &'a Geometry<f64>,
    pub flux: &'a [f64],
    pub velocity: &'a Field,
}

/// A field's values in the cell behind a boundary face, and on the face if the output has them.
fn written(field: &Field, mesh: &Cells, patch: usize, face: usize) -> ([f64; 3], Option<[f64; 3]>) {
    let item = |values: &[f64], index: usize| {
        let own = values.get(field.components * index..field.components * (index + 1))?;
        Some([0, 1, 2].map(|at| own.get(at).copied().unwrap_or(0.0)))
    };
    let inside = field.frames.last().and_then(|frame| item(frame, mesh.owner[face])).unwrap_or_default();
    (inside, field.boundary.get(patch).and_then(|on| item(&on.values, face - mesh.patches[patch].faces.start)))
}

/// 1 where a velocity enters along the normal, and 0 where it leaves along it.
fn inward_share<T: Real>(velocity: Vector<T>, normal: Vector<T>) -> T {
    if velocity.norm().value() == 0.0 { T::from(0.5) } else { -velocity.dot(normal) / velocity.norm() * 0.5 + 0.5 }
}

impl Reader<'_> {
    pub fn velocity_on(&self, patch: usize, face: usize) -> Vector<f64> {
        let (inside, on) = written(self.velocity, self.mesh, patch, face);
        Vector::constant(self.mesh.dimensions, on.unwrap_or(inside))
    }

    fn has_fixed_speed(&self, patch: usize) -> bool {
        let word = self.velocity.boundary.get(patch).map_or("", |on| on.condition.as_str());
        FIXED.contains(&word) || PRESCRIBED.contains(&word) || word == "flowRateInletVelocity"
    }

    /// The free stream's value, from the face on which it counts most.
    fn stream(&self, field: &Field, patch: usize) -> Option<[f64; 3]> {
        let share = |face: usize| {
            let inward = inward_share(self.velocity_on(patch, face), self.geometry.faces[face].normal);
            if field.name == "p" { 1.0 - inward } else { inward }
        };
        let face = self.mesh.patches[patch].faces.clone().max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
        let (inside, on) = written(field, self.mesh, patch, face);
        on.map(|on| [0, 1, 2].map(|at| inside[at] + (on[at] - inside[at]) / share(face).max(1e-9)))
    }

    fn rule(&self, field: &Field, word: &str, patch: usize, face: usize, stream: Option<[f64; 3]>) -> Option<Rule> {
        let (on, enters) = (written(field, self.mesh, patch, face).1, self.flux[face] < 0.0);
        match (word, field.name.as_str()) {
            ("noSlip", "U") | ("nutLowReWallFunction", "nut") => Some(Rule::Fixed([0.0; 3])),
            _ if FIXED.contains(&word) || PRESCRIBED.contains(&word) => on.map(Rule::Fixed),
            _ if BY_SPEED.contains(&word) && self.has_fixed_speed(patch) => on.map(Rule::Fixed),
            _ if FREE.contains(&word) => Some(Rule::Free),
            _ if MIRRORS.contains(&word) => Some(Rule::Mirror),
            ("inletOutlet" | "freestream", _) | ("pressureInletOutletVelocity", "U") if !enters => Some(Rule::Free),
            ("inletOutlet", "U") => on.map(Rule::Backflow),
            ("inletOutlet" | "freestream", _) => on.map(Rule::Fixed),
            ("outletInlet", _) => Some(if enters { Rule::Free } else { Rule::Fixed(on?) }),
            ("pressureInletOutletVelocity", "U") => Some(Rule::Normal),
            ("freestreamVelocity", "U") | ("freestreamPressure", "p") => stream.map(Rule::Stream),
            ("flowRateInletVelocity", "U") => {
                Some(Rule::FlowRate { volume: self.flux[self.mesh.patches[patch].faces.clone()].iter().sum(), patch })
            }
            ("totalPressure", "p") if enters => {
                Some(Rule::Total(on?[0] + 0.5 * self.velocity_on(patch, face).norm().powi(2)))
            }
            ("totalPressure", "p") => on.map(Rule::Fixed),
            ("calculated", "nut") if self.mesh.patches[patch].kind == "wall" => on.map(Rule::Fixed),
            ("calculated", "nut") => Some(Rule::Calculated),
            ("nutkWallFunction", "nut") => Some(Rule::LogLaw),
            ("nutUWallFunction", "nut") => Some(Rule::VelocityLogLaw),
            ("nutUSpaldingWallFunction", "nut") => Some(Rule::Spalding),
            _ => None,
        }
    }

    /// The rule on each boundary face. A condition that the twin lacks is held at its values, and goes to `lacking` with
    /// its patch.
    pub fn rules(&self, field: &Field, lacking: &mut Vec<String>) -> Vec<Rule> {
        let mut rules = Vec::new();
        for (index, patch) in self.mesh.patches.iter().enumerate() {
            let word = field.boundary.get(index).map_or("", |on| on.condition.as_str());
            let stream = word.starts_with("freestream").then(|| self.stream(field, index)).flatten();
            let known: Option<Vec<Rule>> =
                patch.faces.clone().map(|face| self.rule(field, word, index, face, stream)).collect();
            rules.extend(known.unwrap_or_else(|| {
                lacking.push(format!("`{word}` for {} on `{}`", field.name, patch.name));
                self.held(field, index)
            }));
        }
        rules
    }

    /// The output's values on a patch as fixed ones.
    pub fn held(&self, field: &Field, patch: usize) -> Vec<Rule> {
        let faces = self.mesh.patches[patch].faces.clone();
        faces.map(|face| written(field, self.mesh, patch, face).1.map_or(Rule::Free, Rule::Fixed)).collect()
    }
}

/// The velocity on a boundary face, and the share of it that does not follow the cell's.
pub fn velocity<T: Real>(
    rule: Rule,
    face: usize,
    inside: Vector<T>,
    mesh: &Cells,
    geometry: &Geometry<T>,
) -> (Vector<T>, T) {
    let (normal, constant) = (geometry.faces[face].normal, |value| Vector::constant(mesh.dimensions, value));
    match rule {
        Rule::Fixed(value) | Rule::Backflow(value) => (constant(value), T::from(1.0)),
        Rule::Mirror => (inside - normal * normal.dot(inside), T::zero()),
        Rule::Normal => (normal * normal.dot(inside), T::zero()),
        Rule::FlowRate { volume, patch } => {
            let size = sum(geometry.faces[mesh.patches[patch].faces.clone()].iter().map(|shape| shape.size));
            (normal * (size.recip() * volume), T::from(1.0))
        }
        Rule::Stream(value) => (0..STREAM_PASSES).fold((inside, T::zero()), |(on, _), _| {
            let share = inward_share(on, normal);
            (inside + (constant(value) - inside) * share, share)
        }),
        _ => (inside, T::zero()),
    }
}

/// A scalar on a boundary face, where the fluid has this velocity.
pub fn scalar<T: Real>(rule: Rule, inside: T, velocity: Vector<T>, normal: Vector<T>) -> T {
    match rule {
        Rule::Fixed([value, ..]) => T::from(value),
        Rule::Total(total) => -velocity.dot(velocity) * 0.5 + total,
        Rule::Stream([value, ..]) => inside + (-inside + value) * (-inward_share(velocity, normal) + 1.0),
        _ => inside,
    }
}
