//! The output of ECLIPSE and OPM Flow: EGRID, INIT, restart and summary files, and the deck if it is at hand.

mod aquifers;
mod arrays;
mod case;
mod connection_order;
mod curves;
mod deck;
mod flag;
mod grid;
mod groups;
mod guides;
mod head;
mod input;
mod ministeps;
mod obstacles;
mod opm_flow;
mod progress;
mod properties;
mod records;
mod remarks;
mod restart;
mod schedule;
mod segments;
mod sensitivities;
mod sides;
mod summary;
mod tables;
mod units;
mod wells;

use std::path::{Path, PathBuf};

pub use case::source_named;
use graytwin_abi::reservoir::{Phase, features};
use graytwin_abi::{InputRequest, Reservoir, Result, SimulatorInput, Solution};

use crate::ReadOptions;
use crate::format::{Format, FormatInfo};
use crate::source::{Source, fault};
use case::Case;
pub use curves::{Curve, measured_curves};
use deck::Deck;
pub use deck::{DeckCopy, refuse_deck, write_deck};
use grid::Grid;
pub use ministeps::step_ends;
use records::{Records, count};
use remarks::Remarks;
pub use sensitivities::{ROCK_FILES, write_rock_sensitivities};
use summary::Summary;
use units::UnitSystem;

pub struct Eclipse;

impl Format for Eclipse {
    fn info(&self) -> FormatInfo {
        FormatInfo { name: "eclipse", summary: "ECLIPSE and OPM Flow: EGRID, INIT, restart and summary files" }
    }

    fn claims(&self, source: &Source, _: &ReadOptions) -> bool {
        !case::names(source).is_empty()
    }

    fn read(&self, source: &Source, options: &ReadOptions) -> Result<Solution> {
        read(source, options)
    }

    fn unfinished(&self, source: &Source, solution: &Solution) -> Option<String> {
        progress::unfinished(source, solution)
    }

    fn input_key(&self) -> Option<&'static str> {
        Some("deck")
    }

    fn find_input(&self, run: &Path, options: &ReadOptions, command: &[String]) -> Option<PathBuf> {
        let named = deck::is_deck(run).then(|| run.to_owned()).or(options.deck.clone());
        command.is_empty().then(|| named.or_else(|| deck::find_deck(run)))?
    }

    fn lacks_output(&self, path: &Path) -> bool {
        deck::is_deck(path)
    }

    fn write_input(&self, request: &InputRequest) -> Result<SimulatorInput> {
        input::write(request)
    }
}

