//! A first guess at a viscosity that neither the config nor a dictionary gives.

use crate::boundaries::Rule;
use crate::equations::{Flow, Problem};
use crate::parameters::{Parameters, VISCOSITY};
use crate::scheme::Discretization;
use crate::turbulence::{Balance, Model};

/// The steps by which a turbulent flow's is sought below its eddy viscosity, each of half a decade.
const STEPS: i32 = 14;

/// `None` if the output cannot tell it. `wall_eddy` is the output's eddy viscosity on each boundary face.
pub fn guess(
    problem: &Problem,
    scheme: &Discretization,
    parameters: &Parameters,
    (state, wall_eddy): (&[f64], &[f64]),
) -> Option<f64> {
    let mesh = &problem.mesh;
    let with = |viscosity: f64, measure: &dyn Fn(&Flow<'_, f64>) -> Vec<f64>| {
        let mut givens = problem.as_run(scheme, parameters.start());
        givens.parameters[VISCOSITY] = viscosity;
        measure(&Flow::new(problem, &givens, state))
    };
    if problem.model == Model::Frozen || problem.gas.as_ref().is_some_and(|gas| gas.data.pressure.is_none()) {
        return None;
    }
    if problem.model == Model::Laminar {
        // Momentum is linear in it. A gas's pressure is not yet known where it is held, so those cells are left out.
        let [without, whole] =
            [0.0, 1.0].map(|viscosity| with(viscosity, &|flow| flow.momentum(&flow.weights()).concat()));
        let mut viscous: Vec<f64> = whole.iter().zip(&without).map(|(whole, without)| whole - without).collect();
        for face in
            mesh.boundary_faces().filter(|&face| problem.boundaries.pressure[mesh.on_boundary(face)] != Rule::Free)
        {
            viscous[mesh.owner[face]..].iter_mut().step_by(mesh.cells).for_each(|part| *part = 0.0);
        }
        let along = |other: &[f64]| viscous.iter().zip(other).map(|(own, other)| own * other).sum::<f64>();
        return Some(-along(&without) / along(&viscous));
    }
    // With eddies, it shows in the laws that hold near walls.
    let gaps = |flow: &Flow<'_, f64>| {
        let (model, share) =
            (flow.for_model(), |twin: f64, data: f64| (twin - data) / (twin + data).max(f64::MIN_POSITIVE));
        let cells = (0..mesh.cells).map(|cell| share(problem.model.eddy_viscosity(&model, cell), flow.eddy[cell]));
        let walls = flow.eddy[mesh.cells..].iter().zip(wall_eddy).zip(&problem.boundaries.eddy);
        let walls = walls.filter(|(_, rule)| rule.is_wall_law()).map(|((&twin, &data), _)| share(twin, data));
        let set = flow
            .turbulence()
            .into_iter()
            .zip(&flow.fields)
            .flat_map(|(balances, field)| balances.into_iter().zip(&field.values));
        let set = set.filter_map(
            |(balance, &value)| if let Balance::Set(gap) = balance { Some(share(value - gap, value)) } else { None },
        );
        cells.chain(walls).chain(set).collect()
    };
    let eddies = with(0.0, &|flow| (0..mesh.cells).map(|cell| flow.density[cell] * flow.eddy[cell]).collect());
    let largest = eddies.into_iter().fold(0.0, f64::max);
    let tried = (0..STEPS).map(|step| largest * 10f64.powf(-0.5 * f64::from(step)));
    let misfits = tried.map(|viscosity| (with(viscosity, &gaps).iter().map(|gap| gap * gap).sum::<f64>(), viscosity));
    misfits.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, viscosity)| viscosity)
}
