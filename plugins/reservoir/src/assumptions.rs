//! What the twin takes for granted on a run, and the alternative models that estimate its effect.

use std::collections::BTreeSet;

use graytwin_sdk::abi::Well;
use graytwin_sdk::abi::reservoir::Constraint;
use graytwin_sdk::{Assumption, Stake};

use crate::alternative::Alternative;
use crate::fluids::BUBBLE_POINT_WIDTH;
use crate::observed::{is_replayed, observed_rates, totals_agree};
use crate::replayed::takes_limit_from_state;
use crate::schedule::cut_reports;
use crate::twin::BlackOil;
use crate::wells::guides::Guide;
use crate::wells::limits::NEAR_RATES;
use crate::wells::well::WellSpec;

const GIVE_DECK: &str = "Put the deck beside the output, or name it in data.deck.";
/// The share of what the wells move that may be unaccounted for before another way in or out is suspected.
const LEAK: f64 = 2e-3;
/// The share that neither the simulator's tolerances nor a slightly wrong rock would explain.
const LARGE_LEAK: f64 = 1e-2;

/// A smaller jump of the oil's properties at the bubble point is lost in the simulator's tolerances.
const LEAST_JUMP: f64 = 1e-4;

/// Report steps with cut ministeps that make up less of the run are not worth an alternative model.
const LEAST_TIME_WITH_CUTS: f64 = 0.05;

/// The share of a run that may lie before its first frame, for a gradient by the rock that is no worse than doubtful.
/// The early flow counts most, so the error can be three times that share.
const MOST_UNSEEN_TIME: f64 = 0.05;

fn estimated(stake: Stake, what: String, effect: &str, cure: &str, alternatives: &[Alternative]) -> Assumption {
    let mut assumption = Assumption::new(stake, what, effect, cure);
    assumption.readings = alternatives.iter().map(|&alternative| alternative as usize).collect();
    assumption
}

/// Whether a producer is so near two of its limits on rates that a small change decides which holds it.
fn nearly_switches(well: &Well) -> bool {
    let [oil, water, gas] = observed_rates(well);
    let limits =
        [(well.oil_limit, oil), (well.water_limit, water), (well.gas_limit, gas), (well.liquid_limit, oil + water)];
    let is_near =
        |&(limit, rate): &(Option<f64>, f64)| limit.is_some_and(|limit| (1.0 - rate / limit).abs() < NEAR_RATES);
    !well.is_injector && limits.into_iter().filter(is_near).count() > 1
}

impl BlackOil {
    /// The names of the wells of which something holds at any time; `None` if there is none.
    fn named(&self, holds: impl Fn(&WellSpec, &Well) -> bool) -> Option<String> {
        self.named_by_interval(|_, own, well| holds(own, well))
    }

    fn named_by_interval(&self, holds: impl Fn(usize, &WellSpec, &Well) -> bool) -> Option<String> {
        let mut names = BTreeSet::new();
        for (interval, wells) in self.run.wells.iter().enumerate() {
            let all = self.schedule.periods[self.schedule.whole(interval).period].wells.iter();
            let found = all.filter(|own| holds(interval, own, &wells[own.listed]));
            names.extend(found.map(|own| wells[own.listed].name.as_str()));
        }
        let more = if names.len() > 8 { format!(" and {} more", names.len() - 8) } else { String::new() };
        (!names.is_empty()).then(|| names.into_iter().take(8).collect::<Vec<_>>().join(", ") + &more)
    }

