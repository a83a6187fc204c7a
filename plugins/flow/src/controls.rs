//! The controls: the shape of walls, the user's own motions of the mesh, and the pressures and speeds that patches hold.

use std::collections::BTreeSet;

use graytwin_finite_volume::motion::{self, Motion, ShapeControl, bumps, control, free_form, given, normals, spline};
use graytwin_mesh::{ControlVolumes, Geometry, Vector};
use graytwin_sdk::{Description, Drawing, Error, Inputs, Mark, Real, Result, Setup, View};

use crate::boundaries::{ScalarRule, VelocityRule};
use crate::equations::{FlowInputs, Problem};
use crate::patch::{Patch, passing};
use crate::run::Run;
use crate::settings::ControlSettings;

/// The motions come first among the controls, then the pressures, the speeds, the resistances, and a probe for each coordinate of each node.
#[derive(Clone, Default)]
pub struct Controls {
    motions: Vec<Motion>,
    /// Their patches, and with a speed its value in the output.
    pressures: Vec<usize>,
    speeds: Vec<(usize, f64)>,
    /// For each porous zone, the index of its control.
    resistances: Vec<Option<usize>>,
    in_run: Vec<f64>,
}

/// What the controls need to know of a run.
pub struct Site<'a> {
    /// The simulator's own cells.
    pub mesh: &'a ControlVolumes,
    pub geometry: &'a Geometry<f64>,
    pub inlet_nodes: BTreeSet<usize>,
    pub pressure_unit: &'a str,
    pub porous_zones: Vec<&'a str>,
    /// How far the pressure varies.
    pub pressure_spread: f64,
    /// What a patch holds on one of its faces, if anything.
    pub held_pressure: &'a dyn Fn(usize, usize) -> Option<f64>,
    pub held_speed: &'a dyn Fn(usize, usize) -> Option<f64>,
}

/// What the controls come to.
pub struct Changes<T> {
    pub nodes: Vec<Vector<T>>,
    /// For each patch: by what its held velocity is multiplied, and what is added to its held pressure.
    pub speed_factors: Vec<T>,
    pub pressure_rises: Vec<T>,
}

impl<T: Real> Changes<T> {
    /// Those that only put the mesh on these nodes. It has so many patches.
    pub fn on(nodes: Vec<Vector<T>>, patches: usize) -> Self {
        Self { nodes, speed_factors: vec![T::from(1.0); patches], pressure_rises: vec![T::zero(); patches] }
    }
}

fn patches(mesh: &ControlVolumes, key: &str, names: &[String]) -> Result<Vec<usize>> {
    let patches: Vec<usize> = names.iter().map(|name| mesh.patch_named(key, name)).collect::<Result<_>>()?;
    if BTreeSet::from_iter(&patches).len() < patches.len() {
        Err(Error::config(key, "names a patch twice"))
    } else {
        Ok(patches)
    }
}

fn of_walls(
    inlet: &BTreeSet<usize>,
    (mesh, geometry): (&ControlVolumes, &Geometry<f64>),
    settings: &ControlSettings,
) -> Result<Vec<ShapeControl>> {
    let walls = patches(mesh, "controls.walls", &settings.walls)?;
    if let Some(count) = settings.bumps {
        if walls.is_empty() || settings.cells.is_some() {
            return Err(Error::config("controls.bumps", "needs `walls`, and cannot stand beside `cells`"));
        }
        return bumps::controls(mesh, geometry, &walls, count);
    }
    if let Some(cells) = settings.cells {
        let walls =
            walls.try_into().map_err(|_| Error::config("controls.walls", "must name the channel's two walls"))?;
        return spline::controls(mesh, walls, cells, settings.points, |node| inlet.contains(&node));
    }
    Ok(normals::controls(mesh, geometry, &walls))
}

