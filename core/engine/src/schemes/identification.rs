//! The search for a scheme and its dictionaries.

use graytwin_abi::{Breadth, ErrorKind, Loss, Result};

use super::screening::Scope;
use super::selection::{self, Ranking};
use crate::closures::expansion::Expansion;
use crate::closures::unknowns::Unknowns;
use crate::fitting::data::{Data, Target, root_mean_square, systematic_share, unless_diverged};
use crate::fitting::{best_twin, dictionary, levenberg};
use crate::settings::Dictionary;
use crate::trained::{Stage, StageKind};

/// How often the scheme may change after the dictionary has been built for another.
const MOST_SWITCHES: usize = 5;
/// An error of so many times the data's precision says that the scheme has not been found.
const FAR_FROM_EXACT: f64 = 30.0;
/// A sample that is missed by so many times the target error may show a wrong scheme, which more bases would only mimic.
const FAR_FROM_TARGET: f64 = 10.0;
/// A listed scheme that misses the data by less is not improved on by a learned one.
const GOOD_ENOUGH: f64 = 1e-6;
const MOST_LEARNED_SCHEMES: usize = 2;
/// Residuals that have less than this share in common with their neighbours are noise.
const NOISE: f64 = 0.1;
/// A closure below this share of its scale may only be making up for the errors of others. It is dropped if the squared
/// error then grows by no more than the factor.
const SMALL_CLOSURE: f64 = 1e-2;
const COST_OF_DROPPING: f64 = 2.0;

pub(crate) struct Identification<'a> {
    pub data: &'a Data<'a>,
    pub progress: &'a (dyn Fn(&Stage) + Sync),
    pub history: Vec<Stage>,
    /// Each twin that led the search, with its dictionaries built.
    pub leaders: Vec<Unknowns>,
}

