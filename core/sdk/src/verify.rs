//! The conformance kit: tests any twin's tangent and adjoint, through the calls that the engine makes.

use graytwin_abi::{
    Breadth, Closure, ClosureSpec, Direction, Error, Evaluation, Loss, Model, Query, Result, Scheme, Spline, Term, Twin,
};

/// The outcome of one test.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// What was tested.
    pub name: String,
    /// The order of the Taylor remainder, or the relative gap between tangent and adjoint.
    pub measured: f64,
    /// Whether the order is above 1.9, or the gap below 1e-6.
    pub passed: bool,
}

/// The order at which |f(h) - f(0) - h × slope| falls as h shrinks from `step`: 2 if `slope` is right, 1 if not.
///
/// A function with kinks, such as a limiter, shows its order only once h is short enough to cross none, so this is the
/// best order over two successive cuts of h. It is infinite if the remainder is lost in rounding.
pub fn taylor_order(step: f64, slope: &[f64], function: impl Fn(f64) -> Result<Vec<f64>>) -> Result<f64> {
    order_above(0.0, step, slope, &function)
}

fn norm(entries: &[f64]) -> f64 {
    entries.iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}

/// How far a solver may leave each residual of a loss from its exact value: ten times the default tolerance. It does not
/// shrink with the residuals, which are differences of numbers near 1.
const SOLVER_NOISE: f64 = 1e-11;

/// [`taylor_order`] for a loss. If that fails, the direction may move the solution by less than the solver resolves. So it
/// is tried again with a step that lifts the change 1,000 times above that noise, as far as 64 times the step does.
fn order_of_loss(step: f64, slope: &[f64], function: &dyn Fn(f64) -> Result<Vec<f64>>) -> Result<f64> {
    let (order, floor) = (order_above(0.0, step, slope, function)?, SOLVER_NOISE * (slope.len() as f64).sqrt());
    let needed = 1e3 * floor / norm(slope);
    let again = || order_above(floor, needed.min(64.0 * step), slope, function).unwrap_or(order);
    Ok(if order <= 1.9 && needed > step { again() } else { order })
}

/// An error of the slope that amounts to less than `floor` over the first step counts as none.
fn order_above(floor: f64, step: f64, slope: &[f64], function: &dyn Fn(f64) -> Result<Vec<f64>>) -> Result<f64> {
    let origin = function(0.0)?;
    let (size, noise) = (norm(slope), 1e-11 * norm(&origin));
    let (mut remainders, mut best) = (Vec::new(), f64::NEG_INFINITY);
    for cuts in 0..9 {
        let step = step / 4f64.powi(cuts);
        let moved = function(step)?;
        let gaps = moved.iter().zip(&origin).zip(slope).map(|((moved, origin), slope)| moved - origin - step * slope);
        let remainder = gaps.map(|gap| gap * gap).sum::<f64>().sqrt();
        let is_noise = remainder <= noise && (cuts == 0 || remainder <= 1e-3 * step * size);
        if is_noise || remainder <= floor / 4f64.powi(cuts) || remainder <= 1e-6 * step * size {
            return Ok(f64::INFINITY);
        }
        remainders.push(remainder);
        if let [.., first, second, third] = remainders[..] {
            // A missing derivative must not pass further on, where the step is so short that a solver ignores it.
            if size == 0.0 && [first / second, second / third].iter().all(|ratio| (ratio - 4.0).abs() < 0.2) {
                return Ok(1.0);
            }
            // A wrong slope can hide under curvature for as long as the remainder is large.
            let is_telling = third < 1e-3 * step * size || size == 0.0;
            let order = (first / second).min(second / third).log(4.0);
            best = best.max(if is_telling { order } else { order.min(1.0) });
        }
        if best > 1.9 {
            break;
        }
    }
    Ok(best)
}

/// Repeatable numbers between -1 and 1 with no pattern that a grid could share.
fn scatter(index: usize) -> f64 {
    (1.0 + (index * index) as f64 * 0.7548776662).sin()
}

/// A model to [`check`] when none is trained: the likeliest scheme, and closures that rise and bend a little from their
/// bases, since a constant one would hide wrong derivatives.
pub fn trial_model(twin: &dyn Twin) -> Result<Model> {
    let mut model = Model::new(Scheme::default(), twin.description().closures.iter().map(trial_closure).collect());
    let likeliest = twin.schemes(&model, Breadth::All)?.into_iter().next();
    model.scheme = likeliest.ok_or_else(|| Error::internal("the plugin offers no scheme"))?;
    Ok(model)
}

