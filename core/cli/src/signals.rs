//! What Ctrl-C and SIGTERM do. With nothing set here they end the command at once, and its local children with it.

use std::time::Duration;

use graytwin_runner::Host;
use graytwin_study::Result;
use graytwin_study::config::{Config, ExecutorKind};

/// Makes a signal cancel the config's jobs on Slurm before it ends the command.
pub fn cancel_jobs(config: &Config, host: &Host) -> Result<()> {
    if config.executor.kind != ExecutorKind::Slurm {
        return Ok(());
    }
    let host = host.clone();
    on_signal(move || host.abandon_jobs())
}

/// Makes a signal call `stop`. The command may be stuck on a dead file server or a full pipe, so it is ended after `grace`.
pub fn stop_gracefully(stop: impl Fn() + Send + 'static, grace: Duration) -> Result<()> {
    listen(move |mut signals| {
        signals.next();
        stop();
        std::thread::sleep(grace);
        std::process::exit(1);
    })
}

fn on_signal(last_act: impl FnOnce() + Send + 'static) -> Result<()> {
    listen(|mut signals| {
        let Some(signal) = signals.next() else { return };
        // A second signal does not wait for a controller that is down.
        std::thread::spawn(move || signals.next().map(die_of));
        last_act();
        die_of(signal);
    })
}

type Signals = Box<dyn Iterator<Item = i32> + Send>;

#[cfg(unix)]
fn listen(listener: impl FnOnce(Signals) + Send + 'static) -> Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM};

    let failure = |error| graytwin_study::Failure::failed(format!("cannot listen for signals: {error}"));
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]).map_err(failure)?;
    std::thread::spawn(move || listener(Box::new(std::iter::from_fn(move || signals.forever().next()))));
    Ok(())
}

#[cfg(not(unix))]
fn listen(_: impl FnOnce(Signals)) -> Result<()> {
    Ok(())
}

fn die_of(signal: i32) {
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(signal);
    std::process::exit(128 + signal);
}
