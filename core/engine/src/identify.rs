//! The search for a scheme and its dictionaries.

use graytwin_abi::{Breadth, ErrorKind, Loss, Result};

use crate::data::{Data, Target, share, shared_squares, sum_of_squares, unless_diverged};
use crate::expansion::Expansion;
use crate::race::{self, Standings};
use crate::screen::Search;
use crate::settings::Dictionary;
use crate::trained::Stage;
use crate::unknowns::Unknowns;
use crate::{climb, dictionary, levenberg};

/// How often the scheme may change after the dictionary has been built for another.
const MOST_SWITCHES: usize = 5;
/// An error of so many times the data's precision says that the scheme has not been found.
const FAR_FROM_EXACT: f64 = 30.0;
/// A listed scheme that misses the data by less is not improved on by a shaped one.
const GOOD_ENOUGH: f64 = 1e-6;
const MOST_SHAPINGS: usize = 2;
/// Residuals that have less than this share in common with their neighbours are noise.
const NOISE: f64 = 0.1;
/// A closure below this share of its scale may only be making up for the errors of others. It is dropped if the squared
/// error then grows by no more than the factor.
const SLIGHT: f64 = 1e-2;
const COST_OF_DROPPING: f64 = 2.0;

/// A twin on its way through the search.
struct Leader {
    unknowns: Unknowns,
    /// Whether its dictionaries were built for its scheme.
    is_adapted: bool,
}

pub(crate) struct Identification<'a> {
    pub data: &'a Data<'a>,
    pub progress: &'a (dyn Fn(&str) + Sync),
    pub history: &'a mut Vec<Stage>,
}

