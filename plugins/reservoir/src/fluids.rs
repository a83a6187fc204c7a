//! The fluids of one PVT region: their volumes, viscosities and densities, and what oil and gas hold of each other.

use graytwin_sdk::Real;
use graytwin_sdk::abi::reservoir::PvtBranch;
use graytwin_sdk::abi::{Fluids, Pvt};

use crate::table::{expansion, extrapolated, extrapolated_pair, ramp};

/// The phases, and the components of the same names.
pub const OIL: usize = 0;
pub const WATER: usize = 1;
pub const GAS: usize = 2;

/// Saturated oil has a table of its own, which differs a little from the undersaturated one at the bubble point.
/// Newton's method needs that jump smoothed, over this saturation of free gas.
pub const BUBBLE_POINT_WIDTH: f64 = 1e-4;
/// More free gas than a cell gains in the step in which it passes the bubble point. No cell skips so wide a transition,
/// so the jumps of all cells add up to a slope.
pub const WIDE_BUBBLE_POINT: f64 = 4e-2;

/// Newton's method leaves a rate of zero below this, where the slope of a quotient by it would overflow.
pub const NO_RATE: f64 = 1e-60;

/// b = 1 / B, and b / μ.
pub type Volume<T> = (T, T);

pub fn dot<T: Real>(left: [T; 3], right: [T; 3]) -> T {
    left[0] * right[0] + left[1] * right[1] + left[2] * right[2]
}

pub fn plus<T: Real>(left: [T; 3], right: [T; 3]) -> [T; 3] {
    [left[0] + right[0], left[1] + right[1], left[2] + right[2]]
}

/// Phases that flow together. Arrays are by phase.
#[derive(Clone, Copy)]
pub struct Mixture<T> {
    pub density: T,
    /// Of the volume.
    pub shares: [T; 3],
    pub densities: [T; 3],
    pub viscosities: [T; 3],
}

#[derive(Clone)]
pub struct Fluid {
    laws: [Option<Pvt>; 3],
    pub surface_densities: [f64; 3],
    live_oil: Vec<PvtBranch>,
    wet_gas: Vec<PvtBranch>,
    /// Rs and Rv at saturation, by pressure; empty for dead oil or dry gas.
    saturated: [Vec<[f64; 2]>; 2],
    pub bubble_point_width: f64,
}

/// How much of one rate another holds, up to `most`.
pub fn ratio<T: Real>(held: T, holder: T, most: T) -> T {
    if holder.value() > NO_RATE { (held / holder).min(most) } else { T::zero() }
}

fn is_sound_table(rows: &[[f64; 3]]) -> bool {
    !rows.is_empty() && rows.iter().all(|row| row[1] > 0.0 && row[2] > 0.0)
}

fn is_sound(pvt: &Pvt) -> bool {
    match pvt {
        Pvt::Compressible { volume_factor, viscosity, .. } => *volume_factor > 0.0 && *viscosity > 0.0,
        Pvt::Table(rows) => rows.len() > 1 && is_sound_table(rows),
        _ => false,
    }
}

/// A branch with one row takes the relative changes of the next that has more. `start` picks the saturated row.
fn extended(branches: &[PvtBranch], start: fn(&[[f64; 3]]) -> [f64; 3]) -> Vec<PvtBranch> {
    let mut branches = branches.to_vec();
    for at in (0..branches.len().saturating_sub(1)).rev() {
        if let [own] = branches[at].rows[..] {
            let (master, from) = (&branches[at + 1].rows, start(&branches[at + 1].rows));
            let moved =
                |row: &[f64; 3]| [own[0] + row[0] - from[0], own[1] * row[1] / from[1], own[2] * row[2] / from[2]];
            branches[at].rows = master.iter().map(moved).collect();
        }
    }
    branches
}

/// The first of the two branches around `x`, and how far `x` is on the way to the second.
#[inline(always)]
fn locate<T: Real>(branches: &[PvtBranch], x: T) -> (usize, T) {
    let below = branches.partition_point(|branch| branch.node <= x.value()).clamp(1, branches.len() - 1) - 1;
    (below, (x - branches[below].node) / (branches[below + 1].node - branches[below].node))
}

fn between<T: Real>(branches: &[PvtBranch], share: T, [first, second]: [T; 2]) -> Volume<T> {
    let (low, high) = (extrapolated_pair(&branches[0].rows, first), extrapolated_pair(&branches[1].rows, second));
    (low.0 + (high.0 - low.0) * share, low.1 + (high.1 - low.1) * share)
}

