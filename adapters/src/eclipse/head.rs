//! Items of INTEHEAD, from 0.

pub const CREATED: usize = 0;
pub const VERSION: usize = 1;
pub const UNITS: usize = 2;
pub const SHAPE: usize = 8;
pub const ACTIVE: usize = 11;
pub const PHASES: usize = 14;
pub const REPORT_STEP: usize = 68;
pub const PROGRAM: usize = 94;

/// Flow leaves out the time stamp that ECLIPSE writes.
pub fn is_flows(header: &[f64]) -> bool {
    header[CREATED] == 0.0 && header[VERSION] >= 201_702.0
}
