//! Which law of the wall gave the eddy viscosity that the output has on each wall.

use graytwin_sdk::abi::FieldRole::{EddyViscosity, TurbulentEnergy};
use graytwin_sdk::abi::WallLaw;

use super::viscosity::{Draft, contrast};
use crate::boundaries::EddyRule;
use crate::habits::Habits;
use crate::patch::{Patch, patches};
use crate::run::Run;

/// A law that misses a wall's viscosity by more than this contrast, on average, is not its law.
const FARTHEST: f64 = 5e-3;

/// The walls whose law is not known.
pub fn unknown<'a>(run: &'a Run<'a>) -> Vec<Patch<'a>> {
    let has_law = |patch: &Patch<'_>| {
        patch.condition(EddyViscosity).and_then(|it| it.wall_law).is_some_and(|it| it != WallLaw::Resolved)
    };
    let is_modelled = !run.model.fields().is_empty();
    patches(run).filter(|patch| is_modelled && patch.is_guessed(EddyViscosity) && has_law(patch)).collect()
}

/// The index and the law of each of those. Each law is tried on all of them, with the `known` viscosity or with the one
/// that suits it best.
pub fn recognize(run: &Run<'_>, mut draft: Draft, known: Option<f64>) -> Vec<(usize, WallLaw)> {
    let walls = unknown(run);
    let mut best = vec![(f64::INFINITY, WallLaw::Other); walls.len()];
    let laws = [WallLaw::Log, WallLaw::Spalding, WallLaw::VelocityLog, WallLaw::Blended];
    let has_k = run.model.fields().contains(&TurbulentEnergy);
    let laws = laws.into_iter().filter(|&law| has_k || law != WallLaw::Log);
    // In corners the two distances differ so much that no law would fit with the wrong one.
    let corners = [false, true].into_iter().filter(|&joins| !joins || run.mesh.walls().count() > 1);
    for (joins_walls, law) in corners.flat_map(|joins| laws.clone().map(move |law| (joins, law))) {
        draft.problem.set_habits(Habits { joins_walls, ..Habits::default() });
        walls.iter().for_each(|wall| draft.problem.boundaries.eddy[wall.on_boundary()].fill(EddyRule::Wall(law)));
        let Some(viscosity) = known.or_else(|| Some(draft.refined(draft.guess()?))) else { continue };
        let contrasts = draft.with(viscosity, &|flow| {
            let on_face = |(at, data): (usize, &f64)| {
                let (place, own) = (run.mesh.cells + at, flow.kinematic[run.mesh.cells + at]);
                contrast(flow.eddy[place] + own, data + own).abs()
            };
            draft.wall_eddy.iter().enumerate().map(on_face).collect()
        });
        for (wall, best) in walls.iter().zip(&mut best) {
            let mean = contrasts[wall.on_boundary()].iter().sum::<f64>() / wall.faces().len() as f64;
            if mean < best.0 {
                *best = (mean, law);
            }
        }
    }
    // A gas's density and viscosity on a heated wall are not known before training, so there only the fit can judge.
    let law = |(mean, law): (f64, WallLaw)| match law {
        _ if mean < FARTHEST || run.fluid.is_gas() => law,
        WallLaw::Log => WallLaw::OtherByEnergy,
        _ => WallLaw::Other,
    };
    walls.iter().zip(best).map(|(wall, best)| (wall.index, law(best))).collect()
}