impl Identification<'_> {
    pub fn log(&mut self, stage: Stage) {
        let scheme = if stage.scheme.is_empty() { String::new() } else { format!(", {}", stage.scheme) };
        (self.progress)(&format!("{}: error {:.1e} with {} bases{scheme}", stage.stage, stage.error, stage.bases));
        self.history.push(stage);
    }

    pub fn adapt(&mut self, unknowns: Unknowns) -> Result<Unknowns> {
        let data = self.data;
        match data.settings.dictionary {
            Dictionary::Adaptive => {
                dictionary::adapt(data, &data.whole(Loss::Truncation), unknowns, &mut |stage| self.log(stage))
            }
            Dictionary::Fixed => Ok(unknowns),
        }
    }

    fn race(&mut self, target: &Target, unknowns: &Unknowns, search: Search) -> Result<Standings> {
        let standings = match self.data.description().is_scarce {
            true => climb::race(self.data, target, unknowns)?,
            false => race::race(self.data, target, unknowns, search)?,
        };
        self.log(Stage::new("race", &standings.fitted[0].unknowns, standings.fitted[0].error));
        Ok(standings)
    }

    /// The first race, and its winner fitted to all intervals.
    fn first_race(&mut self, sample: &Target, first_guess: &Unknowns) -> Result<(Leader, Standings)> {
        let standings = match self.data.description().defers_race {
            true => race::walkover(self.data, sample, first_guess)?,
            false => self.race(sample, first_guess, Search::All)?,
        };
        let (data, winner) = (self.data, &standings.fitted[0].unknowns);
        let must_grow = standings.fitted[0].error > data.description().sufficient_error;
        if must_grow
            && data.settings.dictionary == Dictionary::Adaptive
            && race::saves_solves(data)
            && let Some(unknowns) = dictionary::grow_from(data, sample, winner.clone(), &mut |stage| self.log(stage))?
        {
            return Ok((Leader { unknowns, is_adapted: true }, standings));
        }
        let fit = |start: &Unknowns| levenberg::fit(data, &data.whole(Loss::Truncation), start, 2);
        // The sample may not cover the whole range of the closures' arguments, which the first guess does.
        let fit =
            unless_diverged(fit(winner))?.map_or_else(|| fit(&first_guess.with_scheme(winner.scheme.clone())), Ok)?;
        Ok((Leader { unknowns: fit.unknowns, is_adapted: false }, standings))
    }

    /// The scheme and the dictionaries. Where no listed scheme explains the data, the data shapes one.
    pub fn identify(&mut self, first_guess: Unknowns) -> Result<(Unknowns, Standings)> {
        let (data, sample) = (self.data, race::sample(self.data));
        // A rough first guess can be so wild that the twin diverges, where one nearer the closures' bases does not.
        let mut outcome = self.first_race(&sample, &first_guess);
        for share in [0.5, 0.0] {
            if outcome.as_ref().is_err_and(|error| error.kind == ErrorKind::Diverged) {
                outcome = self.first_race(&sample, &first_guess.shrunk(share));
            }
        }
        let (Leader { mut unknowns, is_adapted }, mut standings) = outcome?;
        // With no closure to build and one state to fit, a second race would repeat the first.
        let is_alone = unknowns.closures.is_empty() && unknowns.scheme.family.is_empty();
        if !(is_alone && data.description().intervals == 1 && unknowns.scheme.name == first_guess.scheme.name) {
            unknowns = self.alternate(Leader { unknowns, is_adapted }, &mut standings, &first_guess)?;
        }
        for _ in (0..MOST_SHAPINGS).filter(|_| data.description().shapes_schemes) {
            let Some((shaped, its_standings)) = self.shaped(&unknowns)? else { break };
            standings = its_standings;
            unknowns = self.alternate(Leader { unknowns: shaped, is_adapted: false }, &mut standings, &first_guess)?;
        }
        if let Some(at) = standings.ranking.iter().position(|row| row.scheme == unknowns.scheme.name) {
            standings.ranking[..=at].rotate_right(1);
        }
        Ok((self.pruned(unknowns)?, standings))
    }

    /// A scheme with closures of its own, if one is called for and does far better.
    fn shaped(&mut self, listed: &Unknowns) -> Result<Option<(Unknowns, Standings)>> {
        let (data, whole) = (self.data, self.data.whole(Loss::Truncation));
        let Some(blocks) = unless_diverged(data.blocks(&listed.model(), &whole, &[]))? else { return Ok(None) };
        let rows: usize = blocks.iter().map(|block| block.residuals.len()).sum();
        let least = (FAR_FROM_EXACT * data.precision()).max(GOOD_ENOUGH);
        let is_noise = share(shared_squares(&blocks), sum_of_squares(&blocks)) < NOISE;
        if sum_of_squares(&blocks) < least.powi(2) * rows as f64 || is_noise || data.is_spent() {
            return Ok(None);
        }
        let standings = self.race(&whole, listed, Search::Shaped)?;
        let winner = standings.fitted[0].unknowns.clone();
        Ok((winner.scheme.name != listed.scheme.name).then_some((winner, standings)))
    }

    /// Without the closures that may be dropped and that the data does not need.
    fn pruned(&mut self, mut unknowns: Unknowns) -> Result<Unknowns> {
        let (data, whole) = (self.data, self.data.whole(Loss::Truncation));
        let is_slight =
            |closure: &Expansion| closure.spec.may_drop && !closure.bases.is_empty() && closure.size() < SLIGHT;
        let slight: Vec<usize> = (0..unknowns.closures.len()).filter(|&at| is_slight(&unknowns.closures[at])).collect();
        if slight.is_empty() || data.is_spent() {
            return Ok(unknowns);
        }
        let held = data.loss(&unknowns, &whole)?;
        for at in slight {
            let Some(fit) = unless_diverged(levenberg::fit(data, &whole, &unknowns.without(at), 2))? else { continue };
            let error = fit.linear.rms_of(fit.loss);
            if fit.loss < COST_OF_DROPPING * held || error < data.conclusive_error().max(data.precision()) {
                self.log(Stage::new("dictionary", &fit.unknowns, error));
                unknowns = fit.unknowns;
            }
        }
        Ok(unknowns)
    }

    /// Alternates between schemes and dictionaries: a coarse dictionary's error can hide what tells two schemes apart.
    fn alternate(
        &mut self,
        Leader { mut unknowns, is_adapted }: Leader,
        standings: &mut Standings,
        first_guess: &Unknowns,
    ) -> Result<Unknowns> {
        let (data, sample, whole) = (self.data, race::sample(self.data), self.data.whole(Loss::Truncation));
        for switches in 0..MOST_SWITCHES {
            if switches > 0 || !is_adapted {
                unknowns = self.adapt(unknowns)?;
            }
            let runner_up = standings.ranking.get(1).map_or(f64::INFINITY, |row| row.error);
            let error = self.history.last().map_or(f64::INFINITY, |stage| stage.error);
            if error < 2.0 * data.precision() && runner_up > 100.0 * error
                || error < data.conclusive_error()
                || data.description().defers_race && data.is_dear_to_lower(error)
                || data.is_spent()
                || data.description().is_scarce
            {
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
            let restored = unknowns.with_bases_of(first_guess);
            *standings = self.race(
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
        Ok(unknowns)
    }
}
