//! A run that is made from the user's deck, by default with OPM Flow.

use graytwin_abi::{InputRequest, Result, SimulatorInput};

use super::deck::write_deck;
use super::opm_flow;

pub fn write(request: &InputRequest) -> Result<SimulatorInput> {
    let day = if request.time_unit == "hours" { 24.0 } else { 1.0 };
    let ends: Vec<f64> = request.step_ends.iter().map(|time| time / day).collect();
    // Flags leave the report steps as they are, and at each of those Flow judges its groups' limits anew.
    let (by_flags, by_deck) =
        if opm_flow::takes_steps_by_flags(&request.command) { (&ends[..], &[][..]) } else { (&[][..], &ends[..]) };
    let copy = write_deck(&request.path, &request.controls, &request.values, by_deck)?;
    let mut input = SimulatorInput::default();
    if request.command.is_empty() {
        opm_flow::set_command(&mut input, &copy.main, &request.output);
    }
    // Tight tolerances alone would make the simulator choose other steps.
    input.is_for_differences = !ends.is_empty();
    if input.is_for_differences {
        opm_flow::add_flags_for_differences(&mut input, &request.command, by_flags);
    }
    input.files.extend(copy.encoded().map(|(name, bytes)| (name.into(), bytes)));
    input.copies.extend(copy.copies.into_iter().map(|(name, from)| (name.into(), from)));
    if let [first, ..] = &copy.unset[..] {
        let count = copy.unset.len();
        input.warnings.push(format!("{count} controls, such as `{first}`, follow a UDQ in the deck, and are not set"));
    }
    input.unset = copy.unset;
    Ok(input)
}
