//! The command, run as a user runs it.

mod accuracy;
mod assumptions;
mod channel;
#[cfg(unix)]
mod check;
mod commands;
mod config_errors;
mod control_files;
mod defect;
mod diagnosis;
#[cfg(unix)]
mod everyday;
mod executor;
mod exports;
mod flow;
mod frozen;
mod identifiability;
mod laws;
mod layout;
#[cfg(unix)]
mod loaded_adapter;
mod names;
mod nodal;
mod optimize;
mod overflow;
#[cfg(unix)]
mod own_files;
mod plugins;
#[cfg(unix)]
mod proof;
mod replayed;
mod report;
mod reservoir;
mod reservoir_verdicts;
mod scalar_law;
#[cfg(unix)]
mod scripted;
mod search;
mod simulate;
mod small_run;
mod store;
mod support;
mod training;
mod trust;
mod turbulence;
mod vtk;
#[cfg(unix)]
mod watch;
#[cfg(unix)]
mod watch_faults;
#[cfg(unix)]
mod watcher;
