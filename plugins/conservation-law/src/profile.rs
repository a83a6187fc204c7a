//! What differs between this plugin and one that is a short form of it.

use crate::method::{BoundaryKinds, Method};

/// A plugin's own words, and the schemes that its users' simulators are likeliest to have.
pub struct Profile {
    pub name: &'static str,
    /// A method's name, given the sides that the frames suggest. No two methods may share one.
    pub method_name: fn(&Method, &BoundaryKinds) -> String,
    /// What the objective's two integrals run over.
    pub domains: [&'static str; 2],
    /// How a config settles the condition on a side.
    pub cure_of_sides: &'static str,
    /// The likelier value of [`graytwin_finite_volume::clock::Speed::by_shocks`].
    pub by_shocks: bool,
    /// The likelier value of [`Method::has_same_step_count`].
    pub has_same_step_count: bool,
    /// Whether many more candidates are tried where kernels make them cheap.
    pub is_dense: bool,
}

pub const GENERAL: Profile = Profile {
    name: "conservation-law",
    method_name: |method, _| method.name(),
    domains: ["space", "space and time"],
    cure_of_sides: "Set twin.boundary, or an equation's own: \"periodic\", \"outflow\", \"wall\", a value or a flux, by side.",
    by_shocks: false,
    has_same_step_count: false,
    is_dense: false,
};
