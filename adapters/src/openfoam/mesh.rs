//! The files of a `polyMesh` folder.

use std::ops::Range;
use std::path::{Path, PathBuf};

use graytwin_abi::{Polyhedra, Result};

use super::case::{Case, Results};
use super::dictionary::{Dictionary, Token};
use super::parser::Parser;
use super::scanner::{Item, List, stored};
use crate::source::{fault, quoted};

#[derive(Clone)]
pub struct Patch {
    pub name: String,
    pub kind: String,
    pub groups: Vec<String>,
    /// The other half of a cyclic patch.
    pub neighbour: Option<String>,
    pub faces: Range<usize>,
}

/// OpenFOAM's mesh. All its labels are in range, and its patches hold the boundary faces in order.
#[derive(Clone, Default)]
pub struct PolyMesh {
    pub cells: usize,
    pub points: Vec<[f64; 3]>,
    pub faces: Vec<Vec<usize>>,
    pub owner: Vec<usize>,
    pub neighbour: Vec<usize>,
    pub patches: Vec<Patch>,
}

impl PolyMesh {
    /// Its `empty` patches must have no faces, as on the axis of a wedge.
    pub fn polyhedra(&self) -> Polyhedra {
        let Self { cells, points, faces, owner, neighbour, patches } = self.clone();
        let mut solid = Polyhedra::default();
        (solid.cells, solid.points, solid.faces, solid.owner, solid.neighbour) =
            (cells, points, faces, owner, neighbour);
        let kept = patches.into_iter().filter(|patch| patch.kind != "empty");
        solid.patches = kept.map(|it| graytwin_abi::Patch::new(it.name, it.kind, it.faces)).collect();
        solid
    }
}

/// The mesh files of the case or of one processor.
pub struct MeshFiles<'a> {
    pub case: &'a Case,
    pub results: &'a Results,
    pub rank: usize,
}

