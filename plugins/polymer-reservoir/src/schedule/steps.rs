//! The twin's time steps: the simulator's ministeps, or another reading of those that the output leaves out.

use super::Plan;
use crate::assumptions::Reading;

/// Where their number is unknown, the rival cuts each step into these shares.
const FINER: [f64; 3] = [0.2, 0.35, 0.45];

#[derive(Clone, Copy)]
pub struct TimeStep {
    pub start: f64,
    pub length: f64,
    /// Its report step, from the first frame.
    pub period: usize,
    /// Whether it leads from one frame to the next.
    pub is_whole: bool,
    /// The report step of the step before.
    pub earlier_period: Option<usize>,
    /// Whether GUIDERAT's delay is over as it starts.
    pub updates_guides: bool,
}

/// The ministeps of one report step, as a reading has them.
fn reread(lengths: &[f64], reading: Option<Reading>) -> Vec<f64> {
    let weights: Vec<f64> = match reading {
        Some(Reading::FinerSteps) => {
            return lengths.iter().flat_map(|length| FINER.map(|share| share * length)).collect();
        }
        Some(Reading::EvenSteps) => vec![1.0; lengths.len()],
        Some(Reading::GrowingSteps) => {
            (0..lengths.len()).map(|at| lengths[at] * (1.0 + 2.0 * at as f64 / lengths.len() as f64)).collect()
        }
        _ => return lengths.to_vec(),
    };
    let factor = lengths.iter().sum::<f64>() / weights.iter().sum::<f64>();
    weights.iter().map(|weight| weight * factor).collect()
}

/// The steps of each interval; and for each report step, its interval and the time in its middle.
pub fn of_run(plan: &Plan) -> (Vec<Vec<TimeStep>>, Vec<(usize, f64)>) {
    let (run, substeps) = (plan.run, plan.options.substeps);
    let (mut intervals, mut reports) = (Vec::new(), Vec::new());
    let (mut earlier_period, mut last_update) = (None, f64::NEG_INFINITY);
    for (interval, ministeps) in run.ministeps.iter().enumerate() {
        let delay = run.guide_formulas.get(interval).and_then(|formula| Some(formula.as_ref()?.delay));
        let reading = plan.reading.filter(|_| run.guessed_ministeps.contains(&interval));
        let (mut steps, mut start, mut rest) = (Vec::new(), plan.times[interval], &ministeps[..]);
        for &count in run.report_steps.get(interval).map_or(&[ministeps.len()][..], Vec::as_slice) {
            let own;
            (own, rest) = rest.split_at(count);
            let middle = start + 0.5 * own.iter().sum::<f64>();
            for length in reread(own, reading)
                .into_iter()
                .flat_map(|length| std::iter::repeat_n(length / substeps as f64, substeps))
            {
                // The summary's times are rounded.
                let updates_guides = delay.is_some_and(|delay| start + 1e-6 * start.abs() >= last_update + delay);
                last_update = if updates_guides { start } else { last_update };
                steps.push(TimeStep {
                    start,
                    length,
                    period: reports.len(),
                    is_whole: false,
                    earlier_period,
                    updates_guides,
                });
                (start, earlier_period) = (start + length, Some(reports.len()));
            }
            reports.push((interval, middle));
        }
        if let [only] = &mut steps[..] {
            only.is_whole = true;
        }
        intervals.push(steps);
    }
    (intervals, reports)
}
