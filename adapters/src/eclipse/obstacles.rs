//! What a case holds, or lacks, that keeps a twin from modelling it.

use graytwin_abi::reservoir::{Phase, features};
use graytwin_abi::{Assumption, Reservoir, Result, Stake};

use super::records::{Section, count};
use super::remarks::Remarks;
use super::restart::Step;
use super::summary::Summary;
use super::{flag, head};

pub const DUAL_POROSITY: &str = "dual porosity (DUALPORO, DUALPERM)";
/// The arrays of components that no twin carries.
pub const COMPONENTS: [&str; 9] = ["SSOL", "SSOLVENT", "SALT", "SALTP", "SURFACT", "FOAM", "RVW", "MICROBES", "OILAPI"];
const EVERY_STEP: &str = "Put `RPTRST BASIC=2 /` in the SOLUTION section";

pub fn phases(header: &[f64], steps: &[Step]) -> Vec<Phase> {
    // Bits for oil, water and gas. Restarts of compositional simulators leave them out.
    let bits = match count(header, head::PHASES) {
        stated @ 1..=7 => stated,
        _ if steps.iter().any(|step| step.arrays.has("SGAS")) => 7,
        _ => 3,
    };
    let all = [(1, Phase::Oil), (2, Phase::Water), (4, Phase::Gas)];
    all.into_iter().filter(|(bit, _)| bits & bit != 0).map(|(_, phase)| phase).collect()
}

/// `flags` is LOGIHEAD.
pub fn check_features(
    header: &[f64],
    flags: &[f64],
    init: Option<Section>,
    steps: &[Step],
    remarks: &mut Remarks,
) -> Result<()> {
    if count(header, head::PROGRAM) >= 300 {
        remarks.lacks("the equations of ECLIPSE 300 or INTERSECT, compositional or thermal");
    }
    for (at, what) in [
        (flag::DUAL_POROSITY, DUAL_POROSITY),
        (flag::DIRECTIONAL, "directional relative permeabilities (SATOPTS DIRECT)"),
    ] {
        if count(flags, at) > 0 {
            remarks.lacks(what);
        }
    }
    let is_shown =
        |name: &&str| init.into_iter().chain(steps.iter().map(|step| step.arrays)).any(|section| section.has(name));
    if let Some(name) = COMPONENTS.into_iter().find(is_shown) {
        remarks.lacks(&format!("a further component ({name}, as from SOLVENT, BRINE, SURFACT or FOAM)"));
    }
    if let [first, .., last] = steps
        && first
            .arrays
            .numbers("TEMP")?
            .iter()
            .zip(last.arrays.numbers("TEMP")?)
            .any(|(before, after)| (after - before).abs() > 0.01)
    {
        remarks.assume(
            Stake::Bends,
            "TEMP changes during the run (THERMAL or TEMP). The twin is isothermal.",
            "The gradient leaves out how the fluids follow the temperature.",
            Assumption::MEASURE,
        );
    }
    Ok(())
}

/// Names missing report steps and fields.
pub fn check_restarts(steps: &[Step], summary: &Summary, run: &Reservoir, flags: &[f64], remarks: &mut Remarks) {
    let Some(first) = steps.first() else {
        return remarks.obstacle(format!("The case has no restart file. {EVERY_STEP}."));
    };
    if steps.len() == 1 {
        let only = if first.number == 0 { "at the start".into() } else { format!("of report step {}", first.number) };
        remarks.obstacle(format!("There is a restart only {only}. Wait for the run, or ask for `RPTRST BASIC=2 /`."));
    } else if first.number > 0 && summary.is_restart {
        remarks.note(format!("The run is a restart, so the twin starts at report step {}.", first.number));
    } else if first.number > 0 && first.time > 0.0 {
        remarks.assume(
            Stake::ShowsInFit,
            format!("There is no restart at the start, so the twin starts at report step {}.", first.number),
            "The steps before it have no gradient, and what was produced in them is not in the objective.",
            &format!("{EVERY_STEP}; ECLIPSE also needs `RPTSOL RESTART=2 /` there."),
        );
    }
    if let Some(pair) = steps.windows(2).find(|pair| pair[1].number > pair[0].number + 1) {
        remarks.feature(features::SPARSE_RESTARTS);
        remarks.note(format!(
            "Report step {} is the first that has no restart. Its wells are taken to be those of the next restart. \
             `RPTRST BASIC=2 /` writes every step.",
            pair[0].number + 1
        ));
    }
    let is_mixed = run.phases.len() > 1;
    let needed = [
        ("PRESSURE", true),
        ("SWAT", is_mixed && run.has(Phase::Water)),
        ("SGAS", run.has(Phase::Gas) && run.has(Phase::Oil)),
        ("RS", count(flags, flag::LIVE_OIL) > 0),
        ("RV", count(flags, flag::WET_GAS) > 0),
        ("POLYMER", summary.injects_polymer() || steps.iter().any(|step| step.arrays.has("POLYMER"))),
    ];
    for (name, _) in needed.into_iter().filter(|(_, is_needed)| *is_needed) {
        if let Some(step) = steps.iter().find(|step| !step.arrays.has(name)) {
            remarks.obstacle(format!(
                "The restart of report step {} lacks {name}. Write full restarts, with `RPTRST BASIC=2 /`.",
                step.number
            ));
        }
    }
}
