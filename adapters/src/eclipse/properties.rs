//! The fluids and the rock, from the INIT file and, for what that lacks, the restarts and the deck.

use graytwin_abi::reservoir::{EndPoints, features};
use graytwin_abi::{Reservoir, Result};

use super::deck::{Deck, END_POINTS};
use super::grid::Grid;
use super::records::{Section, count};
use super::remarks::Remarks;
use super::tables::Tables;
use super::units::UnitSystem;
use super::{flag, sides};

pub struct Sources<'a> {
    pub init: Section<'a>,
    pub egrid: Option<Section<'a>>,
    /// The last one.
    pub restart: Option<Section<'a>>,
    /// LOGIHEAD.
    pub flags: &'a [f64],
    pub deck: &'a Deck,
    pub system: &'a UnitSystem,
}

impl Sources<'_> {
    pub fn fill(&self, run: &mut Reservoir, grid: &mut Grid, remarks: &mut Remarks) -> Result<()> {
        let tables = Tables::read(self.init, &run.phases)?;
        if tables.has_built_in_fluids() && !self.deck.is_whole {
            remarks.lacks("fluids with no PVT tables, as from a built-in model of gas in brine (CO2STORE, H2STORE)");
        }
        (run.fluids, run.saturation_tables, run.rock) =
            (tables.fluids(self.system.gas_in_liquid)?, tables.saturation_tables()?, tables.rock());
        if run.saturation_tables.is_empty() {
            run.saturation_tables = self.deck.tables_by_liquid().unwrap_or_default();
        }
        if run.fluids.is_empty() || (run.saturation_tables.is_empty() && run.phases.len() > 1) {
            remarks.note("The INIT file lacks the PVT or the saturation tables.");
        }
        grid.fill(self.init, self.egrid, [run.fluids.len(), run.saturation_tables.len()], remarks)?;
        if self.restart.map_or(Ok(false), |restart| grid.add_thresholds(self.init, restart))? {
            remarks.feature(features::THRESHOLDS);
        }
        (run.oil_model, run.polymer) = (self.deck.oil_model(), self.deck.polymer(self.system.liquid_in_length));
        if run.polymer.as_ref().is_some_and(|laws| !laws.shear.is_empty()) {
            grid.add_areas(self.init, self.egrid)?;
        }
        self.copy(self.init, "FIPNUM", "FIPNUM", grid)?;
        sides::add_arrays(grid, self.init)?;
        run.faults = sides::faults(grid, &self.deck.faults());
        self.fill_rock(run, grid)?;
        self.fill_saturations(run, grid, remarks)
    }

    fn copy(&self, from: Section, name: &str, to: &str, grid: &mut Grid) -> Result<()> {
        let values = grid.per_cell(from, name)?;
        grid.arrays.extend(values.map(|values| (to.into(), values.into())));
        Ok(())
    }

    fn fill_rock(&self, run: &mut Reservoir, grid: &mut Grid) -> Result<()> {
        // ROCKNUM marks a run with compaction tables, of which TAB's ROCK says nothing.
        if self.init.has("ROCKNUM") {
            run.rock.clear();
        }
        let mut regions = if self.init.has("ROCKNUM") { "ROCKNUM" } else { "PVTNUM" }.to_owned();
        if let Some(stated) = self.deck.rock(self.system.atmosphere) {
            (run.rock, regions) = stated;
        }
        if run.rock.len() > 1 || regions == "ROCKNUM" {
            self.copy(self.init, &regions, "ROCKNUM", grid)?;
        }
        Ok(())
    }

    fn fill_saturations(&self, run: &mut Reservoir, grid: &mut Grid, remarks: &mut Remarks) -> Result<()> {
        let has_hysteresis = count(self.flags, flag::HYSTERESIS) > 0;
        if has_hysteresis {
            remarks.feature(features::HYSTERESIS);
            run.hysteresis = Some(self.deck.hysteresis());
            self.copy(self.init, "IMBNUM", "IMBNUM", grid)?;
        }
        if count(self.flags, flag::END_POINTS) == 0 && !self.init.has("SWATINIT") {
            return Ok(());
        }
        remarks.feature(features::END_POINTS);
        run.end_points =
            if count(self.flags, flag::THREE_POINTS) > 0 { EndPoints::ThreePoint } else { EndPoints::TwoPoint };
        for name in END_POINTS {
            self.copy(self.init, name, name, grid)?;
            if has_hysteresis {
                self.copy(self.init, &format!("I{name}"), &format!("I{name}"), grid)?;
            }
        }
        // What SWATINIT has made of PCW.
        self.restart.map_or(Ok(()), |restart| self.copy(restart, "PPCW", "PCW", grid))
    }
}
