//! What an adapter reads from a simulator's output.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Array;

/// One run of a simulator: mesh, times, named fields, and whatever else its output tells.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Solution {
    /// The format, in words for people, such as `Clawpack (binary64)`.
    pub format: String,
    /// Where the values lie.
    pub mesh: Mesh,
    /// The unit of the mesh's coordinates; empty if the output does not say.
    pub length_unit: String,
    /// The time of each frame, rising. A steady run has one.
    pub times: Vec<f64>,
    /// The unit of `times`; empty if the output does not say.
    pub time_unit: String,
    /// What changes from frame to frame.
    pub fields: Vec<Field>,
    /// What does not change, such as pore volumes.
    pub arrays: BTreeMap<String, Array>,
    /// The simulator's numerical settings, as far as its files show them, such as `relaxation/U`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub settings: BTreeMap<String, String>,
    /// The same in no simulator's words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hints: Option<crate::Hints>,
    /// The models and terms of the run that no other field tells of. See [`crate::Feature::JUDGED`].
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub features: Vec<crate::Feature>,
    /// The rotating and porous zones. Each is among the `features` too, for the plugins that do not know this field.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub zones: Vec<crate::Zone>,
    /// Fluids, wells and time steps, if the run is a reservoir simulator's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reservoir: Option<crate::Reservoir>,
    /// Remarks for the user on how the files were read.
    pub notes: Vec<String>,
    /// What the run holds that no twin can model, each with its cure. `inspect` shows these; training refuses them.
    pub obstacles: Vec<String>,
    /// What the adapter guessed, or saw and cannot pass on. Whichever plugin takes the run, the verdict weighs these.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assumptions: Vec<crate::Assumption>,
    /// The host's note of [`Adapter::unfinished`](crate::Adapter::unfinished). It is in no message and no digest.
    #[doc(hidden)]
    #[serde(skip)]
    pub unfinished: Option<String>,
}

impl Solution {
    /// A solution with no fields yet.
    pub fn new(format: impl Into<String>, mesh: Mesh, times: Vec<f64>) -> Self {
        Self { format: format.into(), mesh, times, ..Self::default() }
    }

    /// What a plugin must list in [`Manifest::features`](crate::Manifest::features) to get the run.
    pub(crate) fn required_features(&self) -> &[String] {
        self.reservoir.as_ref().map_or(&[], |run| &run.features)
    }

    /// Whether a twin of so many intervals marches in time on it. A steady run's times only count iterations.
    #[doc(hidden)]
    pub fn is_unsteady(&self, intervals: usize) -> bool {
        let says_steady = self.hints.as_ref().is_some_and(|hints| hints.is_steady == Some(true));
        // Otherwise one interval is a steady problem's, or that of two frames in time. The twins on grids march in time.
        let is_on_grid = matches!(self.mesh, Mesh::Grid { .. } | Mesh::Network { .. });
        !says_steady && (intervals > 1 || is_on_grid && self.times.len() > 1)
    }

    /// The field of that name or, failing that, one that differs only in letter case.
    pub fn field(&self, name: &str) -> Option<&Field> {
        let exact = self.fields.iter().find(|field| field.name == name);
        exact.or_else(|| self.fields.iter().find(|field| field.name.eq_ignore_ascii_case(name)))
    }
}

/// The cells of a [`Solution`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Mesh {
    /// No mesh was read.
    #[default]
    None,
    /// A rectilinear grid. Cells are numbered with the first axis fastest.
    Grid {
        /// For each axis the rising cell edges, one more than there are cells.
        edges: Vec<Vec<f64>>,
    },
    /// The active cells of a logically Cartesian grid, and the pairs of them between which fluid can flow.
    Network {
        /// The whole grid's cells along i, j and k.
        shape: [usize; 3],
        /// Each active cell's number in the whole grid, from 0 with i fastest.
        active: Vec<usize>,
        /// Pairs of active cells, neighbours or not.
        faces: Vec<[usize; 2]>,
    },
    /// Polygons in a plane.
    Polygons(crate::Polygons),
    /// A mesh of which only the size was read, such as a wedge.
    Counted {
        /// The number of cells.
        cells: usize,
        /// The number of nodes.
        points: usize,
    },
    /// Polyhedra in space.
    Polyhedra(crate::Polyhedra),
}

impl Mesh {
    /// The number of cells.
    pub fn cells(&self) -> usize {
        match self {
            Self::None => 0,
            Self::Polygons(mesh) => mesh.cells,
            Self::Polyhedra(mesh) => mesh.cells,
            Self::Counted { cells, .. } => *cells,
            Self::Network { active, .. } => active.len(),
            Self::Grid { edges } => edges.iter().map(|axis| axis.len().saturating_sub(1)).product(),
        }
    }
}

/// The kind of mesh item on which a [`Field`] has its values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Location {
    /// One value a cell.
    #[default]
    Cell,
    /// One value a face.
    Face,
    /// One value a mesh node.
    Point,
}

/// A named quantity in every frame.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Field {
    /// The name in the output, or the one that the config maps it to.
    pub name: String,
    /// The quantity that it holds, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<crate::FieldRole>,
    /// The unit; empty if the output does not say.
    pub unit: String,
    /// Where the values lie.
    pub location: Location,
    /// Numbers an item: 1 for a scalar.
    pub components: usize,
    /// One array a frame, with an item's components side by side.
    pub frames: Vec<Array>,
    /// For each patch of a [`Mesh::Polygons`] or [`Mesh::Polyhedra`], what the output says of the field there in the
    /// last frame; or empty.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub boundary: Vec<crate::Boundary>,
    /// A bound on the rounding of the stored values, as a share of the largest magnitude: 6e-8 for 32-bit floats,
    /// 5e-9 for text with nine digits.
    pub precision: f64,
}

impl Field {
    /// A scalar cell field in full double precision.
    pub fn new(name: impl Into<String>, frames: Vec<Vec<f64>>) -> Self {
        let frames = frames.into_iter().map(Array).collect();
        Self { name: name.into(), components: 1, frames, precision: f64::EPSILON / 2.0, ..Self::default() }
    }

    /// The least and the greatest value of all frames.
    pub fn range(&self) -> (f64, f64) {
        let values = self.frames.iter().flat_map(|frame| frame.iter());
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)))
    }
}
