//! The rotating and the porous zones of a run, along the mesh's own axes.

use graytwin_sdk::abi::DragDiagonal;
use graytwin_sdk::{Error, Result};

use crate::boundaries::{Boundaries, Spin, VelocityRule};
use crate::patch::patches;
use crate::run::Run;

#[derive(Clone, Default)]
pub struct Zones {
    pub rotating: Vec<Rotor>,
    pub porous: Vec<Porous>,
}

#[derive(Clone)]
pub struct Rotor {
    pub spin: Spin,
    pub cells: Vec<usize>,
    /// The faces whose flux is relative to it.
    pub faces: Vec<usize>,
}

#[derive(Clone)]
pub struct Porous {
    pub name: String,
    pub cells: Vec<usize>,
    /// D and F of [`graytwin_sdk::abi::Resistance`]. They are zero until they are inferred.
    pub tensors: [[[f64; 3]; 3]; 2],
    pub diagonal: DragDiagonal,
    /// The share of the trace that goes into the diagonal.
    pub trace_share: f64,
    pub evidence: Evidence,
}

/// What tells of a porous zone.
#[derive(Clone, Copy, PartialEq)]
pub enum Evidence {
    /// The files give its cells and its law.
    Law,
    /// They give its cells.
    Cells,
    /// Only the residuals show it.
    Residuals,
}

impl Zones {
    /// Makes the faces turn that hold a velocity in a rotating zone, unless their patch rests.
    pub fn new(run: &Run<'_>, boundaries: &mut Boundaries) -> Result<Self> {
        let (mesh, mut zones) = (&run.mesh, Self::default());
        for zone in &run.solution.zones {
            let (mut is_inside, cells) = (vec![false; mesh.places()], zone.cells.clone());
            if let Some(cell) = cells.iter().find(|&&cell| cell >= mesh.cells) {
                return Err(Error::data(format!(
                    "zone `{}` has the cell {cell}, which the mesh lacks; write the zone again",
                    zone.name
                )));
            }
            cells.iter().for_each(|&cell| is_inside[cell] = true);
            if let Some(resistance) = &zone.resistance {
                if resistance.tensors.is_none() && run.fluid.is_gas() {
                    let what =
                        format!("the files give no law of Darcy and Forchheimer for the porous zone `{}`", zone.name);
                    return Err(Error::data(format!("{what}, and in a gas the twin cannot infer one")));
                }
                let own_axes = |tensor: [[f64; 3]; 3]| mesh.axes.map(|row| mesh.along_own_axes(tensor[row]));
                let (tensors, diagonal) = (resistance.tensors.unwrap_or_default().map(own_axes), resistance.diagonal);
                zones.porous.push(Porous {
                    name: zone.name.clone(),
                    cells: cells.clone(),
                    tensors,
                    diagonal,
                    trace_share: 1.0,
                    evidence: if resistance.tensors.is_some() { Evidence::Law } else { Evidence::Cells },
                });
            }
            let Some(rotation) = &zone.rotation else { continue };
            let (spin, touches) = (Spin::new(rotation, mesh), |face: &usize| {
                is_inside[mesh.owner[*face]] || is_inside[mesh.beyond(*face)]
            });
            let mut faces = Vec::from_iter(mesh.inner_faces().filter(touches));
            for patch in patches(run) {
                let turns = !rotation.resting_patches.iter().any(|name| name == patch.name());
                for face in patch.faces().filter(touches) {
                    match &mut boundaries.velocity[mesh.on_boundary(face)] {
                        VelocityRule::Slip { .. } | VelocityRule::Wedge(_) => continue,
                        rule @ (VelocityRule::Fixed(_) | VelocityRule::Rotating { .. }) if turns => {
                            *rule = VelocityRule::Rotating { spin, along_itself: false }
                        }
                        _ => {}
                    }
                    faces.push(face);
                }
            }
            zones.rotating.push(Rotor { spin, cells, faces });
        }
        Ok(zones)
    }

    /// That of the only rotating zone.
    pub fn spin(&self) -> Option<Spin> {
        if let [rotor] = &self.rotating[..] { Some(rotor.spin) } else { None }
    }
}
