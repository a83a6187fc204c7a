//! What the twin holds on each boundary face, and the values that follow from the cells.

use graytwin_mesh::{ControlVolumes, Vector};
use graytwin_sdk::Real;
use graytwin_sdk::abi::{Rotation, WallBlending, WallLaw};

/// A free stream's share depends on the velocity that it gives, but only weakly.
const FAR_FIELD_PASSES: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub enum VelocityRule {
    Fixed([f64; 3]),
    ZeroGradient,
    /// Fixed where fluid flows back through an outlet, whose flux still follows the cell.
    Backflow([f64; 3]),
    /// It loses its normal part. Across a plane of symmetry its gradient is mirrored too.
    Slip {
        is_symmetry: bool,
    },
    /// It is turned from the wedge's middle plane into the side that has this normal.
    Wedge([f64; 3]),
    /// It keeps only its normal part.
    Normal,
    /// It has this size along the outward normal, which it follows when the face turns.
    AlongNormal(f64),
    /// It points against the normal, and a [`FlowRate`] gives its size.
    Inward,
    /// This value where the free stream enters along the normal, and the cell's where it leaves along it.
    FarField([f64; 3]),
    /// It is the cell's, and a [`FlowRate`] scales its inward part.
    Developed,
    /// The face turns with a frame. A wall that only slides `along_itself` loses the normal part.
    Rotating {
        spin: Spin,
        along_itself: bool,
    },
}

/// A rotation about an axis, along the mesh's own axes.
#[derive(Clone, Copy, PartialEq)]
pub struct Spin {
    pub origin: [f64; 3],
    pub angular_velocity: [f64; 3],
}

impl Spin {
    pub fn new(rotation: &Rotation, mesh: &ControlVolumes) -> Self {
        Self {
            origin: mesh.along_own_axes(rotation.origin),
            angular_velocity: mesh.along_own_axes(rotation.angular_velocity),
        }
    }

    /// Ω × `vector`.
    #[inline(never)]
    pub fn cross<T: Real>(&self, vector: Vector<T>) -> Vector<T> {
        let product = Vector::constant(3, self.angular_velocity).cross(vector);
        Vector::from_fn(vector.dimensions, |axis| product.parts[axis])
    }

    pub fn velocity_at<T: Real>(&self, point: Vector<T>) -> Vector<T> {
        self.cross(point - Vector::constant(point.dimensions, self.origin))
    }
}

/// The rule for the pressure, a gas's heat, a scalar, or a field of the turbulence model.
#[derive(Clone, Copy, PartialEq)]
pub enum ScalarRule {
    Fixed(f64),
    ZeroGradient,
    /// This pressure where the free stream leaves along the normal, and the cell's where it enters along it.
    FarField(f64),
    /// The pressure that has this sum with ρ|u|²/2.
    TotalPressure(f64),
    /// The pressure of a gas that has this one once it is stopped with no loss, and its ratio of heat capacities.
    Isentropic {
        total: f64,
        ratio: f64,
    },
    /// The derivative along the outward normal.
    Gradient(f64),
    /// The flux stays that of the run, which had this gradient and this diffusivity of the eddies, if it wrote one.
    Flux {
        gradient: f64,
        eddy: Option<f64>,
        eddy_viscosity: f64,
    },
    /// A value that holds at this speed, and follows a power of it.
    BySpeed {
        value: f64,
        speed: f64,
        power: f64,
    },
    /// The temperature of the gas in this state.
    Isothermal {
        pressure: f64,
        enthalpy: f64,
        density: f64,
    },
    /// The pressure or the enthalpy of the gas whose U and ρ are the parameters from this index on.
    Reference(usize),
}

/// The rule for the eddy viscosity.
#[derive(Clone, Copy, PartialEq)]
pub enum EddyRule {
    Fixed(f64),
    ZeroGradient,
    /// What the turbulence model gives.
    Calculated,
    /// One of the laws that the twin has.
    Wall(WallLaw),
    /// A wall function that the closure with this index corrects, and the value that the output has.
    Learned {
        by_k: bool,
        closure: usize,
        written: f64,
    },
}

/// A patch whose velocity is scaled until it passes so much mass or volume outward.
#[derive(Clone, Copy)]
pub struct FlowRate {
    pub patch: usize,
    pub rate: f64,
    pub is_mass: bool,
}

