//! VTKHDF: image data, unstructured grids and poly data, in parts and in steps.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use graytwin_abi::Result;

use super::dataset::{Array, CELLS, CUT, Cell, Dataset, Extent, POINTS, Parsed, divided};
use super::pieces;
use super::xml::POLY;
use crate::arrays::{Content, Stored};
use crate::axis::Coordinate;
use crate::containers::hdf5;
use crate::limits;
use crate::source::{fault, file_name, has_extension, head, quoted, read_bytes, shielded, stem};

const ROOT: &str = "VTKHDF";
const GROUPS: [&str; 2] = ["CellData/", "PointData/"];

/// Where VTK's writer puts a step when it is told to use external time steps.
pub fn step_file(main: &Path, step: usize) -> PathBuf {
    main.with_file_name(format!("{}_{step}.vtkhdf", stem(main)))
}

/// Whether a file only joins such files, by virtual datasets. Those name their sources by paths from the folder in which
/// the writer ran, so the files are sought beside it.
pub fn has_external_steps(main: &Path) -> bool {
    let first = step_file(main, 0);
    let source = format!("{}\0", file_name(&first));
    let names_first = |bytes: Vec<u8>| bytes.windows(source.len()).any(|word| word == source.as_bytes());
    has_extension(main, &["vtkhdf", "hdf", "h5", "hdf5"])
        && first.is_file()
        && read_bytes(main, limits::TEXT_BYTES).is_ok_and(names_first)
}

pub fn times_of_steps(main: &Path) -> Result<Coordinate> {
    let times =
        shielded(main, || hdf5::load_array(read_bytes(main, limits::TEXT_BYTES)?, "VTKHDF/Steps/Values", main))?;
    let times = times.ok().filter(|it| (1..=limits::VTK_FILES).contains(&it.values.len()));
    let Stored { values, precision, .. } =
        times.ok_or_else(|| fault(main, "lists no steps. Wait until the simulator has written one"))?;
    Ok(Coordinate { values: values.into_iter().collect(), precision, ..Coordinate::default() })
}

pub struct File {
    kind: String,
    /// By their paths below the root. An attribute of the root is `@Name`.
    arrays: BTreeMap<String, Stored>,
}

