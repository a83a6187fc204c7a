//! SHA-256 of files and values, by which runs, twins and inputs are known again.

use std::mem::take;
use std::path::Path;

use graytwin_abi::Solution;
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::failure::{Failure, Result};

pub fn file_digest(path: &Path) -> Result<String> {
    let mut hasher = Sha256::new();
    let copied = std::fs::File::open(path).and_then(|mut file| std::io::copy(&mut file, &mut hasher));
    copied.map_err(|error| Failure::file("read", path, error))?;
    Ok(format!("{:x}", hasher.finalize()))
}

/// A run is known by its content as it was read: not by its place, its dates, or the remarks on how it was read.
pub fn run_digest(solution: &mut Solution) -> Result<String> {
    let remarks = (take(&mut solution.format), take(&mut solution.notes), take(&mut solution.assumptions));
    // Like the assumptions, which they stand for, the features are no part of it.
    let (features, mut hasher) = (take(&mut solution.features), Sha256::new());
    graytwin_adapters::pack(solution, &mut hasher).map_err(Failure::failed)?;
    solution.features = features;
    (solution.format, solution.notes, solution.assumptions) = remarks;
    Ok(format!("{:x}", hasher.finalize()))
}

pub fn digest(value: &impl Serialize) -> Result<String> {
    let mut hasher = Sha256::new();
    rmp_serde::encode::write_named(&mut hasher, value).map_err(Failure::failed)?;
    Ok(format!("{:x}", hasher.finalize()))
}