/// Lists are over the boundary faces.
#[derive(Clone, Default)]
pub struct Boundaries {
    pub velocity: Vec<VelocityRule>,
    pub pressure: Vec<ScalarRule>,
    /// Of a gas. A fixed one holds T.
    pub heat: Vec<ScalarRule>,
    /// For each field of the turbulence model.
    pub turbulence: Vec<Vec<ScalarRule>>,
    pub eddy: Vec<EddyRule>,
    /// Whether a wall function sets ε or ω in the face's cell.
    pub sets_cell: Vec<bool>,
    /// Whether heat crosses the face with the walls' turbulent Prandtl number.
    pub has_wall_prandtl: Vec<bool>,
    pub flow_rates: Vec<FlowRate>,
    /// Those of the eddy viscosity and of ε or ω. It may be empty.
    pub blendings: Vec<[Option<WallBlending>; 2]>,
    /// Whether the pressure's gradient balances the buoyancy across the face.
    pub balances_buoyancy: Vec<bool>,
}

impl Boundaries {
    pub fn blending(&self, at: usize) -> [Option<WallBlending>; 2] {
        self.blendings.get(at).copied().unwrap_or_default()
    }

    /// Whether no face holds a pressure, so that its level is open.
    pub fn holds_no_pressure(&self) -> bool {
        self.pressure.iter().all(|&rule| rule == ScalarRule::ZeroGradient)
    }
}

impl VelocityRule {
    /// The velocity on a face, and the share of it that does not follow the cell's. A held one is multiplied by `factor`.
    pub fn on_face<T: Real>(self, inside: Vector<T>, [normal, centre]: [Vector<T>; 2], factor: T) -> (Vector<T>, T) {
        let held = |value: [f64; 3]| Vector::constant(inside.dimensions, value) * factor;
        match self {
            Self::Fixed(value) | Self::Backflow(value) => (held(value), T::from(1.0)),
            Self::ZeroGradient => (inside, T::zero()),
            Self::AlongNormal(speed) => (normal * (factor * speed), T::from(1.0)),
            Self::Inward => (normal * T::from(-1.0), T::from(1.0)),
            Self::Slip { .. } => (inside - normal * normal.dot(inside), T::zero()),
            Self::Wedge(side) => (turned(inside, side), T::zero()),
            Self::Normal => (normal * normal.dot(inside), T::zero()),
            Self::Developed => (inside - normal * normal.dot(inside).max(T::zero()), T::from(1.0)),
            Self::Rotating { spin, along_itself } => {
                let velocity = spin.velocity_at(centre);
                (if along_itself { velocity.without(&[normal]) } else { velocity }, T::from(1.0))
            }
            Self::FarField(value) => {
                let (stream, mut on) = (held(value), (inside, T::zero()));
                (0..FAR_FIELD_PASSES).for_each(|_| on = blended(inside, stream, inward_share(on.0, normal)));
                on
            }
        }
    }
}

impl ScalarRule {
    /// The value on a face, where the fluid has this velocity. Only a total pressure needs the constant `density`.
    pub fn on_face<T: Real>(self, inside: T, velocity: Vector<T>, normal: Vector<T>, density: f64) -> T {
        match self {
            Self::Fixed(value) => T::from(value),
            Self::TotalPressure(total) => -velocity.dot(velocity) * (0.5 * density) + total,
            Self::FarField(value) => inside + (-inside + value) * (-inward_share(velocity, normal) + 1.0),
            Self::BySpeed { value, speed, power } => (velocity.norm() / speed).powf(power) * value,
            // The gas and the scalars have their own code for the rest.
            _ => inside,
        }
    }
}

impl EddyRule {
    pub fn is_wall_law(self) -> bool {
        matches!(self, Self::Wall(_) | Self::Learned { .. })
    }
}

#[inline(never)]
fn blended<T: Real>(inside: Vector<T>, stream: Vector<T>, share: T) -> (Vector<T>, T) {
    (inside + (stream - inside) * share, share)
}

/// 1 where a velocity enters along the normal, and 0 where it leaves along it.
#[inline(never)]
pub fn inward_share<T: Real>(velocity: Vector<T>, normal: Vector<T>) -> T {
    let speed = velocity.norm();
    if speed.value() == 0.0 { T::from(0.5) } else { -velocity.dot(normal) / speed * 0.5 + 0.5 }
}

/// A vector under the rotation that takes the nearest axis of the coordinates to the normal of a wedge's side.
#[inline(never)]
pub fn turned<T: Real>(vector: Vector<T>, side: [f64; 3]) -> Vector<T> {
    let middle = Vector::<f64>::constant(3, side.map(|part| if part.abs() > 0.5 { part.signum() } else { 0.0 }));
    let side = Vector::constant(3, side);
    let (axis, cosine) = (Vector::lifted(middle.cross(side)), middle.dot(side));
    vector * T::from(cosine) + axis.cross(vector) + axis * (axis.dot(vector) / (1.0 + cosine))
}
