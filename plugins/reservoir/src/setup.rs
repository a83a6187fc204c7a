//! Sets the twin up on a run.

use std::collections::BTreeMap;
use std::sync::Arc;

use graytwin_sdk::abi::reservoir::{OilModel, Phase, Quantity, Rock};
use graytwin_sdk::abi::{Reservoir, Well, WellControl};
use graytwin_sdk::serde_json::{Value, json};
use graytwin_sdk::{ClosureSpec, Description, Error, Field, Result, Setup, Solution, Stake};

use crate::aquifers::Aquifer;
use crate::cell::ReservoirModel;
use crate::closures::Laws;
use crate::fluids::{Fluid, OIL, WATER, plus};
use crate::frames::{self, Data};
use crate::grid::{Grid, regions};
use crate::layout::{Layout, Memory};
use crate::material_balance::{self, Inventory};
use crate::multipliers::{self, Multipliers};
use crate::observed::{connection_rates, flows, observed_rates, rate_limits};
use crate::polymer::Polymer;
use crate::rock::{Load, Rocks};
use crate::saturation::SaturationFunctions;
use crate::schedule::{Options, Plan, Schedule};
use crate::scheme::{Choices, HYSTERESIS_MODELS};
use crate::settings::{LinearSolver, Marching, RelativePermeability, Settings, TwinSettings};
use crate::twin::BlackOil;
use crate::wells::segments;
use crate::{describe, history, refusals};

/// Up to here a direct solve, which serves all tangents at once, trains faster than an iterative one.
const MOST_CELLS_FOR_DIRECT: usize = 12_000;
const MOST_CELLS_FOR_DIRECT_WITH_GAS: usize = 5_000;
pub const MOST_CELLS_FOR_DIRECT_WITH_FEW_TANGENTS: usize = 1_500;
/// More rock regions than this share one inferred law.
const MOST_INFERRED_ROCKS: usize = 8;

/// With less oil than this to a unit of gas, in any deck's units, the wells produce none.
const LEAST_OIL: f64 = 1e-9;

/// The config for a run that has none.
pub fn propose(run: &Reservoir) -> Value {
    let is_on_rate = |well: &Well| rate_limits(well).next().is_some() && well.control != WellControl::Bhp;
    let has_rates = run.wells.iter().flatten().filter(|well| flows(well)).any(is_on_rate) || !run.groups.is_empty();
    let producers = run.wells.iter().flatten().filter(|well| !well.is_injector).map(observed_rates);
    let [oil, _, gas] = producers.fold([0.0; 3], plus);
    let kind = match (run.has(Phase::Oil), run.has(Phase::Gas)) {
        // The deck of a dry gas field often has an oil phase.
        (true, true) if oil < LEAST_OIL * gas => "gas-produced",
        (true, _) => "oil-in-place",
        (false, true) => "gas-produced",
        (false, false) => "water-produced",
    };
    json!({
        "twin": {},
        "controls": {"rates": true, "bhps": !has_rates},
        "objective": {"kind": kind},
    })
}

/// The config's rock, or else the deck's or the output's; `None` if it must be inferred.
fn stated_rock(solution: &Solution, run: &Reservoir, twin: &TwinSettings) -> Result<Option<Rocks>> {
    // The keys speak of ROCK, which a deck with tables does not use.
    let has_tables = run.rock.iter().any(Rock::has_tables);
    if let (Some(pressure), Some(compressibility), false) =
        (twin.rock_reference_pressure, twin.rock_compressibility, has_tables)
    {
        return Ok(Some(Rocks::uniform(pressure, compressibility)));
    }
    let mut laws = run.rock.clone();
    for rock in laws.iter_mut().filter(|_| !has_tables) {
        rock.reference_pressure = twin.rock_reference_pressure.unwrap_or(rock.reference_pressure);
        rock.compressibility = twin.rock_compressibility.unwrap_or(rock.compressibility);
    }
    let regions = if laws.len() > 1 { regions(solution, run, Quantity::RockRegion, laws.len())? } else { Vec::new() };
    Ok((!laws.is_empty()).then(|| Rocks::new(laws, regions)))
}

