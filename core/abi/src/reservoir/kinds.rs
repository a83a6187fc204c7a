//! What [`Control::kind`](crate::Control::kind) says of a reservoir's controls: the words of a deck.
//!
//! A well's rate is one of `ORAT`, `WRAT`, `GRAT`, `LRAT` and `RESV`, or [`OBSERVED_OIL`]; its
//! pressures are `BHP` and `THP`, and its polymer is `WPOLYMER`. A group's target is `GCONPROD` or `GCONINJE` with the
//! phase, and then the mode, as in `GCONPROD LRAT` and `GCONINJE WATER VREP`; or it is `GCONSALE`. The rock's are
//! `MULTPV`, `MULTX`, `MULTY` and `MULTZ`.

use super::{GroupTarget, Phase};

/// The observed oil rate of a well that produces the observed reservoir volume.
pub const OBSERVED_OIL: &str = "WCONHIST";
/// The rock's multipliers.
pub const ROCK: [&str; 4] = ["MULTPV", "MULTX", "MULTY", "MULTZ"];
/// The permeabilities along the three axes, as the derivatives by them are named.
pub const PERMEABILITIES: [&str; 3] = ["PERMX", "PERMY", "PERMZ"];
/// A well's bottom-hole pressure.
pub const BOTTOM_HOLE_PRESSURE: &str = "BHP";
/// A well's tubing-head pressure.
pub const TUBING_HEAD_PRESSURE: &str = "THP";
/// The polymer that a well injects.
pub const POLYMER: &str = "WPOLYMER";

/// The kind of a well's rate, which is also the mode of a group's target.
pub fn of_rate(target: GroupTarget) -> &'static str {
    match target {
        GroupTarget::Production(Phase::Oil) => "ORAT",
        GroupTarget::Production(Phase::Water) => "WRAT",
        GroupTarget::Production(Phase::Gas) | GroupTarget::Sales => "GRAT",
        GroupTarget::Liquid => "LRAT",
        GroupTarget::Voidage | GroupTarget::InjectedVoidage(_) => "RESV",
        GroupTarget::Injection(_) => "RATE",
        GroupTarget::Reinjection(_) => "REIN",
        GroupTarget::Replacement(_) => "VREP",
    }
}

/// The kind of a group's target.
pub fn of_group(target: GroupTarget) -> String {
    match target.injected() {
        _ if target == GroupTarget::Sales => "GCONSALE".into(),
        Some(phase) => format!("GCONINJE {} {}", ["OIL", "WATER", "GAS"][phase as usize], of_rate(target)),
        None => format!("GCONPROD {}", of_rate(target)),
    }
}