impl Controls {
    /// Those of a run with values in cells. `spread` is that of the pressure.
    pub fn new(
        (run, problem): (&Run<'_>, &Problem),
        given: (&ControlSettings, &Setup),
        spread: f64,
        description: &mut Description,
    ) -> Result<Self> {
        let (mesh, flux) = (&run.mesh, passing(run));
        let passes = |name: &&String| {
            mesh.patches.iter().any(|it| it.name == **name && flux[it.faces.clone()].iter().any(|&mass| mass != 0.0))
        };
        if let Some(name) = given.0.velocities.iter().find(passes).filter(|_| problem.anchor.is_some()) {
            let message = format!("cannot name `{name}`: every patch holds its flux, so one cannot change alone");
            return Err(Error::config("controls.velocities", message));
        }
        let site = Site {
            mesh,
            geometry: &run.geometry,
            inlet_nodes: mesh.open_faces(&flux, -1.0).into_iter().flat_map(|it| mesh.faces[it].clone()).collect(),
            pressure_unit: run.fluid.pressure_unit(),
            porous_zones: problem.zones.porous.iter().map(|zone| zone.name.as_str()).collect(),
            pressure_spread: spread,
            held_pressure: &|_, face| match problem.boundaries.pressure[mesh.on_boundary(face)] {
                ScalarRule::Fixed(value)
                | ScalarRule::TotalPressure(value)
                | ScalarRule::Isentropic { total: value, .. } => Some(value),
                _ => None,
            },
            held_speed: &|index, face| match problem.boundaries.velocity[mesh.on_boundary(face)] {
                VelocityRule::Fixed(value) | VelocityRule::FarField(value) => {
                    Some(Vector::<f64>::constant(3, value).norm())
                }
                VelocityRule::AlongNormal(speed) => Some(speed.abs()),
                VelocityRule::Inward => Some(Patch { run, index }.velocity(face).norm()),
                VelocityRule::Developed => {
                    Some(Patch { run, index }.velocity(face).dot(run.geometry.faces[face].normal).abs())
                }
                _ => None,
            },
        };
        Self::on(&site, given, description)
    }

    /// Adds them to the description.
    pub fn on(
        site: &Site<'_>,
        (settings, setup): (&ControlSettings, &Setup),
        description: &mut Description,
    ) -> Result<Self> {
        let (mesh, offered, mut motions) = (site.mesh, &mut description.controls, Vec::new());
        let mut view = View::new(Drawing::Arrows, "Wall shape", &[("x", "m"), ("y", "m")]);
        // A control must mean the same motion in every run of an optimization.
        let at_rest = setup.arrays.get(Setup::POINTS_AT_REST).and_then(|(_, points)| mesh.on(points));
        let at_rest = at_rest.map(|mesh| (Geometry::of_cells(&mesh, &mesh.nodes()), mesh));
        let rest = at_rest.as_ref().map_or((mesh, site.geometry), |(geometry, mesh)| (mesh, geometry));
        let in_box = settings.free_form.as_ref().map(|it| free_form::controls(rest.0, rest.1, it)).transpose()?;
        let shapes = of_walls(&site.inlet_nodes, rest, settings)?.into_iter().chain(in_box.into_iter().flatten());
        for ShapeControl { control, motion, position, direction } in shapes {
            let mut mark = Mark::new(offered.len(), position);
            mark.direction = direction;
            view.marks.push(mark);
            offered.push(control);
            motions.push(motion);
        }
        description.views.extend((mesh.dimensions == 2 && !view.marks.is_empty()).then_some(view));
        if settings.motions.is_some() {
            let (controls, given): (Vec<_>, Vec<_>) = given::read(setup, rest.0, rest.1)?.into_iter().unzip();
            offered.extend(controls);
            motions.extend(given);
        }
        description.motions =
            motions.iter().enumerate().map(|(at, motion)| motion::for_the_simulator(mesh, at, motion)).collect();
        // The mean over a patch of what each face holds.
        let mean = |key: &str, patch: usize, what: &str, held: &dyn Fn(usize, usize) -> Option<f64>| {
            let (name, faces) = (&mesh.patches[patch].name, mesh.patches[patch].faces.clone());
            let size = |face: usize| site.geometry.faces[face].size;
            let total = faces.clone().map(|face| Some(held(patch, face)? * size(face))).sum::<Option<f64>>();
            let mean = total.map(|total| total / faces.map(size).sum::<f64>()).filter(|mean| mean.is_finite());
            mean.ok_or_else(|| Error::config(key, format!("the output shows no fixed {what} on `{name}`")))
        };
        let pressures = patches(mesh, "controls.pressures", &settings.pressures)?;
        for (&patch, name) in pressures.iter().zip(&settings.pressures) {
            let value = mean("controls.pressures", patch, "pressure", site.held_pressure)?;
            offered.push(control(format!("{name}/p"), value, 0.2 * site.pressure_spread, site.pressure_unit));
        }
        let mut speeds = Vec::new();
        for (patch, name) in
            patches(mesh, "controls.velocities", &settings.velocities)?.into_iter().zip(&settings.velocities)
        {
            let speed = mean("controls.velocities", patch, "velocity", site.held_speed)?;
            if speed == 0.0 {
                return Err(Error::config(
                    "controls.velocities",
                    format!("`{name}` is at rest, so it has no profile to scale"),
                ));
            }
            offered.push(control(format!("{name}/U"), speed, 0.2 * speed, "m/s"));
            speeds.push((patch, speed));
        }
        let mut resistances = vec![None; site.porous_zones.len()];
        for name in BTreeSet::from_iter(&settings.zones) {
            if !site.porous_zones.contains(&name.as_str()) {
                let known = if site.porous_zones.is_empty() { "none".into() } else { site.porous_zones.join(", ") };
                return Err(Error::config(
                    "controls.zones",
                    format!("the run has no porous zone `{name}`; it has {known}"),
                ));
            }
            let own = resistances.iter_mut().zip(&site.porous_zones).filter(|(_, zone)| *zone == name);
            own.for_each(|(index, _)| *index = Some(offered.len()));
            offered.push(control(format!("{name}/resistance"), 1.0, 0.2, ""));
        }
        if offered.is_empty() {
            return Err(Error::config(
                "controls",
                "offers no control; name `walls`, `box`, `motions`, `pressures`, `velocities` or `zones`",
            ));
        }
        setup.assign(offered)?;
        Ok(Self {
            motions,
            pressures,
            speeds,
            resistances,
            in_run: offered.iter().map(|control| control.value).collect(),
        })
    }

    pub fn changes<T: Real>(&self, mesh: &ControlVolumes, inputs: &impl Inputs<T>) -> Changes<T> {
        let probe = |node: usize, axis: usize| inputs.control(self.in_run.len() + mesh.dimensions * node + axis);
        let node = |(node, point): (usize, &[f64; 3])| {
            Vector::from_fn(mesh.dimensions, |axis| probe(node, axis) + point[axis])
        };
        let Changes { mut nodes, mut speed_factors, mut pressure_rises } =
            Changes::on(mesh.points.iter().enumerate().map(node).collect(), mesh.patches.len());
        let mut changes = self.in_run.iter().enumerate().map(|(control, &in_run)| inputs.control(control) - in_run);
        for (motion, change) in self.motions.iter().zip(&mut changes) {
            motion::displace(&mut nodes, motion, change);
        }
        self.pressures.iter().zip(&mut changes).for_each(|(&patch, change)| pressure_rises[patch] = change);
        self.speeds.iter().zip(changes).for_each(|(&(patch, speed), change)| speed_factors[patch] += change / speed);
        Changes { nodes, speed_factors, pressure_rises }
    }

    pub fn apply<T: Real>(&self, mesh: &ControlVolumes, inputs: &impl Inputs<T>, given: &mut FlowInputs<'_, T>) {
        let Changes { nodes, speed_factors, pressure_rises } = self.changes(mesh, inputs);
        (given.nodes, given.speed_factors, given.pressure_rises) = (Some(nodes), speed_factors, pressure_rises);
        let factor =
            |index: &Option<usize>| index.map_or(T::from(1.0), |index| inputs.control(index) / self.in_run[index]);
        given.resistance_factors = self.resistances.iter().map(factor).collect();
    }

    /// The derivative by each motion, from those by the nodes' coordinates.
    pub fn along_motions(&self, dimensions: usize, by_nodes: &[f64]) -> Vec<f64> {
        self.motions.iter().map(|motion| motion::along(motion, dimensions, by_nodes)).collect()
    }
}
