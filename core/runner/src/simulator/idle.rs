//! Controls that move nothing in the simulator.

use graytwin_study::failure::Result;
use graytwin_study::study::Study;

use super::batch::Simulator;
use super::outcome::Finished;
use super::request::RunRequest;

/// A message names so many of them.
const NAMED: usize = 5;
pub const CURE: &str =
    "See that the deck, case, template or script sets each with all its digits, and that nothing later overrides it";

/// Whether the simulator gives the very same output for both requests, and the second one's run if it ended well.
pub fn moves_nothing(
    simulator: &Simulator,
    study: &Study,
    requests: &[RunRequest; 2],
) -> Result<(bool, Option<Finished>)> {
    let mut outcomes = simulator.run(requests)?;
    let content = |at: usize| Some(outcomes[at].as_ref().ok()?.read(study, false).ok()?.content());
    let is_same = content(0).is_some_and(|first| Some(first) == content(1));
    Ok((is_same, outcomes.pop().and_then(|outcome| outcome.ok())))
}

/// Says of these controls that they are idle.
pub fn sentence(names: &[String]) -> String {
    let listed = Vec::from_iter(names.iter().take(NAMED).map(|name| format!("`{name}`"))).join(", ");
    match names.len() {
        1 => format!("the control {listed} moves nothing in the simulator"),
        ..=NAMED => format!("the controls {listed} move nothing in the simulator"),
        count => format!("the controls {listed} and {} more move nothing in the simulator", count - NAMED),
    }
}
