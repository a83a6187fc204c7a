//! The run as the twin reads it: its mesh, its kind of flow, its fields and its fluxes.

use graytwin_sdk::abi::Location;
use graytwin_sdk::{Error, Field, Result, Solution};

use crate::boundaries::PatchReader;
use crate::settings::{Fields, Law, TwinSettings};
use crate::turbulence::Model;
use graytwin_mesh::{ControlVolumes, Geometry, Vector};

const PATCH_KINDS: [&str; 8] = ["", "wall", "patch", "symmetry", "symmetryPlane", "mappedPatch", "wedge", "cyclic"];
/// OpenFOAM's turbulent Prandtl numbers, in cells and on walls.
const USUAL_PRANDTL: [f64; 2] = [1.0, 0.85];
/// No quantity of a flow is so large in SI units, but fill values and runs that blew up are.
const LARGEST: f64 = 1e30;

pub struct Run<'a> {
    pub solution: &'a Solution,
    pub twin: &'a TwinSettings,
    pub mesh: ControlVolumes,
    pub geometry: Geometry<f64>,
    pub model: Model,
    pub is_gas: bool,
    /// Through each face, per unit of depth: the output's if `has_flux`, and else an estimate.
    pub flux: Vec<f64>,
    pub has_flux: bool,
}

/// Whether the run is an incompressible solver's: its pressure is per density, or it has neither density nor heat.
fn is_incompressible(solution: &Solution) -> bool {
    let named = |name: &str| solution.fields.iter().find(|field| field.name == name);
    let has_no_gas = ["rho", "T", "h", "E"].into_iter().all(|name| named(name).is_none());
    let is_kinematic = |pressure: &Field| pressure.unit == "m^2/s^2" || (has_no_gas && pressure.unit != "Pa");
    named("U").is_some_and(|velocity| velocity.components > 1) && named("p").is_some_and(is_kinematic)
}

impl<'a> Run<'a> {
    /// The error has all causes for which the twin refuses the mesh and the fields, one a line.
    pub fn new(solution: &'a Solution, twin: &'a TwinSettings) -> Result<Self> {
        let (mesh, model) = (
            ControlVolumes::cell_centred(&solution.mesh)?,
            Model::of(solution, twin.learn.contains(&Law::EddyViscosity)),
        );
        let (geometry, is_gas) = (Geometry::new(&mesh, &mesh.nodes()), !is_incompressible(solution));
        let mut run = Self { solution, twin, mesh, geometry, model, is_gas, flux: Vec::new(), has_flux: false };
        let refusals = [run.mesh_refusals(), run.lacking_fields(), run.overflows()].concat();
        if !refusals.is_empty() {
            return Err(Error::data(refusals.join("\n")));
        }
        let is_read = !is_gas || (twin.fields != Fields::Conserved && run.field("p").is_some());
        let written =
            run.values("phi").filter(|_| is_read).map(|phi| phi.iter().map(|it| it / run.mesh.depth).collect());
        (run.has_flux, run.flux) = (written.is_some(), written.unwrap_or_else(|| run.estimated_flux()));
        if run.speed() == 0.0 || run.flux.iter().all(|&flux| flux == 0.0) {
            return Err(Error::data("the fluid is at rest; give the output of a finished run, not its start"));
        }
        Ok(run)
    }

    /// Whether it is the cheapest kind of flow, whose factors stay small.
    pub fn is_plane_laminar_gas(&self) -> bool {
        self.is_gas && self.model == Model::Laminar && self.mesh.dimensions == 2
    }

    fn mesh_refusals(&self) -> Vec<String> {
        let (Self { mesh, geometry, .. }, mut refusals) = (self, Vec::new());
        let (cells, dimensions, most) = (mesh.cells, mesh.dimensions, self.most_cells());
        if cells > most && !self.is_plane_laminar_gas() {
            refusals.push(format!("the mesh has {cells} cells, and in {dimensions}-D the twin takes {most}"));
        }
        let is_shifted = |face: usize| {
            let normal = |face: usize| geometry.faces[face].normal;
            mesh.partner(face).is_some_and(|partner| (normal(face) + normal(partner)).norm() < 1e-3)
        };
        for patch in mesh.patches.iter().filter(|patch| !patch.faces.is_empty()) {
            let (name, kind) = (&patch.name, patch.kind.as_str());
            if !PATCH_KINDS.contains(&kind) || (kind == "wedge" && dimensions == 2) {
                refusals.push(format!("patch `{name}` is of type `{kind}`, which the twin lacks"));
            } else if kind == "cyclic" && !patch.faces.clone().all(is_shifted) {
                refusals.push(format!(
                    "patch `{name}` is `cyclic` but no shifted copy of its neighbour, and the twin lacks rotations"
                ));
            }
        }
        let collapsed = geometry.volumes.iter().position(|&volume| volume.is_nan() || volume <= 0.0);
        refusals.extend(collapsed.map(|cell| format!("cell {cell} has no positive volume; run checkMesh")));
        refusals
    }