fn trial_closure(spec: &ClosureSpec) -> Closure {
    let mut terms = vec![Term::new(if spec.positive { spec.base.ln() } else { spec.base }, Vec::new())];
    for (at, argument) in spec.arguments.iter().enumerate().filter(|(_, argument)| argument.high > argument.low) {
        let (low, width) = (argument.low, argument.high - argument.low);
        let rise = Spline::following(at, low - width, low + 2.0 * width, 96, |x| ((x - low) / width).tanh());
        let share = if argument.monotone < 0 { -0.1 } else { 0.1 };
        terms.push(Term::new(share * spec.scale, vec![rise]));
    }
    if spec.positive { Closure::Exponential(terms) } else { Closure::Sum(terms) }
}

/// One direction of each kind that the model has.
fn directions(twin: &dyn Twin, model: &Model) -> Vec<(String, Direction)> {
    let description = twin.description();
    let changes = description.controls.iter().enumerate().map(|(index, control)| control.scale * scatter(index));
    let mut directions = vec![("the controls".to_string(), Direction::Controls(changes.collect()))];
    for (index, parameter) in model.scheme.parameters.iter().enumerate() {
        directions.push((parameter.name.clone(), Direction::Parameter(index)));
    }
    for (index, spec) in description.closures.iter().chain(&model.scheme.closures).enumerate() {
        let varying = spec.arguments.iter().enumerate().filter(|(_, argument)| argument.high > argument.low);
        let wave = varying.map(|(at, argument)| {
            let (low, width) = (argument.low, argument.high - argument.low);
            Spline::following(at, low - width, low + 2.0 * width, 96, |x| (1.0 + 1.5 * (x - low) / width).sin())
        });
        if !matches!(model.closures[index], Closure::Formula(_)) {
            directions.push((spec.name.clone(), Direction::Closure(index, Term::new(spec.scale, wave.collect()))));
        }
    }
    directions
}

fn moved(twin: &dyn Twin, model: &Model, direction: &Direction, step: f64) -> Model {
    let mut model = model.clone();
    match direction {
        Direction::Parameter(index) => model.scheme.parameters[*index].value += step,
        Direction::Controls(changes) => {
            let of_run = || twin.description().controls.iter().map(|control| control.value).collect();
            let controls = model.controls.get_or_insert_with(of_run);
            controls.iter_mut().zip(changes.iter()).for_each(|(control, change)| *control += step * change);
        }
        Direction::Closure(index, term) => {
            if let Closure::Sum(terms) | Closure::Exponential(terms) = &mut model.closures[*index] {
                terms.push(Term::new(step * term.weight, term.factors.clone()));
            }
        }
        _ => {}
    }
    model
}

fn residuals(evaluation: &Evaluation) -> Vec<f64> {
    evaluation.blocks.iter().flat_map(|block| block.residuals.iter().copied()).collect()
}

/// Along the controls, each scheme parameter and each closure given as tables: a Taylor test of the objective's
/// adjoint and of each loss's tangent, and each loss's adjoint against its tangent. If the model corrects its defect, also
/// a Taylor test of that objective's adjoint.
pub fn check(twin: &dyn Twin, model: &Model) -> Result<Vec<Check>> {
    let mut uncorrected = model.clone();
    uncorrected.corrects_defect = false;
    let mut checks = check_uncorrected(twin, &uncorrected)?;
    if model.corrects_defect {
        checks.push(check_corrected(twin, model)?);
    }
    Ok(checks)
}

const STEP: f64 = 1e-3;

fn taylor(name: String, order: f64) -> Check {
    Check { name, measured: order, passed: order > 1.9 }
}

/// The defect takes up any change of closures or parameters, so only the controls move such a twin.
fn check_corrected(twin: &dyn Twin, model: &Model) -> Result<Check> {
    let (mut query, (_, direction)) = (Query::default(), directions(twin, model).swap_remove(0));
    query.directions = vec![direction.clone()];
    let objective = |step| Ok(vec![twin.simulate(&moved(twin, model, &direction, step))?.1]);
    let order = taylor_order(STEP, &twin.adjoint(model, &query)?.directions, objective)?;
    Ok(taylor("adjoint of the objective with defect correction".into(), order))
}

