//! The twin's time steps: the simulator's ministeps, or other guesses at those that the output leaves out.

use graytwin_sdk::abi::Reservoir;

use super::builder::Plan;
use crate::alternative::Alternative;
use crate::time_step::TimeStep;

/// Where their number is unknown, an alternative model cuts each step into these shares.
const FINER: [f64; 3] = [0.2, 0.35, 0.45];
/// A ministep under this share of the one before was cut, unless the end of its report step was near.
const CUT: f64 = 0.7;

/// The ministeps of one report step, as an alternative model has them.
fn step_lengths(lengths: &[f64], alternative: Option<Alternative>) -> Vec<f64> {
    let weights: Vec<f64> = match alternative {
        Some(Alternative::OtherCuts) => {
            let longest = (0..lengths.len()).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
            let parts = |at: usize| if Some(at) == longest { &[1.0 / 3.0, 2.0 / 3.0][..] } else { &[1.0] };
            (0..lengths.len()).flat_map(|at| parts(at).iter().map(move |share| share * lengths[at])).collect()
        }
        Some(Alternative::FinerSteps) => {
            return lengths.iter().flat_map(|length| FINER.map(|share| share * length)).collect();
        }
        Some(Alternative::EvenSteps) => vec![1.0; lengths.len()],
        Some(Alternative::GrowingSteps) => {
            (0..lengths.len()).map(|at| lengths[at] * (1.0 + 2.0 * at as f64 / lengths.len() as f64)).collect()
        }
        _ => return lengths.to_vec(),
    };
    let factor = lengths.iter().sum::<f64>() / weights.iter().sum::<f64>();
    weights.iter().map(|weight| weight * factor).collect()
}

/// The ministeps of each report step, with its interval.
fn by_report(run: &Reservoir) -> impl Iterator<Item = (usize, &[f64])> {
    run.ministeps.iter().enumerate().flat_map(|(interval, ministeps)| {
        let counts = run.report_steps.get(interval).cloned().unwrap_or(vec![ministeps.len()]);
        counts.into_iter().scan(&ministeps[..], move |rest, count| Some((interval, rest.split_off(..count)?)))
    })
}

/// The report steps, from the first frame, in which the simulator cut a ministep short.
pub fn cut_reports(run: &Reservoir) -> Vec<usize> {
    let mut before = 0.0;
    let has_cut = |(_, (interval, lengths)): &(usize, (usize, &[f64]))| {
        let (mut left, mut is_cut) = (lengths.iter().sum::<f64>(), false);
        for &length in *lengths {
            is_cut |= length < CUT * before && left > 2.01 * length;
            (left, before) = (left - length, length);
        }
        is_cut && !run.guessed_ministeps.contains(interval)
    };
    by_report(run).enumerate().filter(has_cut).map(|(report, _)| report).collect()
}

/// The steps of each interval; and for each report step, its interval and the time in its middle.
pub fn of_run(plan: &Plan) -> (Vec<Vec<TimeStep>>, Vec<(usize, f64)>) {
    let (run, substeps) = (plan.run, plan.options.substeps);
    let (mut intervals, mut reports) = (vec![Vec::<TimeStep>::new(); run.ministeps.len()], Vec::new());
    let (mut earlier_period, mut last_update, cut) = (None, f64::NEG_INFINITY, cut_reports(run));
    for (period, (interval, own)) in by_report(run).enumerate() {
        let delay = run.guide_formulas.get(interval).and_then(|formula| Some(formula.as_ref()?.delay));
        let alternative = plan.alternative.filter(|&alternative| match alternative {
            Alternative::OtherCuts => cut.binary_search(&period).is_ok(),
            _ => run.guessed_ministeps.contains(&interval),
        });
        let steps = &mut intervals[interval];
        let mut start = steps.last().map_or(plan.times[interval], |last| last.start + last.length);
        reports.push((interval, start + 0.5 * own.iter().sum::<f64>()));
        for length in step_lengths(own, alternative)
            .into_iter()
            .flat_map(|length| std::iter::repeat_n(length / substeps as f64, substeps))
        {
            // The summary's times are rounded.
            let updates_guides = delay.is_some_and(|delay| start + 1e-6 * start.abs() >= last_update + delay);
            last_update = if updates_guides { start } else { last_update };
            steps.push(TimeStep { start, length, period, is_whole: false, earlier_period, updates_guides });
            (start, earlier_period) = (start + length, Some(period));
        }
    }
    intervals.iter_mut().filter(|steps| steps.len() == 1).for_each(|steps| steps[0].is_whole = true);
    (intervals, reports)
}
