//! Items of ECLIPSE 100's LOGIHEAD, from 0.

pub const LIVE_OIL: usize = 0;
pub const WET_GAS: usize = 1;
pub const DIRECTIONAL: usize = 2;
pub const HYSTERESIS: usize = 6;
pub const DUAL_POROSITY: usize = 14;
pub const END_POINTS: usize = 16;
pub const THREE_POINTS: usize = 19;
pub const PVCDO: usize = 38;