fn check_uncorrected(twin: &dyn Twin, model: &Model) -> Result<Vec<Check>> {
    let agreement = |name: String, gap: f64| Check { name, measured: gap, passed: gap < 1e-6 };
    let losses = [Loss::Start, Loss::Truncation, Loss::Mismatch];
    let mut checks = Vec::new();
    for (name, direction) in directions(twin, model) {
        let first_step = match direction {
            Direction::Parameter(index) if model.scheme.parameters[index].value != 0.0 => {
                STEP * model.scheme.parameters[index].value.abs().min(10.0)
            }
            _ => STEP,
        };
        let mut query = Query::default();
        query.directions = vec![direction.clone()];
        let slope = twin.adjoint(model, &query)?.directions;
        let objective = |step| Ok(vec![twin.simulate(&moved(twin, model, &direction, step))?.1]);
        let order = taylor_order(first_step, &slope, objective)?;
        checks.push(taylor(format!("adjoint of the objective along {name}"), order));
        if matches!(direction, Direction::Controls(_)) {
            // With no directions a plugin's hand-written adjoint runs, if it has one.
            let (derived, fast) =
                (twin.adjoint(model, &query)?.controls, twin.adjoint(model, &Query::default())?.controls);
            let gaps = derived.iter().zip(fast.iter()).map(|(derived, fast)| (derived - fast).abs());
            let gap = gaps.sum::<f64>() / derived.iter().map(|entry| entry.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
            checks.push(agreement("the gradient against the derived one".into(), gap));
        }
        for &loss in &losses[usize::from(!twin.description().has_start)..] {
            query.loss = Some(loss);
            let linear = twin.evaluate(model, &query)?;
            let tangent: Vec<f64> = linear.blocks.iter().flat_map(|block| block.tangents.iter().copied()).collect();
            let plain = Query::new(loss, 0..0);
            let function = |step| Ok(residuals(&twin.evaluate(&moved(twin, model, &direction, step), &plain)?));
            let order = order_of_loss(first_step, &tangent, &function)?;
            checks.push(taylor(format!("tangent of {loss:?} along {name}"), order));
            let terms: Vec<f64> =
                residuals(&linear).iter().zip(&tangent).map(|(r, tangent)| 2.0 * r * tangent).collect();
            let by_adjoint = twin.adjoint(model, &query)?.directions.first().copied().unwrap_or(f64::NAN);
            let size = terms.iter().map(|term| term.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
            let gap = (terms.iter().sum::<f64>() - by_adjoint).abs() / size;
            checks.push(agreement(format!("adjoint of {loss:?} along {name}"), gap));
        }
    }
    Ok(checks)
}

#[cfg(test)]
mod tests {
    use super::{order_of_loss, taylor_order};

    #[test]
    fn a_change_that_the_solver_does_not_resolve_passes_and_a_wrong_slope_of_it_fails() {
        // Newton's method does not leave its start for less than its tolerance.
        let solved = |rate: f64| {
            move |step: f64| Ok(vec![Some(rate * step * (1.0 + step)).filter(|&x| x > 1e-11).unwrap_or(0.0)])
        };
        for rate in [5e-9, 1e-7] {
            let order = |slope: f64| order_of_loss(1e-3, &[slope], &solved(rate)).unwrap();
            assert!(taylor_order(1e-3, &[rate], solved(rate)).unwrap() < 1.9 && order(rate) > 1.9, "{rate}");
            assert!([-1.0, 0.1, 0.5, 1.5].iter().all(|factor| order(factor * rate) < 1.9), "{rate}");
        }
        let order = |slope: f64| order_of_loss(1e-3, &[slope], &solved(1e-6)).unwrap();
        assert!(order(1e-6) > 1.9 && order(1.02e-6) < 1.9 && order(0.98e-6) < 1.9);
    }

    #[test]
    fn a_missing_derivative_fails_though_the_solver_ignores_short_steps() {
        let order = |change: fn(f64) -> f64| {
            order_of_loss(1e-3, &[0.0], &|step| Ok(vec![Some(change(step)).filter(|&x| x > 1e-8).unwrap_or(0.0)]))
        };
        assert!(order(|step| 0.01 * step).unwrap() < 1.9);
        assert!(order(|step| step * step).unwrap() > 1.9 && order(|step| (step - 2e-5).max(0.0)).unwrap() > 1.9);
    }

    #[test]
    fn the_taylor_test_tells_a_right_slope_from_one_that_is_slightly_off() {
        let order = |slope: f64| taylor_order(0.1, &[slope], |step| Ok(vec![(30.0 * step).exp()])).unwrap();
        assert!(order(30.0) > 1.9);
        assert!(order(30.1) < 1.9 && order(29.9) < 1.9 && order(0.0) < 1.9);
    }
}
