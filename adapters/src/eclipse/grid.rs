//! Active cells, faces and the arrays that do not change, from INIT and EGRID.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use graytwin_abi::{Array, Mesh, Result};

use super::head;
use super::records::{Section, count};
use super::remarks::Remarks;
use super::restart::Step;
use crate::limits;
use crate::source::fault;

#[derive(Default)]
pub struct Grid {
    pub shape: [usize; 3],
    /// Rising numbers in the whole grid.
    pub active: Vec<usize>,
    pub is_dual: bool,
    pub faces: Vec<[usize; 2]>,
    pub arrays: BTreeMap<String, Array>,
    /// DX, DY and the net DZ, if they were asked for.
    sizes: Option<[Vec<f64>; 3]>,
}

fn shape_at(header: &[f64], first: usize) -> [usize; 3] {
    [0, 1, 2].map(|axis| count(header, first + axis))
}

impl Grid {
    /// The active cells. `header` is the case's INTEHEAD, and empty if it has only an EGRID.
    pub fn new(
        header: &[f64],
        egrid: Option<Section>,
        init: Option<Section>,
        steps: &[Step],
        case: &Path,
    ) -> Result<Self> {
        let from_egrid = |name| egrid.map_or(Ok(Vec::new()), |egrid| egrid.numbers(name));
        let (egrid_shape, flags) = (shape_at(&from_egrid("GRIDHEAD")?, 1), from_egrid("ACTNUM")?);
        let is_dual = count(&from_egrid("FILEHEAD")?, 5) > 0;
        let shape = if header.is_empty() { egrid_shape } else { shape_at(header, head::SHAPE) };
        let total = shape.iter().fold(1_usize, |total, &cells| total.saturating_mul(cells));
        if !(1..=limits::VALUES).contains(&total) {
            let what = format!("has a grid of {shape:?} cells, and the limit is 1 to {}", limits::VALUES);
            return Err(fault(case, format!("{what}. Copy its files again")));
        }
        let stale = "It may be left from an earlier run: empty the folder and run again";
        if let Some(egrid) = egrid.filter(|_| egrid_shape != shape && !is_dual) {
            return Err(fault(&egrid.records.path, format!("has {egrid_shape:?} cells, not {shape:?}. {stale}")));
        }

        let stated = count(header, head::ACTIVE);
        let volumes = init.map_or(Ok(Vec::new()), |init| init.numbers("PORV"))?;
        let positive = |values: &[f64]| {
            let mut cells: Vec<usize> = (0..values.len()).collect();
            cells.retain(|&cell| values[cell] > 0.0);
            cells
        };
        // With dual porosity, bit 0 of ACTNUM is the matrix, and bit 1 the fracture in the grid's second half.
        let flags = match is_dual && 2 * flags.len() == total {
            true => [1, 2].iter().flat_map(|bit| flags.iter().map(move |&flag| f64::from(flag as u8 & bit))).collect(),
            false => flags,
        };
        // The simulator may drop cells that ACTNUM keeps, so PORV comes first.
        let lists = [volumes, flags].into_iter().filter(|values| values.len() == total).map(|values| positive(&values));
        let mut fitting = lists.filter(|active| header.is_empty() || active.len() == stated);
        let sections = steps.iter().take(1).map(|step| step.arrays).chain(init).chain(egrid);
        let is_filled = || sections.flat_map(|section| section.entries).any(|entry| entry.count >= total);
        let active = match fitting.next() {
            Some(active) => active,
            None if (header.is_empty() || stated == total) && is_filled() => (0..total).collect(),
            None => {
                let what = format!("has {stated} active cells of {total}, but neither PORV nor ACTNUM tells which");
                return Err(fault(case, format!("{what}. Put this run's INIT and EGRID files beside its restarts")));
            }
        };
        for step in steps {
            let fits = |name: &&str| step.arrays.find(name).is_none_or(|entry| entry.count == active.len());
            if shape_at(&step.header, head::SHAPE) != shape
                || step.header[head::UNITS] != header[head::UNITS]
                || !["PRESSURE", "SWAT", "SGAS", "RS", "RV", "POLYMER"].iter().all(fits)
            {
                let what = format!("report step {} has other cells or units than the case. {stale}", step.number);
                return Err(fault(&step.arrays.records.path, what));
            }
        }
        Ok(Self { shape, active, is_dual, ..Self::default() })
    }

    /// The active cell with this number in the whole grid.
    fn cell(&self, number: usize) -> Option<usize> {
        self.active.binary_search(&number).ok()
    }

    /// The active cell `stride` further on in the whole grid, which is as far on among the active unless a hole is between.
    #[inline]
    fn cell_beyond(&self, from: usize, stride: usize) -> Option<usize> {
        let number = self.active[from] + stride;
        if self.active.get(from + stride) == Some(&number) { Some(from + stride) } else { self.cell(number) }
    }