impl Fluid {
    /// `None` if a law cannot be evaluated.
    pub fn new(fluids: &Fluids) -> Option<Self> {
        let laws = [Some(fluids.pvt[OIL].clone()), Some(fluids.pvt[WATER].clone()), fluids.gas.clone()];
        let is_surface = |branches: &[PvtBranch]| {
            branches.len() != 1
                && branches.is_sorted_by(|a, b| a.node < b.node)
                && branches.iter().all(|branch| is_sound_table(&branch.rows))
        };
        if !laws.iter().flatten().all(is_sound) || !is_surface(&fluids.live_oil) || !is_surface(&fluids.wet_gas) {
            return None;
        }
        let (first, last) = (|rows: &[[f64; 3]]| rows[0], |rows: &[[f64; 3]]| rows[rows.len() - 1]);
        Some(Self {
            laws,
            bubble_point_width: BUBBLE_POINT_WIDTH,
            surface_densities: [fluids.densities[OIL], fluids.densities[WATER], fluids.gas_density],
            live_oil: extended(&fluids.live_oil, first),
            wet_gas: extended(&fluids.wet_gas, last),
            saturated: [
                fluids.live_oil.iter().map(|branch| [first(&branch.rows)[0], branch.node]).collect(),
                fluids.wet_gas.iter().map(|branch| [branch.node, last(&branch.rows)[0]]).collect(),
            ],
        })
    }

    pub fn is_live(&self) -> bool {
        !self.live_oil.is_empty()
    }

    pub fn is_wet(&self) -> bool {
        !self.wet_gas.is_empty()
    }

    /// The most gas that oil can hold.
    pub fn saturated_rs<T: Real>(&self, p: T) -> T {
        if self.is_live() { extrapolated(&self.saturated[0], 1, p) } else { T::zero() }
    }

    /// The most oil that gas can hold.
    pub fn saturated_rv<T: Real>(&self, p: T) -> T {
        if self.is_wet() { extrapolated(&self.saturated[1], 1, p) } else { T::zero() }
    }

    /// Water, dead oil and dry gas; or oil and gas that are saturated.
    #[inline(always)]
    pub fn plain<T: Real>(&self, phase: usize, p: T) -> Volume<T> {
        match self.laws[phase] {
            Some(Pvt::Compressible { pressure, volume_factor, compressibility, viscosity, viscosibility }) => (
                expansion((p - pressure) * compressibility) * (1.0 / volume_factor),
                expansion((p - pressure) * (compressibility - viscosibility)) * (1.0 / (volume_factor * viscosity)),
            ),
            Some(Pvt::Table(ref rows)) => extrapolated_pair(rows, p),
            _ => (T::from(1.0), T::from(1.0)),
        }
    }

    /// Oil with no free gas beside it.
    pub fn oil<T: Real>(&self, p: T, rs: T) -> Volume<T> {
        if !self.is_live() {
            return self.plain(OIL, p);
        }
        let (below, share) = locate(&self.live_oil, rs);
        between(&self.live_oil[below..], share, [p; 2])
    }

    /// Oil in a cell with so much free gas, which lacks so much of its saturated Rs, as a share.
    pub fn oil_beside_gas<T: Real>(&self, p: T, rs: T, free_gas: T, lack: T) -> Volume<T> {
        let weight = ramp(free_gas / self.bubble_point_width) * ramp(-lack / BUBBLE_POINT_WIDTH + 1.0);
        if weight.value() == 1.0 {
            return self.plain(OIL, p);
        }
        let (alone, saturated) = (self.oil(p, rs), self.plain(OIL, p));
        (alone.0 + (saturated.0 - alone.0) * weight, alone.1 + (saturated.1 - alone.1) * weight)
    }

    /// The share by which oil's b or b / μ jumps at the bubble point `p`.
    pub fn jump(&self, p: f64) -> f64 {
        let (alone, saturated) = (self.oil(p, self.saturated_rs(p)), self.plain(OIL, p));
        (alone.0 / saturated.0 - 1.0).abs().max((alone.1 / saturated.1 - 1.0).abs())
    }

    /// Each branch is read at the same share of its saturated Rv.
    pub fn gas<T: Real>(&self, p: T, rv: T) -> Volume<T> {
        if !self.is_wet() {
            return self.plain(GAS, p);
        }
        let ((below, share), saturated) = (locate(&self.wet_gas, p), self.saturated_rv(p));
        let along = |at: usize| if saturated.value() > 0.0 { rv / saturated * self.saturated[1][at][1] } else { rv };
        between(&self.wet_gas[below..], share, [along(below), along(below + 1)])
    }

