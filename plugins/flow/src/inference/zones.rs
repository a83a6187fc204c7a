//! Porous zones from the residuals of the momentum: the resistance of those that the files only name, and those that no
//! file shows. It is taken to be the same in all directions.

use graytwin_mesh::{ControlVolumes, Vector};
use graytwin_sdk::abi::DragDiagonal;
use graytwin_sdk::{Assumption, Stake};

use super::fit::misfit;
use super::{fluxes, robust};
use crate::equations::Flow;
use crate::run::Run;
use crate::steady_flow::SteadyFlow;
use crate::zones::{Evidence, Porous};

/// A cell may be porous if its residual is so many times the median, at least `LEAST_RESIDUAL`, and against its velocity
/// with at least this cosine.
const MARKED: f64 = 30.0;
const LEAST_RESIDUAL: f64 = 1e-6;
const LEAST_COSINE: f64 = 0.9;
/// Fewer cells fit any two constants.
const LEAST_CELLS: usize = 3;
const MOST_ZONES: usize = 16;
/// A zone is real if its law leaves less than the first share of its cells' residuals. It is tried if that is less than the
/// second, since fluxes that were inferred without it spoil the fit.
const LEFT: [f64; 2] = [0.05, 0.5];
/// Where the fluxes are inferred, they and the resistance are fitted in turn so often.
const ROUNDS: usize = 4;

/// A cell's scaled residual with no resistance that is inferred, and what a unit of D and of F adds to it.
#[derive(Clone, Copy)]
struct Imbalance {
    residual: Vector<f64>,
    by_constants: [Vector<f64>; 2],
}

impl Imbalance {
    fn with(&self, [viscous, inertial]: [f64; 2]) -> Vector<f64> {
        self.residual + self.by_constants[0] * viscous + self.by_constants[1] * inertial
    }
}

fn imbalances(twin: &SteadyFlow) -> Vec<Imbalance> {
    let (problem, given) = (&twin.problem, twin.problem.as_run(&twin.candidates.likeliest, twin.parameters.start()));
    let flow = Flow::new(problem, &given, &twin.state);
    let momentum = flow.momentum(&flow.weights());
    let imbalance = |cell: usize| {
        let scale = twin.scales[problem.width() * cell];
        let residual = Vector::from_fn(momentum.len(), |axis| momentum[axis][cell] / scale);
        Imbalance {
            residual,
            by_constants: flow.drag_factors(cell).map(|factor| flow.velocity_at(cell) * (factor / scale)),
        }
    };
    (0..problem.mesh.cells).map(imbalance).collect()
}

/// D and F of some cells, and the share of their residuals that is left.
fn fit(all: &[Imbalance], cells: &[usize]) -> ([f64; 2], f64) {
    let total =
        |part: &dyn Fn(&Imbalance) -> Vector<f64>| cells.iter().map(|&cell| part(&all[cell]).norm()).sum::<f64>();
    let whole = total(&|it| it.residual);
    let sizes = [0, 1].map(|at| whole / total(&|it| it.by_constants[at]));
    let residuals = |constants: [f64; 2]| cells.iter().flat_map(|&cell| all[cell].with(constants).parts).collect();
    // The best of both may have one below zero, and the other alone then fits better.
    let fits = [[1.0, 1.0], [1.0, 0.0], [0.0, 1.0]].map(|kept| {
        let masked = |constants: [f64; 2]| [0, 1].map(|at| constants[at] * kept[at]);
        let constants = masked(robust::fit_together(sizes, sizes, &|constants| residuals(masked(constants))));
        (constants, total(&|it| it.with(constants)) / whole)
    });
    fits.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or(fits[0])
}

/// The connected groups of marked cells, largest first.
fn groups(mesh: &ControlVolumes, mut is_marked: Vec<bool>) -> Vec<Vec<usize>> {
    let (mut links, mut groups) = (vec![Vec::new(); mesh.cells], Vec::new());
    for [a, b] in mesh.edges().filter(|ends| ends.iter().all(|&cell| is_marked[cell])) {
        links[a].push(b);
        links[b].push(a);
    }
    for start in 0..mesh.cells {
        let (mut open, mut group) = (vec![start], Vec::new());
        while let Some(cell) = open.pop() {
            if std::mem::take(&mut is_marked[cell]) {
                group.push(cell);
                open.extend(&links[cell]);
            }
        }
        groups.extend((group.len() >= LEAST_CELLS).then_some(group));
    }
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    groups
}