fn read(source: &Source, options: &ReadOptions) -> Result<Solution> {
    let mut remarks = Remarks::default();
    let case = Case::find(source, &mut remarks)?;
    let egrid_file = case.grid.as_deref().map(Records::open_whole).transpose()?;
    let init_file = case.init.as_deref().map(Records::open_whole).transpose()?;
    let restart_files = case.restarts.iter().map(|path| Records::open(path)).collect::<Result<Vec<_>>>()?;
    let files = || restart_files.iter().chain(&init_file).chain(&egrid_file);
    let Some(main_file) = files().next() else {
        let cure = "Put INIT in the GRID section and `RPTRST BASIC=2 /` in the SOLUTION section";
        return Err(fault(&case.path, format!("has a summary but no EGRID, INIT or restart file. {cure}")));
    };
    let (egrid, init) = (egrid_file.as_ref().map(Records::all), init_file.as_ref().map(Records::all));
    let steps = restart::steps(&restart_files, &deck::original_steps(&case.path)?, &mut remarks)?;
    let summary = Summary::read(&case, &mut remarks)?;

    let header = match init {
        Some(init) => init.numbers("INTEHEAD")?,
        None => steps.first().map(|first| first.header.clone()).unwrap_or_default(),
    };
    let system = UnitSystem::of(&header).filter(|_| header.len() > head::ACTIVE);
    if let Some(holder) = init.or(steps.first().map(|first| first.arrays)).filter(|_| system.is_none()) {
        return Err(holder.fault("has no INTEHEAD that names METRIC, FIELD, LAB or PVT-M units"));
    }
    let mut grid = Grid::new(&header, egrid, init, &steps, &case.path)?;

    let deck = Deck::read(options.deck.as_deref(), &case.path, grid.shape, &mut remarks)?;
    let is_black_oil = count(&header, head::PROGRAM) < 300;
    let holder = init.or(steps.first().map(|first| first.arrays)).filter(|_| is_black_oil);
    let flags = holder.map_or(Ok(Vec::new()), |holder| holder.numbers("LOGIHEAD"))?;

    let mut reservoir = Reservoir::default();
    (reservoir.phases, reservoir.has_deck) = (obstacles::phases(&header, &steps), deck.is_whole);
    reservoir.units = system.map(UnitSystem::units).unwrap_or_default();
    if reservoir.phases != [Phase::Oil, Phase::Water] {
        remarks.feature(features::PHASES);
    }
    if grid.is_dual {
        remarks.lacks(obstacles::DUAL_POROSITY);
    }
    if files().any(|file| file.has_local_grids) {
        remarks.lacks("local grid refinement (CARFIN, RADFIN)");
    }
    obstacles::check_features(&header, &flags, init, &steps, &mut remarks)?;
    obstacles::check_restarts(&steps, &summary, &reservoir, &flags, &mut remarks);
    match init.zip(system) {
        Some((init, _)) if !is_black_oil => grid.fill(init, egrid, [0; 2], &mut remarks)?,
        Some((init, system)) => {
            let restart = steps.last().map(|last| last.arrays);
            let sources = properties::Sources { init, egrid, restart, flags: &flags, deck: &deck, system };
            let filled = sources.fill(&mut reservoir, &mut grid, &mut remarks);
            // What no twin models may leave tables that mean nothing, and the files are not to blame for those.
            let refusal = || fault(&case.path, format!("cannot be used. {}", remarks.obstacles.join(" ")));
            filled.map_err(|error| if remarks.obstacles.is_empty() { error } else { refusal() })?;
        }
        None => remarks
            .obstacle("The case has no INIT file, which holds the rock and the fluids. Put INIT in the GRID section."),
    }
    schedule::fill(&steps, &summary, &deck, &grid, &mut reservoir, &mut remarks)?;
    reservoir.dissolution_rates = schedule::dissolution_rates(&steps, &deck)?;
    if is_black_oil {
        aquifers::place_numerical(&steps, &mut grid)?;
        reservoir.aquifers = aquifers::read(&steps, &grid, &deck, &mut remarks)?;
        arrays::check(init, &steps, &obstacles::COMPONENTS, &mut remarks)?;
    }

    let times: Vec<f64> = steps.iter().map(|step| step.time).collect();
    if let Some(path) = &options.history {
        remarks.notes.extend(crate::table::read_history(path, options, &times, &mut reservoir)?);
    }
    let mut fields = restart::fields(&steps, grid.active.len(), options, &case.path)?;
    let (mesh, arrays) = grid.into_parts();
    let mut solution = Solution::new(format_name(&case, main_file, system), mesh, times);
    if let Some(system) = system {
        (solution.length_unit, solution.time_unit) = (system.length.into(), system.time.into());
        for (label, field) in &mut fields {
            if label == "PRESSURE" {
                field.unit = system.pressure.into();
            } else if label == "POLYMER" {
                field.unit = system.concentration.into();
                system.settle_polymer(field, &header, &reservoir, &mut remarks);
            }
        }
    }
    solution.fields = fields.into_iter().map(|(_, field)| field).collect();
    (reservoir.features, solution.assumptions) = (remarks.features, remarks.assumptions);
    (solution.arrays, solution.reservoir) = (arrays, Some(reservoir));
    // A finished run may well have no restart of its last steps.
    solution.unfinished = remarks.cut_off.or(remarks.summary_mismatch.filter(|_| !progress::has_ended(&case)));
    (solution.notes, solution.obstacles) = (remarks.notes, remarks.obstacles);
    Ok(solution)
}

fn format_name(case: &Case, file: &Records, system: Option<&UnitSystem>) -> String {
    let layout =
        case.restarts.first().map(|path| if case::step_number(path).is_some() { "separate" } else { "unified" });
    let storage = if file.is_formatted() { "formatted" } else { "binary" };
    let parts: Vec<&str> = [system.map(|system| system.name), layout, Some(storage)].into_iter().flatten().collect();
    format!("ECLIPSE ({})", parts.join(", "))
}
