//! What may hold a well back.

use graytwin_sdk::abi::reservoir::{GroupTarget, Phase};
use graytwin_sdk::{Inputs, Real};

use crate::controls::Setting;
use crate::fluids::{Fluid, GAS, NO_RATE, OIL, WATER, dot, ratio};

/// Two limits on rates tie within this share. They do where a deck gives a well and its group the same number.
pub const EQUAL_RATES: f64 = 1e-4;
/// A control that changes by less than this share is of no use, so a limit that near is as good as met.
pub const NEAR_RATES: f64 = 3e-3;

/// A kind of rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    /// One component at the surface.
    Surface(usize),
    Liquid,
    /// In the reservoir, at the field's mean state.
    Voidage,
    /// All components, by their scales.
    Total,
}

impl Measure {
    /// About the largest rate of this kind, given that of any well and each component's volume.
    pub fn scale(self, rate_scale: f64, volumes: [f64; 3]) -> f64 {
        rate_scale / if let Self::Surface(component) = self { volumes[component] } else { 1.0 }
    }

    /// The same kind of rate in the terms of the output.
    pub fn target(self) -> GroupTarget {
        match self {
            Self::Surface(component) => GroupTarget::Production([Phase::Oil, Phase::Water, Phase::Gas][component]),
            Self::Liquid => GroupTarget::Liquid,
            Self::Voidage | Self::Total => GroupTarget::Voidage,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Limit {
    Bhp(Setting),
    Rate(Measure, Setting),
    /// The reservoir volume of these observed rates.
    ObservedVoidage([Setting; 3]),
    /// By the table with that index, at that artificial lift.
    Thp {
        table: usize,
        lift: f64,
        pressure: Setting,
    },
}

/// The mean state of the field's hydrocarbons, at which surface rates become reservoir volumes.
#[derive(Clone, Copy)]
pub struct MeanState<'a, T> {
    pub fluid: &'a Fluid,
    pub p: T,
    pub rs: T,
    pub rv: T,
}

impl<T: Real> MeanState<'_, T> {
    /// The reservoir volumes of surface units, where oil and gas hold so much of each other.
    pub fn factors(&self, rs: T, rv: T) -> [T; 3] {
        let Self { fluid, p, .. } = *self;
        Fluid::volume_factors([fluid.oil(p, rs).0, fluid.plain(WATER, p).0, fluid.gas(p, rv).0], rs, rv)
    }

    /// The reservoir volume of surface rates. Their oil holds no more gas than they have, and their gas no more oil.
    pub fn volume(&self, rates: [T; 3]) -> T {
        let held =
            |most: T, held: T, holder: T| if holder.value() > NO_RATE { ratio(held, holder, most) } else { most };
        let factors = self.factors(held(self.rs, rates[GAS], rates[OIL]), held(self.rv, rates[OIL], rates[GAS]));
        dot(factors, rates)
    }
}

/// The weights that turn surface rates into each [`Measure`].
pub struct Measures<'a, T> {
    pub scales: [f64; 3],
    /// The largest rate of any well, by those scales.
    pub rate_scale: f64,
    /// Two limits on rates tie within this share.
    pub tie: f64,
    /// For producers and for injectors; zero in a step that does not need them.
    pub voidage: [[T; 3]; 2],
    /// The state behind those, if there is one.
    pub field: Option<MeanState<'a, T>>,
    /// Whether the state is data, and the mobilities perhaps still zero.
    pub is_data: bool,
}

impl<T: Real> Measures<'_, T> {
    pub fn weights(&self, measure: Measure, is_injector: bool) -> [T; 3] {
        match measure {
            Measure::Surface(component) => [OIL, WATER, GAS].map(|each| T::from(f64::from(each == component))),
            Measure::Liquid => [1.0, 1.0, 0.0].map(T::from),
            Measure::Voidage => self.voidage[usize::from(is_injector)],
            Measure::Total => self.scales.map(T::from),
        }
    }

    /// About the largest rate of that kind.
    pub fn scale(&self, measure: Measure) -> f64 {
        measure.scale(self.rate_scale, self.scales)
    }

    /// The kind of rate that a limit is on, and how much it allows; `None` for a pressure.
    pub fn allowed(&self, limit: &Limit, inputs: &impl Inputs<T>) -> Option<(Measure, T)> {
        match *limit {
            Limit::Rate(measure, rate) => Some((measure, rate.get(inputs))),
            Limit::ObservedVoidage(rates) => {
                Some((Measure::Voidage, self.field?.volume(rates.map(|rate| rate.get(inputs)))))
            }
            _ => None,
        }
    }
}
