//! Ranks many schemes at the cost of one short run each.

use std::collections::{BTreeMap, BTreeSet};

use faer::{Col, Mat};
use graytwin_abi::{Block, Breadth, Model, Result, Scheme};

use crate::closures::unknowns::Unknowns;
use crate::fitting::data::{Data, Target, unless_diverged};
use crate::parallel;
use crate::sorting::sorted_by;

/// So many of the best families are searched for their best member.
const FAMILIES_WALKED: usize = 8;
const FAMILIES_ENUMERATED: usize = 16;
const LONGEST_WALK: usize = 8;
const MOST_INDICATED: usize = 3;

/// How far a selection looks.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    /// The current scheme alone.
    Own,
    /// Its close relatives.
    Near,
    /// Every family, and downhill within the best.
    All,
    /// Also all that the plugin would offer of each good family if it were the best. The right scheme's error is a narrow dip, so
    /// its neighbours may show no slope toward it.
    Thorough,
    /// As `All`, with every member of a family in the outcome: the best ones may all lie at the edge of stability.
    Members,
    /// Schemes with closures of their own.
    Learned,
}

/// Gives each scheme's error with the current closures, less what a refit would remove. Schemes respond alike to a
/// change of closure, so the current scheme's Jacobian stands in for theirs.
struct Screen<'a> {
    data: &'a Data<'a>,
    target: &'a Target,
    current: &'a Unknowns,
    model: Model,
    /// An orthonormal basis of the changes that a refit can make.
    refit: Option<Mat<f64>>,
    /// In the order in which the plugin offered them.
    errors: Vec<(Scheme, f64)>,
    /// Their names.
    seen: BTreeSet<String>,
}

impl<'a> Screen<'a> {
    fn new(data: &'a Data<'a>, target: &'a Target, current: &'a Unknowns) -> Result<Self> {
        let (model, columns) = (current.model(), current.columns());
        let directions = current.directions(&columns);
        let blocks = unless_diverged(data.blocks(&model, target, &directions))?.unwrap_or_default();
        let rows: Vec<(&Block, usize)> =
            blocks.iter().flat_map(|b| (0..b.residuals.len()).map(move |r| (b, r))).collect();
        let entry =
            |row: usize, column: usize| rows[row].0.tangents[column * rows[row].0.residuals.len() + rows[row].1];
        let refit = (rows.len() > 2 * directions.len())
            .then(|| Mat::from_fn(rows.len(), directions.len(), entry).qr().compute_thin_Q());
        Ok(Self { data, target, current, model, refit, errors: Vec::new(), seen: BTreeSet::new() })
    }

    fn with(&self, scheme: &Scheme) -> Model {
        match scheme.closures == self.model.scheme.closures {
            true => Model::new(scheme.clone(), self.model.closures.clone()),
            false => self.current.with_scheme(scheme.clone()).model(),
        }
    }

    /// The scheme's residuals, less what a refit would remove; `None` if it diverges.
    fn residuals(&self, scheme: &Scheme) -> Result<Option<Col<f64>>> {
        let Some(blocks) = self.data.residuals(&self.with(scheme), self.target)? else { return Ok(None) };
        let left: Col<f64> = blocks.iter().flat_map(|block| block.residuals.iter().copied()).collect();
        Ok(Some(match self.refit.as_ref().filter(|refit| refit.nrows() == left.nrows()) {
            Some(refit) => &left - refit * (refit.transpose() * &left),
            None => left,
        }))
    }

    fn error(&self, scheme: &Scheme) -> Result<Option<f64>> {
        Ok(self.residuals(scheme)?.map(|left| (left.squared_norm_l2() / left.nrows().max(1) as f64).sqrt()))
    }

    /// Returns whether any of the schemes was new.
    fn add(&mut self, mut schemes: Vec<Scheme>) -> Result<bool> {
        schemes.retain(|scheme| self.seen.insert(scheme.name.clone()));
        let (any, errors) = (!schemes.is_empty(), self.data.deadline.try_each(&schemes, |scheme| self.error(scheme))?);
        let least = |errors: &[(Scheme, f64)]| errors.iter().map(|(_, error)| *error).fold(f64::INFINITY, f64::min);
        // The first scheme is the current one.
        let known = self.errors.len().max(1);
        self.errors.extend(schemes.into_iter().zip(errors.into_iter().map(|error| error.unwrap_or(f64::INFINITY))));
        self.data.effort.note(least(&self.errors[..known]), least(&self.errors));
        Ok(any)
    }

    /// The best member of each of the `most` best families. Families that tie are the same on this data.
    fn best_of_families(&self, most: usize) -> Vec<Scheme> {
        let mut ranked = self.ranked(1);
        let least = ranked.first().map_or(0.0, |best| best.1);
        ranked.dedup_by(|later, earlier| later.1 == earlier.1);
        let good =
            ranked.into_iter().take(most).filter(|(best, error)| !best.family.is_empty() && *error < 30.0 * least);
        good.map(|(best, _)| best).collect()
    }

