//! The PVT, saturation and rock tables in the array TAB of an INIT file.

use graytwin_abi::reservoir::{Phase, PvtBranch, Rock};
use graytwin_abi::{Fluids, Pvt, Result, SaturationTables};

use super::flag;
use super::records::{Section, count};

/// Where TABDIMS holds a kind of table's start in TAB, its rows and branches if it has more than one, and its regions.
#[derive(Clone, Copy)]
struct Place {
    start: usize,
    rows: Option<usize>,
    branches: Option<usize>,
    regions: usize,
}

const fn place(start: usize, rows: Option<usize>, regions: usize) -> Place {
    Place { start, rows, branches: None, regions }
}

const ROCK: Place = place(1, None, 2);
const DEAD_OIL: Place = place(6, Some(9), 10);
const LIVE_OIL: [Place; 2] = [Place { branches: Some(8), ..DEAD_OIL }, place(7, Some(8), 10)];
const WATER_PVT: Place = place(11, None, 12);
const DRY_GAS: Place = place(13, Some(16), 17);
const WET_GAS: [Place; 2] = [Place { branches: Some(16), ..place(13, Some(15), 17) }, place(14, Some(16), 17)];
const DENSITY: Place = place(18, None, 19);
const WATER_SATURATION: Place = place(20, Some(21), 22);
const GAS_SATURATION: Place = place(23, Some(24), 25);
const OIL_SATURATION: Place = place(26, Some(28), 29);

/// Stands in for a phase that the run lacks.
const INERT: Pvt =
    Pvt::Compressible { pressure: 0.0, volume_factor: 1.0, compressibility: 0.0, viscosity: 1.0, viscosibility: 0.0 };

pub struct Tables<'a> {
    init: Section<'a>,
    sizes: Vec<f64>,
    values: Vec<f64>,
    flags: Vec<f64>,
    phases: &'a [Phase],
}

fn column<const COLUMNS: usize>(rows: &[[f64; COLUMNS]], at: usize) -> Vec<[f64; 2]> {
    rows.iter().map(|row| [row[0], row[at]]).collect()
}

impl<'a> Tables<'a> {
    pub fn read(init: Section<'a>, phases: &'a [Phase]) -> Result<Self> {
        Ok(Self {
            init,
            sizes: init.numbers("TABDIMS")?,
            values: init.numbers("TAB")?,
            flags: init.numbers("LOGIHEAD")?,
            phases,
        })
    }

    fn has(&self, phase: Phase) -> bool {
        self.phases.contains(&phase)
    }

    /// Whether the simulator had its own laws for the fluids. Flow then points the PVT of gas at a saturation table.
    pub fn has_built_in_fluids(&self) -> bool {
        let size = |at| count(&self.sizes, at);
        let is_there = |place: &Place| size(place.start) == size(DRY_GAS.start) && place.rows.map_or(0, size) > 1;
        self.has(Phase::Gas) && size(DRY_GAS.start) > 0 && [WATER_SATURATION, GAS_SATURATION].iter().any(is_there)
    }

    /// The used rows of each branch of each region, rising. A column runs through them all before the next starts.
    fn branches<const COLUMNS: usize>(&self, place: &Place) -> Result<Vec<Vec<[f64; COLUMNS]>>> {
        let size = |at| count(&self.sizes, at);
        let (start, rows) = (size(place.start), place.rows.map_or(1, size));
        let tables = size(place.regions).saturating_mul(place.branches.map_or(1, size));
        let column = rows.saturating_mul(tables);
        // Flow points a table that it leaves out at the first, which is oil's.
        let is_left_out = self.has(Phase::Oil) && place.start != DEAD_OIL.start && start == size(DEAD_OIL.start);
        if start == 0 || column == 0 || is_left_out {
            return Ok(Vec::new());
        }
        let values = self.values.get(start - 1..).and_then(|rest| rest.get(..column.saturating_mul(COLUMNS)));
        let values = values.ok_or_else(|| self.init.fault("TAB is shorter than TABDIMS says"))?;
        let table = |table: usize| {
            let all = (0..rows).map(|row| std::array::from_fn(|at| values[at * column + table * rows + row]));
            let mut used: Vec<_> = all.take_while(|row: &[f64; COLUMNS]| row[0].abs() < 1e19).collect();
            if place.branches.is_some() && used.is_sorted_by(|a, b| a[0] > b[0]) {
                used.reverse();
            }
            used
        };
        let tables: Vec<_> = (0..tables).map(table).collect();
        let is_sound = |table: &Vec<[f64; COLUMNS]>| {
            table.is_sorted_by(|a, b| a[0] < b[0]) && table.as_flattened().iter().all(|value| value.abs() < 1e19)
        };
        match tables.iter().all(is_sound) {
            true => Ok(tables),
            false => Err(self.init.fault(format!("the table from item {start} of TAB does not rise, or has gaps"))),
        }
    }

