//! What the plugins for conservation laws ask of a field's values.

use graytwin_sdk::{Error, Field, Result};

/// Beyond this the squares of a quadratic flux overflow. No solution is so large, but fill values and runs that blew up are.
const LARGEST: f64 = 1e75;

/// Refuses a field with a value that the twin cannot compute with.
pub fn check_size(field: &Field, times: &[f64]) -> Result<()> {
    for (frame, time) in field.frames.iter().zip(times) {
        if let Some(cell) = frame.iter().position(|value| value.abs() > LARGEST) {
            let (name, value) = (&field.name, frame[cell]);
            return Err(Error::data(format!(
                "{name} is {value:e} in cell {cell} at t = {time}, and the twin takes values up to {LARGEST:e}; if that is \
                 a fill value or the run blew up, remove the frames from there on"
            )));
        }
    }
    Ok(())
}
