//! Jobs of Slurm: submitting, waiting, cancelling, and finding them again after a restart.

mod client;
mod job;
mod open_jobs;
mod script;

pub use self::client::Client;
pub use self::job::Queued;
pub use self::open_jobs::OpenJobs;
