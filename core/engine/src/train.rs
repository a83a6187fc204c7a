//! The stages of training, in order.

use graytwin_abi::{Breadth, ClosureSpec, Error, ErrorKind, Loss, Result, Scheme};

use crate::data::{Data, Run, Target, share, shared_squares, sum_of_squares, unless_diverged};
use crate::expansion::Expansion;
use crate::levenberg::{self, Fit};
use crate::race::{self, Standings};
use crate::screen::Search;
use crate::settings::{Dictionary, Optimizer, TrainingSettings};
use crate::trained::{Figures, Rival, RivalKind, Stage, Trained};
use crate::unknowns::Unknowns;
use crate::{descent, dictionary, rivals};

/// How often the scheme may change after the dictionary has been built for another.
const MOST_SWITCHES: usize = 5;
/// An error of so many times the data's precision says that the scheme has not been found.
const FAR_FROM_EXACT: f64 = 30.0;
const MOST_FIXED_BASES: usize = 1000;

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
    let mut training = Training { data: &data, progress, history: Vec::new(), warnings: Vec::new() };
    let resumed = match start {
        Some(start) => training.resume(start, &specs)?.map(|fit| (fit, start.ranking.clone())),
        None => None,
    };
    let (pre_trained, ranking, entrants) = match resumed {
        Some((fit, ranking)) => (fit, ranking, Vec::new()),
        None => {
            let first_guess = training.first_guess(specs)?;
            let (unknowns, standings) = training.identify(first_guess)?;
            (
                training.fit("pre-training", &data.whole(Loss::Truncation), &unknowns)?,
                standings.ranking,
                standings.fitted,
            )
        }
    };
    let mut figures = Figures { data_precision: data.precision(), ..Figures::default() };
    figures.truncation_error = pre_trained.linear.rms_of(pre_trained.loss);
    let forebear = start.filter(|_| entrants.is_empty());
    let Fit { unknowns, linear, .. } = training.fine_tune(pre_trained, &mut figures)?;

    let mut rivals = rivals::folds(&unknowns, &linear);
    rivals.extend(rivals::drawn(&data, &unknowns)?);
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

struct Training<'a> {
    data: &'a Data<'a>,
    progress: &'a (dyn Fn(&str) + Sync),
    history: Vec<Stage>,
    warnings: Vec<String>,
}