    fn of_wells(&self) -> Vec<Assumption> {
        let mut all = Vec::new();
        let is_thp = |well: &Well| well.constraint == Some(Constraint::Thp);
        if let Some(names) = self.named(|_, well| is_replayed(well)) {
            let (what, cure, alternatives): (_, _, &[_]) =
                match self.named(|_, well| is_replayed(well) && !is_thp(well)) {
                    None => (
                        "THP control, with no VFP table at hand, is replayed at the observed bottom-hole pressure",
                        GIVE_DECK,
                        &[Alternative::OtherControl],
                    ),
                    Some(_) => (
                        "A group or THP control that the output does not explain is replayed as it was observed",
                        Assumption::MEASURE,
                        &[Alternative::OtherControl, Alternative::OilControl],
                    ),
                };
            let effect = "The gradient leaves out how that control responds, which the fit does not show.";
            all.push(estimated(Stake::Decides, format!("{what}, in {names}."), effect, cure, alternatives));
        }
        if let Some(names) = self.named(|own, _| matches!(own.guide, Guide::Observed(_))) {
            let what = format!(
                "The guide rates of {names} are held at the observed shares: they are of a kind that the twin lacks, or follow a potential under THP with no VFP table at hand."
            );
            all.push(estimated(
                Stake::Bends,
                what,
                "The gradient leaves out how the shares respond.",
                Assumption::MEASURE,
                &[Alternative::PotentialGuides],
            ));
        }
        if let Some(names) = self.named(|_, well| nearly_switches(well)) {
            let what = format!(
                "{names} came within {}% of a second limit on a rate. The gradient is the slope short of that limit.",
                100.0 * NEAR_RATES
            );
            let effect = "A step of useful size meets the other limit.";
            all.push(estimated(Stake::Bends, what, effect, "Move the limits apart.", &[Alternative::NearLimits]));
        }
        if let Some(names) = self.named(|own, _| !own.segments.is_empty()) {
            let what =
                format!("In the segments (WELSEGS) of {names}, the phases move at one speed and nothing is stored.");
            all.push(Assumption::new(
                Stake::ShowsInFit,
                what,
                "With drift flux or a large volume, the twin misses the data.",
                Assumption::MEASURE,
            ));
        }
        if let Some(names) = self.named(|own, _| own.downtime.is_inferred) {
            let what = format!(
                "{names} closed within a report step, as at a limit of WECON. The ministep is inferred from the totals."
            );
            let effect = "It may be another, and the gradient leaves out that other controls would move it.";
            let cure = "Add WBHP for all wells to the SUMMARY section.";
            all.push(estimated(
                Stake::Bends,
                what,
                effect,
                cure,
                &[Alternative::EarlierClosing, Alternative::LaterClosing],
            ));
        }
        if let Some(names) = self.named(|own, _| !own.downtime.is_inferred && !own.downtime.spans.is_empty()) {
            all.push(Assumption::new(
                Stake::Bends,
                format!("{names} closed or opened within a report step, as with WECON or WTEST. The twin does so in the same ministeps."),
                "The gradient leaves out that other controls would move those times.",
                Assumption::MEASURE,
            ));
        }
        all
    }

    /// Changes that the twin replays, and that may follow the controls.
    fn of_changes(&self) -> Vec<Assumption> {
        let (mut all, cure) = (Vec::new(), if self.run.has_deck { Assumption::MEASURE } else { GIVE_DECK });
        if let Some(names) = self.named(|own, _| own.rescaling.is_some()) {
            let what = format!(
                "The connection factors of {names} change during the run, and the twin replays them. The simulator may have computed them from the state, as with WELPI."
            );
            let effect = "The gradient leaves out how they respond, which the fit does not show.";
            all.push(estimated(Stake::Bends, what, effect, cure, &[Alternative::StatedProductivity]));
        }
        let is_taken = |interval, _: &WellSpec, well: &Well| takes_limit_from_state(&self.run, interval, well);
        if let Some(names) = self.named_by_interval(is_taken).filter(|_| !self.options.is_explained) {
            all.push(Assumption::new(
                Stake::Bends,
                format!("A new target of {names} is just what the well gave before, as with WELCNTL. The twin takes it for fixed input."),
                "The gradient leaves out that earlier controls would move that target.",
                cure,
            ));
        }
        all
    }

    /// A well's controls act in one report step, none of which lies before the first frame. The rock acts at all times.
    fn of_start(&self) -> Option<Assumption> {
        let start = self.template.times[0];
        (self.model.multipliers.is_some() && self.run.first_step > 0 && start > 0.0).then(|| {
            let unseen = start / (start + self.schedule.duration);
            Assumption::new(
                if unseen > MOST_UNSEEN_TIME { Stake::Decides } else { Stake::Bends },
                format!(
                    "The first restart is that of report step {}, after {:.0}% of the run. The twin holds it fixed, though the rock's controls acted before it.",
                    self.run.first_step,
                    100.0 * unseen
                ),
                "The gradient leaves out what the rock did until then.",
                "Run from the start, with `RPTRST BASIC=2 /` in the SOLUTION section. Some simulators also need `RPTSOL RESTART=2 /` there.",
            )
        })
    }

