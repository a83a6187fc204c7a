//! A well of the output as the twin runs it.

use graytwin_sdk::abi::reservoir::kinds;
use graytwin_sdk::abi::{Well, WellControl};

use super::builder::{Builder, GroupVariable};
use crate::alternative::Alternative;
use crate::controls::{Candidate, Kind, Setting};
use crate::fluids::{OIL, WATER, dot};
use crate::observed::{flows, holding, is_replayed, observed_rates, passed, rate_limits};
use crate::replayed::has_new_factors;
use crate::wells::guides::{Guide, measure_of};
use crate::wells::limits::{Limit, Measure};
use crate::wells::well::{Perforation, Rescaling, WellSpec};

impl<'a> Builder<'a> {
    /// The rate that is the well's control: the one that holds it now, or else at another time.
    fn target(&self, well: &Well) -> Option<Measure> {
        let history = [well].into_iter().chain(self.histories[well.name.as_str()].iter().map(|(_, other)| *other));
        let mut held =
            history.filter_map(holding).filter(|&held| rate_limits(well).any(|(measure, _)| measure == held));
        held.next().or(rate_limits(well).next().map(|(measure, _)| measure))
    }

    fn limits(&mut self, interval: usize, well: &Well, number: usize, period: usize) -> Vec<Limit> {
        if well.is_stopped {
            return vec![Limit::Rate(Measure::Total, Setting::Fixed(0.0))];
        }
        let (target, mut limits) = (self.target(well), Vec::new());
        for (measure, value) in rate_limits(well) {
            let observed = well.observed_voidage.filter(|_| measure == Measure::Voidage);
            let (scale, unit) = self.rate_unit(if observed.is_some() { Measure::Surface(OIL) } else { measure });
            let words = if observed.is_some() { kinds::OBSERVED_OIL } else { kinds::of_rate(measure.target()) };
            let candidate =
                Candidate { key: (number, Kind::Rate, period), owner: &well.name, value, scale, unit: &unit, words };
            let setting = if Some(measure) == target { self.offer.setting(candidate) } else { Setting::Fixed(value) };
            limits.push(match observed {
                Some([_, water, gas]) => Limit::ObservedVoidage([setting, Setting::Fixed(water), Setting::Fixed(gas)]),
                None => Limit::Rate(measure, setting),
            });
        }
        let (scale, unit) = (self.plan.model.scales.pressure, &self.plan.run.units.pressure);
        let mut pressure = |kind, value| {
            let words = if kind == Kind::Bhp { kinds::BOTTOM_HOLE_PRESSURE } else { kinds::TUBING_HEAD_PRESSURE };
            self.offer.setting(Candidate { key: (number, kind, period), owner: &well.name, value, scale, unit, words })
        };
        limits.extend(well.bhp_limit.map(|value| Limit::Bhp(pressure(Kind::Bhp, value))));
        if let (Some(table), Some(value)) = (well.lift_table, well.thp_limit) {
            limits.push(Limit::Thp { table, lift: well.lift, pressure: pressure(Kind::Thp, value) });
        }
        if is_replayed(well) || limits.is_empty() {
            let is_on_pressure = limits.is_empty() && !is_replayed(well)
                || (well.control == WellControl::Bhp) != (self.plan.alternative == Some(Alternative::OtherControl));
            // The mean rates keep the volumes right where the control moved within the interval.
            let span = self.plan.times[interval + 1] - self.plan.times[interval];
            let rates = passed(self.plan.run, interval, well)
                .map_or(observed_rates(well), |passed| passed.map(|volume| volume / span))
                .map(f64::abs);
            limits.push(match self.plan.alternative {
                Some(Alternative::OilControl) if !well.is_injector && rates[OIL] > 0.0 => {
                    Limit::Rate(Measure::Surface(OIL), Setting::Fixed(rates[OIL]))
                }
                _ if is_on_pressure => Limit::Bhp(Setting::Fixed(well.bhp)),
                _ => Limit::Rate(Measure::Total, Setting::Fixed(dot(rates, self.plan.model.scales.volumes))),
            });
        }
        limits
    }

    fn rescaling(&mut self, interval: usize, well: &'a Well) -> Option<Rescaling> {
        let history = &self.histories[well.name.as_str()];
        let before = history[..history.partition_point(|(at, _)| *at < interval)].iter().rev().map(|(_, other)| *other);
        if self.plan.options.is_explained || !has_new_factors(well, before) {
            return None;
        }
        let only = |phase: usize| [0, 1, 2].map(|at| f64::from(at == phase));
        let weights = match well.is_injector {
            true => only(well.injected as usize),
            false if observed_rates(well)[OIL] > 0.0 => only(OIL),
            false => self.plan.model.scales.volumes,
        };
        Some(Rescaling { frame: interval, entry: self.group_state.of((GroupVariable::Rescaling, &well.name)), weights })
    }

    /// `None` if it does not flow in the interval.
    pub(super) fn well(&mut self, interval: usize, listed: usize, period: usize) -> Option<WellSpec> {
        let (plan, well) = (self.plan, &self.plan.run.wells[interval][listed]);
        let downtime = self.downtime(interval, well)?;
        let is_shown = flows(well) && !self.steps[interval].last().is_some_and(|last| downtime.holds(last));
        let number = self.wells.of(&well.name);
        let injects = well.is_injector.then_some(well.injected as usize);
        let mut concentration = Setting::Fixed(0.0);
        if injects == Some(WATER) {
            let (value, scale) =
                (well.concentration.unwrap_or(plan.options.concentration), plan.model.scales.concentration);
            let key = (number, Kind::Concentration, period);
            concentration = self.offer.setting(Candidate {
                key,
                owner: &well.name,
                value,
                scale,
                unit: &plan.run.units.concentration,
                words: kinds::POLYMER,
            });
        }
        let rescaling = self.rescaling(interval, well);
        let follows = self.group_state.0.get(&(GroupVariable::Rescaling, well.name.as_str())).copied();
        let follows = follows.filter(|_| plan.alternative == Some(Alternative::StatedProductivity));
        let perforation = |completion: &graytwin_sdk::abi::Completion| Perforation {
            cell: completion.cell,
            slot: self.slots.of((number, completion.cell)),
            factor: completion.factor,
            depth: completion.depth,
            area: completion.area,
            shown_head: completion.pressure.filter(|_| is_shown).map(|pressure| pressure - well.bhp),
            segment: completion.segment,
            follows,
        };
        Some(WellSpec {
            number,
            listed,
            injects,
            perforations: well.completions.iter().map(perforation).collect(),
            limits: self.limits(interval, well, number, period),
            concentration,
            efficiency: well.efficiency.unwrap_or(1.0),
            guide: well.guide_rate.map_or(Guide::Potential, |(rate, target)| Guide::Fixed(measure_of(target), rate)),
            allows_crossflow: well.allows_crossflow,
            is_stopped: well.is_stopped,
            segments: well.segments.clone(),
            reference_depth: well.reference_depth,
            start_pressure: (well.control == WellControl::Bhp).then_some(well.bhp),
            downtime,
            is_shown,
            rescaling,
        })
    }
}
