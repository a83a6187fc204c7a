//! Rotating and porous zones: their entries in the case's dictionaries, and their cells.

use std::path::Path;

use graytwin_abi::{DragDiagonal, Resistance, Result, Rotation, Zone};
use graytwin_mesh::Vector;

use super::dictionary::{Dictionary, Token, constant};
use super::mesh::{MeshFiles, Patch};
use super::parser::open;
use super::parts::Part;
use super::{solver, units};

/// The mesh in which zones are looked up.
pub struct Site<'a> {
    pub files: &'a [MeshFiles<'a>],
    pub parts: &'a [Part],
    pub patches: &'a [Patch],
}

/// A dictionary within a file, and the keys that lead to it.
#[derive(Clone)]
pub struct Nested<'a> {
    pub keys: Vec<String>,
    pub entries: &'a Dictionary,
}

impl<'a> Nested<'a> {
    /// The dictionary of that name, or else this one.
    fn within(mut self, key: &str) -> Self {
        if let Some(inner) = self.entries.child(key) {
            self.keys.push(key.into());
            self.entries = inner;
        }
        self
    }

    fn coefficients(self) -> Self {
        let key = format!("{}Coeffs", self.entries.word("type").unwrap_or_default());
        self.within(&key)
    }
}

/// The active entries of a file that lists sources, each with its name.
pub fn sources(file: &Dictionary) -> impl Iterator<Item = (&str, Nested<'_>)> {
    let all = Nested { keys: Vec::new(), entries: file }.within("options");
    all.entries
        .children()
        .filter(|(_, one)| !one.is_off("active"))
        .map(move |(name, _)| (name, all.clone().within(name)))
}

/// The porosity model of an entry of that file, if it has one.
pub fn porosity<'a>(file: &str, source: Nested<'a>) -> Option<Nested<'a>> {
    match source.entries.word("type")? {
        _ if file.ends_with("porosityProperties") => Some(source),
        "explicitPorositySource" => Some(source.coefficients()),
        _ => None,
    }
}

/// Where a model's `d` and `f` stand, if it is that of Darcy and Forchheimer.
pub fn darcy_forchheimer(model: Nested<'_>) -> Option<Nested<'_>> {
    (model.entries.word("type") == Some("DarcyForchheimer")).then(|| model.coefficients())
}

/// The axes of a Cartesian system. Of two that are given, the second is made normal to the first.
fn axes(system: &Dictionary) -> Option<[[f64; 3]; 3]> {
    let rotation = system.child("rotation").or(system.child("coordinateRotation")).unwrap_or(system);
    if system.word("type").is_some_and(|kind| kind != "cartesian") {
        return None;
    }
    if rotation.word("type").or(system.word("rotation")) == Some("none") {
        return Some([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
    }
    let given = |at: usize| Some(Vector::<f64>::constant(3, rotation.vector(["e1", "e2", "e3"][at % 3])?));
    let (at, first, second) = (0..3).find_map(|at| Some((at, given(at)?, given(at + 1)?)))?;
    let first = first / first.norm();
    let second = second.without(&[first]) / second.without(&[first]).norm();
    let mut axes = [first.parts, second.parts, first.cross(second).parts];
    axes.rotate_right(at);
    axes.as_flattened().iter().all(|part| part.is_finite()).then_some(axes)
}

fn tensors(coefficients: &Dictionary) -> Option<[[[f64; 3]; 3]; 2]> {
    let axes = axes(coefficients.child("coordinateSystem")?)?;
    let tensor = |key: &str| {
        let given = coefficients.vector(key)?;
        // A negative entry is a multiple of the largest.
        let largest = given.into_iter().fold(0.0, f64::max);
        let along = given.map(|part| if part < 0.0 { -part * largest } else { part });
        let entry = |i: usize, j: usize| (0..3).map(|axis| along[axis] * axes[axis][i] * axes[axis][j]).sum();
        Some([0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j))))
    };
    Some([tensor("d")?, tensor("f")?])
}

/// `None` if the solver does not read that file.
fn diagonal(case: &Path, file: &str, controls: &Dictionary) -> Option<DragDiagonal> {
    if !file.ends_with("porosityProperties") {
        return Some(DragDiagonal::Relaxed);
    }
    solver::equations(controls).filter(|name| name.to_lowercase().contains("porous"))?;
    let (solution, _) = open(case, "system/fvSolution")?.ok()?;
    let correctors = solution.child("SIMPLE").and_then(|simple| simple.word("nUCorrectors"));
    Some(if correctors.is_some_and(|count| count != "0") { DragDiagonal::Tensor } else { DragDiagonal::Unrelaxed })
}

pub fn rotation(entries: &Dictionary, patches: &[Patch]) -> Option<Rotation> {
    let (omega, size) = units::split(&constant(entries.get("omega")?)?).ok()?;
    let axis = Vector::<f64>::constant(3, entries.vector("axis")?);
    let mut rotation = Rotation::default();
    rotation.origin = entries.vector("origin")?;
    rotation.angular_velocity = (axis * (omega.last()?.number()? * size / axis.norm())).parts;
    let resting = match entries.get("nonRotatingPatches") {
        Some([.., Token::Group(words)]) => Vec::from_iter(words.iter().filter_map(Token::word)),
        _ => Vec::new(),
    };
    let pattern =
        regex_lite::RegexBuilder::new(&format!("^(?:{})$", resting.join("|"))).size_limit(1 << 16).build().ok()?;
    let is_named = |patch: &&Patch| patch.groups.iter().chain([&patch.name]).any(|name| pattern.is_match(name));
    rotation.resting_patches = patches.iter().filter(is_named).map(|patch| patch.name.clone()).collect();
    rotation.angular_velocity.iter().all(|part| part.is_finite()).then_some(rotation)
}

/// The zone of an entry of a file that lists sources; `None` if it is some other source, or cannot be read.
pub fn read(site: &Site<'_>, controls: &Dictionary, file: &str, source: Nested<'_>) -> Result<Option<Zone>> {
    let mut zone = Zone::default();
    let mut describe = || {
        if file.ends_with("MRFProperties") {
            zone.rotation = Some(rotation(source.entries, site.patches)?);
            return source.entries.word("cellZone");
        }
        let (model, mut resistance) = (porosity(file, source.clone())?, Resistance::default());
        resistance.diagonal = diagonal(&site.files[0].case.folder, file, controls)?;
        resistance.tensors = darcy_forchheimer(model.clone()).and_then(|it| tensors(it.entries));
        zone.resistance = Some(resistance);
        model.entries.word("cellZone")
    };
    let Some(name) = describe() else { return Ok(None) };
    zone.name = name.into();
    for (files, part) in site.files.iter().zip(site.parts) {
        zone.cells.extend(files.zone(name, part.cells.len())?.into_iter().map(|cell| part.cells[cell]));
    }
    zone.cells.sort_unstable();
    zone.cells.dedup();
    Ok((!zone.cells.is_empty()).then_some(zone))
}
