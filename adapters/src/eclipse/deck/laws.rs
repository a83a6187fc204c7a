//! The laws that only a deck holds. One that cannot be read is left for the twin to infer.

use graytwin_abi::reservoir::{Hysteresis, OilModel, PolymerLaws, Rock};

use super::Deck;
use super::scanner::Record;

impl Deck {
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
            let tables = self.by_region("ROCKTAB", Record::rows::<3>).filter(|tables| !tables.is_empty())?;
            rocks.resize(tables.len(), rocks.last().cloned().unwrap_or_default());
            for (rock, table) in rocks.iter_mut().zip(tables) {
                (rock.compaction, rock.is_irreversible) = (table, options.word(1) == "IRREVERS");
            }
            regions.get_or_insert("ROCKNUM".into());
        }
        if rocks.is_empty() && self.is_whole {
            rocks.push(Rock::default());
        }
        (!rocks.is_empty()).then(|| (rocks, regions.unwrap_or("PVTNUM".into())))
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
        let names = |record: &&Record| match record.text(1).map(str::trim) {
            Some(pattern) => pattern.strip_suffix('*').map_or(pattern == well, |start| well.starts_with(start)),
            None => false,
        };
        let latest = self.by_step("WPOLYMER", step).find_map(|keyword| keyword.records.iter().rfind(names));
        latest.map_or(Some(0.0), |record| record.number(2))
    }
}
