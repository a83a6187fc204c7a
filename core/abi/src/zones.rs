//! Groups of cells that have further terms in their momentum balance. Vectors and tensors are along the simulator's axes.

use serde::{Deserialize, Serialize};

/// Some cells that rotate or are porous.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Zone {
    /// The simulator's name for it.
    pub name: String,
    /// Its cells.
    pub cells: Vec<usize>,
    /// Its frame of reference, if that rotates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rotation: Option<Rotation>,
    /// Its resistance, if it is porous.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resistance: Option<Resistance>,
}

/// A rotating frame. The run's velocity is the absolute one, and its fluxes are relative to the frame.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Rotation {
    /// A point on the axis.
    pub origin: [f64; 3],
    /// In rad/s, along the axis.
    pub angular_velocity: [f64; 3],
    /// The names of the patches that do not turn with it.
    pub resting_patches: Vec<String>,
}

/// The law of Darcy and Forchheimer: the force per volume is -(μ D + ρ |u| F / 2) u.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Resistance {
    /// D in 1/m² and F in 1/m; `None` if the files do not tell them.
    pub tensors: Option<[[[f64; 3]; 3]; 2]>,
    /// How it enters the diagonal of the momentum equation, and so the fluxes.
    pub diagonal: DragDiagonal,
}

/// See [`Resistance::diagonal`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DragDiagonal {
    /// By its trace, after the equation is relaxed.
    Unrelaxed,
    /// As a tensor, after the equation is relaxed.
    Tensor,
    /// By its trace, which is relaxed with the rest.
    #[default]
    #[serde(other)]
    Relaxed,
}