/// What is in place at each frame and what has left, from the wells' totals or else their rates.
fn inventories(model: &ReservoirModel, run: &Reservoir, times: &[f64], data: &Data) -> Vec<Inventory> {
    let mut totals: BTreeMap<&str, [f64; 3]> =
        run.earlier_wells.iter().filter_map(|well| Some((&*well.name, well.totals?))).collect();
    let weighted = |volumes: [f64; 3]| [0, 1, 2].map(|component| volumes[component] * model.scales.volumes[component]);
    let inventory = |frame: usize| {
        for well in frame.checked_sub(1).map_or(&[][..], |interval| &run.wells[interval]) {
            let (total, rates) = (totals.entry(&well.name).or_default(), observed_rates(well));
            let time = (times[frame] - times[frame - 1]) * well.efficiency.unwrap_or(1.0);
            *total = well.totals.unwrap_or([0, 1, 2].map(|component| total[component] + rates[component] * time));
        }
        let mut withdrawn = [0, 1, 2].map(|component| totals.values().map(|total| total[component]).sum::<f64>());
        withdrawn[WATER] -= run.aquifers.iter().map(|aquifer| aquifer.influx[frame]).sum::<f64>();
        let (unknowns, memories) = frames::cells_at(model, data, frame, &[], &[0.0]);
        let cell = |(cell, volumes): (usize, &crate::grid::Cell)| {
            let contents = model.contents(&unknowns, &memories, cell);
            (contents.pressures[OIL], weighted(model.per_pore_volume(&contents).map(|held| held * volumes.pore_volume)))
        };
        Inventory { cells: model.grid.cells.iter().enumerate().map(cell).collect(), withdrawn: weighted(withdrawn) }
    };
    (0..times.len()).map(inventory).collect()
}

/// The share of what has left or entered that the rock and the fluids do not account for.
fn leak(inventories: &[Inventory], rocks: &Rocks) -> f64 {
    let [first, .., last] = inventories else { return 0.0 };
    let distance = |a: [f64; 3], b: [f64; 3]| (0..3).map(|component| (a[component] - b[component]).abs()).sum::<f64>();
    // The phases are summed, since at rates below its tolerances a simulator reports a wrong split of a well's flow.
    let pores = |cell, pressure| rocks.pores(cell, &Load { pressure, least_pressure: pressure, most_water: 0.0 });
    let total = |inventory: &Inventory| inventory.total(pores).iter().sum::<f64>();
    let before = total(first);
    let largest = inventories.iter().map(|inventory| (total(inventory) - before).abs()).fold(0.0, f64::max);
    largest / distance(first.withdrawn, last.withdrawn).max(f64::MIN_POSITIVE)
}

/// The most pore volumes of its own cell that a connection passes in one step. IMPES is unstable well above 1.
fn largest_throughput(run: &Reservoir, schedule: &Schedule, grid: &Grid) -> f64 {
    let mut largest = 0.0f64;
    for (wells, steps) in run.wells.iter().zip(&schedule.steps) {
        let longest = steps.iter().map(|step| step.length).fold(0.0, f64::max);
        for completion in wells.iter().flat_map(|well| &well.completions) {
            let rate = completion.rates[OIL].abs() + completion.rates[WATER].abs();
            largest = largest.max(rate * longest / grid.cells[completion.cell].pore_volume);
        }
    }
    largest
}

fn choices(run: &Reservoir, model: &ReservoirModel, schedule: &Schedule, marching: Marching) -> Choices {
    // A deck that asks for IMPES is named among the assumptions.
    let may_be_impes = !run.has_deck && !model.layout.has_gas && largest_throughput(run, schedule, &model.grid) < 1.0;
    let has_three_phases = run.phases.len() == 3;
    Choices {
        marchings: match marching {
            Marching::Auto => {
                [Marching::FullyImplicit].into_iter().chain(may_be_impes.then_some(Marching::Impes)).collect()
            }
            named => vec![named],
        },
        oil: match run.oil_model {
            None if has_three_phases => vec![OilModel::Segregated, OilModel::Stone1, OilModel::Stone2],
            stated => vec![stated.filter(|_| has_three_phases).unwrap_or_default()],
        },
        hysteresis: match run.hysteresis.as_ref().map(|hysteresis| hysteresis.kind) {
            None => vec![None],
            Some(Some(stated)) if HYSTERESIS_MODELS.contains(&stated) => vec![Some(stated)],
            Some(_) => HYSTERESIS_MODELS.map(Some).to_vec(),
        },
        irreversible: match &run.polymer {
            _ if !model.layout.remembers[Memory::PeakPolymer as usize] => vec![false],
            Some(_) => vec![true],
            None => vec![false, true],
        },
        has_deck_laws: model.polymer.is_some(),
    }
}

/// Whether polymer leaves any cell again, by so much that it would show whether the rock lets go of it.
fn recedes(polymer: &Field) -> bool {
    let least_fall = 0.05 * polymer.range().1;
    polymer
        .frames
        .windows(2)
        .any(|pair| pair[0].iter().zip(pair[1].iter()).any(|(before, after)| before - after > least_fall))
}

