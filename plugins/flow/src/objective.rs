//! The objectives. They are per density where the pressure is, and those of a plane flow per metre of depth.

use graytwin_mesh::{ControlVolumes, Vector, sum};
use graytwin_sdk::abi::FieldRole::{self, PassiveScalar, Temperature};
use graytwin_sdk::{Error, Real, Result};

use crate::boundaries::Spin;
use crate::equations::Flow;
use crate::fluid::Fluid;
use crate::objective_settings::ObjectiveKind::{self, *};
use crate::objective_settings::ObjectiveSettings;

/// A weighted sum.
#[derive(Clone)]
pub struct Objective(Vec<Term>);

#[derive(Clone)]
struct Term {
    kind: ObjectiveKind,
    weight: f64,
    /// Those of the outlets, or of the patches that count.
    faces: Vec<usize>,
    inlets: Vec<usize>,
    /// Whether fluid passes `faces`, and in one direction.
    is_open: bool,
    /// Of unit length, in the mesh's own axes.
    direction: [f64; 3],
    centre: [f64; 3],
}

/// What the objectives need to know of a run.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub mesh: &'a ControlVolumes,
    /// The mass that leaves through each face.
    pub flux: &'a [f64],
    pub has_temperature: bool,
    /// That of its one rotating zone.
    pub spin: Option<Spin>,
}

/// What a flow does on each face of its boundary.
pub trait OnBoundary<T> {
    /// The mass that leaves.
    fn mass(&self, face: usize) -> T;
    /// p + ρ|u|²/2.
    fn total_pressure(&self, face: usize) -> T;
    /// The fluid's force on the face, and where it acts.
    fn force(&self, face: usize) -> [Vector<T>; 2];
    /// The heat that enters.
    fn heat(&self, face: usize) -> T;
    /// The temperature or the passive scalar.
    fn scalar(&self, face: usize, role: FieldRole) -> T;
    fn size(&self, face: usize) -> T;
}

impl<T: Real> OnBoundary<T> for Flow<'_, T> {
    fn mass(&self, face: usize) -> T {
        self.flux[face]
    }

    fn total_pressure(&self, face: usize) -> T {
        let place = self.operators.mesh.place(face);
        let velocity = self.velocity_at(place);
        self.pressure_at(place) + self.density[place] * velocity.dot(velocity) * 0.5
    }

    fn force(&self, face: usize) -> [Vector<T>; 2] {
        let (mesh, shape) = (self.operators.mesh, &self.operators.geometry.faces[face]);
        let place = mesh.place(face);
        let slip = self.velocity_at(mesh.owner[face]) - self.velocity_at(place);
        let friction = slip * (self.viscosity[place] * shape.size * shape.inverse_distance);
        [shape.area * self.pressure_at(place) + friction, shape.centre]
    }

    fn heat(&self, face: usize) -> T {
        if self.gas.is_empty() { self.scalar_through(face, Temperature) } else { self.heat_through(face) }
    }

    fn scalar(&self, face: usize, role: FieldRole) -> T {
        self.scalar_at(self.operators.mesh.place(face), role)
    }

    fn size(&self, face: usize) -> T {
        self.operators.geometry.faces[face].size
    }
}

impl Term {
    fn new(settings: &ObjectiveSettings, Site { mesh, flux, has_temperature, spin }: Site<'_>) -> Result<Self> {
        let faces_of = |key: &str, name: &String| Ok(mesh.patches[mesh.patch_named(key, name)?].faces.clone());
        let (kind, inlets, outlets) = (settings.kind, mesh.open_faces(flux, -1.0), mesh.open_faces(flux, 1.0));
        let spin = spin.filter(|_| kind == Torque);
        let own_axes = |given: Option<[f64; 3]>, usual: Option<[f64; 3]>| {
            given.map(|it| mesh.along_own_axes(it)).or(usual).unwrap_or_default()
        };
        let mut direction = own_axes(settings.direction, spin.map(|spin| spin.angular_velocity));
        if let Force | Moment | Torque = kind {
            let length = Vector::<f64>::constant(3, direction).norm();
            if !length.is_normal() {
                return Err(Error::config("objective.direction", "is needed: three numbers, not all zero"));
            }
            direction = direction.map(|part| part / length);
        }
        if kind.is_of_temperature() && !has_temperature {
            return Err(Error::config("objective.kind", "needs a temperature, and this run has no energy equation"));
        }
        let mut faces = Vec::new();
        if let MassFlux | TotalPressureLoss | Uniformity = kind {
            faces = match &settings.outlet {
                Some(name) => faces_of("objective.outlet", name)?.collect(),
                None => outlets.clone(),
            };
            if inlets.is_empty() || faces.iter().map(|&face| flux[face]).sum::<f64>() <= 0.0 {
                let message = "the objective needs fluid to enter, and to leave through the outlet";
                return Err(Error::config("objective.outlet", message));
            }
        } else {
            for name in &settings.patches {
                faces.extend(faces_of("objective.patches", name)?);
            }
            faces.sort_unstable();
            faces.dedup();
            if faces.is_empty() {
                return Err(Error::config(
                    "objective.patches",
                    "is needed: the patches of which the objective is taken",
                ));
            }
        }
        let is_open = [&inlets, &outlets].iter().any(|open| faces.iter().all(|face| open.binary_search(face).is_ok()));
        let (weight, centre) =
            (settings.weight.unwrap_or(1.0), own_axes(settings.centre, spin.map(|spin| spin.origin)));
        Ok(Self { kind, weight, faces, inlets, is_open, direction, centre })
    }