    /// The `members` best of each family, best first.
    fn ranked(&self, members: usize) -> Vec<(Scheme, f64)> {
        let finite = self.errors.iter().filter(|(_, error)| error.is_finite()).collect();
        let handicap = self.data.effort.handicaps();
        // Rounded, so that schemes which differ only in rounding stay in the plugin's order.
        let mut ranked = sorted_by(finite, |(scheme, error)| ((error * handicap(scheme)).ln() * 200.0) as i64 as f64);
        let mut taken = BTreeMap::<&str, usize>::new();
        ranked.retain(|(scheme, _)| {
            scheme.family.is_empty() || *taken.entry(&scheme.family).and_modify(|n| *n += 1).or_insert(1) <= members
        });
        ranked.into_iter().cloned().collect()
    }
}

/// The other schemes with their estimated errors, best first. If they are at most `few`, all get the error zero.
pub(crate) fn screen(
    data: &Data<'_>,
    target: &Target,
    current: &Unknowns,
    scope: Scope,
    few: usize,
) -> Result<Vec<(Scheme, f64)>> {
    let breadth = match scope {
        Scope::Own => return Ok(Vec::new()),
        Scope::Near => Breadth::Near,
        Scope::Learned => Breadth::Shaped,
        Scope::All | Scope::Thorough | Scope::Members => Breadth::All,
    };
    let mut schemes = data.schemes(&current.model(), breadth)?;
    schemes.retain(|scheme| !current.has_scheme(scheme));
    let are_single = || schemes.iter().chain([&current.scheme]).all(|scheme| scheme.family.is_empty());
    // Before its closures are fitted, a learned scheme's error says nothing.
    if scope == Scope::Learned || schemes.len() <= few && are_single() {
        return Ok(schemes.into_iter().map(|scheme| (scheme, 0.0)).collect());
    }
    let mut screen = Screen::new(data, target, current)?;
    schemes.insert(0, current.scheme.clone());
    screen.add(schemes)?;
    if scope == Scope::Thorough {
        for best in screen.best_of_families(FAMILIES_ENUMERATED).into_iter().take_while(|_| !data.ends_search()) {
            let mut members = data.schemes(&screen.with(&best), Breadth::All)?;
            members.retain(|scheme| scheme.family == best.family);
            screen.add(members)?;
        }
    }
    for _ in (0..LONGEST_WALK).filter(|_| breadth == Breadth::All) {
        let mut next = Vec::new();
        for best in screen.best_of_families(FAMILIES_WALKED) {
            next.extend(data.schemes(&screen.with(&best), Breadth::Family)?);
        }
        if data.ends_search() || !screen.add(next)? {
            break;
        }
    }
    let members = match scope {
        Scope::Members => usize::MAX,
        Scope::Near => few + 1,
        _ => 2,
    };
    Ok(screen.ranked(members).into_iter().filter(|(scheme, _)| !current.has_scheme(scheme)).collect())
}

/// The few schemes whose differences from the trained one explain most of its residuals, by matching pursuit. Each comes
/// with the share of its difference that is as large as the residuals, of which `systematic_share` is not noise.
pub(crate) fn indicated(data: &Data<'_>, trained: &Unknowns, systematic_share: f64) -> Result<Vec<(Scheme, f64)>> {
    let (model, sample) = (trained.model(), data.sample());
    let (mut schemes, mut seen) = (Vec::new(), BTreeSet::new());
    seen.insert(trained.scheme.name.clone());
    for breadth in [Breadth::Family, Breadth::All] {
        schemes.extend(data.schemes(&model, breadth)?.into_iter().filter(|scheme| seen.insert(scheme.name.clone())));
    }
    if schemes.is_empty() {
        return Ok(Vec::new());
    }
    let screen = Screen::new(data, &sample, trained)?;
    let Some(own) = screen.residuals(&trained.scheme)? else { return Ok(Vec::new()) };
    let others = parallel::try_map(&schemes, |scheme| screen.residuals(scheme))?;
    let mut differences = Vec::new();
    for (scheme, other) in schemes.into_iter().zip(others) {
        let difference = other.filter(|other| other.nrows() == own.nrows()).map(|other| other - &own);
        // A scheme that changes less than is left over cannot be what is missing.
        differences.extend(difference.filter(|it| it.norm_l2() > 0.3 * own.norm_l2()).map(|it| (scheme, it)));
    }
    let along = |difference: &Col<f64>, left: &Col<f64>| (difference.transpose() * left) / difference.norm_l2();
    let (mut left, mut found) = (own.clone(), Vec::new());
    while found.len() < MOST_INDICATED {
        let explained = |at: usize| along(&differences[at].1, &left).abs();
        let Some(at) = (0..differences.len()).max_by(|&a, &b| explained(a).total_cmp(&explained(b))) else { break };
        let (scheme, difference) = differences.swap_remove(at);
        let (size, explained) = (difference.norm_l2(), along(&difference, &left));
        left -= &difference * (explained / size);
        // Noise lies in no scheme's direction but by chance.
        let share = (explained.abs() / own.norm_l2()).max(systematic_share);
        found.push((scheme, (share * (own.norm_l2() / size)).min(1.0)));
    }
    Ok(found)
}