    /// Each region's table; none if one is empty.
    fn regions<const COLUMNS: usize>(&self, place: &Place) -> Result<Vec<Vec<[f64; COLUMNS]>>> {
        let tables = self.branches(place)?;
        Ok(if tables.iter().any(Vec::is_empty) { Vec::new() } else { tables })
    }

    /// Each region's table in two arguments.
    fn surfaces(&self, [main, nodes]: &[Place; 2]) -> Result<Vec<Vec<PvtBranch>>> {
        let (branches, nodes) = (self.branches::<3>(main)?, self.regions::<1>(nodes)?);
        let region = |(branches, nodes): (&[Vec<[f64; 3]>], &Vec<[f64; 1]>)| {
            let branch = |(rows, &[node]): (&Vec<[f64; 3]>, &[f64; 1])| {
                let mut branch = PvtBranch::default();
                (branch.node, branch.rows) = (node, rows.clone());
                branch
            };
            branches.iter().zip(nodes).take_while(|(rows, _)| !rows.is_empty()).map(branch).collect()
        };
        Ok(branches.chunks((branches.len() / nodes.len().max(1)).max(1)).zip(&nodes).map(region).collect())
    }

    fn oil(&self) -> Result<Vec<(Pvt, Vec<PvtBranch>)>> {
        if count(&self.flags, flag::LIVE_OIL) > 0 {
            let saturated = |branches: &[PvtBranch]| Pvt::Table(branches.iter().map(|branch| branch.rows[0]).collect());
            return Ok(self
                .surfaces(&LIVE_OIL)?
                .into_iter()
                .map(|branches| (saturated(&branches), branches))
                .collect());
        }
        if count(&self.flags, flag::PVCDO) > 0 {
            let pvt = |[pressure, volume_factor, compressibility, viscosity, viscosibility]: [f64; 5]| {
                Pvt::Compressible { pressure, volume_factor, compressibility, viscosity, viscosibility }
            };
            return Ok(self.regions(&DEAD_OIL)?.iter().map(|rows| (pvt(rows[0]), Vec::new())).collect());
        }
        Ok(self.regions(&DEAD_OIL)?.into_iter().map(|rows| (Pvt::Table(rows), Vec::new())).collect())
    }

    fn water(&self) -> Result<Vec<Pvt>> {
        // 1 / B, 1 / (B μ), and the compressibility less the viscosibility.
        let pvt = |[pressure, shrinkage, compressibility, fluidity, difference]: [f64; 5]| Pvt::Compressible {
            pressure,
            volume_factor: 1.0 / shrinkage,
            compressibility,
            viscosity: shrinkage / fluidity,
            viscosibility: compressibility - difference,
        };
        Ok(self.regions(&WATER_PVT)?.iter().map(|rows| pvt(rows[0])).collect())
    }

    fn gas(&self) -> Result<Vec<(Pvt, Vec<PvtBranch>)>> {
        if count(&self.flags, flag::WET_GAS) == 0 {
            return Ok(self.regions(&DRY_GAS)?.into_iter().map(|rows| (Pvt::Table(rows), Vec::new())).collect());
        }
        let row = |branch: &PvtBranch| branch.rows.last().map(|last| [branch.node, last[1], last[2]]);
        let saturated = |branches: &[PvtBranch]| Pvt::Table(branches.iter().filter_map(row).collect());
        Ok(self.surfaces(&WET_GAS)?.into_iter().map(|branches| (saturated(&branches), branches)).collect())
    }

