//! Simulator, twin and their difference, drawn by the kind of mesh alone.

use std::collections::BTreeMap;

use graytwin_abi::{Field, Location, Mesh, Solution};
use graytwin_study::study::shows_every_frame;
use graytwin_study::text::{self, label};

use crate::axis::{Axis, range};
use crate::page::{Figure, Section};
use crate::plot::{MARK, Plot, Shape};
use crate::raster::{Colours, Raster, edges_around};

/// With more wells, their names would hide the map.
const MOST_NAMES: usize = 40;
/// An outline of more pieces gives way to its bounding box.
const MOST_PIECES: usize = 2000;

/// How a mesh is laid out in a picture.
struct Layout {
    explanation: String,
    raster: Raster,
    shape: Shape,
    axes: [Axis; 2],
    /// How many of the last frames are shown.
    frames: usize,
    /// Where cells are averaged: the number of tiles, and each cell's tile.
    columns: Option<(usize, Vec<usize>)>,
    pins: BTreeMap<String, [f64; 2]>,
}

impl Layout {
    fn new(explanation: String, raster: Raster, shape: Shape, labels: [String; 2]) -> Self {
        let axes = [0, 1].map(|axis| Axis::new(&labels[axis], raster.extent[axis]));
        Self { explanation, raster, shape, axes, frames: 1, columns: None, pins: BTreeMap::new() }
    }

    fn of(run: &Solution) -> Option<Self> {
        let [x, y] = ["x", "y"].map(|name| label(name, &run.length_unit));
        let when = match run.times[..] {
            [_, .., last] => format!("at the last frame, t = {}", text::quantity(last, &run.time_unit)),
            _ => "in the run's one frame".into(),
        };
        let plane = |raster| Self::new(format!("Each cell {when}."), raster, Shape::THIRD.to_scale(), [x.clone(), y]);
        match &run.mesh {
            Mesh::Grid { edges } if shows_every_frame(&run.mesh) => {
                let raster = Raster::of_grid(&edges[0], &edges_around(&run.times));
                let labels = [x.clone(), label("t", &run.time_unit)];
                let layout = Self::new("Each cell in each frame.".into(), raster, Shape::THIRD, labels);
                Some(Self { frames: run.times.len(), ..layout })
            }
            Mesh::Grid { edges } if edges.len() == 2 => Some(plane(Raster::of_grid(&edges[0], &edges[1]))),
            Mesh::Polygons(mesh) => Some(plane(Raster::of_polygons(mesh))),
            Mesh::Network { shape, active, .. } if !shape.contains(&0) => {
                Some(Self::from_above(run, *shape, active, &when))
            }
            _ => None,
        }
    }

    fn from_above(run: &Solution, [ni, nj, _]: [usize; 3], active: &[usize], when: &str) -> Self {
        let [i, j] = [ni, nj].map(|cells| (0..=cells).map(|edge| edge as f64 + 0.5).collect::<Vec<_>>());
        let explanation = format!("From above: the mean of each column of cells {when}.");
        let labels = ["cell index i", "cell index j"].map(String::from);
        let mut layout = Self::new(explanation, Raster::of_grid(&i, &j), Shape::THIRD, labels);
        layout.axes = layout.axes.map(Axis::with_whole_ticks);
        let columns: Vec<usize> = active.iter().map(|cell| cell % (ni * nj)).collect();
        for well in run.reservoir.iter().flat_map(|reservoir| reservoir.wells.iter().flatten()) {
            if let Some(column) = well.completions.first().and_then(|top| columns.get(top.cell)) {
                layout.pins.insert(well.name.clone(), [column % ni, column / ni].map(|index| index as f64 + 1.0));
            }
        }
        Self { columns: Some((ni * nj, columns)), ..layout }
    }

    /// The values of the frames that are shown, if the field has them all.
    fn shown(&self, field: &Field, cells: usize) -> Option<Vec<f64>> {
        let frames = &field.frames[field.frames.len().checked_sub(self.frames)?..];
        let fits = frames.iter().all(|frame| !frame.is_empty() && frame.len() == cells * field.components);
        (fits && field.location == Location::Cell)
            .then(|| frames.iter().flat_map(|frame| frame.iter().copied()).collect())
    }

    /// A number for each tile: of a vector, its length.
    fn tiles(&self, values: Vec<f64>, components: usize) -> Vec<f64> {
        let length = |vector: &[f64]| vector.iter().map(|part| part * part).sum::<f64>().sqrt();
        let values = if components > 1 { values.chunks(components).map(length).collect() } else { values };
        let Some((tiles, columns)) = &self.columns else { return values };
        let mut sums = vec![(0.0, 0.0); *tiles];
        for (&column, value) in columns.iter().zip(values) {
            sums[column] = (sums[column].0 + value, sums[column].1 + 1.0);
        }
        sums.into_iter().map(|(sum, count)| sum / count).collect()
    }

