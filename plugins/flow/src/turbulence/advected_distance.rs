//! A wall distance by advection and diffusion, which solves |∇y| = 1 + ε y ∇²y. No output holds it, so it is
//! solved for once, and is then an unknown like the flow.

use graytwin_finite_volume::operators::{Convection, Operators, SMALL, Transport};
use graytwin_mesh::Vector;
use graytwin_sdk::{Assumption, Real, Stake};

const MOST_ITERATIONS: usize = 400;
const SWEEPS: usize = 8;
const RELAXATION: f64 = 0.8;
/// It has settled once the cells change by less than this share of themselves, on average.
const SETTLED: f64 = 1e-7;

#[derive(Clone)]
pub struct AdvectedDistance {
    transport: Transport,
    epsilon: f64,
    is_wall: Vec<bool>,
    /// For each cell in the run: its distance, and what its equation is left with and divided by.
    pub in_run: Vec<f64>,
    leftovers: Vec<f64>,
    scales: Vec<f64>,
}

impl AdvectedDistance {
    pub fn assumption() -> Assumption {
        let what = "The wall distance by advection and diffusion is taken to change smoothly with the mesh.";
        let effect =
            "Midway between two walls it can jump, and the solver's differences then vary by a tenth with their step.";
        Assumption::new(Stake::Bends, what, effect, Assumption::MEASURE)
    }

    /// From the true distances in `start`. Each iteration corrects them by Gauss-Seidel on the upwind equations, away from
    /// the walls and back.
    pub fn solve(operators: &Operators<'_, f64>, transport: Transport, epsilon: f64, start: &[f64]) -> Self {
        let (mesh, geometry) = (operators.mesh, &operators.geometry);
        let (mut is_wall, mut sides) = (vec![false; mesh.faces.len()], vec![Vec::new(); mesh.cells]);
        mesh.walls().flatten().for_each(|face| is_wall[face] = true);
        for face in (0..mesh.faces.len()).filter(|&face| is_wall[face] || mesh.across(face).is_some()) {
            sides[mesh.owner[face]].push((face, -1.0, mesh.across(face)));
            mesh.neighbour
                .get(face)
                .into_iter()
                .for_each(|&cell| sides[cell].push((face, 1.0, Some(mesh.owner[face]))));
        }
        let (in_run, mut order) = (start[..mesh.cells].to_vec(), Vec::from_iter(0..mesh.cells));
        order.sort_by(|&a, &b| start[a].total_cmp(&start[b]));
        let mut own = Self { transport, epsilon, is_wall, scales: in_run.clone(), in_run, leftovers: Vec::new() };
        for _ in 0..MOST_ITERATIONS {
            let ((residuals, flux), mut changes) = (own.plain_residuals(operators, &own.in_run), vec![0.0; mesh.cells]);
            for &cell in order.iter().chain(order.iter().rev()).cycle().take(SWEEPS * mesh.cells) {
                let (mut residual, mut diagonal) = (-residuals[cell], 0.0);
                for &(face, inward, other) in &sides[cell] {
                    let shape = &geometry.faces[face];
                    let coupling = (inward * flux[face]).max(0.0)
                        + epsilon * own.in_run[cell] * shape.size * shape.inverse_distance;
                    (residual, diagonal) =
                        (residual + other.map_or(0.0, |other| coupling * changes[other]), diagonal + coupling);
                }
                (changes[cell], own.scales[cell]) = (residual / diagonal, diagonal * own.in_run[cell]);
            }
            let mut moved = 0.0;
            for (distance, change) in own.in_run.iter_mut().zip(changes) {
                let share = (RELAXATION * change / *distance).clamp(-0.5, 0.5);
                (*distance, moved) = (*distance * (1.0 + share), moved + share.abs());
            }
            if moved < SETTLED * mesh.cells as f64 {
                break;
            }
        }
        own.leftovers = own.plain_residuals(operators, &own.in_run).0;
        own
    }

    /// Each cell's equation, and what crosses each face at unit speed away from the walls.
    fn plain_residuals<T: Real>(&self, operators: &Operators<'_, T>, distances: &[T]) -> (Vec<T>, Vec<T>) {
        let (mesh, geometry, unit) =
            (operators.mesh, &operators.geometry, |vector: Vector<T>| vector / (vector.norm() + SMALL));
        let outside =
            mesh.boundary_faces().map(|face| if self.is_wall[face] { T::zero() } else { distances[mesh.owner[face]] });
        let field = operators.component(distances.iter().copied().chain(outside).collect(), self.transport.own);
        let directions: Vec<_> = field.gradients.iter().copied().map(unit).collect();
        let flux = |(face, &owner): (usize, &usize)| {
            let shape = &geometry.faces[face];
            match mesh.across(face).map(|other| directions[other]) {
                Some(other) => shape.area.dot(unit(other + (directions[owner] - other) * shape.weight)),
                None => -shape.size * f64::from(self.is_wall[face]),
            }
        };
        let flux: Vec<T> = mesh.owner.iter().enumerate().map(flux).collect();
        let carried = operators.scalar_outflow(&field, self.transport, None, &flux);
        let (ones, at_rest) = (vec![T::from(1.0); mesh.places()], vec![T::zero(); mesh.faces.len()]);
        let spread = operators.scalar_outflow(
            &field,
            Transport { convection: Convection::Upwind, ..self.transport },
            Some(&ones),
            &at_rest,
        );
        let residual =
            |cell: usize| carried[cell] + distances[cell] * spread[cell] * self.epsilon - geometry.volumes[cell];
        ((0..mesh.cells).map(residual).collect(), flux)
    }

    /// Each cell's scaled equation, which the run's own distances solve.
    #[inline(never)]
    pub fn residuals<T: Real>(&self, operators: &Operators<'_, T>, distances: &[T]) -> Vec<T> {
        let residuals = self.plain_residuals(operators, distances).0.into_iter().zip(&self.leftovers);
        residuals.zip(&self.scales).map(|((residual, &left), &scale)| (residual - left) / scale).collect()
    }
}
