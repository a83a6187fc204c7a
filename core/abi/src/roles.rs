//! What a field is, and what it does on a boundary, in no simulator's words.

use serde::{Deserialize, Serialize};

/// The quantity that a [`crate::Field`] holds, or that an equation solves for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FieldRole {
    /// The velocity.
    Velocity,
    /// The static pressure. If the field has no unit, it may also be a kinematic one.
    Pressure,
    /// The static pressure over a constant density.
    KinematicPressure,
    /// The mass per volume.
    Density,
    /// The static temperature.
    Temperature,
    /// The enthalpy per mass.
    Enthalpy,
    /// The internal energy per mass.
    InternalEnergy,
    /// The kinetic energy per mass.
    KineticEnergy,
    /// The sum of internal and kinetic energy, per mass.
    TotalEnergy,
    /// The mass that crosses each face out of its owner in a unit of time.
    MassFlux,
    /// The same as a volume.
    VolumeFlux,
    /// The kinematic eddy viscosity ν_t.
    EddyViscosity,
    /// The eddies' diffusivity of enthalpy, ρ ν_t / Pr_t.
    EddyDiffusivity,
    /// The turbulent kinetic energy k.
    TurbulentEnergy,
    /// Its rate of dissipation ε.
    Dissipation,
    /// The specific rate of dissipation ω.
    SpecificDissipation,
    /// The working variable of the Spalart-Allmaras model.
    ModifiedViscosity,
    /// The distance to the nearest wall.
    WallDistance,
    /// Something that the flow carries, and that does not act on it.
    PassiveScalar,
    /// One that has no word here.
    #[default]
    #[serde(other)]
    Other,
}

/// A boundary condition. The numbers that it holds are found in [`crate::Boundary::values`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum BoundaryKind {
    /// The values are fixed.
    Value,
    /// A vector has a fixed size, and follows the face's normal.
    NormalValue,
    /// The values are those of the cells.
    ZeroGradient,
    /// The velocity is zero.
    NoSlip,
    /// A vector loses its normal part, and a scalar has zero gradient.
    Slip,
    /// The field is mirrored, and so is its gradient.
    Symmetry,
    /// The field is turned into the side of an axisymmetric wedge.
    Axisymmetric,
    /// The field goes on at the patch's partner.
    Periodic,
    /// A uniform velocity along the normal carries a fixed volume.
    VolumeFlow,
    /// A uniform velocity along the normal carries a fixed mass.
    MassFlow,
    /// The velocity keeps its profile, and is scaled to carry a fixed mass.
    ProfiledMassFlow,
    /// The total pressure is fixed where fluid enters, and the static one where it leaves.
    TotalPressure,
    /// The velocity has zero gradient, but where fluid enters it keeps only its normal part.
    NormalInflow,
    /// An outlet with zero gradient, and with fixed values where fluid flows back.
    Backflow,
    /// The values are fixed where fluid leaves, and have zero gradient where it enters.
    OutflowValue,
    /// The free stream's value where fluid enters, and zero gradient where it leaves.
    FarField,
    /// The free stream's value and the cell's, blended by the flow's angle to the face. The velocity is the free
    /// stream's where fluid enters along the normal, and the pressure where it leaves along it.
    BlendedFarField,
    /// Where fluid enters, k follows from a fixed turbulent intensity.
    Intensity,
    /// Where fluid enters, ε or ω follows from k and a fixed mixing length.
    MixingLength,
    /// The values follow from other fields by the law that holds in the cells.
    Calculated,
    /// A wall function, whose law is [`crate::Boundary::wall_law`].
    WallFunction,
    /// The total temperature is fixed where fluid enters.
    TotalTemperature,
    /// The velocity has a fixed direction where fluid enters. The values are vectors along it.
    Direction,
    /// A flux per area is fixed, as of heat through a wall.
    Flux,
    /// The derivative along the outward normal is fixed at [`crate::Boundary::gradients`].
    Gradient,
    /// The pressure is such that it drives nothing through the face. With no body force it has zero gradient.
    NoDrivenFlux,
    /// The velocity is that of the cells, with its normal part scaled to carry a fixed volume.
    DevelopedVolumeFlow,
    /// The same with a fixed mass.
    DevelopedMassFlow,
    /// The velocity is that of a wall which turns along itself, by [`crate::Boundary::rotation`].
    RotatingWall,
    /// One that has no word here. [`crate::Boundary::condition`] names it.
    #[serde(other)]
    Other,
}

/// The law behind a [`BoundaryKind::WallFunction`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WallLaw {
    /// The log law, with the friction velocity from k. For ε, ω or the eddies' diffusivity, the standard wall function.
    Log,
    /// The log law, with the friction velocity from the velocity.
    VelocityLog,
    /// Spalding's law.
    Spalding,
    /// The friction velocities of the viscous and the log law, blended by their fourth powers.
    Blended,
    /// The mesh resolves the viscous layer, so the wall has no eddy viscosity.
    Resolved,
    /// For the eddies' diffusivity of heat: the log law of the temperature, with Jayatilleke's resistance of the viscous layer.
    Thermal,
    /// Another law that takes the friction velocity from k, such as that of a rough wall.
    OtherByEnergy,
    /// Any other.
    #[serde(other)]
    Other,
}

/// How a wall function goes from the viscous layer's value to the log law's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct WallBlending {
    /// The form.
    pub blend: Blend,
    /// That of [`Blend::Powers`].
    pub exponent: f64,
    /// Whether a cell within the viscous layer produces no turbulence.
    pub cuts_production: bool,
}

/// See [`WallBlending`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Blend {
    /// It switches where the two laws of the velocity meet.
    #[default]
    Step,
    /// It takes the larger value.
    Larger,
    /// Their powers add up.
    Powers,
    /// Kader's exponential weights, as Popovac and Hanjalić use them.
    Exponential,
    /// Knopp's weights, by a hyperbolic tangent.
    Tanh,
    /// One that has no word here.
    #[serde(other)]
    Other,
}