fn model(
    solution: &Solution,
    run: &Reservoir,
    twin: &TwinSettings,
    data: &Data,
    ranges: &crate::closures::Ranges,
) -> Result<ReservoirModel> {
    let (grid, fluids): (_, Vec<Fluid>) =
        (Grid::new(solution, run)?, run.fluids.iter().filter_map(Fluid::new).collect());
    let (functions, stated) = (SaturationFunctions::new(solution, run)?, stated_rock(solution, run, twin)?);
    let (has_gas, has_polymer, cells) = (run.has(Phase::Gas), data.polymer.is_some(), grid.cells.len());
    let infers = twin.relative_permeability == RelativePermeability::Infer
        || (run.saturation_tables.is_empty() && run.phases.len() != 1);
    let inferred_regions =
        if infers { (0..cells).map(|cell| functions.region(cell) + 1).max().unwrap_or(1) } else { 0 };
    let is_inferred = stated.is_none();
    let mut rocks = stated.unwrap_or_else(|| {
        let regions = regions(solution, run, Quantity::RockRegion, MOST_INFERRED_ROCKS).unwrap_or_default();
        let count = regions.iter().max().map_or(1, |last| last + 1);
        Rocks::new(vec![Default::default(); count], regions)
    });
    rocks.settle(grid.cells.iter().enumerate().map(|(cell, own)| [own.depth, data.at(0, cell)[1]]));
    let may_keep_polymer =
        data.polymer.is_some_and(|polymer| run.polymer.as_ref().map_or(recedes(polymer), |laws| laws.is_irreversible));
    let has_hysteresis = run.hysteresis.is_some();
    let limits_rs = fluids[0].is_live() && run.dissolution_rates.iter().any(|rates| !rates.is_empty());
    let remembers = [
        limits_rs,
        rocks.is_irreversible(),
        rocks.yields_to_water(),
        has_hysteresis,
        has_hysteresis && has_gas,
        may_keep_polymer,
    ];
    Ok(ReservoirModel {
        layout: Layout {
            cells,
            has_gas,
            has_polymer,
            wells: 0,
            slots: 0,
            aquifers: run.aquifers.len(),
            group_state: 0,
            remembers,
        },
        laws: Laws {
            has_polymer,
            has_gas,
            inferred_regions,
            inferred_rocks: if is_inferred { rocks.laws.len() } else { 0 },
        },
        scales: describe::scales(data, ranges, &grid, &fluids[0]),
        polymer: run.polymer.as_ref().filter(|_| has_polymer).and_then(Polymer::new),
        grid: Arc::new(grid),
        fluids: Arc::new(fluids),
        functions: Arc::new(functions),
        rocks,
        multipliers: None,
    })
}

fn template(solution: &Solution, data: &Data) -> Solution {
    let mut template = Solution::new("reservoir twin", solution.mesh.clone(), solution.times.clone());
    (template.length_unit, template.time_unit) = (solution.length_unit.clone(), solution.time_unit.clone());
    template.arrays = solution.arrays.clone();
    for field in data.fields().into_iter().flatten() {
        let mut bare = Field::new(&field.name, Vec::new());
        bare.unit = field.unit.clone();
        template.fields.push(bare);
    }
    template
}