    fn compare(&self, section: &mut Section, field: &Field, simulator: Vec<f64>, twin: Vec<f64>) {
        let difference: Vec<f64> = twin.iter().zip(&simulator).map(|(twin, simulator)| twin - simulator).collect();
        let largest = range(difference.iter().map(|gap| gap.abs())).1;
        let [simulator, twin, difference] =
            [simulator, twin, difference].map(|values| self.tiles(values, field.components));
        let is_vector = field.components > 1;
        let name = label(&if is_vector { format!("|{}|", field.name) } else { field.name.clone() }, &field.unit);
        let shared = Colours::rising(&name, simulator.iter().chain(&twin).copied());
        let gaps = difference.iter().copied();
        let own = match is_vector {
            true => Colours::rising(&label("|difference|", &field.unit), gaps.chain([0.0])),
            false => Colours::signed(&label("difference", &field.unit), gaps),
        };
        section.heading(format!("{}: they differ by at most {largest:.1e} {}", field.name, field.unit).trim_end());
        let panels =
            [("Simulator", &simulator, &shared), ("Twin", &twin, &shared), ("Twin − simulator", &difference, &own)];
        section.triptych(panels.map(|(caption, values, colours)| self.map(caption, values, colours)));
    }

    fn map(&self, caption: &str, values: &[f64], colours: &Colours) -> Figure {
        self.with_pins(Plot::map(self.shape, self.axes.clone(), &self.raster, values, colours), caption)
    }

    fn with_pins(&self, mut plot: Plot, caption: &str) -> Figure {
        for (name, &place) in &self.pins {
            plot.pin(place, if self.pins.len() <= MOST_NAMES { name } else { "" });
        }
        plot.finish(caption)
    }

    /// A map of each derivative that the twin has on the cells.
    fn sensitivities(&self, twin: &Solution) -> Vec<Figure> {
        let map = |field: &Field| {
            let by = field.name.strip_suffix("_sensitivity")?;
            let values = self.tiles(self.shown(field, twin.mesh.cells())?, field.components);
            Some(self.map(
                &format!("By a factor on {by}"),
                &values,
                &Colours::signed("derivative", values.iter().copied()),
            ))
        };
        twin.fields.iter().filter_map(map).collect()
    }
}

/// A map of a size in each cell, with an outline around some. `None` if the mesh is not drawn as a plane.
pub fn marked_map(run: &Solution, caption: &str, name: &str, sizes: &[f64], marked: &[usize]) -> Option<Figure> {
    let layout = Layout::of(run).filter(|_| !shows_every_frame(&run.mesh))?;
    let mut marks = vec![0.0; sizes.len()];
    marked.iter().for_each(|&cell| marks[cell] = 1.0);
    let [sizes, marks] = [sizes.to_vec(), marks].map(|values| layout.tiles(values, 1));
    let (shape, caption) = match layout.columns {
        Some(_) => (Shape::HALF, format!("{caption}: each column's mean, from above")),
        None => (Shape::HALF.to_scale(), caption.into()),
    };
    let colours = Colours::rising(name, sizes.iter().copied().chain([0.0]));
    let mut plot = Plot::map(shape, layout.axes.clone(), &layout.raster, &sizes, &colours);
    let pieces = layout.raster.outline(&|tile| marks.get(tile).is_some_and(|&mark| mark > 0.0));
    let path = if pieces.len() <= MOST_PIECES {
        pieces.into_iter().map(|piece| plot.through(piece)).collect()
    } else {
        let [x, y] = [0, 1].map(|axis| range(pieces.iter().flatten().map(|end| end[axis])));
        plot.through([[x.0, y.0], [x.1, y.0], [x.1, y.1], [x.0, y.1], [x.0, y.0]])
    };
    plot.stroke(&path, MARK, 2.0, false);
    Some(layout.with_pins(plot, &caption))
}

/// It leaves `spared` kilobytes to another section.
pub fn section(run: &Solution, twin: Result<&Solution, String>, spared: usize) -> Section {
    let mut section = Section::new("fields", "Simulator and twin", 850 - spared);
    match (Layout::of(run), twin) {
        (_, Err(why)) => section.paragraph(&format!("The twin gave no solution to draw: {why}")),
        (None, _) => section.paragraph("This kind of mesh is not drawn."),
        (Some(layout), Ok(twin)) => {
            section.paragraph(&layout.explanation);
            let mut drawn = 0;
            for field in &run.fields {
                let other = twin.field(&field.name).filter(|other| other.components == field.components);
                let shown = |field| layout.shown(field, run.mesh.cells());
                if let Some((twin, simulator)) = other.and_then(|other| shown(other).zip(shown(field))) {
                    layout.compare(&mut section, field, simulator, twin);
                    drawn += 1;
                }
            }
            if drawn == 0 {
                section.paragraph("The twin's solution has no field with the name and the cells of one in the run.");
            }
            let maps = layout.sensitivities(twin);
            if !maps.is_empty() {
                section.heading("The objective's derivatives by the cells' properties");
                section.figures(maps);
            }
        }
    }
    section
}
