//! The state of a gas at one place.

/// Where the gas's properties come from.
#[derive(Clone, Copy, PartialEq)]
pub enum PropertySource {
    /// The closures alone.
    Twin,
    /// The data, where it has them.
    Data,
    /// The same, with open boundaries ignored and a Prandtl number of 1: for closures that are still far off.
    Rough,
}

/// The gas in a cell or on a boundary face.
#[derive(Clone, Copy)]
pub struct Gas<T> {
    /// U and ρ, or else p and T.
    pub unknowns: [T; 2],
    pub pressure: T,
    pub density: T,
    pub enthalpy: T,
    pub viscosity: T,
    /// That of enthalpy, λ / c_p.
    pub diffusivity: T,
}