    fn of_output(&self) -> Vec<Assumption> {
        let (run, mut all) = (&self.run, Vec::new());
        if !run.guessed_ministeps.is_empty() {
            let (what, alternatives): (_, &[_]) = match run.guessed_ministep_counts {
                true => (
                    "The summary does not give the ministeps (no TIMESTEP, or RPTONLY), so the twin takes the longest steps that it allows.",
                    &[Alternative::FinerSteps],
                ),
                false => (
                    "The summary leaves out ministeps (RPTONLY or SUMTHIN). Their number is known, and their lengths are guessed.",
                    &[Alternative::EvenSteps, Alternative::GrowingSteps],
                ),
            };
            let cure = "Ask for every ministep: TIMESTEP in the SUMMARY section, without RPTONLY or SUMTHIN.";
            all.push(estimated(
                Stake::Bends,
                what.into(),
                "The gradient is that of other time steps than the simulator's.",
                cure,
                alternatives,
            ));
        }
        let cut = cut_reports(run);
        let with_cuts = self.schedule.steps.iter().flatten().filter(|step| cut.binary_search(&step.period).is_ok());
        if with_cuts.map(|step| step.length).sum::<f64>() > LEAST_TIME_WITH_CUTS * self.schedule.duration {
            let cuts = cut.len();
            let mut assumption = estimated(
                Stake::Bends,
                format!(
                    "The simulator cut its ministeps short in {cuts} of the report steps, as it does where it converges badly. The gradient is that on these ministeps."
                ),
                "Under other controls it would cut others, and so have another slope.",
                "Shorter ministeps (TUNING) need no cuts.",
                &[Alternative::OtherCuts],
            );
            assumption.is_about_other_runs = true;
            all.push(assumption);
        }
        let sparse: Vec<usize> =
            (0..run.report_steps.len().min(run.wells.len())).filter(|&at| run.report_steps[at].len() > 1).collect();
        let is_steady = |&interval: &usize| {
            let span = self.schedule.whole(interval).length;
            run.wells[interval].iter().all(|well| totals_agree(run, interval, well, span))
        };
        if !sparse.is_empty() {
            let (stake, totals) = if sparse.iter().all(is_steady) {
                (Stake::ShowsInFit, "agree")
            } else {
                (Stake::Bends, "do not agree")
            };
            all.push(Assumption::new(
                stake,
                format!("Some report steps have no restart, and are given the wells and targets of the next that has. The wells' totals {totals} with that."),
                "Where the schedule changed between restarts, those steps' controls and gradients are wrong.",
                "Write every step, with `RPTRST BASIC=2 /`.",
            ));
        }
        all
    }

    fn of_fluids(&self) -> Option<Assumption> {
        let (model, width) = (&self.model, self.model.layout.width());
        let jumps = |state: &Vec<f64>, cell: usize| {
            let (contents, fluid) = (model.contents(state, &state[model.layout.memories()..], cell), model.fluid(cell));
            let p = state[width * cell];
            contents.rs > fluid.saturated_rs(p) - BUBBLE_POINT_WIDTH * model.scales.rs && fluid.jump(p) > LEAST_JUMP
        };
        let passes = |pair: &[Vec<f64>]| {
            let has_gas = |state: &Vec<f64>, cell: usize| state[width * cell + 2] > 0.0;
            let mut passing =
                (0..model.layout.cells).filter(|&cell| has_gas(&pair[0], cell) != has_gas(&pair[1], cell));
            passing.any(|cell| pair.iter().any(|state| jumps(state, cell)))
        };
        (model.fluids[0].is_live() && self.frames.windows(2).any(passes)).then(|| {
            estimated(
                Stake::Bends,
                "Cells pass the bubble point, where the simulator's reading of PVTO jumps. The gradient is the slope between the jumps.".into(),
                "Over a step of useful size the jumps add up to another slope.",
                "More rows of Rs in PVTO make the jumps smaller.",
                &[Alternative::WideBubblePoint],
            )
        })
    }

    /// `leak` is the share of what the wells moved that the balance of all fluids does not account for.
    pub fn assumptions(&self, leak: f64, lacks_compaction: bool) -> Vec<Assumption> {
        let mut all = [self.of_wells(), self.of_changes(), self.of_output()].concat();
        all.extend(self.of_start().into_iter().chain(self.of_fluids()));
        let shows = "If that is wrong, the twin misses the data.";
        if lacks_compaction {
            let what = "The run has rock regions (ROCKNUM, as with ROCKTAB), and the twin has the config's one compressibility.";
            all.push(Assumption::new(
                Stake::ShowsInFit,
                what,
                shows,
                "Name the deck in data.deck, or leave the two rock keys out.",
            ));
        } else if leak > LEAK && !self.run.has_deck {
            let what = format!(
                "Fluid is taken to pass only through wells and aquifers, but {:.1}% of what the wells moved is not accounted for, as with BC or another ROCK.",
                100.0 * leak
            );
            let stake = if leak > LARGE_LEAK { Stake::Decides } else { Stake::ShowsInFit };
            all.push(Assumption::new(
                stake,
                what,
                "An open side that passes little can still take up most of a change.",
                GIVE_DECK,
            ));
        }
        all
    }
}
