//! What differs between versions and builds of one solver, and stands in no file. The data chooses.

use graytwin_mesh::{ControlVolumes, Vector};

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Habits {
    /// Whether a boundary face that is no wall has the wall distance of its cell, and not its own.
    pub distance_follows_cells: bool,
    /// Whether a wall function takes its cell's distance from the nearest wall, and not from its own patch.
    pub joins_walls: bool,
    /// Whether the distance spreads from the walls as a wave, which may miss the nearest face.
    pub spreads_distance: bool,
    /// See [`Self::shear_to_transpose`].
    pub transposes_in_place: bool,
}

impl Habits {
    /// Those that differ in one choice.
    pub fn neighbours(self) -> [Self; 4] {
        [
            Self { transposes_in_place: !self.transposes_in_place, ..self },
            Self { joins_walls: !self.joins_walls, ..self },
            Self { distance_follows_cells: !self.distance_follows_cells, ..self },
            Self { spreads_distance: !self.spreads_distance, ..self },
        ]
    }

    /// The velocity's gradient at a place, as it goes into the transposed stress.
    ///
    /// conda-forge's build of OpenFOAM v2412 transposes a list of tensors in place, two at a time. In the first of each pair
    /// it overwrites ∂w/∂x with ∂u/∂z before it has read that. The cells are one list, and each patch is one.
    #[inline(always)]
    pub fn shear_to_transpose<T: Copy>(
        self,
        mesh: &ControlVolumes,
        place: usize,
        mut shear: [Vector<T>; 3],
    ) -> [Vector<T>; 3] {
        if self.transposes_in_place && is_first_of_a_pair(mesh, place) {
            let [x, z] = [0, 2].map(|axis| (axis + 3 - mesh.axes[0]) % 3);
            shear[z].parts[x] = shear[x].parts[z];
        }
        shear
    }
}

fn is_first_of_a_pair(mesh: &ControlVolumes, place: usize) -> bool {
    let (item, list) = match place < mesh.cells {
        true => (place, 0..mesh.cells),
        false => {
            let face = mesh.face_at(place);
            (face, mesh.patches[mesh.patches.partition_point(|patch| patch.faces.end <= face)].faces.clone())
        }
    };
    (item - list.start).is_multiple_of(2) && item + 1 < list.end
}
