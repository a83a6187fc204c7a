//! The mean flow as a turbulence model reads it, and the terms that all models share.

use graytwin_finite_volume::operators::{Component, Operators};
use graytwin_mesh::Vector;
use graytwin_sdk::Real;

use super::point::{Point, rate_squared};
use crate::boundaries::Boundaries;
use crate::closures::Closures;
use crate::scheme::{Discretization, TURBULENCE};

/// Lists are over places.
pub struct MeanFlow<'a, T> {
    pub operators: &'a Operators<'a, T>,
    pub scheme: &'a Discretization,
    pub flux: &'a [T],
    pub density: &'a [T],
    /// The kinematic one.
    pub viscosity: &'a [T],
    /// Each cell's divergence of the velocity; empty where the density is constant.
    pub dilatation: Vec<T>,
    /// The gradient of each component of the velocity.
    pub shear: &'a [[Vector<T>; 3]],
    pub velocity: &'a [Component<T>],
    pub distance: &'a [T],
    /// The model's own fields.
    pub fields: &'a [Component<T>],
    /// κ and E of the law of the wall.
    pub wall_constants: [T; 2],
    /// See [`super::automatic_wall::blended`].
    pub omega_blend: [T; 2],
    pub constants: &'a [T],
    pub boundaries: &'a Boundaries,
    pub closures: Option<&'a dyn Closures<T>>,
    /// The index of the closure that corrects the eddy viscosity, if there is one.
    pub eddy_closure: Option<usize>,
}

impl<T: Real> MeanFlow<'_, T> {
    pub(super) fn rate_squared(&self, place: usize, sign: f64) -> T {
        rate_squared(&self.shear[place], sign)
    }

    pub(super) fn point(&self, place: usize) -> Point<'_, T> {
        Point {
            values: [0, self.fields.len() - 1].map(|field| self.fields[field].values[place]),
            viscosity: self.viscosity[place],
            distance: self.distance[place],
            shear: &self.shear[place],
            constants: self.constants,
            variant: self.scheme.variant,
        }
    }

    /// The share of k that expansion takes in a unit of time.
    pub(super) fn dilatation_rate(&self, cell: usize) -> T {
        self.dilatation.get(cell).map_or(T::zero(), |&rate| rate * (2.0 / 3.0))
    }

    /// What leaves each cell of one of the model's fields, per mass.
    #[inline(never)]
    pub(super) fn outflow(&self, field: usize, diffusivity: &dyn Fn(usize) -> T) -> Vec<T> {
        let Self { operators, fields, flux, density, .. } = self;
        let diffusivity: Vec<T> =
            (0..operators.mesh.places()).map(|place| diffusivity(place) * density[place]).collect();
        let transport = self.scheme.transport(TURBULENCE + field);
        let totals = operators.scalar_outflow(&fields[field], transport, Some(&diffusivity), flux);
        let masses = operators.geometry.volumes.iter().zip(*density).map(|(&volume, &density)| volume * density);
        totals.into_iter().zip(masses).map(|(total, mass)| total / mass).collect()
    }
}

/// One cell's equation for one field.
#[derive(Clone, Copy)]
pub enum Balance<T> {
    /// What leaves less what is made, per mass, and the rate of the sink.
    Transported(T, T),
    /// How far the value lies from that of the wall function.
    Set(T),
}

impl<T> Balance<T> {
    pub fn residual(self) -> T {
        let (Self::Transported(residual, _) | Self::Set(residual)) = self;
        residual
    }
}

#[cfg(test)]
pub(super) mod fixture {
    use graytwin_mesh::{ControlVolumes, Geometry};
    use graytwin_sdk::Mesh;
    use graytwin_sdk::abi::{Patch, Polygons};

    use super::*;

    pub const VISCOSITY: f64 = 1e-5;
    pub const HEIGHT: f64 = 0.01;

    /// One square cell on a wall, which is face 0. Nothing flows or diffuses through its faces, so only the sources are left.
    #[derive(Default)]
    pub struct Cell {
        /// Along the wall.
        pub speed: f64,
        /// du/dy.
        pub shear: f64,
        /// Each of the model's fields, and its derivative by y.
        pub fields: Vec<[f64; 2]>,
        pub constants: Vec<f64>,
        pub has_wall_function: bool,
    }

    impl Cell {
        pub fn new(constants: &[(&str, f64)], fields: &[[f64; 2]]) -> Self {
            Self { constants: constants.iter().map(|it| it.1).collect(), fields: fields.into(), ..Self::default() }
        }

        pub fn with<R>(&self, work: impl FnOnce(&MeanFlow<'_, f64>) -> R) -> R {
            let mut square = Polygons::default();
            square.points = [[0.0, 0.0], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0]].map(|at| at.map(|it| it * HEIGHT)).into();
            (square.cells, square.owner, square.faces) = (1, vec![0; 4], vec![[0, 1], [1, 2], [2, 3], [3, 0]]);
            square.patches = vec![Patch::new("all", "", 0..4)];
            let (mesh, scheme) =
                (ControlVolumes::cell_centred(&Mesh::Polygons(square)).unwrap(), Discretization::default());
            let along_y = |slope: f64| Vector::constant(2, [0.0, slope, 0.0]);
            let uniform =
                |&[value, slope]: &[f64; 2]| Component { values: vec![value; 5], gradients: vec![along_y(slope)] };
            let mut velocity = [[self.speed, self.shear], [0.0; 2]].each_ref().map(uniform);
            velocity[0].values[1] = 0.0;
            let sets_cell = vec![self.has_wall_function, false, false, false];
            work(&MeanFlow {
                operators: &scheme.operators(&mesh, Geometry::new(&mesh, &mesh.nodes())),
                scheme: &scheme,
                flux: &[0.0; 4],
                density: &[1.0; 5],
                viscosity: &[VISCOSITY; 5],
                dilatation: Vec::new(),
                shear: &[[self.shear, 0.0, 0.0].map(along_y); 5],
                velocity: &velocity,
                distance: &[HEIGHT; 5],
                fields: &Vec::from_iter(self.fields.iter().map(uniform)),
                wall_constants: [0.41, 9.8],
                omega_blend: [1.0, 2.0],
                constants: &self.constants,
                boundaries: &Boundaries { sets_cell, ..Boundaries::default() },
                closures: None,
                eddy_closure: None,
            })
        }
    }

    #[track_caller]
    pub fn assert_close<const N: usize>(found: [f64; N], wanted: [f64; N]) {
        let is_close = found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() <= 1e-9 * wanted.abs());
        assert!(is_close, "{found:?} for {wanted:?}");
    }
}