impl MeshFiles<'_> {
    /// The latest file of that name: a mesh that moves is written into the time folders.
    pub fn path(&self, name: &str) -> PathBuf {
        let within = |folder: &str| self.results.folders[self.rank].join(folder).join("polyMesh").join(name);
        let moved = self.results.meshes.iter().rev().find_map(|time| stored(&within(time)));
        moved.unwrap_or_else(|| within("constant"))
    }

    fn open(&self, name: &str) -> Result<Parser> {
        Parser::open_part(&self.path(name), &self.case.folder, self.rank)
    }

    /// A list whose length is among `counts`.
    pub fn list(&self, name: &str, counts: Range<usize>) -> Result<Vec<f64>> {
        let list = self.open(name)?.scanner.list(Item::Label)?;
        if !counts.contains(&list.count) {
            return Err(fault(&self.path(name), format!("has {} items, {MISFIT}", list.count)));
        }
        Ok(list.expanded())
    }

    pub fn read(&self) -> Result<PolyMesh> {
        let points = self.open("points")?.scanner.list(Item::Scalars(3))?.values;
        if !points.iter().all(|value| value.is_finite()) {
            return Err(fault(&self.path("points"), "holds a point that is not finite. Make the mesh again"));
        }
        let points: Vec<_> = points.chunks_exact(3).map(|point| [point[0], point[1], point[2]]).collect();
        let faces = self.faces(points.len())?;
        let count = faces.len();
        let owner = labels(&self.list("owner", count..count + 1)?, count, &self.path("owner"))?;
        let mut neighbour = self.list("neighbour", 0..count + 1)?;
        // Old versions give boundary faces the neighbour -1.
        neighbour.truncate(neighbour.iter().rposition(|&cell| cell != -1.0).map_or(0, |last| last + 1));
        let neighbour = labels(&neighbour, count, &self.path("neighbour"))?;
        let cells = owner.iter().chain(&neighbour).max().map_or(0, |last| last + 1);
        let patches = self.patches(neighbour.len()..count)?;
        Ok(PolyMesh { cells, points, faces, owner, neighbour, patches })
    }

    fn faces(&self, points: usize) -> Result<Vec<Vec<usize>>> {
        let Parser { mut scanner, class, .. } = self.open("faces")?;
        let path = scanner.path.clone();
        let face = |corners: Option<&[f64]>| match corners {
            Some(corners @ [_, _, _, ..]) => labels(corners, points, &path),
            _ => Err(fault(&path, "holds a face with under three points. Run checkMesh")),
        };
        if class == "faceCompactList" {
            let (List { values: starts, .. }, corners) = (scanner.list(Item::Label)?, scanner.list(Item::Label)?);
            let starts = labels(&starts, corners.values.len() + 1, &path)?;
            return starts.windows(2).map(|ends| face(corners.values.get(ends[0]..ends[1]))).collect();
        }
        let (count, mut faces) = (scanner.count()?, Vec::new());
        scanner.expect(b'(')?;
        for _ in 0..count {
            faces.push(face(Some(&scanner.list(Item::Label)?.values))?);
        }
        scanner.expect(b')')?;
        Ok(faces)
    }

    /// A file that lists dictionaries, each after its name.
    fn named(&self, file: &str) -> Result<Vec<(String, Dictionary)>> {
        let (mut parser, mut all) = (self.open(file)?, Vec::new());
        if !parser.scanner.sees("(") {
            parser.scanner.count()?;
        }
        parser.scanner.expect(b'(')?;
        while !parser.scanner.takes(b')') {
            let name = if parser.scanner.sees("\"") { parser.scanner.string()? } else { parser.scanner.word()? };
            let entries = parser.braced(&name)?;
            all.push((name, entries));
        }
        Ok(all)
    }

    /// The cells of a zone, of so many in the mesh; none if there is no such zone.
    pub fn zone(&self, name: &str, cells: usize) -> Result<Vec<usize>> {
        let zones = stored(&self.path("cellZones")).map_or(Ok(Vec::new()), |_| self.named("cellZones"))?;
        let values = match zones.iter().find(|zone| zone.0 == name).and_then(|zone| zone.1.get("cellLabels")) {
            Some([Token::List(list)]) => list.values.clone(),
            Some([.., Token::Group(words)]) => words.iter().map(|word| word.number().unwrap_or(f64::NAN)).collect(),
            _ => Vec::new(),
        };
        labels(&values, cells, &self.path("cellZones"))
    }

    fn patches(&self, boundary: Range<usize>) -> Result<Vec<Patch>> {
        let (path, mut patches, mut start) = (self.path("boundary"), Vec::new(), boundary.start);
        for (name, entries) in self.named("boundary")? {
            let count = |key| entries.word(key)?.parse::<usize>().ok();
            let size =
                count("nFaces").filter(|&size| size <= boundary.end - start && count("startFace") == Some(start));
            let (Some(size), Some(kind)) = (size, entries.word("type")) else {
                let what = format!("patch {} lacks its type, or has an nFaces or startFace {MISFIT}", quoted(&name));
                return Err(fault(&path, what));
            };
            let mut groups = match entries.get("inGroups") {
                Some([.., Token::Group(words)]) => words.iter().filter_map(Token::word).map(String::from).collect(),
                _ => Vec::new(),
            };
            groups.extend((kind != "patch").then(|| kind.to_owned()));
            let neighbour = entries.word("neighbourPatch").map(String::from);
            patches.push(Patch { name, kind: kind.into(), groups, neighbour, faces: start..start + size });
            start += size;
        }
        if start != boundary.end {
            return Err(fault(&path, format!("the patches end at face {start}, {MISFIT}")));
        }
        Ok(patches)
    }
}

pub const MISFIT: &str = "which does not fit the mesh. Keep the files of one run together, and run checkMesh";

/// Whole numbers below `limit`.
pub fn labels(values: &[f64], limit: usize, path: &Path) -> Result<Vec<usize>> {
    // Collecting into a Result would lose the length, and allocate again and again.
    match values.iter().find(|&&value| !((0.0..limit as f64).contains(&value) && value as i64 as f64 == value)) {
        Some(value) => Err(fault(path, format!("holds the label {value}, {MISFIT}"))),
        None => Ok(values.iter().map(|&value| value as i64 as usize).collect()),
    }
}
