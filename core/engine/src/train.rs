//! The stages of training, in order.

use graytwin_abi::{Breadth, ClosureSpec, Error, Loss, Result, Scheme};

use crate::closures::expansion::Expansion;
use crate::closures::unknowns::{Column, Unknowns};
use crate::fitting::data::{Data, NEAR_TARGET, Run, Target, unless_diverged};
use crate::fitting::levenberg::{self, Fit};
use crate::fitting::linearization::Linearization;
use crate::fitting::{best_twin, descent, figures, starts};
use crate::schemes::identification::Identification;
use crate::schemes::selection::Candidate;
use crate::schemes::stability;
use crate::settings::{Dictionary, Optimizer, TrainingSettings};
use crate::trained::{Alternative, AlternativeKind, Figures, Ranked, Stage, StageKind, Trained, Undetermined};
use crate::trust::{alternatives, identifiability};

/// Past the budget, a fit gets so many iterations.
const LAST_ITERATIONS: u64 = 2;
const MOST_FIXED_BASES: usize = 1000;

/// Trains one twin on all `runs`. `start` is an earlier twin of the same model, which saves most of the work if it
/// still fits. `progress` hears of each stage when it begins and once it is over.
pub fn train(
    runs: &[Run<'_>],
    settings: &TrainingSettings,
    start: Option<&Trained>,
    progress: &(dyn Fn(&Stage) + Sync),
) -> Result<Trained> {
    settings.validate()?;
    let data = Data::new(runs, settings)?;
    let specs = merged_specs(runs)?;
    let search = Identification { data: &data, progress, history: Vec::new(), leaders: Vec::new() };
    let mut training = Training { data: &data, search, warnings: Vec::new() };
    if let Some(finished) = training.untrained(&specs)? {
        let (scheme, error) = (finished.unknowns.scheme.name.clone(), finished.figures.truncation_error);
        return Ok(training.into_trained(finished, vec![Ranked { scheme, error, fitted: true }], Vec::new()));
    }
    if let Some(earlier) = start
        && let Some(fit) = training.resume(earlier, &specs)?
    {
        let mut finished = training.finish(fit)?;
        let mut others = finished.alternatives(&data, &[])?;
        // With no new selection, the earlier runner-up stands.
        for other in earlier.alternatives.iter().filter(|other| other.kind == AlternativeKind::Scheme) {
            let unknowns = finished.unknowns.with_scheme(other.unknowns.scheme.clone());
            others.push(Alternative { unknowns, ..*other });
        }
        let trained = training.into_trained(finished, earlier.ranking.clone(), others);
        return Ok(Trained { ancestors_error: Some(least_error(earlier)), ..trained });
    }
    let first_guess = training.first_guess(specs)?;
    let beginnings = [first_guess.shrunk(0.0), first_guess.clone()];
    let (unknowns, mut ranking) = training.search.identify(first_guess)?;
    let mut finished = training.after_search(&unknowns)?;
    let error = finished.figures.truncation_error;
    if let Some(better) = best_twin::better_twin(&data, &beginnings, &finished.unknowns, error)? {
        let most_mismatch = finished.figures.mismatch.unwrap_or(f64::INFINITY);
        training.replace(&mut finished, &better, most_mismatch)?;
    }
    if let Some(stable) = stability::successor(&data, &finished.unknowns, &finished.figures, &training.search.leaders)?
        && training.replace(&mut finished, &stable.ranking.fitted[0].unknowns, stable.most_mismatch)?
    {
        ranking = stable.ranking;
    }
    if let Some(at) = ranking.rows.iter().position(|row| row.scheme == finished.unknowns.scheme.name) {
        ranking.rows[..=at].rotate_right(1);
    }
    let others = finished.alternatives(&data, &ranking.fitted)?;
    Ok(training.into_trained(finished, ranking.rows, others))
}

/// Gives a stored twin that lacks them the alternatives by which a scheme that is not on offer shows in the verdict.
pub fn add_indicated_schemes(runs: &[Run<'_>], settings: &TrainingSettings, trained: &mut Trained) -> Result<()> {
    if !trained.has_indicated_schemes {
        let data = Data::new(runs, settings)?;
        trained.alternatives.extend(alternatives::indicated(&data, &trained.unknowns, &trained.figures)?);
        trained.has_indicated_schemes = true;
    }
    Ok(())
}

/// Gives a stored twin that lacks them the other twins that its data cannot tell from it.
pub fn add_undetermined(runs: &[Run<'_>], settings: &TrainingSettings, trained: &mut Trained) -> Result<()> {
    if trained.undetermined.is_none() {
        trained.undetermined = Some(identifiability::undetermined(&Data::new(runs, settings)?, trained, None)?);
    }
    Ok(())
}

/// What a retrained twin is held to. Were it the last twin's error, a long watch could drift worse with no new selection.
fn least_error(twin: &Trained) -> f64 {
    twin.ancestors_error.unwrap_or(f64::INFINITY).min(twin.figures.truncation_error)
}

/// The closures of the first run, with ranges that cover all runs.
fn merged_specs(runs: &[Run<'_>]) -> Result<Vec<ClosureSpec>> {
    let mut specs = runs[0].twin.description().closures.clone();
    for (index, run) in runs.iter().enumerate().skip(1) {
        let others = &run.twin.description().closures;
        if !same_closures(specs.iter(), others.iter()) {
            let message = format!("run {} has other closures than the first; train on runs of one model", index + 1);
            return Err(Error::data(message));
        }
        let arguments = specs.iter_mut().flat_map(|spec| &mut spec.arguments);
        for (argument, other) in arguments.zip(others.iter().flat_map(|spec| &spec.arguments)) {
            (argument.low, argument.high) = (argument.low.min(other.low), argument.high.max(other.high));
        }
    }
    let is_sound = |spec: &&ClosureSpec| {
        let ranges = spec.arguments.iter().all(|argument| (argument.high - argument.low).is_finite());
        ranges && spec.scale.is_finite() && spec.base.is_finite() && (spec.base > 0.0 || !spec.positive)
    };
    match specs.iter().find(|spec| !is_sound(spec)) {
        Some(spec) => Err(Error::data(format!("the data gives the closure `{}` no finite range or base", spec.name))),
        None => Ok(specs),
    }
}

fn same_closures<'a>(
    left: impl Iterator<Item = &'a ClosureSpec>,
    right: impl Iterator<Item = &'a ClosureSpec>,
) -> bool {
    let signature = |spec: &'a ClosureSpec| {
        (&spec.name, spec.positive, spec.arguments.iter().map(|a| (&a.name, &a.unit)).collect::<Vec<_>>())
    };
    left.map(signature).eq(right.map(signature))
}

/// A twin that is trained, with what its alternatives are made from.
struct Finished {
    unknowns: Unknowns,
    figures: Figures,
    /// That of its last loss.
    linear: Linearization,
    /// That of its truncation error in [`alternatives::probing_columns`], unless it diverges.
    probed: Option<Linearization>,
    /// Found along with the alternatives.
    undetermined: Vec<Undetermined>,
}

impl Finished {
    /// All but those of the folds.
    fn alternatives(&mut self, data: &Data<'_>, candidates: &[Candidate]) -> Result<Vec<Alternative>> {
        let Self { unknowns, figures, probed, undetermined, .. } = self;
        // The searches take tens of passes, and a twin that was cut short is not trusted whatever they find.
        let searches = !data.deadline.has_cut_short();
        if searches {
            *undetermined = identifiability::undetermined(data, unknowns, probed.as_ref())?;
        }
        let mut found = Vec::from_iter(probed.take().and_then(|probed| alternatives::drawn(data, unknowns, probed)));
        found.extend(alternatives::runner_up(unknowns, candidates, figures.systematic_share));
        if searches {
            found.extend(alternatives::indicated(data, unknowns, figures)?);
        }
        Ok(found)
    }
}

struct Training<'a> {
    data: &'a Data<'a>,
    search: Identification<'a>,
    warnings: Vec<String>,
}

impl Training<'_> {
    fn into_trained(self, finished: Finished, ranking: Vec<Ranked>, others: Vec<Alternative>) -> Trained {
        let Finished { unknowns, mut figures, linear, undetermined, .. } = finished;
        (figures.bases, figures.twin_solves) = (unknowns.bases(), self.data.twin_solves());
        let alternatives = alternatives::folds(&unknowns, &linear).into_iter().chain(others).collect();
        Trained {
            unknowns,
            figures,
            ranking,
            history: self.search.history,
            alternatives,
            has_indicated_schemes: true,
            undetermined: Some(undetermined),
            ancestors_error: None,
            is_cut_short: self.data.deadline.has_cut_short(),
            warnings: self.warnings,
        }
    }

    /// Fits with the optimizer that the config names.
    fn fit(&mut self, stage: StageKind, target: &Target, start: &Unknowns) -> Result<Fit> {
        let (data, is_cut_short) = (self.data, self.data.is_over_budget());
        let most = if is_cut_short { Some(LAST_ITERATIONS) } else { data.settings.max_iterations };
        self.search.announce(stage, start);
        if is_cut_short && self.warnings.is_empty() && !data.deadline.has_cut_short() {
            let budget = data.settings.budget;
            self.warnings.push(format!(
                "training used up its budget of {budget} twin runs, and kept its best twin; raise training.budget to go on"
            ));
        }
        let fit = match data.settings.optimizer {
            Optimizer::LevenbergMarquardt => levenberg::fit(data, target, start, most.unwrap_or(20)),
            Optimizer::Sgd if target.loss != Loss::Mismatch => descent::sgd(data, target, start, most.unwrap_or(200)),
            Optimizer::LBfgs | Optimizer::Sgd => descent::lbfgs(data, target, start, most.unwrap_or(200)),
        }?;
        if !fit.converged && !is_cut_short && !data.deadline.has_cut_short() {
            self.warnings
                .push(format!("{} stopped before it converged; training.max_iterations may be too low", stage.name()));
        }
        self.search.log(Stage::new(stage, &fit.unknowns, fit.error()));
        Ok(fit)
    }

    /// The earlier twin fitted to these runs; `None` if it does not suit them.
    fn resume(&mut self, earlier: &Trained, specs: &[ClosureSpec]) -> Result<Option<Fit>> {
        if !same_closures(earlier.physical().iter().map(|closure| &closure.spec), specs.iter()) {
            return Ok(None);
        }
        let mut unknowns = earlier.unknowns.clone();
        for (closure, spec) in unknowns.closures.iter_mut().zip(specs) {
            for ((held, &(low, high)), new) in
                closure.spec.arguments.iter_mut().zip(&closure.spans).zip(&spec.arguments)
            {
                let margin = 0.2 * (high - low);
                if new.low < low - margin || new.high > high + margin {
                    return Ok(None);
                }
                (held.low, held.high) = (new.low, new.high);
            }
        }
        let (data, whole) = (self.data, self.data.whole(Loss::Truncation));
        let Some(mut fit) = unless_diverged(levenberg::fit(data, &whole, &unknowns, 4))? else { return Ok(None) };
        let expected = least_error(earlier).max(data.precision());
        if (1.5 * expected..1e3 * expected).contains(&fit.error()) {
            fit = levenberg::fit(data, &whole, &self.search.adapt(fit.unknowns)?, 4)?;
        }
        self.search.log(Stage::new(StageKind::PreTraining, &fit.unknowns, fit.error()));
        Ok((fit.error() < 2.0 * expected).then_some(fit))
    }

    /// A small dictionary fitted to the plugin's rough residual, and the plugin's likeliest scheme.
    fn first_guess(&mut self, specs: Vec<ClosureSpec>) -> Result<Unknowns> {
        let (data, settings) = (self.data, self.data.settings);
        let expansion = |spec: ClosureSpec| match settings.dictionary {
            Dictionary::Adaptive => Ok(Expansion::new(spec).seeded()),
            Dictionary::Fixed => Expansion::new(spec).gridded(settings.resolution, MOST_FIXED_BASES).ok_or_else(|| {
                Error::config("training.resolution", format!("gives a closure over {MOST_FIXED_BASES} bases; lower it"))
            }),
        };
        let closures = specs.into_iter().map(expansion).collect::<Result<_>>()?;
        let mut unknowns = Unknowns { scheme: Scheme::default(), closures };
        if data.plan.fits_start {
            let fit = starts::fit(data, &unknowns)?;
            self.search.log(Stage::new(StageKind::Start, &fit.unknowns, fit.error()));
            unknowns = fit.unknowns;
        }
        let likeliest = data.schemes(&unknowns.model(), Breadth::All)?.into_iter().next();
        Ok(unknowns.with_scheme(likeliest.ok_or_else(|| Error::config("twin.scheme", "leaves no scheme to try"))?))
    }

    /// The twin as it is, if its truncation error and its mismatch are within `slack` times the target.
    fn accept(&mut self, unknowns: &Unknowns, columns: Vec<Column>, slack: f64) -> Result<Option<Finished>> {
        let Some((probed, figures)) = figures::measure(self.data, unknowns, columns)? else { return Ok(None) };
        if figures.truncation_error.max(figures.mismatch.unwrap_or(f64::INFINITY))
            >= slack * self.data.plan.target_error
        {
            return Ok(None);
        }
        self.search.log(Stage::new(StageKind::PreTraining, unknowns, figures.truncation_error));
        let linear = probed.first(unknowns.columns().len());
        Ok(Some(Finished {
            unknowns: unknowns.clone(),
            figures,
            linear,
            probed: Some(probed),
            undetermined: Vec::new(),
        }))
    }

    /// The closures at their bases with the one scheme on offer; `None` if there is more to choose, or that misses the data.
    fn untrained(&mut self, specs: &[ClosureSpec]) -> Result<Option<Finished>> {
        if !self.data.plan.tries_untrained {
            return Ok(None);
        }
        let bare =
            Unknowns { scheme: Scheme::default(), closures: specs.iter().cloned().map(Expansion::new).collect() };
        let [scheme] = &self.data.schemes(&bare.model(), Breadth::All)?[..] else { return Ok(None) };
        let unknowns = bare.with_scheme(scheme.clone());
        if unknowns.columns().is_empty() { self.accept(&unknowns, Vec::new(), 1.0) } else { Ok(None) }
    }

    /// Pre-training and fine-tuning, unless the search's twin needs neither and each would take solves.
    fn after_search(&mut self, unknowns: &Unknowns) -> Result<Finished> {
        let data = self.data;
        if data.settings.optimizer == Optimizer::LevenbergMarquardt
            && unknowns.bases() > 0
            && data.sample_saves_solves()
            && data.is_not_worth_lowering(self.search.last_error())
            && let Some(finished) = self.accept(unknowns, alternatives::probing_columns(unknowns), NEAR_TARGET)?
        {
            return Ok(finished);
        }
        let pre_trained = self.fit(StageKind::PreTraining, &data.whole(Loss::Truncation), unknowns)?;
        self.finish(pre_trained)
    }

    /// Finishes another twin, which takes the place of the `last` unless its mismatch is too large. Returns whether it did.
    fn replace(&mut self, last: &mut Finished, other: &Unknowns, most_mismatch: f64) -> Result<bool> {
        let (warnings, stages) = (std::mem::take(&mut self.warnings), self.search.history.len());
        let mismatch = |twin: &Finished| twin.figures.mismatch.unwrap_or(f64::INFINITY);
        let Some(other) = unless_diverged(self.after_search(other))?.filter(|it| mismatch(it) <= most_mismatch) else {
            self.warnings = warnings;
            self.search.history.truncate(stages);
            return Ok(false);
        };
        *last = other;
        Ok(true)
    }

    fn finish(&mut self, pre_trained: Fit) -> Result<Finished> {
        let (data, truncation_error) = (self.data, pre_trained.error());
        let mut figures = Figures { data_precision: data.precision(), truncation_error, ..Figures::default() };
        let Fit { unknowns, linear, .. } = self.fine_tune(pre_trained, &mut figures)?;
        let probed = data.linearize(&unknowns, &data.whole(Loss::Truncation), alternatives::probing_columns(&unknowns));
        Ok(Finished { unknowns, figures, linear, probed: unless_diverged(probed)?, undetermined: Vec::new() })
    }

    /// The finished fit. Its mismatch goes into `figures`.
    fn fine_tune(&mut self, pre_trained: Fit, figures: &mut Figures) -> Result<Fit> {
        let (data, whole) = (self.data, self.data.whole(Loss::Mismatch));
        if data.plan.fine_tunes && figures.truncation_error >= data.plan.solver_error && !data.deadline.ends_fitting() {
            if let Some(fit) = unless_diverged(self.fit(StageKind::FineTuning, &whole, &pre_trained.unknowns))? {
                (figures.mismatch, figures.systematic_share) = (Some(fit.error()), fit.linear.systematic_share);
                return Ok(fit);
            }
        } else if let Some((mismatch, share)) =
            unless_diverged(figures::mismatch(data, &pre_trained.unknowns, figures.truncation_error))?
        {
            (figures.mismatch, figures.systematic_share) = (Some(mismatch), share);
            return Ok(pre_trained);
        }
        self.warnings.push("the twin diverges when it runs on its own".into());
        Ok(pre_trained)
    }
}
