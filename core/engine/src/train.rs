//! The stages of training, in order.

use graytwin_abi::{Breadth, ClosureSpec, Error, Loss, Result, Scheme};

use crate::data::{Data, Run, Target, share, shared_squares, sum_of_squares, unless_diverged};
use crate::expansion::Expansion;
use crate::identify::Identification;
use crate::levenberg::{self, Fit};
use crate::linear::Linearization;
use crate::settings::{Dictionary, Optimizer, TrainingSettings};
use crate::trained::{Figures, Rival, RivalKind, Stage, Trained};
use crate::unknowns::Unknowns;
use crate::{descent, race, rivals, standing, stated};

/// Past the budget, a fit gets so many iterations.
const LAST_ITERATIONS: u64 = 2;
const MOST_FIXED_BASES: usize = 1000;
/// Fine-tuning gains next to nothing unless the mismatch is so many times the sufficient error.
const WORTH_TUNING: f64 = 2.0;

/// Trains one twin on all `runs`. `start` is an earlier twin of the same model, which saves most of the work if it
/// still fits. `progress` hears a line after each stage.
pub fn train(
    runs: &[Run<'_>],
    settings: &TrainingSettings,
    start: Option<&Trained>,
    progress: &(dyn Fn(&str) + Sync),
) -> Result<Trained> {
    settings.validate()?;
    let data = Data::new(runs, settings)?;
    let specs = merged_specs(runs)?;
    if let Some(trained) = stated::twin(&data, &specs, progress)? {
        return Ok(trained);
    }
    let mut training = Training { data: &data, progress, history: Vec::new(), warnings: Vec::new() };
    let resumed = match start {
        Some(start) => training.resume(start, &specs)?.map(|fit| (fit, start.ranking.clone())),
        None => None,
    };
    let (finished, ranking, entrants) = match resumed {
        Some((fit, ranking)) => (training.finish(fit)?, ranking, Vec::new()),
        None => {
            let first_guess = training.first_guess(specs)?;
            let (unknowns, standings) = training.search().identify(first_guess)?;
            let finished = match training.as_it_stands(&unknowns)? {
                Some(finished) => finished,
                None => {
                    let pre_trained = training.fit("pre-training", &data.whole(Loss::Truncation), &unknowns)?;
                    training.finish(pre_trained)?
                }
            };
            (finished, standings.ranking, standings.fitted)
        }
    };
    let Finished { unknowns, mut figures, linear, probed } = finished;
    let forebear = start.filter(|_| entrants.is_empty());

    let mut rivals = rivals::folds(&unknowns, &linear);
    rivals.extend(probed.and_then(|probed| rivals::drawn(&data, &unknowns, probed)));
    rivals.extend(rivals::runner_up(&unknowns, &entrants, figures.systematic_share));
    rivals.extend(rivals::suspects(&data, &unknowns, &figures)?);
    // With no new race, the earlier runner-up stands.
    let earlier = forebear.into_iter().flat_map(|start| &start.rivals);
    for Rival { kind, weight, unknowns: other } in earlier.filter(|rival| rival.kind == RivalKind::Scheme) {
        rivals.push(Rival { kind: *kind, weight: *weight, unknowns: unknowns.with_scheme(other.scheme.clone()) });
    }
    (figures.bases, figures.twin_solves) = (unknowns.bases(), data.twin_solves());
    let Training { history, warnings, .. } = training;
    let forebears_error = forebear.map(least_error);
    Ok(Trained { unknowns, figures, ranking, history, rivals, has_suspects: true, forebears_error, warnings })
}

/// Gives a stored twin that lacks them the rivals by which a scheme that is not on offer shows in the verdict.
pub fn add_suspects(runs: &[Run<'_>], settings: &TrainingSettings, trained: &mut Trained) -> Result<()> {
    if !trained.has_suspects {
        trained.rivals.extend(rivals::suspects(&Data::new(runs, settings)?, &trained.unknowns, &trained.figures)?);
        trained.has_suspects = true;
    }
    Ok(())
}

/// What a retrained twin is held to. Were it the last twin's error, a long watch could drift worse with no new race.
fn least_error(twin: &Trained) -> f64 {
    twin.forebears_error.unwrap_or(f64::INFINITY).min(twin.figures.truncation_error)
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

/// A twin that is trained, with what its rivals are made from.
struct Finished {
    unknowns: Unknowns,
    figures: Figures,
    /// That of its last loss.
    linear: Linearization,
    /// That of its truncation error in [`rivals::probing_columns`], unless it diverges.
    probed: Option<Linearization>,
}

struct Training<'a> {
    data: &'a Data<'a>,
    progress: &'a (dyn Fn(&str) + Sync),
    history: Vec<Stage>,
    warnings: Vec<String>,
}

impl Training<'_> {
    fn search(&mut self) -> Identification<'_> {
        Identification { data: self.data, progress: self.progress, history: &mut self.history }
    }

    fn log(&mut self, stage: Stage) {
        self.search().log(stage);
    }

    /// Fits with the optimizer that the config names.
    fn fit(&mut self, stage: &str, target: &Target, start: &Unknowns) -> Result<Fit> {
        let (data, is_cut_short) = (self.data, self.data.is_spent());
        let most = if is_cut_short { Some(LAST_ITERATIONS) } else { data.settings.max_iterations };
        if is_cut_short && self.warnings.is_empty() {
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
        if !fit.converged && !is_cut_short {
            self.warnings.push(format!("{stage} stopped before it converged; training.max_iterations may be too low"));
        }
        self.log(Stage::new(stage, &fit.unknowns, fit.linear.rms_of(fit.loss)));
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
        let error = |fit: &Fit| fit.linear.rms_of(fit.loss);
        if (1.5 * expected..1e3 * expected).contains(&error(&fit)) {
            fit = levenberg::fit(data, &whole, &self.search().adapt(fit.unknowns)?, 4)?;
        }
        self.log(Stage::new("pre-training", &fit.unknowns, error(&fit)));
        Ok((error(&fit) < 2.0 * expected).then_some(fit))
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
        if data.description().has_start {
            let fit = levenberg::fit(data, &data.whole(Loss::Start), &unknowns, 8)?;
            self.log(Stage::new("start", &fit.unknowns, fit.linear.rms_of(fit.loss)));
            unknowns = fit.unknowns;
        }
        let likeliest = data.runs[0].twin.schemes(&unknowns.model(), Breadth::All)?.into_iter().next();
        Ok(unknowns.with_scheme(likeliest.ok_or_else(|| Error::config("twin.scheme", "leaves no scheme to try"))?))
    }

    /// The search's twin with no further fit, if it needs none and each would take solves.
    fn as_it_stands(&mut self, unknowns: &Unknowns) -> Result<Option<Finished>> {
        let (data, error) = (self.data, self.history.last().map_or(f64::INFINITY, |stage| stage.error));
        let is_as_asked = data.settings.optimizer == Optimizer::LevenbergMarquardt;
        if !(is_as_asked && unknowns.bases() > 0 && race::saves_solves(data) && data.is_dear_to_lower(error)) {
            return Ok(None);
        }
        let measured = standing::measure(data, unknowns, rivals::probing_columns(unknowns))?;
        let is_sufficient = |figures: &Figures| {
            let mismatch = figures.mismatch.unwrap_or(f64::INFINITY);
            data.is_dear_to_lower(figures.truncation_error.max(mismatch / WORTH_TUNING))
        };
        let Some((probed, figures)) = measured.filter(|(_, figures)| is_sufficient(figures)) else { return Ok(None) };
        self.log(Stage::new("pre-training", unknowns, figures.truncation_error));
        let linear = probed.first(unknowns.columns().len());
        Ok(Some(Finished { unknowns: unknowns.clone(), figures, linear, probed: Some(probed) }))
    }

    fn finish(&mut self, pre_trained: Fit) -> Result<Finished> {
        let (data, truncation_error) = (self.data, pre_trained.linear.rms_of(pre_trained.loss));
        let mut figures = Figures { data_precision: data.precision(), truncation_error, ..Figures::default() };
        let Fit { unknowns, linear, .. } = self.fine_tune(pre_trained, &mut figures)?;
        let probed = data.linearize(&unknowns, &data.whole(Loss::Truncation), rivals::probing_columns(&unknowns));
        Ok(Finished { unknowns, figures, linear, probed: unless_diverged(probed)? })
    }

    /// The finished fit. Its mismatch goes into `figures`.
    fn fine_tune(&mut self, pre_trained: Fit, figures: &mut Figures) -> Result<Fit> {
        let (data, whole) = (self.data, self.data.whole(Loss::Mismatch));
        let is_stopped = data.is_within_solver_error(figures.truncation_error);
        if data.settings.fine_tune && !data.description().tangents_are_dear && !is_stopped {
            if let Some(fit) = unless_diverged(self.fit("fine-tuning", &whole, &pre_trained.unknowns))? {
                (figures.mismatch, figures.systematic_share) =
                    (Some(fit.linear.rms_of(fit.loss)), fit.linear.systematic_share);
                return Ok(fit);
            }
        } else if let Some(blocks) =
            unless_diverged(data.rehearsing(|| data.blocks(&pre_trained.unknowns.model(), &whole, &[])))?
        {
            let loss = sum_of_squares(&blocks);
            // A steady twin does not leave data that solves its equations to within its tolerance.
            figures.mismatch =
                Some(if loss == 0.0 { figures.truncation_error } else { standing::root_mean_square(&blocks) });
            figures.systematic_share = share(shared_squares(&blocks), loss);
            return Ok(pre_trained);
        }
        self.warnings.push("the twin diverges when it runs on its own".into());
        Ok(pre_trained)
    }
}