    /// In words, and its unit.
    fn describe(&self, dimensions: usize, fluid: Fluid) -> (String, String) {
        let in_space = |plane: &str, space: &str| if dimensions == 2 { plane.into() } else { space.into() };
        let mechanical = |words: &str, unit: String, power: usize| match fluid {
            Fluid::Kinematic => (format!("{words}, per density"), format!("m^{power}/s^2")),
            _ => (words.into(), unit),
        };
        match (self.kind, fluid) {
            (MassFlux, Fluid::Kinematic) => ("volume flux through the outlet".into(), format!("m^{dimensions}/s")),
            (MassFlux, _) => ("mass flux through the outlet".into(), in_space("kg/(s m)", "kg/s")),
            (TotalPressureLoss, _) => mechanical("loss of total pressure", "Pa".into(), 2),
            (Force, _) => mechanical("force along the direction", in_space("N/m", "N"), dimensions + 1),
            (Moment, _) => mechanical("moment about the direction", in_space("N", "N m"), dimensions + 2),
            (Torque, _) => mechanical("torque of the fluid", in_space("N", "N m"), dimensions + 2),
            (HeatFlux, Fluid::Gas) => ("heat flux into the gas".into(), in_space("W/m", "W")),
            (HeatFlux, Fluid::Kinematic) => {
                ("heat flux into the fluid, per heat capacity of a cubic metre".into(), format!("K m^{dimensions}/s"))
            }
            (HeatFlux, _) => {
                ("heat flux into the fluid, per heat capacity of a kilogram".into(), in_space("K kg/(s m)", "K kg/s"))
            }
            (MeanTemperature, _) => ("mean temperature".into(), "K".into()),
            (MeanScalar, _) => ("mean of the scalar".into(), String::new()),
            // No term is a sum.
            (Uniformity | Sum, _) => ("uniformity of the flow at the outlet".into(), String::new()),
        }
    }

    fn of<T: Real>(&self, flow: &dyn OnBoundary<T>) -> T {
        let over = |faces: &[usize], term: &dyn Fn(usize) -> T| sum(faces.iter().map(|&face| term(face)));
        let (mass, size) = (|face: usize| flow.mass(face), |face: usize| flow.size(face));
        let mean = |faces: &[usize], value: &dyn Fn(usize) -> T, weight: &dyn Fn(usize) -> T| {
            over(faces, &|face| value(face) * weight(face)) / over(faces, weight)
        };
        let total_pressure = |faces: &[usize]| mean(faces, &|face| flow.total_pressure(face), &mass);
        let of_scalar = |role: FieldRole| {
            mean(&self.faces, &|face| flow.scalar(face, role), if self.is_open { &mass } else { &size })
        };
        let moment = |[force, at]: [Vector<T>; 2]| (at - Vector::constant(3, self.centre)).cross(force);
        let direction = Vector::constant(3, self.direction);
        match self.kind {
            MassFlux => over(&self.faces, &mass),
            TotalPressureLoss => total_pressure(&self.inlets) - total_pressure(&self.faces),
            Force => over(&self.faces, &|face| flow.force(face)[0].dot(direction)),
            Moment | Torque => over(&self.faces, &|face| moment(flow.force(face)).dot(direction)),
            HeatFlux => over(&self.faces, &|face| flow.heat(face)),
            MeanTemperature => of_scalar(Temperature),
            MeanScalar => of_scalar(PassiveScalar),
            Uniformity | Sum => {
                let (passing, area) = (over(&self.faces, &mass), over(&self.faces, &size));
                -over(&self.faces, &|face| (mass(face) / passing - size(face) / area).abs()) * 0.5 + 1.0
            }
        }
    }
}

impl Objective {
    pub fn new(settings: &ObjectiveSettings, site: Site<'_>) -> Result<Self> {
        let is_sum = settings.kind == Sum;
        if is_sum == settings.terms.is_empty()
            || settings.terms.iter().any(|term| term.kind == Sum || !term.terms.is_empty())
        {
            return Err(Error::config(
                "objective.terms",
                "lists the objectives of the kind sum; give both, and no sum within it",
            ));
        }
        let factor = settings.weight.filter(|_| is_sum).unwrap_or(1.0);
        settings.refuse_idle_keys()?;
        let term = |(at, part): (usize, &ObjectiveSettings)| {
            let term = part.refuse_idle_keys().and_then(|()| Term::new(part, site)).map_err(|mut error| {
                let within = |key: String| key.replacen('.', &format!(".terms.{at}."), usize::from(is_sum));
                error.key = error.key.map(within);
                error
            })?;
            Ok(Term { weight: factor * term.weight, ..term })
        };
        let terms: Vec<Term> = settings.parts().enumerate().map(term).collect::<Result<_>>()?;
        if terms.iter().any(|term| !term.weight.is_finite()) {
            return Err(Error::config("objective.weight", "must be a finite number"));
        }
        Ok(Self(terms))
    }

    /// In words, and its unit. A weight's own unit is not known.
    pub fn describe(&self, dimensions: usize, fluid: Fluid) -> (String, String) {
        match &self.0[..] {
            [term] if term.weight == 1.0 => term.describe(dimensions, fluid),
            terms => {
                let words =
                    terms.iter().map(|term| format!("{} × {}", term.weight, term.describe(dimensions, fluid).0));
                (words.collect::<Vec<_>>().join(" + "), String::new())
            }
        }
    }

    #[inline(never)]
    pub fn of<T: Real>(&self, flow: &dyn OnBoundary<T>) -> T {
        sum(self.0.iter().map(|term| term.of(flow) * term.weight))
    }
}