pub fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(BlackOil, Description)> {
    let run = solution.reservoir.as_ref().ok_or_else(|| {
        Error::data(format!(
            "the plugin `reservoir` needs a reservoir simulator's output, and this is {}",
            solution.format
        ))
    })?;
    refusals::check(solution, run, &settings)?;
    let Settings { twin, controls, objective } = settings;
    let data = Data::new(solution, run).ok_or_else(|| Error::internal("the run has lost its pressures"))?;
    let ranges = describe::ranges(&data, solution.mesh.cells());
    let mut model = model(solution, run, &twin, &data, &ranges)?;
    let shared = Arc::new(run.clone());
    let run = &*shared;
    let aquifers =
        run.aquifers.iter().map(|aquifer| Aquifer::new(aquifer, &model.fluids, &model.grid, run.units.gravity));
    let aquifers = aquifers
        .collect::<Option<_>>()
        .ok_or_else(|| Error::data("an aquifer has no size, or does not fit the grid; check the restarts"))?;

    let (inventories, mut notes) = (inventories(&model, run, &solution.times, &data), Vec::new());
    if model.laws.inferred_rocks > 0 {
        let fit = material_balance::fit(&inventories, [ranges.pressure.low, ranges.pressure.high]);
        let pressure = twin.rock_reference_pressure.unwrap_or(fit.reference_pressure);
        let compressibility = twin.rock_compressibility.unwrap_or(fit.compressibility);
        model.rocks.laws.fill(Rocks::uniform(pressure, compressibility).laws.remove(0));
        let unit = &run.units.pressure;
        notes.push(format!("The balance of the fluids gives the rock a compressibility of {compressibility:.3e} per {unit} at {pressure:.1} {unit}."));
    }
    // Some simulators give all cells the first region's rock, unless the deck asks for regions.
    let first = Rocks::new(model.rocks.laws[..1].to_vec(), Vec::new());
    let may_be_first = model.rocks.laws.len() > 1 && model.laws.inferred_rocks == 0 && !first.laws[0].has_tables();
    if may_be_first && leak(&inventories, &first) < 0.5 * leak(&inventories, &model.rocks) {
        notes.push("The balance of the fluids shows that all cells have the first region's ROCK.".into());
        model.rocks = first;
    }
    let strain = (model.rocks.laws[0].compressibility * model.scales.pressure).max(1e-4);
    let mut description = describe::description(&model, &data, &ranges, strain);

    let options = Options {
        wanted: [
            controls.rates,
            controls.concentrations,
            controls.bhps,
            controls.thps.unwrap_or(controls.bhps),
            controls.rates,
        ],
        concentration: twin.injected_concentration.filter(|_| model.layout.has_polymer).unwrap_or(0.0),
        substeps: twin.substeps.unwrap_or(1),
        // The adapter doubts each keyword that is not known to be fixed input.
        is_explained: run.has_deck && solution.assumptions.iter().all(|doubt| doubt.stake == Stake::ShowsInFit),
    };
    let plan =
        Plan { run, times: &solution.times, time_unit: &solution.time_unit, model: &model, options, alternative: None };
    let schedule;
    (schedule, description.controls, description.views) = Schedule::new(&plan);
    let segmented = run.wells.iter().flatten().filter(|well| !well.segments.is_empty());
    let stream = |well: &Well| {
        let rates = well.completions.iter().map(connection_rates);
        segments::stream(rates, model.scales.volumes, schedule.rate_scale)
    };
    let streams: Vec<_> = segmented.map(stream).collect();
    if !streams.is_empty() {
        description.closures.push(ClosureSpec::positive("segment_friction", segments::arguments(&streams), 1.0));
        description.samples.push(streams.into_iter().flatten().collect());
    }
    if controls.rock {
        multipliers::offer(&solution.mesh, &mut description.controls, &mut description.views);
    }
    if description.controls.is_empty() {
        return Err(Error::config("controls", "offers no control: no well has a rate target. Try `bhps = true`"));
    }
    setup.assign(&mut description.controls)?;
    if controls.rock {
        model.multipliers = Some(Arc::new(Multipliers::new(solution, &model.grid, &description.controls)?));
    }
    (model.layout.wells, model.layout.slots, model.layout.group_state) =
        (schedule.wells, schedule.slots, schedule.group_state);
    let most_cells = match (model.has_unknown_law(), model.layout.has_gas) {
        (false, _) => MOST_CELLS_FOR_DIRECT_WITH_FEW_TANGENTS,
        (true, true) => MOST_CELLS_FOR_DIRECT_WITH_GAS,
        (true, false) => MOST_CELLS_FOR_DIRECT,
    };
    let can_iterate = model.layout.width() <= 3;
    let iterates = can_iterate
        && match twin.linear_solver {
            LinearSolver::Auto => model.layout.cells > most_cells,
            named => named == LinearSolver::Iterative,
        };
    if twin.linear_solver == LinearSolver::Iterative && !can_iterate {
        notes.push("Gas and polymer together are solved directly, though twin.linear_solver is `iterative`.".into());
    }
    description.facts.noise_floor = describe::noise_floor(&model, run.has_deck, iterates);
    let black_oil = BlackOil {
        frames: Arc::new(frames::states(&model, &schedule, run, &data)),
        choices: choices(run, &model, &schedule, twin.scheme),
        iterates,
        aquifers: Arc::new(aquifers),
        run: shared.clone(),
        schedule: Arc::new(schedule),
        template: Arc::new(template(solution, &data)),
        model,
        options,
        errors: history::errors(run, &objective),
        objective,
    };
    description.facts.schemes_mimic_closures = black_oil.choices.differ_only_in_adsorption();
    description.facts.has_every_step = !black_oil.schedule.has_hidden_steps();
    description.facts.has_expensive_tangents = iterates;
    let has_rock_regions = solution.arrays.contains_key(run.name(Quantity::RockRegion));
    let lacks_compaction = run.rock.is_empty() && black_oil.model.laws.inferred_rocks == 0 && has_rock_regions;
    let has_totals = run.wells.iter().flatten().all(|well| well.totals.is_some());
    // Compaction tables that are still to be learned would look like a leak.
    let leak = if has_totals && !has_rock_regions { leak(&inventories, &black_oil.model.rocks) } else { 0.0 };
    (description.assumptions, description.notes) = (black_oil.assumptions(leak, lacks_compaction), notes);
    (description.objective, description.objective_unit) = objective.describe(&run.units);
    Ok((black_oil, description))
}