impl Identification<'_> {
    pub fn log(&mut self, stage: Stage) {
        (self.progress)(&stage);
        self.history.push(stage);
    }

    /// Tells of a stage that begins.
    pub fn announce(&self, kind: StageKind, unknowns: &Unknowns) {
        (self.progress)(&Stage { is_under_way: true, ..Stage::new(kind, unknowns, self.last_error()) });
    }

    pub fn last_error(&self) -> f64 {
        self.history.last().map_or(f64::INFINITY, |stage| stage.error)
    }

    pub fn adapt(&mut self, unknowns: Unknowns) -> Result<Unknowns> {
        let data = self.data;
        self.announce(StageKind::Dictionary, &unknowns);
        let adapted = match data.settings.dictionary {
            Dictionary::Adaptive if !data.deadline.ends_fitting() => {
                dictionary::adapt(data, &data.whole(Loss::Truncation), unknowns, &mut |stage| self.log(stage))?
            }
            _ => unknowns,
        };
        self.leaders.push(adapted.clone());
        Ok(adapted)
    }

    fn select(&mut self, target: &Target, unknowns: &Unknowns, scope: Scope) -> Result<Ranking> {
        self.announce(StageKind::SchemeSelection, unknowns);
        let ranking = selection::select(self.data, target, unknowns, scope)?;
        self.log(Stage::new(StageKind::SchemeSelection, &ranking.fitted[0].unknowns, ranking.fitted[0].error));
        Ok(ranking)
    }

    /// The first selection, and its winner fitted to all intervals. The flag says if its dictionaries are built already.
    fn first_selection(&mut self, sample: &Target, first_guess: &Unknowns) -> Result<(Unknowns, Ranking, bool)> {
        let mut ranking = match self.data.plan.defers_selection {
            true => selection::select(self.data, sample, first_guess, Scope::Own)?,
            false => self.select(sample, first_guess, Scope::All)?,
        };
        let (data, winner) = (self.data, &ranking.fitted[0].unknowns.clone());
        if data.deadline.ends_fitting() && data.residuals(&winner.model(), &data.whole(Loss::Truncation))?.is_some() {
            return Ok((winner.clone(), ranking, true));
        }
        self.announce(StageKind::Dictionary, winner);
        let must_grow = ranking.fitted[0].error > data.plan.target_error;
        if must_grow
            && data.settings.dictionary == Dictionary::Adaptive
            && data.sample_saves_solves()
            && let Some(unknowns) = self.grown_from(sample, &mut ranking, first_guess)?
        {
            return Ok((unknowns, ranking, true));
        }
        let fit = |start: &Unknowns| levenberg::fit(data, &data.whole(Loss::Truncation), start, 2);
        // The sample may not cover the whole range of the closures' arguments, which the first guess does.
        let fit =
            unless_diverged(fit(winner))?.map_or_else(|| fit(&first_guess.with_scheme(winner.scheme.clone())), Ok)?;
        Ok((fit.unknowns, ranking, false))
    }

    /// The winner with dictionaries that are grown on the sample and finished on all intervals; `None` if they are
    /// best begun anew.
    fn grown_from(
        &mut self,
        sample: &Target,
        ranking: &mut Ranking,
        first_guess: &Unknowns,
    ) -> Result<Option<Unknowns>> {
        let data = self.data;
        let grow = |search: &mut Self, target: &Target, start: &Unknowns| {
            dictionary::grow(data, target, start.clone(), &mut |stage| search.log(stage))
        };
        let Some(mut grown) = grow(self, sample, &ranking.fitted[0].unknowns)? else { return Ok(None) };
        if self.last_error() > FAR_FROM_TARGET * data.plan.target_error {
            if !data.plan.defers_selection {
                return best_twin::measure(data, &grown).map(|()| None);
            }
            *ranking = self.select(sample, &grown.with_bases_of(first_guess), Scope::All)?;
            if !grown.has_scheme(&ranking.fitted[0].unknowns.scheme) {
                grown = grow(self, sample, &ranking.fitted[0].unknowns)?.unwrap_or(grown);
            }
        }
        grow(self, &data.whole(Loss::Truncation), &grown)
    }

    /// The scheme and the dictionaries. Where no listed scheme explains the data, one is learned from it.
    pub fn identify(&mut self, first_guess: Unknowns) -> Result<(Unknowns, Ranking)> {
        let (data, sample) = (self.data, self.data.sample());
        // A rough first guess can be so wild that the twin diverges, where one nearer the closures' bases does not.
        let mut outcome = self.first_selection(&sample, &first_guess);
        for share in [0.5, 0.0] {
            if outcome.as_ref().is_err_and(|error| error.kind == ErrorKind::Diverged) {
                outcome = self.first_selection(&sample, &first_guess.shrunk(share));
            }
        }
        let (mut unknowns, mut ranking, is_adapted) = outcome?;
        // With no closure to build and one state to fit, a second selection would repeat the first.
        let is_alone = unknowns.closures.is_empty() && unknowns.scheme.family.is_empty();
        if !(is_alone && data.plan.is_steady && unknowns.has_scheme(&first_guess.scheme)) {
            unknowns = if is_adapted { unknowns } else { self.adapt(unknowns)? };
            unknowns = self.alternate(unknowns, &mut ranking, &first_guess)?;
        }
        for _ in (0..MOST_LEARNED_SCHEMES).filter(|_| data.plan.learns_schemes) {
            let Some((learned, its_ranking)) = self.learned(&unknowns)? else { break };
            ranking = its_ranking;
            unknowns = self.adapt(learned)?;
            unknowns = self.alternate(unknowns, &mut ranking, &first_guess)?;
        }
        let ranking = ranking.refreshed(data, &unknowns, self.last_error())?;
        Ok((self.pruned(unknowns)?, ranking))
    }

    /// A scheme with closures of its own, if one is called for and does far better.
    fn learned(&mut self, listed: &Unknowns) -> Result<Option<(Unknowns, Ranking)>> {
        let (data, whole) = (self.data, self.data.whole(Loss::Truncation));
        if data.is_over_budget() {
            return Ok(None);
        }
        let Some(blocks) = data.residuals(&listed.model(), &whole)? else { return Ok(None) };
        let least = (FAR_FROM_EXACT * data.precision()).max(GOOD_ENOUGH);
        let is_noise = systematic_share(&blocks) < NOISE;
        if root_mean_square(&blocks) < least || is_noise {
            return Ok(None);
        }
        // After a long search in vain, a learned scheme must first win on the sample.
        if data.effort.has_stalled() {
            let trial = self.select(&data.sample(), listed, Scope::Learned)?;
            if listed.has_scheme(&trial.fitted[0].unknowns.scheme) {
                return Ok(None);
            }
        }
        let ranking = self.select(&whole, listed, Scope::Learned)?;
        let winner = ranking.fitted[0].unknowns.clone();
        Ok((!listed.has_scheme(&winner.scheme)).then_some((winner, ranking)))
    }

    /// Without the closures that may be dropped and that the data does not need.
    fn pruned(&mut self, mut unknowns: Unknowns) -> Result<Unknowns> {
        let (data, whole) = (self.data, self.data.whole(Loss::Truncation));
        let is_small =
            |closure: &Expansion| closure.spec.may_drop && !closure.bases.is_empty() && closure.size() < SMALL_CLOSURE;
        let small: Vec<usize> = (0..unknowns.closures.len()).filter(|&at| is_small(&unknowns.closures[at])).collect();
        if small.is_empty() || data.is_over_budget() {
            return Ok(unknowns);
        }
        let before = data.loss(&unknowns, &whole)?;
        for at in small {
            let without = unknowns.keeping(|index| index != at);
            let Some(fit) = unless_diverged(levenberg::fit(data, &whole, &without, 2))? else { continue };
            if fit.loss < COST_OF_DROPPING * before || fit.error() < data.plan.conclusive_error.max(data.precision()) {
                self.log(Stage::new(StageKind::Dictionary, &fit.unknowns, fit.error()));
                unknowns = fit.unknowns;
            }
        }
        Ok(unknowns)
    }

    /// Alternates between schemes and dictionaries: a coarse dictionary's error can hide what tells two schemes apart.
    fn alternate(&mut self, mut unknowns: Unknowns, ranking: &mut Ranking, first_guess: &Unknowns) -> Result<Unknowns> {
        let (data, sample, whole) = (self.data, self.data.sample(), self.data.whole(Loss::Truncation));
        for switches in 0..MOST_SWITCHES {
            if switches > 0 {
                unknowns = self.adapt(unknowns)?;
            }
            let runner_up = ranking.rows.get(1).map_or(f64::INFINITY, |row| row.error);
            let error = self.last_error();
            if error < 2.0 * data.precision() && runner_up > 100.0 * error
                || error < data.plan.conclusive_error
                || data.plan.defers_selection && data.is_not_worth_lowering(error)
                || data.ends_search()
                || data.plan.fits_every_scheme
            {
                break;
            }
            let has_relatives = !data.schemes(&unknowns.model(), Breadth::Near)?.is_empty();
            if has_relatives {
                let winner = self.select(&whole, &unknowns, Scope::Near)?.fitted.swap_remove(0).unknowns;
                if !unknowns.has_scheme(&winner.scheme) {
                    unknowns = winner;
                    continue;
                }
            }
            if data.ends_search()
                || ranking.rows.len() == 1 && data.schemes(&unknowns.model(), Breadth::All)?.len() == 1
            {
                break;
            }
            // A wrong scheme's error prunes bases that the right one needs.
            let restored = unknowns.with_bases_of(first_guess);
            *ranking = self.select(
                &sample,
                if 2 * unknowns.bases() < 3 * first_guess.bases() { &restored } else { &unknowns },
                if error > FAR_FROM_EXACT * data.precision() { Scope::Thorough } else { Scope::All },
            )?;
            let other = unknowns.with_scheme(ranking.fitted[0].unknowns.scheme.clone());
            if unknowns.has_scheme(&other.scheme) {
                break;
            }
            // A win on the sample must hold on the whole.
            let before = data.loss(&unknowns, &whole)?;
            match unless_diverged(levenberg::fit(data, &whole, &other, 4))? {
                Some(fit) if fit.loss < before => unknowns = fit.unknowns,
                _ => break,
            }
        }
        Ok(unknowns)
    }
}
