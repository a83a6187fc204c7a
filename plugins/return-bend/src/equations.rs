//! The finite-volume equations of rhoSimpleFoam at convergence.

use graytwin_sdk::abi::Polygons;
use graytwin_sdk::{Inputs, Real};

use crate::flow::SteadyFlow;
use crate::gas::Gas;
use crate::geometry::{Geometry, Vector, dot, times};
use crate::scheme::{Convection, Discretization, RELAXATION};

/// Where the gas's properties come from.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// The closures alone.
    Twin,
    /// The data, where it has them.
    Data,
    /// The same, with open boundaries ignored and a Prandtl number of 1: for closures that are still far off.
    Rough,
}

/// A state, worked out on its mesh. Lists hold the cells, then the boundary faces.
pub struct Flow<'a, T> {
    twin: &'a SteadyFlow,
    mesh: &'a Polygons,
    scheme: Discretization,
    geometry: Geometry<T>,
    pub velocity: [Vec<T>; 2],
    pub unknowns: Vec<[T; 2]>,
    pub gas: Vec<Gas<T>>,
    pressure_gradient: Vec<Vector<T>>,
    relaxation: T,
    viscosity: T,
}

impl<'a, T: Real> Flow<'a, T> {
    pub fn new(
        twin: &'a SteadyFlow,
        scheme: Discretization,
        state: &[T],
        source: Source,
        inputs: &impl Inputs<T>,
    ) -> Self {
        let (mesh, mut laws) = (&twin.mesh, twin.laws);
        if source == Source::Rough {
            laws.viscosity = laws.viscosity.guessed();
        }
        let geometry = Geometry::new(mesh, &twin.shape.nodes(mesh, inputs), scheme.correction);
        let (mut velocity, mut unknowns, mut gas) = ([Vec::new(), Vec::new()], Vec::new(), Vec::new());
        for (cell, own) in state.chunks_exact(4).take(mesh.cells).enumerate() {
            let known = twin.data.pressure.as_ref().zip(twin.data.enthalpy_in(cell)).filter(|_| source != Source::Twin);
            (0..2).for_each(|axis| velocity[axis].push(own[axis]));
            unknowns.push([own[2], own[3]]);
            gas.push(laws.gas([own[2], own[3]], known.map(|(pressure, enthalpy)| [pressure[cell], enthalpy]), inputs));
            if source == Source::Rough {
                gas[cell].diffusivity = laws.rough_diffusivity(gas[cell].diffusivity);
            }
        }
        for side in &twin.sides {
            for (at, &cell) in mesh.owner[side.faces.clone()].iter().enumerate() {
                for (axis, values) in velocity.iter_mut().enumerate() {
                    values.push(side.velocity.as_ref().map_or(values[cell], |fixed| T::from(fixed[2 * at + axis])));
                }
                let inside = [velocity[0][cell], velocity[1][cell]];
                let own = (source != Source::Rough)
                    .then(|| side.gas(at, (unknowns[cell], &gas[cell]), inside, &laws, inputs));
                let own = own.flatten().unwrap_or((unknowns[cell], gas[cell]));
                unknowns.push(own.0);
                gas.push(own.1);
            }
            if side.follows_flow && side.velocity.is_some() {
                let (first, mut outflow) = (gas.len() - side.faces.len(), T::zero());
                for (at, face) in (first..).zip(side.faces.clone()) {
                    outflow += gas[at].density * dot([velocity[0][at], velocity[1][at]], geometry.faces[face].area);
                }
                let factor = outflow.recip() * side.outflow;
                velocity.iter_mut().flat_map(|values| &mut values[first..]).for_each(|value| *value = *value * factor);
            }
        }
        // Less a constant, which has no gradient and would only add rounding.
        let pressures: Vec<T> = gas.iter().map(|own| own.pressure - gas[0].pressure.value()).collect();
        let pressure_gradient = geometry.gradient(mesh, &pressures);
        let relaxation = if source == Source::Rough { T::from(0.9) } else { inputs.parameter(RELAXATION) };
        let viscosity = laws.viscosity.of(inputs);
        Self { twin, mesh, scheme, geometry, velocity, unknowns, gas, pressure_gradient, relaxation, viscosity }
    }

    /// The place in the lists of what lies beyond a face.
    pub fn beyond(&self, face: usize) -> usize {
        self.mesh.neighbour.get(face).copied().unwrap_or_else(|| self.mesh.cells + face - self.mesh.neighbour.len())
    }

    pub fn velocity_at(&self, at: usize) -> Vector<T> {
        [self.velocity[0][at], self.velocity[1][at]]
    }

