//! Porous zones from the residuals of the momentum: the resistance of those that the files only name, and those that no
//! file shows. It is taken to be the same in all directions.

use graytwin_mesh::{ControlVolumes, Vector};
use graytwin_sdk::abi::DragDiagonal;
use graytwin_sdk::{Assumption, Stake};

use super::selection::misfit;
use super::{fluxes, robust};
use crate::equations::Flow;
use crate::run::Run;
use crate::steady_flow::SteadyFlow;
use crate::zones::Porous;

/// A cell may be porous if its residual is so many times the median, at least `LEAST_RESIDUAL`, and against its velocity
/// with at least this cosine.
const MARKED: f64 = 30.0;
const LEAST_RESIDUAL: f64 = 1e-6;
const LEAST_COSINE: f64 = 0.9;
/// Fewer cells fit any two constants.
const LEAST_CELLS: usize = 3;
const MOST_ZONES: usize = 16;
/// A zone is real if its law leaves less than this share of its cells' residuals.
const LEFT: f64 = 0.05;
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

/// D and F of some cells, and the share of their residuals that is left. `held` are those that the residuals have already.
fn fit(all: &[Imbalance], cells: &[usize], held: [f64; 2]) -> ([f64; 2], f64) {
    let total =
        |part: &dyn Fn(&Imbalance) -> Vector<f64>| cells.iter().map(|&cell| part(&all[cell]).norm()).sum::<f64>();
    let with = |it: &Imbalance, constants: [f64; 2]| it.with([0, 1].map(|at| constants[at] - held[at]));
    let whole = total(&|it| with(it, [0.0; 2]));
    let sizes = [0, 1].map(|at| whole / total(&|it| it.by_constants[at]));
    let residuals = |constants: [f64; 2]| cells.iter().flat_map(|&cell| with(&all[cell], constants).parts).collect();
    let constants = robust::fit_together(sizes, sizes, &residuals);
    (constants, total(&|it| with(it, constants)) / whole)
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

fn hidden(twin: &SteadyFlow, all: &[Imbalance]) -> Vec<Vec<usize>> {
    let least = robust::median(all.iter().map(|it| MARKED * it.residual.norm())).unwrap_or(0.0).max(LEAST_RESIDUAL);
    let is_braked = |it: &Imbalance| {
        let (size, along) = (it.residual.norm(), it.by_constants[0]);
        size > least && -it.residual.dot(along) > LEAST_COSINE * size * along.norm()
    };
    let mut is_marked = Vec::from_iter(all.iter().map(is_braked));
    twin.problem.zones.porous.iter().flat_map(|zone| &zone.cells).for_each(|&cell| is_marked[cell] = false);
    let groups = groups(&twin.problem.mesh, is_marked).into_iter().take(MOST_ZONES);
    groups.filter(|cells| fit(all, cells, [0.0; 2]).1 < LEFT).collect()
}

/// Takes the way into the diagonal with which the fluxes fit best.
fn choose_diagonal(twin: &mut SteadyFlow, zone: usize) {
    let ways = [
        (DragDiagonal::Relaxed, 1.0),
        (DragDiagonal::Unrelaxed, 1.0),
        (DragDiagonal::Relaxed, 1.0 / 3.0),
        (DragDiagonal::Unrelaxed, 1.0 / 3.0),
    ];
    let mut with = |way: (DragDiagonal, f64)| {
        let own = &mut twin.problem.zones.porous[zone];
        (own.diagonal, own.trace_share) = way;
        (misfit(twin, &twin.candidates.likeliest), way)
    };
    let best = ways.map(&mut with).into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    best.map(|(_, way)| with(way));
}

fn assumption(zone: &Porous, is_hidden: bool, run: &Run<'_>) -> Assumption {
    let [viscous, inertial] = zone.tensors.map(|tensor| tensor[0][0]);
    let law = format!("d = {viscous:.4e} 1/m^2 and f = {inertial:.4e} 1/m");
    let extent = |axis: usize| {
        let along = zone.cells.iter().map(|&cell| run.geometry.centres[cell].parts[axis]);
        let (low, high) = (along.clone().fold(f64::MAX, f64::min), along.fold(f64::MIN, f64::max));
        format!("{} = {low:.4} to {high:.4} m", ["x", "y", "z"][run.mesh.axes[axis]])
    };
    let what = match is_hidden {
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

/// Returns an assumption for each.
pub fn infer(twin: &mut SteadyFlow, run: &Run<'_>) -> Vec<Assumption> {
    let (mut all, named) = (imbalances(twin), twin.problem.zones.porous.len());
    for (number, cells) in (1..).zip(hidden(twin, &all)) {
        let (name, tensors, diagonal) = (format!("hidden-{number}"), Default::default(), DragDiagonal::default());
        twin.problem.zones.porous.push(Porous { name, cells, tensors, diagonal, trace_share: 1.0 });
    }
    let zones = &twin.problem.zones.porous;
    let unknown = Vec::from_iter((0..zones.len()).filter(|&at| zones[at].is_unknown()));
    for round in (0..if twin.has_flux { 1 } else { ROUNDS }).filter(|_| !unknown.is_empty()) {
        if round > 0 {
            fluxes::infer(twin, run, &twin.candidates.likeliest.clone());
            all = imbalances(twin);
        }
        for &at in &unknown {
            let zone = &mut twin.problem.zones.porous[at];
            let (constants, _) = fit(&all, &zone.cells, zone.tensors.map(|tensor| tensor[0][0]));
            zone.tensors = constants.map(|constant| [0, 1, 2].map(|i| [0, 1, 2].map(|j| constant * f64::from(i == j))));
            choose_diagonal(twin, at);
        }
    }
    unknown.into_iter().map(|at| assumption(&twin.problem.zones.porous[at], at >= named, run)).collect()
}
