//! The laws that only a deck holds. One that cannot be read is left for the twin to infer.

use graytwin_abi::SaturationTables;
use graytwin_abi::reservoir::{Fault, FloodedRock, Hysteresis, OilModel, PolymerLaws, Rock};

use super::Deck;
use super::record::Record;

/// A record of FAULTS: one side of a box of cells.
pub struct FaultBox {
    pub name: String,
    /// The least and the greatest i, j and k, from 1.
    pub corners: [[usize; 3]; 2],
    pub axis: usize,
    /// Whether the side is that toward lesser indices.
    pub is_backward: bool,
}

impl Deck {
    pub fn faults(&self) -> Vec<FaultBox> {
        let read = |record: &Record| {
            let (side, index) = (record.word(8), |item| record.number(item).unwrap_or(0.0) as usize);
            Some(FaultBox {
                name: record.text(1)?.trim().into(),
                corners: [[2, 4, 6].map(index), [3, 5, 7].map(index)],
                axis: "XYZIJK".find(side.chars().next()?)? % 3,
                is_backward: side.ends_with('-'),
            })
        };
        self.all("FAULTS").flat_map(|keyword| &keyword.records).filter_map(read).collect()
    }

    /// Gives each fault the factor that MULTFLT in SCHEDULE has put on it by each of these report steps.
    pub fn schedule_faults(&self, faults: &mut [Fault], steps: impl Iterator<Item = usize>) {
        for records in steps.map(|step| self.scheduled(step, |name| name == "MULTFLT")) {
            for fault in &mut *faults {
                let own = records.iter().filter(|(_, record)| super::patterns::names(record, &fault.name));
                fault.factors.push(own.filter_map(|(_, record)| record.number(2)).product());
            }
        }
        faults
            .iter_mut()
            .filter(|fault| fault.factors.iter().all(|&factor| factor == 1.0))
            .for_each(|fault| fault.factors.clear());
    }

    /// One table a region, where an empty record repeats the one before.
    fn by_region<T: Clone>(&self, name: &str, read: impl Fn(&Record) -> Option<T>) -> Option<Vec<T>> {
        let mut regions: Vec<T> = Vec::new();
        for record in self.records(name) {
            regions.push(if record.0.is_empty() { regions.last()?.clone() } else { read(record)? });
        }
        Some(regions)
    }

    /// The rock of each region, and the array that numbers the regions. `atmosphere` is the default reference pressure.
    pub fn rock(&self, atmosphere: f64) -> Option<(Vec<Rock>, String)> {
        let item = |record: &Record, item, default| record.text(item).map_or(Some(default), |_| record.number(item));
        let mut rocks = self.by_region("ROCK", |record| {
            let mut rock = Rock::default();
            (rock.reference_pressure, rock.compressibility) = (item(record, 1, atmosphere)?, item(record, 2, 0.0)?);
            Some(rock)
        })?;
        let mut regions = self.record("ROCKOPTS").map(|options| options.word(3)).filter(|name| !name.is_empty());
        if let Some(options) = self.record("ROCKCOMP") {
            let (mut tables, mut flooded) = (Vec::new(), [Vec::new(), Vec::new()]);
            match options.word(3).starts_with('Y') {
                true => flooded = [self.flooded("ROCK2D")?, self.flooded("ROCK2DTR")?],
                false => tables = self.by_region("ROCKTAB", Record::rows::<3>)?,
            }
            let count = Some(tables.len().max(flooded[0].len())).filter(|&count| count > 0)?;
            let overburdens = self.by_region("OVERBURD", Record::rows::<2>)?;
            rocks.resize(count, rocks.last().cloned().unwrap_or_default());
            for (region, rock) in rocks.iter_mut().enumerate() {
                rock.is_irreversible = options.word(1) == "IRREVERS";
                rock.compaction = tables.get(region).cloned().unwrap_or_default();
                rock.flooded = flooded.each_ref().map(|tables| tables.get(region).cloned().unwrap_or_default());
                rock.overburden = overburdens.get(region).cloned().unwrap_or_default();
            }
            regions.get_or_insert("ROCKNUM".into());
        }
        if rocks.is_empty() && self.is_whole {
            rocks.push(Rock::default());
        }
        (!rocks.is_empty()).then(|| (rocks, regions.unwrap_or("PVTNUM".into())))
    }

    /// ROCK2D or ROCK2DTR by region. A record holds a pressure, and a factor for each gain of water in ROCKWNOD.
    fn flooded(&self, name: &str) -> Option<Vec<Vec<FloodedRock>>> {
        let tables = self.records(name).split(|record| record.0.is_empty()).filter(|table| !table.is_empty());
        let region = |(records, gains): (&[Record], Vec<[f64; 1]>)| {
            let rows = records.iter().map(Record::numbers).collect::<Option<Vec<_>>>()?;
            let is_whole = gains.len() > 1 && rows.iter().all(|row| row.len() == 1 + gains.len());
            let table = |(at, [gain]): (usize, [f64; 1])| {
                let mut table = FloodedRock::default();
                (table.gain, table.rows) = (gain, rows.iter().map(|row| [row[0], row[1 + at]]).collect());
                table
            };
            (is_whole && rows.is_sorted_by(|a, b| a[0] < b[0]))
                .then(|| gains.into_iter().enumerate().map(table).collect())
        };
        tables.zip(self.by_region("ROCKWNOD", Record::rows::<1>)?).map(region).collect()
    }