    fn vector_between(&self, face: usize, own: Vector<T>, other: Vector<T>) -> Vector<T> {
        [self.geometry.between(face, own[0], other[0]), self.geometry.between(face, own[1], other[1])]
    }

    /// Each cell's volume over the diagonal of its relaxed momentum equation.
    fn inverse_diagonals(&self, flux: &[T]) -> Vec<T> {
        let (mesh, viscosity) = (self.mesh, self.viscosity);
        let (mut diagonals, mut others) = (vec![T::zero(); mesh.cells], vec![T::zero(); mesh.cells]);
        for (face, (&owner, &neighbour)) in mesh.owner.iter().zip(&mesh.neighbour).enumerate() {
            let by_owner = match self.scheme.convection[0] {
                Convection::Central => flux[face] * self.geometry.faces[face].weight,
                _ => flux[face].max(T::zero()),
            };
            let diffusion = self.geometry.faces[face].conductance * viscosity;
            let (lower, upper) = (by_owner + diffusion, diffusion - (flux[face] - by_owner));
            diagonals[owner] += lower;
            diagonals[neighbour] += upper;
            others[owner] += upper.abs();
            others[neighbour] += lower.abs();
        }
        for side in &self.twin.sides {
            for face in side.faces.clone() {
                diagonals[mesh.owner[face]] += match side.velocity {
                    Some(_) => self.geometry.faces[face].conductance * viscosity,
                    None if self.scheme.relaxed => flux[face].abs(),
                    None => flux[face],
                };
            }
        }
        let relaxation = self.relaxation;
        for ((diagonal, other), &volume) in diagonals.iter_mut().zip(others).zip(&self.geometry.volumes) {
            *diagonal = volume * relaxation / if self.scheme.relaxed { diagonal.abs().max(other) } else { *diagonal };
        }
        diagonals
    }

    /// The mass flux through each face by Rhie and Chow's interpolation, which itself depends on the fluxes.
    pub fn fluxes(&self, flux: &[T]) -> Vec<T> {
        let (mesh, geometry, gas) = (self.mesh, &self.geometry, &self.gas);
        let inverse = self.inverse_diagonals(flux);
        let mut unforced = Vec::with_capacity(mesh.cells);
        for (cell, gradient) in self.pressure_gradient.iter().enumerate() {
            unforced.push([
                self.velocity[0][cell] + gradient[0] * inverse[cell],
                self.velocity[1][cell] + gradient[1] * inverse[cell],
            ]);
        }
        let mut fluxes = Vec::with_capacity(mesh.faces.len());
        for (face, (&own, &other)) in mesh.owner.iter().zip(&mesh.neighbour).enumerate() {
            let shape = &geometry.faces[face];
            let gradient = self.vector_between(face, self.pressure_gradient[own], self.pressure_gradient[other]);
            let rise = (gas[other].pressure - gas[own].pressure) * shape.conductance + dot(shape.correction, gradient);
            let carried = dot(self.vector_between(face, unforced[own], unforced[other]), shape.area);
            let resisted =
                geometry.between(face, gas[own].density * inverse[own], gas[other].density * inverse[other]) * rise;
            fluxes.push(geometry.between(face, gas[own].density, gas[other].density) * carried - resisted);
        }
        for side in &self.twin.sides {
            for face in side.faces.clone() {
                let (own, other, shape) = (mesh.owner[face], self.beyond(face), &geometry.faces[face]);
                fluxes.push(match side.velocity {
                    Some(_) if side.direction == 0 => T::zero(),
                    Some(_) => gas[other].density * dot(self.velocity_at(other), shape.area),
                    None => {
                        let rise = (gas[other].pressure - gas[own].pressure) * shape.conductance;
                        gas[other].density * (dot(unforced[own], shape.area) - inverse[own] * rise)
                    }
                });
            }
        }
        fluxes
    }

    /// The value that `flux` carries through a face.
    fn carried(&self, face: usize, flux: T, convection: Convection, values: &[T], gradients: &[Vector<T>]) -> T {
        let Some(&other) = self.mesh.neighbour.get(face) else { return values[self.beyond(face)] };
        let (own, side) = (self.mesh.owner[face], usize::from(flux.value() < 0.0));
        let upwind = [own, other][side];
        match convection {
            Convection::Central => self.geometry.between(face, values[own], values[other]),
            Convection::Upwind => values[upwind],
            Convection::LinearUpwind => values[upwind] + dot(self.geometry.faces[face].reach[side], gradients[upwind]),
        }
    }

