//! Gas sales: a group whose sales of gas leave their range gets another limit on the gas that it produces.

use graytwin_sdk::abi::reservoir::Member;
use graytwin_sdk::{Inputs, Real};

use super::groups::sales_limit;
use super::limits::Measure;
use super::step::WellStep;
use super::well::WellSpec;
use crate::controls::Setting;
use crate::fluids::GAS;

/// A group that produces this share of its limit on gas is held by it.
const HELD: f64 = 0.999;

#[derive(Clone)]
pub struct Sales {
    /// Where the group state holds that limit, as a share of the largest rate. It is zero until it is first set.
    pub entry: usize,
    pub target: Setting,
    pub range: [f64; 2],
    pub consumption: f64,
    /// The limit on gas until then.
    pub stated_limit: Setting,
    pub members: Vec<Member>,
}

impl Sales {
    /// Its entry during a step, from what `wells` did in the step before.
    pub fn next<T: Real>(&self, step: &WellStep<T, impl Inputs<T>>, wells: &[WellSpec]) -> T {
        let (layout, old, inputs) = (&step.model.layout, step.before.state, step.before.inputs);
        let scale = Measure::Surface(GAS).scale(step.rate_scale, step.model.scales.volumes);
        let (mut produced, mut injected, entry) = (T::zero(), T::zero(), old[layout.entry(self.entry)]);
        for member in &self.members {
            let well = &wells[member.well];
            let rate = well.rates(layout, old)[GAS] * (member.efficiency * well.direction());
            *if well.injects.is_some() { &mut injected } else { &mut produced } += rate;
        }
        let sold = (produced - injected).value() - self.consumption;
        let is_held =
            produced.value() > HELD * sales_limit(entry, scale).unwrap_or(self.stated_limit.get(inputs)).value();
        match sold > self.range[1] || (sold < self.range[0] && is_held) {
            true => (self.target.get(inputs) + injected + self.consumption) / scale,
            false => entry,
        }
    }
}
