//! The pieces of a `.vtu`, `.vtp`, `.vts`, `.vtr` or `.vti` file.

use super::dataset::{Array, Budget, CUT, Cell, Dataset, Extent, Parsed, counted, divided, kind};
use super::document::{Document, Element};
use crate::source::quoted;

/// The sections of poly data, in the order in which VTK numbers their cells.
pub const POLY: [(&str, u8); 4] =
    [("Verts", kind::POLY_VERTEX), ("Lines", kind::POLY_LINE), ("Polys", kind::POLYGON), ("Strips", kind::STRIP)];

/// A piece of `mesh`, the element that names the kind of dataset.
pub fn piece(document: &Document, mesh: &Element, piece: &Element, budget: &mut Budget) -> Parsed<Dataset> {
    let mut arrays = |tag: &str| document.arrays(piece, tag, budget);
    let mut dataset = Dataset { data: [arrays("CellData")?, arrays("PointData")?], ..Dataset::default() };
    dataset.time = arrays("FieldData")?.iter().find_map(Array::time);
    if let Some(points) = arrays("Points")?.first() {
        if points.components != 3 {
            return Err(format!("{CUT}: its points have {} coordinates, not 3", points.components));
        }
        dataset.set_points(points);
    }
    let mut claimed = vec![("NumberOfPoints".to_owned(), dataset.geometry.points.len())];
    match mesh.tag.as_str() {
        "UnstructuredGrid" => {
            dataset.geometry.cells = cells(&arrays("Cells")?)?;
            claimed.push(("NumberOfCells".into(), dataset.geometry.cells.len()));
        }
        "PolyData" => {
            for (tag, kind) in POLY {
                let lists = lists(&arrays(tag)?, "connectivity", "offsets")?;
                claimed.push((format!("NumberOf{tag}"), lists.len()));
                dataset.geometry.cells.extend(lists.into_iter().map(|nodes| Cell::new(kind, nodes)));
            }
        }
        "StructuredGrid" | "RectilinearGrid" | "ImageData" => {
            let ends = piece.numbers("Extent")?.map(|array| array.values).filter(|ends| ends.len() == 6);
            let ends = ends.ok_or_else(|| format!("{CUT}: a piece has no Extent"))?;
            let ends: Vec<i64> = ends.into_iter().map(|end| i64::from(end as i32)).collect();
            let nodes = [0, 2, 4].map(|low| (ends[low + 1] - ends[low] + 1).max(0) as usize);
            if nodes.contains(&0) {
                return Ok(Dataset::default());
            }
            dataset.geometry.extent = Some(Extent::new([ends[0], ends[2], ends[4]], nodes)?);
            if let Ok(axes) = arrays("Coordinates")?.try_into() {
                dataset.set_axes(axes);
            }
        }
        other => return Err(format!("holds a {}, which is not read", quoted(other))),
    }
    if mesh.tag == "ImageData" {
        let origin = mesh.numbers("Origin")?.map_or(vec![0.0; 3], |array| array.values);
        let spacing = mesh.numbers("Spacing")?.unwrap_or(Array { values: vec![1.0; 3], ..Array::default() });
        dataset.set_image(&origin, &spacing, mesh.numbers("Direction")?.as_ref().map(|array| &array.values[..]))?;
    }
    for (key, found) in claimed {
        if let Some(claim) = piece.count(&key)?.filter(|&claim| claim != found) {
            return Err(format!("{CUT}: its {key} is {claim}, but it holds {found}"));
        }
    }
    dataset.checked()
}

fn named<'a>(arrays: &'a [Array], name: &str) -> Option<&'a Array> {
    arrays.iter().find(|array| array.name == name)
}

fn indices(arrays: &[Array], name: &str) -> Parsed<Vec<usize>> {
    named(arrays, name).map_or(Ok(Vec::new()), Array::indices)
}

fn lists(arrays: &[Array], items: &str, ends: &str) -> Parsed<Vec<Vec<usize>>> {
    divided(&indices(arrays, items)?, &indices(arrays, ends)?)
}

fn cells(arrays: &[Array]) -> Parsed<Vec<Cell>> {
    let (nodes, kinds) = (lists(arrays, "connectivity", "offsets")?, indices(arrays, "types")?);
    if nodes.len() != kinds.len() {
        return Err(format!("{CUT}: it has {} cells and {} cell types", nodes.len(), kinds.len()));
    }
    // Polyhedra are one stream of faces up to VTK 9.3, and lists of shared faces since.
    let stream = indices(arrays, "faces")?;
    let mut stream = &stream[..];
    let shared = lists(arrays, "face_connectivity", "face_offsets")?;
    let faces_of = lists(arrays, "polyhedron_to_faces", "polyhedron_offsets")?;
    let mut uses = vec![0_u8; shared.len()];
    let lacking = || format!("{CUT}: the faces of a polyhedron are missing");
    let cell = |(index, (nodes, kind)): (usize, (Vec<usize>, usize))| {
        let kind = u8::try_from(kind).unwrap_or(u8::MAX);
        if kind != kind::POLYHEDRON {
            return Ok(Cell::new(kind, nodes));
        }
        let face = |&face: &usize| {
            *uses.get_mut(face).filter(|uses| **uses < 2)? += 1;
            Some(shared[face].clone())
        };
        let faces = match faces_of.get(index) {
            Some(faces) => faces.iter().map(face).collect::<Option<_>>().ok_or_else(lacking)?,
            None => {
                let count = *stream.split_off_first().ok_or_else(lacking)?;
                counted(&mut stream, count)?
            }
        };
        Ok(Cell::polyhedron(faces))
    };
    nodes.into_iter().zip(kinds).enumerate().map(cell).collect()
}
