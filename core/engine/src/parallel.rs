//! One parallel loop for all jobs, since each instance of rayon's is several kB of machine code.

use std::sync::Mutex;

use graytwin_abi::Result;
use rayon::prelude::*;

#[inline(never)]
fn run(count: usize, job: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(job);
}

/// The outcome of `job` for each item, in their order, whichever thread ran it.
pub(crate) fn map<I: Sync, T: Send>(items: &[I], job: impl Fn(&I) -> T + Sync) -> Vec<T> {
    let outcomes: Vec<Mutex<Option<T>>> = items.iter().map(|_| Mutex::new(None)).collect();
    run(items.len(), &|at| *outcomes[at].lock().expect("only this job locks it") = Some(job(&items[at])));
    outcomes.into_iter().filter_map(|outcome| outcome.into_inner().ok()?).collect()
}

/// The first error in the items' order wins.
pub(crate) fn try_map<I: Sync, T: Send>(items: &[I], job: impl Fn(&I) -> Result<T> + Sync) -> Result<Vec<T>> {
    map(items, job).into_iter().collect()
}
