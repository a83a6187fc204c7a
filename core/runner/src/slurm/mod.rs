//! Jobs of Slurm: submitting, waiting, cancelling, and finding them again after a restart.

mod array;
mod client;
mod job;
mod open_jobs;
mod script;

pub use self::array::Gathering;
pub use self::client::Client;
pub use self::job::Queued;
pub use self::open_jobs::{OpenJob, OpenJobs};
