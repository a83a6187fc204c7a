//! Writes a polygon mesh, or the boundary of a polyhedral one, with its fields for ParaView.

use std::io::Write;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use graytwin_abi::{Error, Field, Location, Mesh, Polygons, Result, Solution};

use super::dataset::kind;
use crate::replace::replace;
use crate::source::{file_name, quoted};

/// Writes the last frame of a solution on a [`Mesh::Polygons`] as a VTK unstructured grid in the plane z = 0. Of a
/// [`Mesh::Polyhedra`] it writes the boundary faces, each with its cell's values.
///
/// Vectors get a third component of 0, and face fields are left out. No reader sees half a file.
pub fn write_vtu(solution: &Solution, path: &Path) -> Result<()> {
    let unfit = |what: &str| Error::internal(format!("{} cannot be written: {what}", path.display()));
    let (rings, points, cells): (_, Vec<[f64; 3]>, Vec<usize>) = match &solution.mesh {
        Mesh::Polygons(mesh) => (
            rings(mesh).ok_or_else(|| unfit("the faces of a cell do not close"))?,
            mesh.points.iter().map(|&[x, y]| [x, y, 0.0]).collect(),
            (0..mesh.cells).collect(),
        ),
        Mesh::Polyhedra(mesh) if mesh.holds_together() => {
            let inner = mesh.neighbour.len();
            (mesh.faces[inner..].to_vec(), mesh.points.clone(), mesh.owner[inner..].to_vec())
        }
        _ => return Err(unfit("the mesh is not one of polygons or polyhedra")),
    };
    let (mut sections, nodes) = (Vec::new(), Vec::from_iter(0..points.len()));
    let places = [
        ("CellData", Location::Cell, solution.mesh.cells(), &cells),
        ("PointData", Location::Point, nodes.len(), &nodes),
    ];
    for (tag, location, count, shown) in places {
        let fields = solution.fields.iter().filter(|field| field.location == location);
        let array = |field: &Field| {
            field_array(field, count, shown)
                .ok_or_else(|| unfit(&format!("{} does not fit the mesh", quoted(&field.name))))
        };
        sections.push((tag, fields.map(array).collect::<Result<String>>()?));
    }
    sections.push(("Points", floats("Points", 3, points.iter().flatten().copied())));
    let ends = rings.iter().scan(0, |end, ring| {
        *end += ring.len();
        Some(*end)
    });
    let kinds = rings.iter().map(|ring| match ring.len() {
        3 => kind::TRIANGLE,
        4 => kind::QUAD,
        _ => kind::POLYGON,
    });
    let nodes = integers("connectivity", rings.iter().flatten().copied());
    sections.push(("Cells", nodes + &integers("offsets", ends) + &array("UInt8", "types", 1, kinds.collect())));

    let fill = |file: &mut dyn Write| {
        writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(
            file,
            r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#
        )?;
        writeln!(file, "<UnstructuredGrid>")?;
        if let Some(time) = solution.times.last() {
            let attributes = r#"type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii""#;
            writeln!(file, "<FieldData>\n<DataArray {attributes}>{time:e}</DataArray>\n</FieldData>")?;
        }
        writeln!(file, r#"<Piece NumberOfPoints="{}" NumberOfCells="{}">"#, points.len(), cells.len())?;
        sections.iter().try_for_each(|(tag, arrays)| writeln!(file, "<{tag}>\n{arrays}</{tag}>"))?;
        writeln!(file, "</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    };
    replace(path.parent().unwrap_or(Path::new(".")), &file_name(path), fill).map(drop)
}

/// The nodes of each cell, counterclockwise.
fn rings(mesh: &Polygons) -> Option<Vec<Vec<usize>>> {
    let mut sides = vec![Vec::new(); mesh.cells];
    for (face, &[from, to]) in mesh.faces.iter().enumerate() {
        mesh.points.get(from.max(to))?;
        sides.get_mut(*mesh.owner.get(face)?)?.push([from, to]);
        if let Some(&neighbour) = mesh.neighbour.get(face) {
            sides.get_mut(neighbour)?.push([to, from]);
        }
    }
    let ring = |mut sides: Vec<[usize; 2]>| {
        let [first, mut next] = sides.pop()?;
        let mut ring = vec![first];
        while !sides.is_empty() {
            ring.push(next);
            next = sides.swap_remove(sides.iter().position(|side| side[0] == next)?)[1];
        }
        (next == first).then_some(ring)
    };
    sides.into_iter().map(ring).collect()
}

fn field_array(field: &Field, count: usize, shown: &[usize]) -> Option<String> {
    let values = field.frames.last().filter(|frame| Some(frame.len()) == count.checked_mul(field.components))?;
    let items = shown.iter().map(|&item| &values[item * field.components..][..field.components]);
    Some(match field.components {
        2 => floats(&field.name, 3, items.flat_map(|vector| [vector[0], vector[1], 0.0])),
        components => floats(&field.name, components, items.flatten().copied()),
    })
}

fn floats(name: &str, components: usize, values: impl Iterator<Item = f64>) -> String {
    array("Float64", name, components, values.flat_map(f64::to_le_bytes).collect())
}

fn integers(name: &str, values: impl Iterator<Item = usize>) -> String {
    array("Int64", name, 1, values.flat_map(|value| (value as u64).to_le_bytes()).collect())
}

fn array(scalar: &str, name: &str, components: usize, bytes: Vec<u8>) -> String {
    // XML has no way to hold control characters.
    let name = quick_xml::escape::escape(name.replace(char::is_control, " "));
    let data = STANDARD.encode([&(bytes.len() as u64).to_le_bytes()[..], &bytes].concat());
    let attributes = format!(r#"type="{scalar}" Name="{name}" NumberOfComponents="{components}" format="binary""#);
    format!("<DataArray {attributes}>{data}</DataArray>\n")
}
