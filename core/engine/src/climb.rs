//! The first race where the data is scarce.
//!
//! There the closures are pinned so loosely that each scheme has quite other ones, so no scheme can be screened with
//! another's. Every scheme is fitted, and the best families climb by fits, with the small dictionary of the first guess.

use std::collections::BTreeSet;

use graytwin_abi::{Breadth, Result, Scheme};
use rayon::prelude::*;

use crate::data::{Data, Target};
use crate::race::{Entrant, Standings, fit};
use crate::unknowns::Unknowns;

const ITERATIONS: u64 = 12;
const FAMILIES: usize = 6;
const LONGEST_CLIMB: usize = 40;

/// Moves to the first neighbour that fits better, for as long as there is one.
fn climb(data: &Data<'_>, target: &Target, mut best: Entrant) -> Result<Entrant> {
    let mut seen = BTreeSet::from([best.unknowns.scheme.name.clone()]);
    'moves: while seen.len() < LONGEST_CLIMB && best.error > data.conclusive_error() {
        for scheme in data.runs[0].twin.schemes(&best.unknowns.model(), Breadth::Family)? {
            if seen.insert(scheme.name.clone())
                && let Some(better) = fit(data, target, &best.unknowns.with_scheme(scheme), ITERATIONS)?
                && better.error < best.error
            {
                best = better;
                continue 'moves;
            }
        }
        break;
    }
    Ok(best)
}

pub(crate) fn race(data: &Data<'_>, target: &Target, start: &Unknowns) -> Result<Standings> {
    let schemes = data.runs[0].twin.schemes(&start.model(), Breadth::All)?;
    let fitted = |scheme: Scheme| fit(data, target, &start.with_scheme(scheme), ITERATIONS);
    let entrants: Vec<_> = schemes.into_par_iter().map(fitted).collect();
    let mut entrants: Vec<Entrant> = entrants.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
    entrants.sort_by(|a, b| a.error.total_cmp(&b.error));
    let mut families = BTreeSet::new();
    entrants.retain(|entrant| families.insert(entrant.unknowns.scheme.family.clone()));
    if !data.is_spent() {
        let heads: Vec<Entrant> = entrants.drain(..FAMILIES.min(entrants.len())).collect();
        let tops: Vec<_> = heads.into_par_iter().with_max_len(1).map(|head| climb(data, target, head)).collect();
        entrants.splice(..0, tops.into_iter().collect::<Result<Vec<_>>>()?);
        entrants.sort_by(|a, b| a.error.total_cmp(&b.error));
    }
    Standings::new(data, target, start, entrants, Vec::new())
}