    /// The active cell at i, j and k, which count from 1.
    pub fn cell_at(&self, place: [usize; 3]) -> Option<usize> {
        let [i, j, k] = [0, 1, 2].map(|axis| place[axis].checked_sub(1).filter(|&at| at < self.shape[axis]));
        self.cell(i? + self.shape[0] * (j? + self.shape[1] * k?))
    }

    /// An active cell's i, j and k, from 0.
    pub fn place(&self, cell: usize) -> [usize; 3] {
        let (number, [nx, ny, _]) = (self.active[cell], self.shape);
        [number % nx, number / nx % ny, number / (nx * ny)]
    }

    pub fn per_cell(&self, init: Section, name: &str) -> Result<Option<Vec<f64>>> {
        let values = init.finite(name)?;
        match values.len() {
            0 => Ok(None),
            length if length == self.active.len() => Ok(Some(values)),
            length if length == self.shape.iter().product::<usize>() => {
                Ok(Some(self.active.iter().map(|&at| values[at]).collect()))
            }
            length => Err(init.fault(format!("{name} has {length} values for {} active cells", self.active.len()))),
        }
    }

    /// Reads the arrays and faces. `regions` holds the numbers of PVT and saturation tables.
    pub fn fill(
        &mut self,
        init: Section,
        egrid: Option<Section>,
        regions: [usize; 2],
        remarks: &mut Remarks,
    ) -> Result<()> {
        let mut missing = Vec::new();
        for name in ["PORV", "PORO", "DEPTH"] {
            match self.per_cell(init, name)? {
                Some(values) => drop(self.arrays.insert(name.into(), values.into())),
                None => missing.push(name),
            }
        }
        for (name, tables) in ["PVTNUM", "SATNUM"].into_iter().zip(regions) {
            let values = self.per_cell(init, name)?;
            missing.extend((values.is_none() && tables > 1).then_some(name));
            let values = values.unwrap_or_else(|| vec![1.0; self.active.len()]);
            if let Some(region) = values.iter().find(|&&region| tables > 0 && !(1.0..=tables as f64).contains(&region))
            {
                return Err(init.fault(format!("{name} names region {region}, but there are {tables} tables")));
            }
            self.arrays.insert(name.into(), values.into());
        }

        let distant = self.distant_faces(init, egrid, remarks)?;
        let listed: BTreeSet<[usize; 2]> = distant.iter().map(|&([a, b], _)| [a.min(b), a.max(b)]).collect();
        let [nx, ny, nz] = self.shape;
        let most = 3 * self.active.len() + distant.len();
        let (mut faces, mut transmissibilities) = (Vec::with_capacity(most), Vec::with_capacity(most));
        for (name, stride, is_vertical) in [("TRANX", 1, false), ("TRANY", nx, false), ("TRANZ", nx * ny, true)] {
            let values = self.per_cell(init, name)?;
            missing.extend(values.is_none().then_some(name));
            for (from, value) in values.unwrap_or_default().into_iter().enumerate() {
                if value <= 0.0 {
                    continue;
                }
                // Flow keeps a pinch-out in TRANZ, which then leads to the next active cell of the column.
                let pinched = || {
                    let below =
                        (2..=if is_vertical { nz } else { 1 }).find_map(|gap| self.cell_beyond(from, gap * stride));
                    below.filter(|&to| !listed.contains(&[from, to]))
                };
                if let Some(to) = self.cell_beyond(from, stride).or_else(pinched) {
                    faces.push([from, to]);
                    transmissibilities.push(value);
                }
            }
        }
        faces.extend(distant.iter().map(|face| face.0));
        transmissibilities.extend(distant.iter().map(|face| face.1));
        self.faces = faces;
        self.arrays.insert("TRANS".into(), transmissibilities.into());
        if !missing.is_empty() {
            remarks.obstacle(format!(
                "The INIT file lacks {}. Put INIT in the GRID section, and copy the whole file. No twin models a \
                 radial grid of ECLIPSE yet.",
                missing.join(", ")
            ));
        }
        Ok(())
    }

