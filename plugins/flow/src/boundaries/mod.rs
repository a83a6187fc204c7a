//! What the twin holds on each boundary face, and the values that follow from the cells.

mod assembly;
mod guesses;
mod reader;

pub use assembly::Reading;
use graytwin_sdk::Real;
pub use reader::PatchReader;

use graytwin_mesh::Vector;

/// A free stream's share depends on the velocity that it gives, but only weakly.
const STREAM_PASSES: usize = 6;

/// A field on one boundary face.
#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    Fixed([f64; 3]),
    Free,
    /// A velocity that is fixed where fluid flows back through an outlet, whose flux still follows the cell.
    Backflow([f64; 3]),
    /// A velocity that loses its normal part. Across a plane of symmetry its gradient is mirrored too.
    Slip {
        is_symmetry: bool,
    },
    /// A velocity that is turned from the wedge's middle plane into the side that has this normal.
    Wedge([f64; 3]),
    /// A velocity that keeps only its normal part.
    Normal,
    /// A velocity of this size along the outward normal, which it follows when the face turns.
    AlongNormal(f64),
    /// A velocity against the normal, whose size a [`FlowRate`] gives.
    Inward,
    /// This value where the stream enters and the cell's where it leaves; for the pressure the other way round.
    Stream([f64; 3]),
    /// The pressure that has this sum with ρ|u|²/2.
    Total(f64),
    /// A value that holds at this speed, and follows a power of it.
    BySpeed {
        value: f64,
        speed: f64,
        power: f64,
    },
    /// The pressure or the enthalpy of the gas whose U and ρ are the parameters from this index on.
    Reference(usize),
    /// What the turbulence model gives.
    Calculated,
    LogLaw,
    /// The same, with the friction from the velocity and not from k.
    VelocityLogLaw,
    Spalding,
    Blended,
    /// A wall law that the closure with this index corrects, and the value that the output has.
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
    pub velocity: Vec<Rule>,
    pub pressure: Vec<Rule>,
    /// Of a gas. A fixed one holds T, or if the unknowns are U and ρ, a pressure with the enthalpy and the density at it.
    pub heat: Vec<Rule>,
    /// For each field of the turbulence model.
    pub turbulence: Vec<Vec<Rule>>,
    pub eddy: Vec<Rule>,
    /// Whether a wall function sets ε or ω in the face's cell.
    pub sets_cell: Vec<bool>,
    /// Whether heat crosses the face with the walls' turbulent Prandtl number.
    pub has_wall_prandtl: Vec<bool>,
    pub flow_rates: Vec<FlowRate>,
    /// The patches that are walls, by their type or by their velocity.
    pub walls: Vec<usize>,
}

impl Rule {
    pub fn is_wall_law(self) -> bool {
        matches!(self, Self::LogLaw | Self::VelocityLogLaw | Self::Spalding | Self::Blended | Self::Learned { .. })
    }

    /// The velocity on a face, and the share of it that does not follow the cell's. A held one is multiplied by `factor`.
    pub fn velocity<T: Real>(self, inside: Vector<T>, normal: Vector<T>, factor: T) -> (Vector<T>, T) {
        let held = |value: [f64; 3]| Vector::constant(inside.dimensions, value) * factor;
        match self {
            Self::Fixed(value) | Self::Backflow(value) => (held(value), T::from(1.0)),
            Self::AlongNormal(speed) => (normal * (factor * speed), T::from(1.0)),
            Self::Inward => (normal * T::from(-1.0), T::from(1.0)),
            Self::Slip { .. } => (inside - normal * normal.dot(inside), T::zero()),
            Self::Wedge(side) => (turned(inside, side), T::zero()),
            Self::Normal => (normal * normal.dot(inside), T::zero()),
            Self::Stream(value) => (0..STREAM_PASSES).fold((inside, T::zero()), |(on, _), _| {
                let share = inward_share(on, normal);
                (inside + (held(value) - inside) * share, share)
            }),
            _ => (inside, T::zero()),
        }
    }

    /// A scalar on a face, where the fluid has this velocity. For a total pressure, the density is 1.
    pub fn scalar<T: Real>(self, inside: T, velocity: Vector<T>, normal: Vector<T>) -> T {
        match self {
            Self::Fixed([value, ..]) => T::from(value),
            Self::Total(total) => -velocity.dot(velocity) * 0.5 + total,
            Self::Stream([value, ..]) => inside + (-inside + value) * (-inward_share(velocity, normal) + 1.0),
            Self::BySpeed { value, speed, power } => (velocity.norm() / speed).powf(power) * value,
            _ => inside,
        }
    }
}

/// 1 where a velocity enters along the normal, and 0 where it leaves along it.
fn inward_share<T: Real>(velocity: Vector<T>, normal: Vector<T>) -> T {
    if velocity.norm().value() == 0.0 { T::from(0.5) } else { -velocity.dot(normal) / velocity.norm() * 0.5 + 0.5 }
}

/// A vector under the rotation that takes the nearest axis of the coordinates to the normal of a wedge's side.
pub fn turned<T: Real>(vector: Vector<T>, side: [f64; 3]) -> Vector<T> {
    let middle = Vector::<f64>::constant(3, side.map(|part| if part.abs() > 0.5 { part.signum() } else { 0.0 }));
    let side = Vector::constant(3, side);
    let (axis, cosine) = (Vector::lifted(middle.cross(side)), middle.dot(side));
    vector * T::from(cosine) + axis.cross(vector) + axis * (axis.dot(vector) / (1.0 + cosine))
}
