//! The polymer laws of a deck. The twin starts from them where there is shear thinning, which no closure of a cell's
//! state can express.

use graytwin_sdk::Real;
use graytwin_sdk::abi::reservoir::PolymerLaws;

use crate::table::extrapolated;

#[derive(Clone)]
pub struct Polymer {
    laws: PolymerLaws,
    /// The viscosity factor at the greatest concentration, to the power 1 - ω.
    unmixed: f64,
    /// The logarithm of the velocity, and the share of the polymer's added viscosity that is left there.
    shear: Vec<[f64; 2]>,
}

impl Polymer {
    /// `None` unless the laws have shear thinning and are sound.
    pub fn new(laws: &PolymerLaws) -> Option<Self> {
        let are_positive = laws.viscosity.iter().all(|row| row[1] > 0.0) && laws.shear.iter().all(|row| row[0] > 0.0);
        if laws.shear.len() < 2 || laws.viscosity.is_empty() || laws.adsorption.is_empty() || !are_positive {
            return None;
        }
        let viscosity = |c: f64| extrapolated(&laws.viscosity, 1, c);
        let reference = Some(viscosity(laws.shear_concentration)).filter(|&reference| reference != 1.0)?;
        let shear = laws
            .shear
            .iter()
            .map(|&[velocity, factor]| [velocity.ln(), (factor * reference - 1.0) / (reference - 1.0)]);
        Some(Self {
            unmixed: viscosity(laws.greatest_concentration).powf(1.0 - laws.mixing),
            shear: shear.collect(),
            laws: laws.clone(),
        })
    }

    pub fn accessible(&self) -> f64 {
        1.0 - self.laws.dead_volume
    }

    pub fn adsorbed<T: Real>(&self, c: T) -> T {
        extrapolated(&self.laws.adsorption, 1, c)
    }

    /// Todd and Longstaff's factor on water's mobility, and the polymer's and an injector's as shares of it.
    pub fn factors<T: Real>(&self, c: T, adsorbed: T) -> [T; 3] {
        let viscosity = extrapolated(&self.laws.viscosity, 1, c).max(T::from(1e-3));
        let share = c / self.laws.greatest_concentration;
        let blend = share * (1.0 / self.unmixed - 1.0) + 1.0;
        let water = blend / viscosity.powf(self.laws.mixing);
        [water / (adsorbed * self.laws.resistance + 1.0), (blend * self.unmixed).recip(), (water * viscosity).recip()]
    }

    /// The factor Z on the viscosity of water that would have this velocity with no shear: Z = table(velocity / Z).
    pub fn shear_factor<T: Real>(&self, c: T, velocity: T) -> T {
        if velocity.value().abs().ln() <= self.shear[0][0] {
            return T::from(1.0);
        }
        let (viscosity, unsheared) = (extrapolated(&self.laws.viscosity, 1, c).max(T::from(1.0)), velocity.abs().ln());
        let is_below = |row: &[f64; 2]| row[0] + log_factor(viscosity.value(), row[1]) <= unsheared.value();
        let upper = self.shear.partition_point(is_below).clamp(1, self.shear.len() - 1);
        let [below, above] = [upper - 1, upper].map(|at| (self.shear[at][0], log_factor(viscosity, self.shear[at][1])));
        let share = (unsheared - below.1 - below.0) / (above.1 - below.1 + (above.0 - below.0));
        (below.1 + (above.1 - below.1) * share).exp()
    }
}

fn log_factor<T: Real>(viscosity: T, left: f64) -> T {
    (((viscosity - 1.0) * left + 1.0) / viscosity).ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factor_is_the_tables_at_the_sheared_velocity() {
        let mut laws = PolymerLaws::default();
        (laws.viscosity, laws.adsorption) = (vec![[0.0, 1.0], [2.0, 9.0]], vec![[0.0, 0.0]]);
        (laws.shear, laws.shear_concentration) = (vec![[0.01, 1.0], [1.0, 0.5], [100.0, 0.4]], 1.0);
        let polymer = Polymer::new(&laws).unwrap();
        assert!((polymer.shear_factor(1.0, 0.5) - 0.5).abs() < 1e-12);
        assert_eq!((polymer.shear_factor(0.0, 0.5), polymer.shear_factor(1.0, 0.001)), (1.0, 1.0));
    }
}
