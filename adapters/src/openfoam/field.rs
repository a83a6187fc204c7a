//! One field at one time, on the whole of OpenFOAM's mesh.

use std::path::Path;

use graytwin_abi::{Boundary, Location};

use super::dictionary::{Dictionary, Token, constant};
use super::mesh::{MISFIT, Patch, PolyMesh};
use super::parser::{Parser, components};
use super::parts::Part;
use super::{condition_options, units};
use crate::binary::first_not_finite;
use crate::number::DOUBLE;
use crate::source::{fault, file_name, listing, quoted};

/// Kinds of patch that are their own condition.
const CONSTRAINTS: [&str; 8] =
    ["empty", "wedge", "symmetry", "symmetryPlane", "cyclic", "cyclicAMI", "cyclicSlip", "processor"];

pub const FIXED_GRADIENT: &str = "fixedGradient";

#[derive(Default)]
pub struct Frame {
    pub location: Location,
    pub width: usize,
    pub unit: String,
    /// For each cell or point; empty for a face field.
    pub values: Vec<f64>,
    /// For each face, where the files give them.
    pub on_faces: Vec<f64>,
    /// The face at which `on_faces` starts. Only a field of faces needs those between cells.
    pub first_face: usize,
    /// For each patch, its condition and whether `on_faces` has its values, or under [`FIXED_GRADIENT`] its gradients.
    pub conditions: Vec<(Boundary, bool)>,
    /// The patches whose condition is given a mass flow.
    pub mass_flows: Vec<String>,
    /// That of the list with the most digits.
    precision: Option<f64>,
    pub notes: Vec<String>,
}

/// Where a field of that class lies, and its components.
fn kind_of(class: &str) -> Option<(Location, usize)> {
    let places = [("vol", Location::Cell), ("surface", Location::Face), ("point", Location::Point)];
    let class = class.strip_suffix("Field")?;
    places.iter().find_map(|&(prefix, location)| Some((location, components(class.strip_prefix(prefix)?)?)))
}

/// `None` if the file is something other than a field.
pub fn read(
    case: &Path,
    mesh: &PolyMesh,
    parts: &[Part],
    time: &str,
    name: &str,
) -> graytwin_abi::Result<Option<Frame>> {
    let mut frame = Frame::default();
    for (rank, part) in parts.iter().enumerate() {
        let mut parser = Parser::open_part(&part.folder.join(time).join(name), case, rank)?;
        let path = parser.scanner.path.clone();
        if parser.class.is_empty() && parser.scanner.ends_within("FoamFile") {
            return Err(fault(&path, "is empty or cut off. Write it again, or remove its time folder"));
        }
        match kind_of(&parser.class) {
            None if rank == 0 => return Ok(None),
            Some((location, width)) if rank == 0 => frame = Frame::blank(mesh, location, width),
            kind if kind == Some((frame.location, frame.width)) => {}
            _ => return Err(fault(&path, "has another class than in processor0. Decompose the case again")),
        }
        let entries = parser.dictionary()?;
        let skipped =
            (!parser.passed_over.is_empty()).then(|| format!("{} was passed over", listing(&parser.passed_over)));
        frame.add(&entries, part, &path).map_err(|what| match &skipped {
            Some(skipped) => fault(&path, format!("{what} ({skipped})")),
            None => fault(&path, what),
        })?;
        frame.notes.extend(skipped.filter(|_| rank == 0).map(|skipped| format!("In {time}/{name}, {skipped}.")));
    }
    let patches = mesh.patches.iter().zip(&frame.conditions);
    let silent = listing(
        patches.filter(|(patch, on)| patch.kind != "empty" && on.0.condition.is_empty()).map(|(patch, _)| &patch.name),
    );
    if !silent.is_empty() {
        frame.notes.push(format!("{time}/{name} gives no condition for {silent}."));
    }
    Ok(Some(frame))
}

impl Frame {
    fn blank(mesh: &PolyMesh, location: Location, width: usize) -> Self {
        let items = match location {
            Location::Cell => mesh.cells,
            Location::Point => mesh.points.len(),
            _ => 0,
        };
        let first_face = if location == Location::Face { 0 } else { mesh.neighbour.len() };
        let last_patch = mesh.patches.iter().rfind(|patch| patch.kind != "empty");
        let faces = last_patch.map_or(mesh.neighbour.len(), |patch| patch.faces.end) - first_face;
        let (values, on_faces) = (vec![0.0; items * width], vec![0.0; faces * width]);
        let conditions = vec![(Boundary::default(), true); mesh.patches.len()];
        Self { location, width, values, on_faces, first_face, conditions, ..Self::default() }
    }

    pub fn precision(&self) -> f64 {
        self.precision.unwrap_or(DOUBLE)
    }