    fn lacking_fields(&self) -> Vec<String> {
        let (kind, needed): (_, &[&str]) = match (self.is_gas, self.model) {
            (true, Model::Laminar) => ("of a gas", &["U", "rho"]),
            (true, _) => ("turbulent (RAS)", &["phi", "U", "p", "rho", "nut"]),
            (false, Model::Laminar) => ("incompressible", &["phi", "U", "p"]),
            (false, _) => ("incompressible", &["phi", "U", "p", "nut"]),
        };
        let lacking = needed.iter().chain(self.model.fields()).filter(|name| self.field(name).is_none());
        let cure = "give the OpenFOAM case itself, or map other names with data.names";
        lacking.map(|name| format!("the run is {kind}, and its output lacks {name}; {cure}")).collect()
    }

    fn overflows(&self) -> Vec<String> {
        let overflow = |name: &&str| {
            let (values, width) = (self.values(name)?, self.field(name)?.components);
            let at = values.iter().position(|value| value.abs() > LARGEST)?;
            let (value, item, index) = (values[at], if *name == "phi" { "face" } else { "cell" }, at / width);
            Some(format!(
                "{name} is {value:e} in {item} {index}, a fill value or a run that blew up; give a converged run"
            ))
        };
        ["U", "p", "phi", "rho", "T", "h", "E", "nut"].iter().chain(self.model.fields()).filter_map(overflow).collect()
    }

    fn estimated_flux(&self) -> Vec<f64> {
        let (mesh, density) = (&self.mesh, self.values("rho").unwrap_or_default());
        let inner = mesh.inner_faces().map(|face| {
            let shape = &self.geometry.faces[face];
            let carried = |cell: usize| density[cell] * self.velocity_in(cell).dot(shape.area);
            shape.weight * carried(mesh.owner[face]) + (1.0 - shape.weight) * carried(mesh.neighbour[face])
        });
        inner.chain(self.patches().flat_map(|patch| patch.faces().map(move |face| patch.carried(face)))).collect()
    }

    /// The field of exactly that name, if it has a value for every cell or face.
    pub fn field(&self, name: &str) -> Option<&'a Field> {
        let (location, items, components) = match name {
            "phi" => (Location::Face, self.mesh.faces.len(), 1),
            "U" => (Location::Cell, self.mesh.cells, self.mesh.dimensions),
            _ => (Location::Cell, self.mesh.cells, 1),
        };
        let fits = |field: &&Field| {
            let is_whole = field.frames.last().is_some_and(|last| last.len() == items * components);
            is_whole && (field.location, field.components) == (location, components)
        };
        self.solution.fields.iter().filter(|field| field.name == name).find(fits)
    }

    /// Its last frame.
    pub fn values(&self, name: &str) -> Option<&'a [f64]> {
        Some(self.field(name)?.frames.last()?)
    }

    pub fn velocity_in(&self, cell: usize) -> Vector<f64> {
        let (values, dimensions) = (self.values("U").unwrap_or_default(), self.mesh.dimensions);
        Vector::from_fn(dimensions, |axis| values[dimensions * cell + axis])
    }

    /// The greatest in any cell.
    pub fn speed(&self) -> f64 {
        (0..self.mesh.cells).map(|cell| self.velocity_in(cell).norm()).fold(0.0, f64::max)
    }

    /// A positive number of the dictionaries.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.solution.settings.get(key)?.parse().ok().filter(|value: &f64| value.is_normal() && *value > 0.0)
    }

    pub fn patches(&self) -> impl Iterator<Item = PatchReader<'_>> + Clone {
        (0..self.mesh.patches.len()).map(|index| PatchReader { run: self, index })
    }

    /// ρ ν_t / α_t in the cells and on the walls, or else the usual.
    pub fn turbulent_prandtl(&self) -> [f64; 2] {
        let names = ["rho", "nut", "alphat"];
        let [Some(rho), Some(nut), Some(alphat)] = names.map(|name| self.values(name)) else { return USUAL_PRANDTL };
        let cells = (0..self.mesh.cells).map(|cell| [rho[cell], nut[cell], alphat[cell]]).collect();
        let walls = self.patches().filter(PatchReader::has_wall_prandtl);
        let walls = walls.flat_map(|patch| patch.faces().map(move |face| names.map(|name| patch.value(name, face)[0])));
        let ratio = |places: Vec<[f64; 3]>, usual: f64| {
            let ratio = places.iter().map(|it| it[0] * it[1]).sum::<f64>() / places.iter().map(|it| it[2]).sum::<f64>();
            if ratio.is_normal() && ratio > 0.0 { ratio } else { usual }
        };
        [ratio(cells, USUAL_PRANDTL[0]), ratio(walls.collect(), USUAL_PRANDTL[1])]
    }
}