    /// SLGOF and SWOF by region. Flow leaves all saturation tables out of the INIT file if the deck has the first.
    pub fn tables_by_liquid(&self) -> Option<Vec<SaturationTables>> {
        let (of_gas, of_water) =
            (self.by_region("SLGOF", Record::rows::<4>)?, self.by_region("SWOF", Record::rows::<4>)?);
        let region = |(region, by_liquid): (usize, &Vec<[f64; 4]>)| {
            let by_water = if self.has("WATER") { &of_water.get(region)?[..] } else { &[] };
            let (connate, mut tables) = (by_water.first().map_or(0.0, |row| row[0]), SaturationTables::default());
            [tables.water, tables.oil, tables.capillary_pressure] =
                [1, 2, 3].map(|at| by_water.iter().map(|row| [row[0], row[at]]).collect());
            [tables.gas, tables.gas_capillary_pressure] =
                [1, 3].map(|at| by_liquid.iter().rev().map(|row| [1.0 - row[0], row[at]]).collect());
            tables.oil_beside_gas = by_liquid.iter().map(|row| [row[0] - connate, row[2]]).collect();
            Some(tables)
        };
        of_gas.iter().enumerate().map(region).collect()
    }

    /// The limits on the rise of Rs in a report step, if DRSDTR has set them last.
    pub fn regional_dissolution_rates(&self, step: usize) -> Option<Vec<f64>> {
        let latest = self.by_step("DRSDTR", step).next()?;
        let is_replaced = self.by_step("DRSDT", step).next().is_some_and(|other| other.step > latest.step);
        let rates = latest.records.iter().map(|record| record.number(1).filter(|&rate| rate >= 0.0));
        rates.collect::<Option<Vec<_>>>().filter(|rates| !rates.is_empty() && !is_replaced)
    }

    /// The influence table with that number; the first is built in.
    pub fn influence(&self, number: usize) -> Option<Vec<[f64; 2]>> {
        self.by_region("AQUTAB", Record::rows::<2>)?.get(number.checked_sub(2)?).cloned()
    }

    pub fn oil_model(&self) -> Option<OilModel> {
        if self.has("STONE1") {
            Some(OilModel::Stone1)
        } else if self.has("STONE") || self.has("STONE2") {
            Some(OilModel::Stone2)
        } else {
            self.is_whole.then_some(OilModel::Segregated)
        }
    }

    pub fn hysteresis(&self) -> Hysteresis {
        let mut hysteresis = Hysteresis::default();
        if let Some(record) = self.record("EHYSTR") {
            (hysteresis.model, hysteresis.trapping) = (Some(record.number(2).unwrap_or(0.0) as u8), record.number(4));
        }
        hysteresis
    }

    /// `volume` is the unit of reservoir volume in that of length, cubed.
    pub fn polymer(&self, volume: f64) -> Option<PolymerLaws> {
        let (rock, mut laws) = (self.record("PLYROCK")?, PolymerLaws::default());
        let (density, greatest) = (rock.number(3)?, rock.number(5).filter(|&greatest| greatest > 0.0)?);
        laws.is_irreversible = rock.number(4) == Some(2.0);
        laws.dead_volume = rock.number(1)?;
        laws.resistance = (rock.number(2)? - 1.0) / (greatest * density).max(f64::MIN_POSITIVE);
        laws.viscosity = self.record("PLYVISC")?.rows()?;
        laws.adsorption = self.record("PLYADS")?.rows()?.into_iter().map(|[c, held]| [c, held * density]).collect();
        laws.mixing = self.record("PLMIXPAR")?.number(1)?;
        laws.greatest_concentration = self.record("PLYMAX")?.number(1).filter(|&greatest| greatest > 0.0)?;
        if let ([reference, table, ..], false) = (self.records("PLYSHLOG"), self.has("SHRATE")) {
            laws.shear_concentration = reference.number(1)?;
            laws.shear = table.rows()?.into_iter().map(|[velocity, factor]| [velocity / volume, factor]).collect();
        }
        Some(laws)
    }

    /// The polymer that WPOLYMER gives a well in a report step; `None` if the deck does not tell.
    pub fn injected_concentration(&self, well: &str, step: usize) -> Option<f64> {
        if !self.is_whole || self.has("RESTART") || self.has("ACTIONX") || self.has("WLIST") {
            return None;
        }
        let names = |record: &&Record| super::patterns::names(record, self.wells.in_deck(well));
        let latest = self.by_step("WPOLYMER", step).find_map(|keyword| keyword.records.iter().rfind(names));
        latest.map_or(Some(0.0), |record| record.number(2))
    }
}
