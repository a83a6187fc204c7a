//! SHA-256 of files and values, by which runs, twins and inputs are known again.

use std::path::Path;

use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::failure::{Failure, Result};

pub fn file_digest(path: &Path) -> Result<String> {
    let mut hasher = Sha256::new();
    let copied = std::fs::File::open(path).and_then(|mut file| std::io::copy(&mut file, &mut hasher));
    copied.map_err(|error| Failure::file("read", path, error))?;
    Ok(format!("{:x}", hasher.finalize()))
}

pub fn digest(value: &impl Serialize) -> Result<String> {
    let mut hasher = Sha256::new();
    rmp_serde::encode::write_named(&mut hasher, value).map_err(Failure::failed)?;
    Ok(format!("{:x}", hasher.finalize()))
}