/// The groups of cells of whose residuals a resistance leaves less than the share `left`.
fn hidden(twin: &SteadyFlow, all: &[Imbalance], left: f64) -> Vec<Vec<usize>> {
    let least = robust::median(all.iter().map(|it| MARKED * it.residual.norm())).unwrap_or(0.0).max(LEAST_RESIDUAL);
    let is_braked = |it: &Imbalance| {
        let (size, along) = (it.residual.norm(), it.by_constants[0]);
        size > least && -it.residual.dot(along) > LEAST_COSINE * size * along.norm()
    };
    let mut is_marked = Vec::from_iter(all.iter().map(is_braked));
    twin.problem.zones.porous.iter().flat_map(|zone| &zone.cells).for_each(|&cell| is_marked[cell] = false);
    // Inferred fluxes also leave residuals in the cells beside the zone.
    let pruned = |mut cells: Vec<usize>| {
        let (constants, _) = fit(all, &cells);
        cells.retain(|&cell| all[cell].with(constants).norm() < 0.5 * all[cell].residual.norm());
        cells
    };
    let groups = groups(&twin.problem.mesh, is_marked).into_iter().take(MOST_ZONES).map(pruned);
    groups.filter(|cells| cells.len() >= LEAST_CELLS && fit(all, cells).1 < left).collect()
}

/// Takes the way into the diagonal with which the fluxes fit best.
fn choose_diagonal(twin: &mut SteadyFlow, zone: usize) {
    // The whole trace, the mean of the diagonal, or none of it.
    let ways =
        [1.0, 1.0 / 3.0, 0.0].map(|share| [DragDiagonal::Relaxed, DragDiagonal::Unrelaxed].map(|way| (way, share)));
    let mut with = |way: (DragDiagonal, f64)| {
        let own = &mut twin.problem.zones.porous[zone];
        (own.diagonal, own.trace_share) = way;
        (misfit(twin, &twin.candidates.likeliest), way)
    };
    let best = ways.into_iter().flatten().map(&mut with).min_by(|a, b| a.0.total_cmp(&b.0));
    best.map(|(_, way)| with(way));
}

fn assumption(zone: &Porous, run: &Run<'_>) -> Assumption {
    let [viscous, inertial] = zone.tensors.map(|tensor| tensor[0][0]);
    let law = format!("d = {viscous:.4e} 1/m^2 and f = {inertial:.4e} 1/m");
    let extent = |axis: usize| {
        let along = zone.cells.iter().map(|&cell| run.geometry.centres[cell].parts[axis]);
        let (low, high) = (along.clone().fold(f64::MAX, f64::min), along.fold(f64::MIN, f64::max));
        format!("{} = {low:.4} to {high:.4} m", ["x", "y", "z"][run.mesh.axes[axis]])
    };
    let what = match zone.evidence == Evidence::Residuals {
        true => {
            let (cells, place) = (zone.cells.len(), Vec::from_iter((0..run.mesh.dimensions).map(extent)).join(", "));
            format!(
                "The residuals show a porous zone that no file has: {cells} cells at {place}, with {law}. The twin calls it `{}`.",
                zone.name
            )
        }
        false => format!("The resistance of the porous zone `{}` is inferred: {law}.", zone.name),
    };
    let effect = "It is taken to move with its cells. If it has another law, or depends on the direction, the twin misses the data.";
    Assumption::new(Stake::ShowsInFit, what, effect, "Give the solver's own case, with the zone's law.")
}

/// One for each zone whose resistance is inferred.
pub fn assumptions(twin: &SteadyFlow, run: &Run<'_>) -> Vec<Assumption> {
    let inferred = twin.problem.zones.porous.iter().filter(|zone| zone.evidence != Evidence::Law);
    inferred.map(|zone| assumption(zone, run)).collect()
}

/// One round, which starts from no inferred resistance. Returns whether there is any in the end.
fn find_and_fit(twin: &mut SteadyFlow, left: f64) -> bool {
    let zones = &mut twin.problem.zones.porous;
    zones.retain(|zone| zone.evidence != Evidence::Residuals);
    zones.iter_mut().filter(|zone| zone.evidence == Evidence::Cells).for_each(|zone| zone.tensors = Default::default());
    let all = imbalances(twin);
    for (number, cells) in (1..).zip(hidden(twin, &all, left)) {
        let (name, tensors, diagonal) = (format!("hidden-{number}"), Default::default(), DragDiagonal::default());
        twin.problem.zones.porous.push(Porous {
            name,
            cells,
            tensors,
            diagonal,
            trace_share: 1.0,
            evidence: Evidence::Residuals,
        });
    }
    let zones = &twin.problem.zones.porous;
    let inferred = Vec::from_iter((0..zones.len()).filter(|&at| zones[at].evidence != Evidence::Law));
    for &at in &inferred {
        let zone = &mut twin.problem.zones.porous[at];
        let isotropic = |constant: f64| [0, 1, 2].map(|i| [0, 1, 2].map(|j| constant * f64::from(i == j)));
        zone.tensors = fit(&all, &zone.cells).0.map(isotropic);
        choose_diagonal(twin, at);
    }
    !inferred.is_empty()
}

/// Looks for hidden zones, and fits all whose law the files do not give.
pub fn infer(twin: &mut SteadyFlow, run: &Run<'_>) {
    let (scheme, rounds) = (twin.candidates.likeliest, if twin.has_flux { 1 } else { ROUNDS });
    for round in 1..=rounds {
        if !find_and_fit(twin, LEFT[usize::from(round < rounds)]) && round == 1 {
            return;
        }
        fluxes::infer(twin, run, &scheme);
    }
}