    /// The viscous force on a face.
    fn stress(&self, face: usize, gradients: &[Vec<Vector<T>>; 2]) -> Vector<T> {
        let (own, other, shape) = (self.mesh.owner[face], self.beyond(face), &self.geometry.faces[face]);
        let (mut rises, mut at_face) = ([T::zero(); 2], [[T::zero(); 2]; 2]);
        for axis in 0..2 {
            rises[axis] = (self.velocity[axis][other] - self.velocity[axis][own]) * shape.conductance;
            let inside = gradients[axis][own];
            if other < self.mesh.cells {
                at_face[axis] = self.vector_between(face, inside, gradients[axis][other]);
                rises[axis] += dot(shape.correction, at_face[axis]);
            } else {
                let missing = times(shape.area, (rises[axis] - dot(shape.area, inside)) / shape.length.square());
                at_face[axis] = [inside[0] + missing[0], inside[1] + missing[1]];
            }
        }
        let expansion = (at_face[0][0] + at_face[1][1]) * (2.0 / 3.0);
        for axis in 0..2 {
            let transposed = dot([at_face[0][axis], at_face[1][axis]], shape.area);
            rises[axis] = (rises[axis] + transposed - expansion * shape.area[axis]) * self.viscosity;
        }
        rises
    }

    /// Each cell's balance of x and y momentum, mass and energy. `flux` convects; `balanced` must have no divergence.
    pub fn balances(&self, flux: &[T], balanced: &[T]) -> Vec<T> {
        let (mesh, geometry, gas, schemes) = (self.mesh, &self.geometry, &self.gas, self.scheme.convection);
        let (mut enthalpy, mut kinetic) = (Vec::with_capacity(gas.len()), Vec::with_capacity(gas.len()));
        for (at, own) in gas.iter().enumerate() {
            enthalpy.push(own.enthalpy - gas[0].enthalpy.value());
            kinetic.push(dot(self.velocity_at(at), self.velocity_at(at)) * 0.5);
        }
        let velocity_gradients =
            [geometry.gradient(mesh, &self.velocity[0]), geometry.gradient(mesh, &self.velocity[1])];
        let enthalpy_gradient = geometry.gradient(mesh, &enthalpy);
        let kinetic_gradient =
            if schemes[2] == Convection::LinearUpwind { geometry.gradient(mesh, &kinetic) } else { Vec::new() };

        let mut sums = vec![T::zero(); 4 * mesh.cells];
        for (face, shape) in geometry.faces.iter().enumerate() {
            let (own, other, flux) = (mesh.owner[face], self.beyond(face), flux[face]);
            let stress = self.stress(face, &velocity_gradients);
            let mut rise = (enthalpy[other] - enthalpy[own]) * shape.conductance;
            let (mut diffusivity, mut moving) = (gas[other].diffusivity, self.velocity_at(other));
            if other < mesh.cells {
                rise +=
                    dot(shape.correction, self.vector_between(face, enthalpy_gradient[own], enthalpy_gradient[other]));
                diffusivity = geometry.between(face, gas[own].diffusivity, diffusivity);
                moving = self.vector_between(face, self.velocity_at(own), moving);
            }
            let mut heat = diffusivity * rise;
            if self.scheme.viscous_work {
                heat += dot(stress, moving);
            }
            let velocity = [0, 1]
                .map(|axis| self.carried(face, flux, schemes[0], &self.velocity[axis], &velocity_gradients[axis]));
            let total = self.carried(face, flux, schemes[1], &enthalpy, &enthalpy_gradient)
                + self.carried(face, flux, schemes[2], &kinetic, &kinetic_gradient);
            // Less each cell's own value, as in OpenFOAM's bounded schemes: the same at the solution, and steadier off it.
            for (cell, sign) in [(own, 1.0), (other, -1.0)] {
                if cell < mesh.cells {
                    let sum = &mut sums[4 * cell..][..4];
                    for axis in 0..2 {
                        sum[axis] += (flux * (velocity[axis] - self.velocity[axis][cell]) - stress[axis]) * sign;
                    }
                    sum[2] += balanced[face] * sign;
                    sum[3] += (flux * (total - enthalpy[cell] - kinetic[cell]) - heat) * sign;
                }
            }
        }
        let scales = &self.twin.scales;
        for (cell, sum) in sums.chunks_exact_mut(4).enumerate() {
            let (size, push) = (scales.sizes[cell], times(self.pressure_gradient[cell], geometry.volumes[cell]));
            for axis in 0..2 {
                sum[axis] = (sum[axis] + push[axis]) / (scales.stress * size);
            }
            sum[2] = sum[2] / (scales.mass_flux * size);
            sum[3] = sum[3] / (scales.mass_flux * scales.enthalpy * size);
        }
        sums
    }
}
