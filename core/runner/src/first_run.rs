//! The run of a deck or a case as it stands, for a request that names one with no output yet.

use graytwin_study::config::Config;
use graytwin_study::failure::Result;
use graytwin_study::{Request, implied_config};

use crate::host::Host;
use crate::simulator::{RunRequest, Simulator};

/// The request with that run for its data; as it was if it names output, or its own way to run the simulator.
/// `prepare` is called before anything is started.
pub fn with_first_run(request: &Request, host: &Host, prepare: fn(&Config, &Host) -> Result<()>) -> Result<Request> {
    let (config, mut request) = (implied_config::unread(request, &host.context)?, request.clone());
    prepare(&config, host)?;
    let lacks_output = match config.runs.first() {
        Some(main) => graytwin_adapters::lacks_output(&main.path),
        None => config.simulator.named_input().is_some(),
    };
    let Some(simulator) =
        lacks_output.then(|| Simulator::new(&config, host).ok()).flatten().filter(Simulator::has_writer)
    else {
        return Ok(request);
    };
    // All realizations have the same controls, so the first tells them.
    let first = config.optimize.realizations.first();
    let (realization, variables) = first.map(|one| (Some(one.name.clone()), one.variables.clone())).unwrap_or_default();
    for run in simulator.run_all(&[RunRequest { realization, variables, ..RunRequest::default() }])? {
        (request.data, request.out) = (Some(run.folder.join(&config.simulator.output)), Some(config.out.clone()));
    }
    Ok(request)
}