impl Training<'_> {
    fn log(&mut self, stage: Stage) {
        let scheme = if stage.scheme.is_empty() { String::new() } else { format!(", {}", stage.scheme) };
        (self.progress)(&format!("{}: error {:.1e} with {} bases{scheme}", stage.stage, stage.error, stage.bases));
        self.history.push(stage);
    }

    /// Fits with the optimizer that the config names.
    fn fit(&mut self, stage: &str, target: &Target, start: &Unknowns) -> Result<Fit> {
        let (data, most) = (self.data, self.data.settings.max_iterations);
        let fit = match data.settings.optimizer {
            Optimizer::LevenbergMarquardt => levenberg::fit(data, target, start, most.unwrap_or(20)),
            Optimizer::Sgd if target.loss != Loss::Mismatch => descent::sgd(data, target, start, most.unwrap_or(200)),
            Optimizer::LBfgs | Optimizer::Sgd => descent::lbfgs(data, target, start, most.unwrap_or(200)),
        }?;
        if !fit.converged {
            self.warnings.push(format!("{stage} stopped before it converged; training.max_iterations may be too low"));
        }
        self.log(Stage::new(stage, &fit.unknowns, fit.linear.rms_of(fit.loss)));
        Ok(fit)
    }

    /// The earlier twin fitted to these runs; `None` if it does not suit them.
    fn resume(&mut self, earlier: &Trained, specs: &[ClosureSpec]) -> Result<Option<Fit>> {
        if !same_closures(earlier.closures.iter().map(|closure| &closure.spec), specs.iter()) {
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
            fit = levenberg::fit(data, &whole, &self.adapt(fit.unknowns)?, 4)?;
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

    fn adapt(&mut self, unknowns: Unknowns) -> Result<Unknowns> {
        let data = self.data;
        match data.settings.dictionary {
            Dictionary::Adaptive => {
                dictionary::adapt(data, &data.whole(Loss::Truncation), unknowns, &mut |stage| self.log(stage))
            }
            Dictionary::Fixed => Ok(unknowns),
        }
    }

    fn race(&mut self, target: &Target, unknowns: &Unknowns, search: Search) -> Result<Standings> {
        let standings = race::race(self.data, target, unknowns, search)?;
        self.log(Stage::new("race", &standings.fitted[0].unknowns, standings.fitted[0].error));
        Ok(standings)
    }

    /// The first race, and its winner fitted to all intervals.
    fn first_race(&mut self, sample: &Target, first_guess: &Unknowns) -> Result<(Unknowns, Standings)> {
        let standings = self.race(sample, first_guess, Search::All)?;
        let (data, winner) = (self.data, &standings.fitted[0].unknowns);
        let fit = |start: &Unknowns| levenberg::fit(data, &data.whole(Loss::Truncation), start, 2);
        // The sample may not cover the whole range of the closures' arguments, which the first guess does.
        let fit =
            unless_diverged(fit(winner))?.map_or_else(|| fit(&first_guess.with_scheme(winner.scheme.clone())), Ok)?;
        Ok((fit.unknowns, standings))
    }

    /// Alternates between schemes and dictionaries: a coarse dictionary's error can hide what tells two schemes apart.
    fn identify(&mut self, first_guess: Unknowns) -> Result<(Unknowns, Standings)> {
        let (data, sample, whole) = (self.data, race::sample(self.data), self.data.whole(Loss::Truncation));
        // A rough first guess can be so wild that the twin diverges, where one nearer the closures' bases does not.
        let mut outcome = self.first_race(&sample, &first_guess);
        for share in [0.5, 0.0] {
            if outcome.as_ref().is_err_and(|error| error.kind == ErrorKind::Diverged) {
                outcome = self.first_race(&sample, &first_guess.shrunk(share));
            }
        }
        let (mut unknowns, mut standings) = outcome?;
        for _ in 0..MOST_SWITCHES {
            unknowns = self.adapt(unknowns)?;
            let runner_up = standings.ranking.get(1).map_or(f64::INFINITY, |row| row.error);
            let error = self.history.last().map_or(f64::INFINITY, |stage| stage.error);
            if error < 2.0 * data.precision() && runner_up > 100.0 * error {
                break;
            }
            let has_relatives = !data.runs[0].twin.schemes(&unknowns.model(), Breadth::Near)?.is_empty();
            if has_relatives {
                let winner = self.race(&whole, &unknowns, Search::Near)?.fitted.swap_remove(0).unknowns;
                if winner.scheme.name != unknowns.scheme.name {
                    unknowns = winner;
                    continue;
                }
            }
            if standings.ranking.len() == 1 && data.runs[0].twin.schemes(&unknowns.model(), Breadth::All)?.len() == 1 {
                break;
            }
            // A wrong scheme's error prunes bases that the right one needs.
            let restored = unknowns.with_bases_of(&first_guess);
            standings = self.race(
                &sample,
                if 2 * unknowns.bases() < 3 * first_guess.bases() { &restored } else { &unknowns },
                if error > FAR_FROM_EXACT * data.precision() { Search::Thorough } else { Search::All },
            )?;
            let challenger = unknowns.with_scheme(standings.fitted[0].unknowns.scheme.clone());
            if challenger.scheme.name == unknowns.scheme.name {
                break;
            }
            // A win on the sample must hold on the whole.
            let held = data.loss(&unknowns, &whole)?;
            match unless_diverged(levenberg::fit(data, &whole, &challenger, 4))? {
                Some(fit) if fit.loss < held => unknowns = fit.unknowns,
                _ => break,
            }
        }
        if let Some(at) = standings.ranking.iter().position(|row| row.scheme == unknowns.scheme.name) {
            standings.ranking[..=at].rotate_right(1);
        }
        Ok((unknowns, standings))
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
        } else if let Some(blocks) = unless_diverged(data.blocks(&pre_trained.unknowns.model(), &whole, &[]))? {
            let (rows, loss) =
                (blocks.iter().map(|block| block.residuals.len()).sum::<usize>(), sum_of_squares(&blocks));
            // A steady twin does not leave data that solves its equations to within its tolerance.
            figures.mismatch =
                Some(if loss == 0.0 { figures.truncation_error } else { (loss / rows.max(1) as f64).sqrt() });
            figures.systematic_share = share(shared_squares(&blocks), loss);
            return Ok(pre_trained);
        }
        self.warnings.push("the twin diverges when it runs on its own".into());
        Ok(pre_trained)
    }
}
