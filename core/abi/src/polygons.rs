//! Two-dimensional meshes, and what a field does on their boundary.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Array;

/// Polygons in a plane, given by their faces. A mesh that is one cell thick is read as its front plane.
///
/// Vector fields on it have two components, along the plane's own axes. A face field has a value for each face, and is
/// that of the whole depth.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Polygons {
    /// The number of cells.
    pub cells: usize,
    /// The nodes.
    pub points: Vec<[f64; 2]>,
    /// Each node's number in the simulator's mesh.
    pub point_labels: Vec<usize>,
    /// Each face's two nodes, with its owner on the left on the way from the first to the second. The faces between
    /// cells come first, then those of each patch.
    pub faces: Vec<[usize; 2]>,
    /// Each face's cell.
    pub owner: Vec<usize>,
    /// The other cell of each face between cells.
    pub neighbour: Vec<usize>,
    /// The parts of the boundary, which together hold all other faces.
    pub patches: Vec<Patch>,
    /// The thickness of the simulator's mesh; 1 if it has none.
    pub depth: f64,
    /// The simulator's axes that the plane's own two stand for, with 0 for x. They are right-handed: `[0, 1]`, `[1, 2]` or
    /// `[2, 0]`. `None` means x and y.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub axes: Option<[usize; 2]>,
    /// How many points the simulator's mesh has. `None` means twice as many as the plane, as when it is one cell thick.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulator_points: Option<usize>,
}

/// A named part of the boundary.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Patch {
    /// Its name.
    pub name: String,
    /// The simulator's word for it, such as `wall` or `patch`; empty if the output does not say. Plugins go by `role`.
    pub kind: String,
    /// Its faces.
    pub faces: Range<usize>,
    /// What the mesh says that it is.
    #[serde(skip_serializing_if = "PatchRole::is_unknown")]
    pub role: PatchRole,
    /// If it is periodic, the index of the patch whose faces are the other sides of its own, in the same order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partner: Option<usize>,
}

/// What a [`Patch`] is, whatever the fields do on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PatchRole {
    /// The output does not say.
    #[default]
    Unknown,
    /// A solid wall.
    Wall,
    /// A boundary that the mesh leaves to the fields' conditions, such as an inlet, an outlet or a far field.
    Open,
    /// A plane of mirror symmetry.
    Symmetry,
    /// One side of the thin wedge that stands for an axisymmetric domain.
    Wedge,
    /// One of two patches that are joined face by face. See [`Patch::partner`].
    Periodic,
    /// Something that the output names and this list lacks, such as a sliding interface.
    #[serde(other)]
    Other,
}

impl PatchRole {
    fn is_unknown(&self) -> bool {
        *self == Self::Unknown
    }
}

impl Patch {
    /// A patch.
    pub fn new(name: impl Into<String>, kind: impl Into<String>, faces: Range<usize>) -> Self {
        Self { name: name.into(), kind: kind.into(), faces, ..Self::default() }
    }
}

/// A field on one [`Patch`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Boundary {
    /// OpenFOAM's word for the condition, such as `fixedValue` or `zeroGradient`; empty if the output does not say.
    pub condition: String,
    /// The same in no simulator's words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<crate::BoundaryKind>,
    /// The law, if that is a wall function.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wall_law: Option<crate::WallLaw>,
    /// The values on each face, with the components side by side; empty if the output holds none.
    pub values: Array,
    /// The derivatives along the outward normal on each face, where the condition holds those.
    #[serde(skip_serializing_if = "<[f64]>::is_empty")]
    pub gradients: Array,
    /// A wall function's blending, unless that is its usual one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blending: Option<crate::WallBlending>,
    /// The ratio of heat capacities, if a total pressure is the isentropic one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heat_ratio: Option<f64>,
    /// That of a rotating wall.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rotation: Option<crate::Rotation>,
}

impl Boundary {
    /// A condition and its values.
    pub fn new(condition: impl Into<String>, values: Vec<f64>) -> Self {
        Self { condition: condition.into(), values: values.into(), ..Self::default() }
    }
}