    /// `gas_volume` is the unit of gas at the surface in that of liquid.
    pub fn fluids(&self, gas_volume: f64) -> Result<Vec<Fluids>> {
        let densities = self.regions::<3>(&DENSITY)?;
        let inert = || vec![(INERT, Vec::new()); densities.len()];
        let oil = if self.has(Phase::Oil) { self.oil()? } else { inert() };
        let water = if self.has(Phase::Water) { self.water()? } else { vec![INERT; densities.len()] };
        let gas = if self.has(Phase::Gas) { self.gas()? } else { inert() };
        if [oil.len(), water.len(), gas.len()] != [densities.len(); 3] {
            return Ok(Vec::new());
        }
        let mut regions = Vec::new();
        for ((((oil, live_oil), water), (gas, wet_gas)), densities) in
            oil.into_iter().zip(water).zip(gas).zip(&densities)
        {
            let mut fluids = Fluids::new([oil, water], [densities[0][0], densities[0][1]]);
            if self.has(Phase::Gas) {
                (fluids.gas, fluids.gas_density) = (Some(gas), densities[0][2] * gas_volume);
                (fluids.live_oil, fluids.wet_gas) = (live_oil, wet_gas);
            }
            regions.push(fluids);
        }
        Ok(regions)
    }

    /// TAB holds SWOF and SGOF as if they were SWFN, SGFN and SOF2 or SOF3.
    pub fn saturation_tables(&self) -> Result<Vec<SaturationTables>> {
        let of = |phase, place| if self.has(phase) { self.regions::<3>(place).map(Some) } else { Ok(None) };
        let (water, gas) = (of(Phase::Water, &WATER_SATURATION)?, of(Phase::Gas, &GAS_SATURATION)?);
        let oil = match self.phases.len() {
            // A phase that is alone flows freely.
            1 => return Ok(Vec::new()),
            _ if [&water, &gas].into_iter().flatten().any(Vec::is_empty) => return Ok(Vec::new()),
            2 if self.has(Phase::Oil) => {
                let twice = |rows: Vec<[f64; 2]>| {
                    rows.into_iter().map(|[saturation, value]| [saturation, value, value]).collect()
                };
                Some(self.regions::<2>(&OIL_SATURATION)?.into_iter().map(twice).collect())
            }
            _ => of(Phase::Oil, &OIL_SATURATION)?,
        };
        let counts: Vec<usize> = [&oil, &water, &gas].into_iter().flatten().map(Vec::len).collect();
        let regions = if counts.iter().all(|&count| count == counts[0]) { counts[0] } else { 0 };
        let region = |region: usize| {
            let [oil, water, gas] =
                [&oil, &water, &gas].map(|tables| tables.as_ref().map_or(&[][..], |tables| &tables[region]));
            let mut tables = SaturationTables::default();
            (tables.water, tables.capillary_pressure) = (column(water, 1), column(water, 2));
            (tables.gas, tables.gas_capillary_pressure) = (column(gas, 1), column(gas, 2));
            if !water.is_empty() {
                tables.oil = oil.iter().rev().map(|row| [1.0 - row[0], row[1]]).collect();
            }
            if !gas.is_empty() {
                tables.oil_beside_gas = column(oil, 2);
            }
            tables
        };
        Ok((0..regions).map(region).collect())
    }

    /// ROCK by PVT region, which ECLIPSE writes and Flow does not: its TABDIMS points at the first table of any kind.
    pub fn rock(&self) -> Vec<Rock> {
        let start = count(&self.sizes, ROCK.start);
        let others = [DEAD_OIL, WATER_PVT, DRY_GAS, DENSITY, WATER_SATURATION, GAS_SATURATION, OIL_SATURATION];
        let is_own = others.iter().all(|other| count(&self.sizes, other.start) != start);
        let rock = |rows: &Vec<[f64; 2]>| {
            let mut rock = Rock::default();
            [rock.reference_pressure, rock.compressibility] = rows[0];
            (rock.reference_pressure > 0.0 && (0.0..1e-2).contains(&rock.compressibility)).then_some(rock)
        };
        let regions = self.regions(&ROCK).ok().filter(|_| is_own);
        regions.and_then(|regions| regions.iter().map(rock).collect()).unwrap_or_default()
    }
}