    /// The reservoir volume of a surface unit of oil, water and gas, where oil and gas hold `rs` and `rv` of each other.
    pub fn volume_factors<T: Real>([oil, water, gas]: [T; 3], rs: T, rv: T) -> [T; 3] {
        let (oil, gas, free) = (oil.recip(), gas.recip(), -(rs * rv) + 1.0);
        [(oil - rs * gas) / free, water.recip(), (gas - rv * oil) / free]
    }

    /// The mass of these surface rates.
    pub fn mass<T: Real>(&self, rates: [T; 3]) -> T {
        (0..3).fold(T::zero(), |sum, phase| sum + rates[phase] * self.surface_densities[phase])
    }

    /// These surface rates in a wellbore. Oil and gas hold each other as in the well's whole `stream`.
    pub fn mixture<T: Real>(&self, p: T, rates: [T; 3], stream: [T; 3]) -> Mixture<T> {
        let (most_rs, most_rv) = (self.saturated_rs(p), self.saturated_rv(p));
        let oil = if stream[GAS].value() > 0.0 {
            self.oil(p, ratio(stream[GAS], stream[OIL], most_rs))
        } else {
            self.plain(OIL, p)
        };
        let gas = if stream[OIL].value() > 0.0 {
            self.gas(p, ratio(stream[OIL], stream[GAS], most_rv))
        } else {
            self.plain(GAS, p)
        };
        let (rs, rv) = (ratio(rates[GAS], rates[OIL], most_rs), ratio(rates[OIL], rates[GAS], most_rv));
        let (phases, free) = ([oil, self.plain(WATER, p), gas], -(rs * rv) + 1.0);
        let own = [(rates[OIL] - rv * rates[GAS]) / free, rates[WATER], (rates[GAS] - rs * rates[OIL]) / free];
        let volumes = [OIL, WATER, GAS].map(|phase| own[phase] / phases[phase].0);
        let (volume, [of_oil, of_water, of_gas]) =
            (volumes[OIL] + volumes[WATER] + volumes[GAS], self.surface_densities);
        Mixture {
            density: self.mass(rates) / volume,
            shares: volumes.map(|own| own / volume),
            densities: [oil.0 * (rs * of_gas + of_oil), phases[WATER].0 * of_water, gas.0 * (rv * of_oil + of_gas)],
            viscosities: phases.map(|(shrinkage, fluidity)| shrinkage / fluidity),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn live() -> Fluid {
        let branch = |node, rows: &[[f64; 3]]| {
            let mut branch = PvtBranch::default();
            (branch.node, branch.rows) = (node, rows.to_vec());
            branch
        };
        let saturated = Pvt::Table(vec![[50.0, 0.9, 0.6], [150.0, 0.8, 0.8]]);
        let mut fluids = Fluids::new([saturated.clone(), saturated], [800.0, 1000.0]);
        fluids.live_oil =
            vec![branch(20.0, &[[50.0, 0.9, 0.6]]), branch(100.0, &[[150.0, 0.8, 0.8], [250.0, 0.88, 0.72]])];
        Fluid::new(&fluids).unwrap()
    }

    #[test]
    fn a_branch_with_one_row_follows_the_next() {
        let (shrinkage, fluidity) = live().oil(150.0, 20.0);
        assert!((shrinkage - 0.99).abs() < 1e-12 && (fluidity - 0.54).abs() < 1e-12);
    }

    #[test]
    fn what_is_left_of_a_zero_rate_holds_nothing() {
        assert_eq!([ratio(1e-200, 1e-200, 9.0), ratio(1e-20, 1e-20, 9.0), ratio(20.0, 1.0, 9.0)], [0.0, 1.0, 9.0]);
    }

    #[test]
    fn oil_passes_to_the_saturated_table_with_no_jump() {
        let (fluid, p) = (live(), 100.0);
        let shrinkage = |gas: f64| fluid.oil_beside_gas(p, fluid.saturated_rs(p), gas, 0.0).0;
        assert!((shrinkage(0.1) - 0.85).abs() < 1e-12 && (shrinkage(0.0) - 0.85).abs() > 1e-3);
        assert!(
            (shrinkage(1e-12) - shrinkage(0.0)).abs() < 1e-9
                && (shrinkage(0.999_999 * BUBBLE_POINT_WIDTH) - 0.85).abs() < 1e-8
        );
    }
}
