//! The unknown laws: which the twin has, and where they lie in its list.

use graytwin_sdk::{Argument, ClosureSpec};

/// The relative permeabilities, if inferred, come first: oil and water for each region. Then come the factors, and then
/// one law of the pores for each rock region, if the rock is inferred. The friction of segments is last.
#[derive(Clone, Copy)]
pub struct Laws {
    pub has_polymer: bool,
    pub has_gas: bool,
    pub inferred_regions: usize,
    pub inferred_rocks: usize,
}

#[derive(Clone, Copy)]
pub enum Law {
    OilFactor,
    WaterFactor,
    PolymerRatio,
    InjectorRatio,
    Adsorption,
    Accessible,
}

/// The ranges of the closures' arguments in the data.
pub struct Ranges {
    pub water: Argument,
    pub gas: Argument,
    pub pressure: Argument,
    pub concentration: Argument,
}

fn changed(argument: &Argument, optional: bool, monotone: i8) -> Argument {
    let mut argument = argument.clone();
    (argument.optional, argument.monotone) = (optional, monotone);
    argument
}

fn numbered(name: &str, region: usize, regions: usize) -> String {
    if regions > 1 { format!("{name}_{}", region + 1) } else { name.into() }
}

impl Laws {
    #[inline(always)]
    pub fn index(self, law: Law) -> usize {
        2 * self.inferred_regions + law as usize
    }

    /// Whether oil and water have mobility factors.
    #[inline(always)]
    pub fn has_factors(self) -> bool {
        self.has_polymer || self.inferred_regions == 0
    }

    #[inline(always)]
    pub fn gas_factor(self) -> usize {
        2 * self.inferred_regions + if self.has_polymer { 6 } else { 2 * usize::from(self.has_factors()) }
    }

    #[inline(always)]
    pub fn pores(self, region: usize) -> usize {
        self.gas_factor() + usize::from(self.has_gas) + region
    }

    pub fn friction(self) -> usize {
        self.pores(self.inferred_rocks)
    }

    /// All but the friction. `adsorption` is about the most that the rock holds, and `strain` about how much the pores change over the run.
    pub fn specs(self, ranges: &Ranges, adsorption: f64, strain: f64) -> Vec<ClosureSpec> {
        let mut specs = Vec::new();
        for region in 0..self.inferred_regions {
            for (name, monotone) in [("k_ro", -1), ("k_rw", 1)] {
                let name = numbered(name, region, self.inferred_regions);
                specs.push(ClosureSpec::new(&name, vec![changed(&ranges.water, false, monotone)], 1.0));
            }
        }
        let factor = |name: &str, saturation: &Argument, concentration: Option<bool>| {
            let mut arguments = vec![changed(saturation, true, 0), changed(&ranges.pressure, true, 0)];
            arguments.extend(concentration.map(|is_optional| changed(&ranges.concentration, is_optional, 0)));
            ClosureSpec::positive(name, arguments, 1.0)
        };
        if self.has_polymer {
            let names = ["M_o", "M_w", "M_wp_over_M_w", "M_inj_over_M_w"];
            specs.extend(names.map(|name| factor(name, &ranges.water, Some(name != "M_w"))));
            specs.push(ClosureSpec::new("adsorption", vec![ranges.concentration.clone()], adsorption));
            specs[self.index(Law::Adsorption)].unit = ranges.concentration.unit.clone();
            specs.push(ClosureSpec::positive(
                "accessible_fraction",
                vec![changed(&ranges.concentration, true, 0)],
                1.0,
            ));
        } else if self.has_factors() {
            specs.extend(["M_o", "M_w"].map(|name| factor(name, &ranges.water, None)));
        }
        specs.extend(self.has_gas.then(|| factor("M_g", &ranges.gas, None)));
        for region in 0..self.inferred_rocks {
            let name = numbered("pore_volume_factor", region, self.inferred_rocks);
            let mut spec = ClosureSpec::positive(&name, vec![changed(&ranges.pressure, true, 0)], 1.0);
            spec.scale = strain;
            specs.push(spec);
        }
        specs
    }
}