impl File {
    /// `None` for a file that is no HDF5.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        if !hdf5::has_signature(&head(path)) {
            return Ok(None);
        }
        let tree = shielded(path, || hdf5::load(read_bytes(path, limits::BINARY_BYTES)?, path))?;
        let below =
            |(name, content): (String, Content)| Some((name.strip_prefix("VTKHDF/")?.to_owned(), content.ok()?));
        let mut arrays: BTreeMap<_, _> = tree.arrays.into_iter().filter_map(below).collect();
        for ((_, name), (values, precision)) in tree.numbers.into_iter().filter(|((owner, _), _)| owner == ROOT) {
            arrays.insert(format!("@{name}"), Stored::new(ndarray::Array1::from(values).into_dyn(), precision));
        }
        // The first version has no type.
        let stated = tree.texts.get(&(ROOT.into(), "Type".into())).and_then(|texts| texts.first()).map(String::as_str);
        let kind = stated
            .unwrap_or(if arrays.contains_key("@WholeExtent") { "ImageData" } else { "UnstructuredGrid" })
            .trim()
            .to_owned();
        if !["ImageData", "UnstructuredGrid", "PolyData"].contains(&kind.as_str()) {
            return Err(fault(
                path,
                format!("holds a {}, which is not read. Save it as an unstructured grid", quoted(&kind)),
            ));
        }
        Ok(Some(Self { kind, arrays }))
    }

    pub fn steps(&self) -> usize {
        self.arrays.get("Steps/Values").map_or(1, |times| times.values.len().max(1))
    }

    /// Some items along the first axis.
    fn slice(&self, name: &str, items: Range<usize>) -> Parsed<Array> {
        let lacking = || format!("{CUT}: {} is missing or too short", quoted(name));
        let Stored { values, precision, .. } = self.arrays.get(name).ok_or_else(lacking)?;
        let components: usize = values.shape().iter().skip(1).product();
        let range = items.start.saturating_mul(components)..items.end.saturating_mul(components);
        let values = values.as_slice().and_then(|all| all.get(range)).ok_or_else(lacking)?.to_vec();
        Ok(Array {
            name: name.split_once('/').map_or(name, |(_, own)| own).into(),
            components,
            values,
            precision: *precision,
        })
    }

    fn count(&self, name: &str, item: usize, column: usize) -> Parsed<usize> {
        let counts = self.slice(name, item..item.saturating_add(1))?.indices()?;
        counts
            .get(column)
            .copied()
            .filter(|&count| count <= limits::VALUES)
            .ok_or_else(|| format!("{CUT}: {} holds no count", quoted(name)))
    }

    /// Where a step starts in some array; `None` if the file does not say.
    fn offset(&self, name: &str, step: usize, column: usize) -> Parsed<Option<usize>> {
        let name = format!("Steps/{name}");
        self.arrays.contains_key(&name).then(|| self.count(&name, step, column)).transpose()
    }

    /// The arrays on cells or on points, each over the range that `items` makes of its own offset.
    fn fields(
        &self,
        place: usize,
        step: usize,
        items: impl Fn(Option<usize>, &Stored) -> Range<usize>,
    ) -> Parsed<Vec<Array>> {
        let own = self.arrays.iter().filter(|(name, _)| name.starts_with(GROUPS[place]));
        own.map(|(name, stored)| {
            self.slice(name, items(self.offset(&name.replacen("Data/", "DataOffsets/", 1), step, 0)?, stored))
        })
        .collect()
    }

    fn image(&self, step: usize) -> Parsed<Dataset> {
        let attribute = |name: &str, count: usize| self.slice(name, 0..count);
        let ends: Vec<i64> =
            attribute("@WholeExtent", 6)?.values.into_iter().map(|end| i64::from(end as i32)).collect();
        let (mut dataset, is_temporal) = (Dataset::default(), self.arrays.contains_key("Steps/Values"));
        let nodes = [0, 2, 4].map(|low| (ends[low + 1] - ends[low] + 1).max(0) as usize);
        dataset.geometry.extent = Some(Extent::new([ends[0], ends[2], ends[4]], nodes)?);
        let items = |offset: Option<usize>, stored: &Stored| match is_temporal {
            true => offset.unwrap_or(step)..offset.unwrap_or(step) + 1,
            false => 0..stored.values.shape().first().copied().unwrap_or(1),
        };
        for (place, count) in dataset.geometry.counts().into_iter().enumerate() {
            dataset.data[place] = self.fields(place, step, items)?;
            dataset.data[place].iter_mut().for_each(|array| array.components = array.values.len() / count);
        }
        let direction = attribute("@Direction", 9).ok().map(|array| array.values);
        dataset.set_image(&attribute("@Origin", 3)?.values, &attribute("@Spacing", 3)?, direction.as_deref())?;
        dataset.checked()
    }

    /// The groups that hold cells, each with the kind of its cells unless it lists them.
    fn topologies(&self) -> Vec<(String, Option<u8>)> {
        let poly = ["Vertices/", "Lines/", "Polygons/", "Strips/"]
            .into_iter()
            .zip(POLY)
            .map(|(group, (_, kind))| (group.into(), Some(kind)));
        if self.kind == "PolyData" { poly.collect() } else { vec![(String::new(), None)] }
    }

    fn parts(&self, step: usize) -> Parsed<Vec<Dataset>> {
        let (first, all) = (
            self.offset("PartOffsets", step, 0)?.unwrap_or(0),
            self.arrays.get("NumberOfPoints").map_or(0, |it| it.values.len()),
        );
        let parts = self.offset("NumberOfParts", step, 0)?.unwrap_or(if self.steps() > 1 {
            (all / self.steps()).max(1)
        } else {
            all
        });
        let (topologies, mut starts, mut datasets) = (self.topologies(), Vec::new(), Vec::new());
        for column in 0..topologies.len() {
            starts.push([
                self.offset("CellOffsets", step, column)?.unwrap_or(0),
                self.offset("ConnectivityIdOffsets", step, column)?.unwrap_or(0),
            ]);
        }
        // Where the step's cells and points start, and how many of them earlier parts have.
        let (origins, mut passed) =
            ([starts.iter().map(|it| it[0]).sum(), self.offset("PointOffsets", step, 0)?.unwrap_or(0)], [0; 2]);
        for part in (first..).take(parts) {
            let (mut dataset, points) = (Dataset::default(), origins[POINTS] + passed[POINTS]);
            let coordinates = self.slice("Points", points..points + self.count("NumberOfPoints", part, 0)?)?;
            dataset.set_points(&coordinates);
            for ((group, kind), [cell, node]) in topologies.iter().zip(&mut starts) {
                let count = |name: &str| self.count(&format!("{group}{name}"), part, 0);
                let (cells, nodes) = (count("NumberOfCells")?, count("NumberOfConnectivityIds")?);
                // Each part has one offset more than cells.
                let ends =
                    self.slice(&format!("{group}Offsets"), *cell + part + 1..*cell + part + 1 + cells)?.indices()?;
                let lists =
                    divided(&self.slice(&format!("{group}Connectivity"), *node..*node + nodes)?.indices()?, &ends)?;
                let kinds = match kind {
                    Some(kind) => vec![*kind; cells],
                    None => {
                        self.slice("Types", *cell..*cell + cells)?.values.into_iter().map(|kind| kind as u8).collect()
                    }
                };
                dataset.geometry.cells.extend(kinds.into_iter().zip(lists).map(|(kind, nodes)| Cell::new(kind, nodes)));
                (*cell, *node) = (*cell + cells, *node + nodes);
            }
            for (place, count) in [CELLS, POINTS].into_iter().zip(dataset.geometry.counts()) {
                let start = |offset: Option<usize>| offset.unwrap_or(origins[place]) + passed[place];
                dataset.data[place] = self.fields(place, step, |offset, _| start(offset)..start(offset) + count)?;
                passed[place] += count;
            }
            datasets.push(dataset.checked()?);
        }
        Ok(datasets)
    }

    pub fn step(&self, step: usize) -> Parsed<Dataset> {
        let parts = if self.kind == "ImageData" { vec![self.image(step)?] } else { self.parts(step)? };
        let stated =
            self.slice("Steps/Values", step..step + 1).or_else(|_| self.slice("FieldData/TimeValue", 0..1)).ok();
        let time = stated.and_then(|array| Some((*array.values.first()?, array.precision)));
        Ok(Dataset { time, ..pieces::join(parts, true)? })
    }
}