    /// The non-neighbour connections.
    fn distant_faces(
        &self,
        init: Section,
        egrid: Option<Section>,
        remarks: &mut Remarks,
    ) -> Result<Vec<([usize; 2], f64)>> {
        let holder = egrid.filter(|egrid| egrid.has("NNC1")).unwrap_or(init);
        let (first, second, values) = (holder.numbers("NNC1")?, holder.numbers("NNC2")?, init.finite("TRANNNC")?);
        if first.len() != values.len() || second.len() != values.len() {
            remarks.obstacle(format!(
                "The non-neighbour connections are incomplete: NNC1 and NNC2 of the EGRID file have {} and {} items, \
                 and TRANNNC of the INIT file has {}. Write both files in one run, with INIT and `GRIDFILE 0 1 /`.",
                first.len(),
                second.len(),
                values.len()
            ));
            return Ok(Vec::new());
        }
        let cell = |numbers: &[f64], at| self.cell(count(numbers, at).checked_sub(1)?);
        let faces = (0..values.len()).filter_map(|at| Some(([cell(&first, at)?, cell(&second, at)?], values[at])));
        Ok(faces.filter(|&([from, to], value)| value > 0.0 && from != to).collect())
    }

    /// Adds the array THRESHOLD from THRESHPR, which has a pressure for each pair of EQLNUM regions. Tells whether any
    /// face has one.
    pub fn add_thresholds(&mut self, init: Section, restart: Section) -> Result<bool> {
        let pressures = restart.finite("THRESHPR")?;
        let Some(regions) = self.per_cell(init, "EQLNUM")?.filter(|_| !pressures.is_empty()) else { return Ok(false) };
        let (size, region) = (pressures.len().isqrt(), |cell| count(&regions, cell).saturating_sub(1));
        let threshold = |&[from, to]: &[usize; 2]| match region(from) == region(to) {
            true => 0.0,
            false => pressures
                .get(region(from).saturating_mul(size).saturating_add(region(to)))
                .map_or(0.0, |pressure| pressure.max(0.0)),
        };
        let thresholds: Array = self.faces.iter().map(threshold).collect();
        let has_any = thresholds.iter().any(|&pressure| pressure > 0.0);
        self.arrays.extend(has_any.then(|| ("THRESHOLD".into(), thresholds)));
        Ok(has_any)
    }

    /// Adds the array AREA. A side is as high as the two cells overlap in ZCORN.
    pub fn add_areas(&mut self, init: Section, egrid: Option<Section>) -> Result<()> {
        let [Some(x), Some(y), Some(mut z)] =
            [self.per_cell(init, "DX")?, self.per_cell(init, "DY")?, self.per_cell(init, "DZ")?]
        else {
            return Ok(());
        };
        let ([nx, ny, _], corners) = (self.shape, egrid.map_or(Ok(Vec::new()), |egrid| egrid.numbers("ZCORN"))?);
        let place = |cell| self.place(cell);
        let depth = |cell: usize, corner: [usize; 3]| {
            let [i, j, k] = [0, 1, 2].map(|axis| 2 * place(cell)[axis] + corner[axis]);
            corners.get(i + 2 * nx * (j + 2 * ny * k)).copied()
        };
        let area = |&[from, to]: &[usize; 2]| {
            let mean = |sizes: &[f64]| 0.5 * (sizes[from] + sizes[to]);
            let Some(axis) = (0..2).find(|&axis| place(from)[axis] != place(to)[axis]) else {
                return mean(&x) * mean(&y);
            };
            let side = usize::from(place(from)[axis] < place(to)[axis]);
            let overlap = |pillar: usize| {
                let corner =
                    |side: usize, level: usize| if axis == 0 { [side, pillar, level] } else { [pillar, side, level] };
                let bottom = depth(from, corner(side, 1))?.min(depth(to, corner(1 - side, 1))?);
                Some((bottom - depth(from, corner(side, 0))?.max(depth(to, corner(1 - side, 0))?)).max(0.0))
            };
            let height = overlap(0).zip(overlap(1)).map(|(a, b)| 0.5 * (a + b)).filter(|&height| height > 0.0);
            mean([&y, &x][axis]) * height.unwrap_or(mean(&z))
        };
        let areas = self.faces.iter().map(area).collect();
        self.arrays.insert("AREA".into(), areas);
        z.iter_mut().zip(self.per_cell(init, "NTG")?.unwrap_or_default()).for_each(|(height, share)| *height *= share);
        self.sizes = Some([x, y, z]);
        Ok(())
    }

    /// The side of a cylinder around a well, at the geometric mean of its radius and the cell's. `axis` counts from 1.
    pub fn well_area(&self, cell: usize, axis: usize, radius: f64) -> Option<f64> {
        let sizes = self.sizes.as_ref()?.each_ref().map(|sizes| sizes[cell]);
        let length = *sizes.get(axis.checked_sub(1)?)?;
        let cell_radius = (sizes.iter().product::<f64>() / length / std::f64::consts::PI).sqrt();
        Some(std::f64::consts::TAU * (cell_radius * radius).sqrt() * length).filter(|area| area.is_finite())
    }

    pub fn into_parts(self) -> (Mesh, BTreeMap<String, Array>) {
        (Mesh::Network { shape: self.shape, active: self.active, faces: self.faces }, self.arrays)
    }
}
