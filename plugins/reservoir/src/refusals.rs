//! Why the twin cannot take a run or a config.

use graytwin_sdk::abi::Reservoir;
use graytwin_sdk::abi::reservoir::{Phase, Quantity};
use graytwin_sdk::{Error, Result, Solution};

use crate::fluids::Fluid;
use crate::frames::field;
use crate::observed::{flows, observed_rates};
use crate::settings::{ObjectiveKind, RelativePermeability, Settings};
use crate::wells::{lift, segments};

const MOST_SUBSTEPS: usize = 10_000;

fn of_run(solution: &Solution, run: &Reservoir) -> Vec<Error> {
    let (intervals, wells) = (solution.times.len().saturating_sub(1), || run.wells.iter().flatten());
    let is_uneven = |(counts, steps): (&Vec<usize>, &Vec<f64>)| {
        counts.iter().try_fold(0_usize, |sum, &count| sum.checked_add(count)) != Some(steps.len())
    };
    let lacks = |quantity| field(solution, quantity).is_none();
    let is_mixed = run.phases.len() != 1;
    let (is_live, is_wet) = run.fluids.iter().fold((false, false), |(live, wet), fluids| {
        (live || !fluids.live_oil.is_empty(), wet || !fluids.wet_gas.is_empty())
    });
    let checks = [
        (
            intervals == 0 || run.ministeps.len() != intervals || run.wells.len() != intervals,
            "the twin needs two restarts or more; add RPTRST BASIC=2 to the SOLUTION section",
        ),
        (
            run.fluids.is_empty()
                || run
                    .fluids
                    .iter()
                    .any(|fluids| Fluid::new(fluids).is_none() || fluids.gas.is_some() != run.has(Phase::Gas)),
            "the INIT file has no usable PVT tables for the run's phases; it holds those of PVTW, PVCDO, PVDO, PVTO, PVDG and PVTG",
        ),
        (
            run.has(Phase::Gas) && is_mixed && run.saturation_tables.is_empty(),
            "the INIT file has no saturation tables, which the twin infers only for oil and water; with SLGOF, name the deck in data.deck",
        ),
        (
            run.ministeps
                .iter()
                .any(|steps| steps.is_empty() || steps.iter().any(|step| step.is_nan() || *step <= 0.0))
                || run.report_steps.iter().zip(&run.ministeps).any(is_uneven),
            "a report step has no ministep, or one of no length; check the summary files",
        ),
        (
            wells().flat_map(|well| &well.completions).any(|completion| completion.cell >= solution.mesh.cells()),
            "a well connects to a cell that is not active; check that the files belong to one run",
        ),
        (
            wells().filter_map(|well| well.lift_table).any(|at| !run.lift_tables.get(at).is_some_and(lift::is_sound)),
            "a well's VFP table does not fit its axes; check the deck",
        ),
        (
            !wells()
                .all(|well| segments::is_sound(well) && (well.segments.is_empty() || run.units.sizes.pressure > 0.0)),
            "a well's segments do not form a tree that holds its connections, or have no units; check the restarts",
        ),
        (
            !run.rock.iter().all(crate::rock::is_sound),
            "a table of ROCK2D or ROCK2DTR does not fit ROCKWNOD; check the deck",
        ),
        (
            run.aquifers.iter().any(|aquifer| aquifer.influx.len() != solution.times.len()),
            "an aquifer lacks its influx at a restart; check that the files belong to one run",
        ),
        (
            intervals > 0 && wells().all(|well| observed_rates(well) == [0.0; 3]),
            "no well flows in this run, so it says nothing of the mobilities",
        ),
        (
            polymer_range(solution) <= 0.0 && wells().any(|well| well.concentration.is_some_and(|c| c > 0.0)),
            "polymer is injected, but the restarts hold none; add POLYMER to RPTRST",
        ),
    ];
    let fields = [
        (Quantity::Pressure, true),
        (Quantity::WaterSaturation, run.has(Phase::Water) && is_mixed),
        (Quantity::GasSaturation, run.has(Phase::Gas) && run.has(Phase::Oil)),
        (Quantity::DissolvedGas, is_live),
        (Quantity::VaporizedOil, is_wet),
    ];
    let missing = fields.into_iter().filter(|&(quantity, is_needed)| is_needed && lacks(quantity));
    let failed = checks.into_iter().filter(|(fails, _)| *fails).map(|(_, cause)| cause.to_owned());
    failed
        .chain(missing.map(|(quantity, _)| format!("the restarts lack {}; add it to RPTRST", run.name(quantity))))
        .map(Error::data)
        .collect()
}

fn polymer_range(solution: &Solution) -> f64 {
    field(solution, Quantity::Polymer).map_or(0.0, |polymer| polymer.range().1)
}

fn of_settings(solution: &Solution, run: &Reservoir, Settings { twin, controls, objective }: &Settings) -> Vec<Error> {
    let mut errors = Vec::from_iter(objective.check().err());
    let mut refuse = |fails: bool, key: &str, why: String| errors.extend(fails.then(|| Error::config(key, why)));
    let substeps = twin.substeps.unwrap_or(1);
    refuse(!(1..=MOST_SUBSTEPS).contains(&substeps), "twin.substeps", format!("must be from 1 to {MOST_SUBSTEPS}"));
    refuse(
        twin.injected_concentration.is_some_and(|c| c < 0.0),
        "twin.injected_concentration",
        "must not be negative".into(),
    );
    let rock = [
        ("twin.rock_compressibility", twin.rock_compressibility, 2, 1e-2),
        ("twin.rock_reference_pressure", twin.rock_reference_pressure, 1, 1e9),
    ];
    for (key, value, item, most) in rock {
        let why = format!("must be from 0 to {most:e}: item {item} of the deck's ROCK keyword");
        refuse(value.is_some_and(|value| !(0.0..=most).contains(&value)), key, why);
    }
    let infers = twin.relative_permeability == RelativePermeability::Infer;
    let is_oil_and_water = run.has(Phase::Oil) && run.has(Phase::Water) && !run.has(Phase::Gas);
    refuse(infers && !is_oil_and_water, "twin.relative_permeability", "can be \"infer\" only for oil and water".into());
    refuse(
        objective.kind == ObjectiveKind::HistoryMismatch
            && run.wells.iter().flatten().all(|well| well.measured == [None; 4]),
        "objective.kind",
        "has no history to compare with; use WCONHIST in the deck, or name a table in data.history".into(),
    );
    let has_polymer = polymer_range(solution) > 0.0;
    let why = "needs a run with polymer, since this says nothing of its laws";
    refuse(controls.concentrations && !has_polymer, "controls.concentrations", why.into());
    let injectors =
        run.wells.iter().flatten().filter(|well| flows(well) && well.is_injector && well.injected == Phase::Water);
    if let Some(well) = injectors
        .filter(|_| has_polymer && twin.injected_concentration.is_none())
        .find(|well| well.concentration.is_none())
    {
        let cure = "add WCIR and WWIR to the deck's SUMMARY section, name the deck in data.deck, or give it here";
        refuse(
            true,
            "twin.injected_concentration",
            format!("the output does not say what {} injects; {cure}", well.name),
        );
    }
    errors
}

/// All causes, one a line. The error has the key of the first.
pub fn check(solution: &Solution, run: &Reservoir, settings: &Settings) -> Result<()> {
    let mut errors = of_run(solution, run).into_iter().chain(of_settings(solution, run, settings));
    let Some(mut first) = errors.next() else { return Ok(()) };
    first.message.extend(errors.map(|error| format!("\n{error}")));
    Err(first)
}