    fn add(&mut self, entries: &Dictionary, part: &Part, path: &Path) -> Result<(), String> {
        let lacks = |key| format!("has no {key}. It may be cut off; write it again");
        self.unit = units::name(entries.get("dimensions").unwrap_or_default());
        // Only some versions mark a flux as `oriented`.
        let is_flux = self.location == Location::Face
            && (entries.word("oriented") == Some("oriented") || file_name(path).to_lowercase().contains("phi"));
        let items = match self.location {
            Location::Cell => &part.cells,
            Location::Point => &part.points,
            _ => &part.faces[..part.inner_faces],
        };
        let internal = entries.get("internalField").ok_or_else(|| lacks("internalField"))?;
        let values = self.expand(internal, items.len()).map_err(|what| format!("internalField {what}"))?;
        if self.location == Location::Face {
            self.put_on_faces(part, 0, &values, is_flux);
        } else if values.len() == self.values.len() && items.iter().copied().eq(0..items.len()) {
            self.values = values;
        } else {
            for (&item, value) in items.iter().zip(values.chunks_exact(self.width)) {
                self.values[item * self.width..][..self.width].copy_from_slice(value);
            }
        }
        let boundary = entries.child("boundaryField").ok_or_else(|| lacks("boundaryField"))?;
        for (index, patch) in part.patches.iter().enumerate().filter(|(_, patch)| patch.kind != "empty") {
            let (condition, values) =
                self.on_patch(boundary, patch).map_err(|what| format!("patch {} {what}", quoted(&patch.name)))?;
            if let Some((known, has_values)) = self.conditions.get_mut(index) {
                *known = condition;
                *has_values &= values.is_some() || patch.faces.is_empty();
            }
            self.put_on_faces(part, patch.faces.start, &values.unwrap_or_default(), is_flux);
        }
        Ok(())
    }

    fn on_patch(&mut self, boundary: &Dictionary, patch: &Patch) -> Result<(Boundary, Option<Vec<f64>>), String> {
        let entries = boundary.find(&patch.name, &patch.groups).and_then(Dictionary::of);
        let constraint = CONSTRAINTS.contains(&patch.kind.as_str()).then_some(patch.kind.as_str());
        let condition = constraint.filter(|_| boundary.get(&patch.name).is_none());
        let condition = condition.or_else(|| entries?.word("type")).unwrap_or_default();
        self.mass_flows.extend(entries.and_then(|entries| entries.get("massFlowRate")).map(|_| patch.name.clone()));
        let key = if condition == FIXED_GRADIENT { "gradient" } else { "value" };
        let values = match entries.and_then(|entries| entries.get(key)) {
            _ if self.location == Location::Point || patch.faces.is_empty() => None,
            Some(value) => {
                Some(self.expand(value, patch.faces.len()).map_err(|what| format!("has a {key} that {what}"))?)
            }
            None if condition == "uniformFixedValue" => {
                let constant = entries.and_then(|entries| constant(entries.get("uniformValue")?));
                constant.and_then(|value| self.expand(&value, patch.faces.len()).ok())
            }
            // Nothing flows through a plane of symmetry.
            None if self.location == Location::Face && !patch.kind.starts_with("symmetry") => {
                return Err("has no value. Write the field again".into());
            }
            None => None,
        };
        Ok((condition_options::of(condition, entries), values))
    }

    fn put_on_faces(&mut self, part: &Part, start: usize, values: &[f64], is_flux: bool) {
        for (index, &value) in values.iter().enumerate() {
            let (face, component) = (start + index / self.width, index % self.width);
            let sign = if is_flux && part.flipped[face] { -1.0 } else { 1.0 };
            let place = part.faces[face].checked_sub(self.first_face).map(|face| face * self.width + component);
            if let Some(stored) = place.and_then(|place| self.on_faces.get_mut(place)) {
                *stored = sign * value;
            }
        }
    }

    /// The values of `count` items, from `uniform …` or `nonuniform …`.
    fn expand(&mut self, tokens: &[Token], count: usize) -> Result<Vec<f64>, String> {
        if let Some(name) = unresolved(tokens) {
            return Err(format!("needs {}, which is not run or not defined. Write the numbers out", quoted(name)));
        }
        let unknown = |unit: String| format!("has the unit {}, which is unknown. Write it in SI units", quoted(&unit));
        let ((tokens, size), width) = (units::split(tokens).map_err(unknown)?, self.width);
        let item = |token: &Token| {
            let numbers = if let Token::Group(inner) = token { inner } else { std::slice::from_ref(token) };
            numbers.iter().map(Token::number).collect::<Option<Vec<_>>>().filter(|numbers| numbers.len() == width)
        };
        let misfit = |found| Err(format!("has {found} items in place of {count}, {MISFIT}"));
        let values = match (tokens.first().and_then(Token::word), &tokens[..]) {
            (Some("uniform"), [_, value]) => item(value).map(|value| value.repeat(count)),
            (Some("nonuniform"), [_, Token::List(list)]) if list.count != count => return misfit(list.count),
            (Some("nonuniform"), [_, Token::List(list)]) if list.width == width => {
                if list.values.len() > width && list.values.iter().any(|&value| value != 0.0) {
                    self.precision = Some(list.precision.min(self.precision.unwrap_or(1.0)));
                }
                Some(list.expanded())
            }
            (Some("nonuniform"), [.., Token::Group(items)]) if items.len() != count => return misfit(items.len()),
            (Some("nonuniform"), [.., Token::Group(items)]) => {
                items.iter().map(item).collect::<Option<Vec<_>>>().map(|items| items.concat())
            }
            (Some("nonuniform"), [_, size]) if count == 0 && size.word() == Some("0") => Some(Vec::new()),
            _ => None,
        };
        let mut values = values.ok_or_else(|| {
            format!("is not `uniform` or `nonuniform` with {width} numbers an item, then `;`. Correct it")
        })?;
        if size != 1.0 {
            values.iter_mut().for_each(|value| *value *= size);
        }
        match first_not_finite(&values) {
            Some(at) => Err(format!("is {} at item {}. The run diverged; run it again", values[at], at / width)),
            None => Ok(values),
        }
    }
}

fn unresolved(tokens: &[Token]) -> Option<&str> {
    tokens.iter().find_map(|token| match token {
        Token::Unresolved(name) => Some(&**name),
        Token::Group(inner) => unresolved(inner),
        _ => None,
    })
}
