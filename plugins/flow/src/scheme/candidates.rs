//! The schemes among which the engine selects.

use graytwin_finite_volume::operators::Convection::{self, *};
use graytwin_finite_volume::operators::{Correction, Gradient, Transport};
use graytwin_sdk::{Breadth, Scheme, abi};

use super::discretization::{Discretization, FacePressure, HEAT, Interpolation, KINETIC, TURBULENCE, VELOCITY};
use super::likeliest;
use crate::parameters::Parameters;
use crate::run::Run;
use crate::settings::SchemeChoice;
use crate::turbulence::{Model, Variant};

const PLAIN: [Convection; 3] = [Central, Upwind, LinearUpwind];

#[derive(Clone)]
pub struct Candidates {
    pub likeliest: Discretization,
    /// Whether constants may be fitted.
    pub fits: bool,
    /// Whether the data has chosen all of the likeliest already, by a measure that a few wrong equations do not sway.
    pub is_settled: bool,
    is_gas: bool,
    model: Model,
    /// Which choices are left open.
    convects: bool,
    pub corrects: bool,
    works: bool,
    varies: bool,
}

/// With a limiter if it has none, and else without.
fn limited(gradient: Gradient) -> Gradient {
    Gradient { limit: if gradient.limit > 0.0 { 0.0 } else { 1.0 }, ..gradient }
}

impl Candidates {
    pub fn new(run: &Run<'_>, has_temperature: bool) -> Self {
        let mut likeliest = likeliest::of(run);
        let varies = has_temperature && run.hints.viscosity_varies != Some(false);
        likeliest.varying_viscosity = varies && run.hints.viscosity_varies.is_some();
        // On a mesh that is nearly orthogonal, six digits cannot tell the corrections apart, and a hint can.
        let names_correction =
            !run.fluid.is_gas() && run.hints.correction.is_some_and(|it| it != abi::Correction::Other);
        Self {
            likeliest,
            fits: true,
            is_settled: false,
            is_gas: run.fluid.is_gas(),
            model: run.model,
            convects: run.twin.scheme.is_none_or(|choice| choice == SchemeChoice::Auto),
            corrects: run.twin.correction.is_none() && !names_correction,
            works: run.fluid.is_gas() && run.twin.viscous_work.is_none(),
            varies,
        }
    }

    fn has_constants(&self) -> bool {
        !self.is_gas || !self.model.fields().is_empty()
    }

    /// The leader with each of the corrections that are open.
    fn corrections(&self, leader: Discretization) -> impl Iterator<Item = Discretization> {
        let third = if self.is_gas { (Correction::Orthogonal, None) } else { (Correction::Corrected, Some(0.5)) };
        let open = [(Correction::Corrected, None), (Correction::Uncorrected, None), third]
            .into_iter()
            .filter(|_| self.corrects);
        open.map(move |(correction, limit)| leader.with_correction(correction, limit))
    }

    /// Those that differ from the leader in one choice.
    fn neighbours(&self, leader: Discretization) -> Vec<Discretization> {
        let mut all = Vec::new();
        if self.convects {
            let of_vectors = PLAIN.into_iter().chain([LinearUpwindVector, Blended, LimitedLinearVector(1.0)]);
            all.extend(of_vectors.map(|it| leader.convecting(&[VELOCITY], it)));
            let own = limited(leader.transport(VELOCITY).own);
            all.push(leader.with(VELOCITY, Transport { convection: LinearUpwind, own, reconstruction: own }));
            for of in [HEAT, KINETIC].into_iter().filter(|_| self.is_gas) {
                all.extend(PLAIN.map(|convection| leader.convecting(&[of], convection)));
            }
        }
        let turbulent = Vec::from_iter((TURBULENCE..).take(self.model.fields().len()));
        all.extend(
            [Upwind, LinearUpwind, LimitedLinear(1.0)].map(|convection| leader.convecting(&turbulent, convection)),
        );
        all.extend(self.corrections(leader));
        all.extend(self.works.then_some(Discretization { viscous_work: !leader.viscous_work, ..leader }));
        all.extend(self.varies.then_some(Discretization { varying_viscosity: !leader.varying_viscosity, ..leader }));
        all.retain(|other| *other != leader);
        all
    }

    /// The neighbours, and those that differ in gradients or in the model's variant. They are for a run of which no file names a scheme.
    pub fn variants(&self, leader: Discretization) -> Vec<Discretization> {
        let by_squares = |gradient: Gradient| Gradient { least_squares: !gradient.least_squares, ..gradient };
        let changed = |fields: &[usize], own: fn(Gradient) -> Gradient, along: fn(Gradient) -> Gradient| {
            fields.iter().fold(leader, |scheme, &of| {
                let old = scheme.transport(of);
                scheme.with(of, Transport { own: own(old.own), reconstruction: along(old.reconstruction), ..old })
            })
        };
        let turbulent = Vec::from_iter((TURBULENCE..).take(self.model.fields().len()));
        let (every, mut all) = ([&[VELOCITY], &turbulent[..]].concat(), self.neighbours(leader));
        for fields in [&[VELOCITY], &turbulent[..]] {
            all.extend([changed(fields, limited, limited), changed(fields, |own| own, limited)]);
        }
        for change in [limited, by_squares] {
            let mut scheme = changed(&every, change, change);
            scheme.pressure_gradient = change(leader.pressure_gradient);
            all.push(scheme);
        }
        all.extend(self.convects.then(|| leader.convecting(&[VELOCITY], LimitedLinear(1.0))));
        all.extend(self.corrects.then(|| leader.with_correction(Correction::Corrected, Some(0.33))));
        all.extend(
            leader
                .variant
                .neighbours(leader.model_for(self.model))
                .into_iter()
                .map(|variant| Discretization { variant, ..leader }),
        );
        all.retain(|other| *other != leader);
        all
    }

    /// The leader in the forms of the solvers that reconstruct every face value, and in the older ones of those solvers.
    pub fn with_other_forms(&self, leader: Discretization) -> [Discretization; 2] {
        let limit = leader.transport(VELOCITY).reconstruction.limit;
        let of_squares = Gradient { by_distance: true, ..Gradient::new(true, 0.0) };
        let change = |_, of_reconstruction| Gradient { limit, smooth: limit > 0.0, of_reconstruction, ..of_squares };
        let second_order = Discretization {
            interpolation: Interpolation::Reconstructed,
            face_pressure: FacePressure::SecondOrder,
            pressure_gradient: of_squares,
            ..leader.with_gradients(self.model.fields().len(), &change)
        };
        let (interpolation, face_pressure) = (Interpolation::MomentumWeighted, FacePressure::MomentumWeighted);
        [
            second_order,
            Discretization { interpolation, face_pressure, pressure_gradient: Gradient::default(), ..leader },
        ]
    }

    /// Those that differ from the leader in one of those forms.
    pub fn forms(&self, leader: Discretization) -> Vec<Discretization> {
        let (turbulent, own) = (self.model.fields().len(), leader.transport(VELOCITY).own);
        let interpolations = [Interpolation::Linear, Interpolation::MomentumWeighted, Interpolation::Reconstructed];
        let mut all = Vec::from(interpolations.map(|interpolation| Discretization { interpolation, ..leader }));
        let unlimited = Gradient { limit: 0.0, smooth: false, of_reconstruction: false, ..own };
        for (face_pressure, pressure_gradient) in [
            (FacePressure::Linear, Gradient::default()),
            (FacePressure::MomentumWeighted, Gradient::default()),
            (FacePressure::SecondOrder, Gradient::default()),
            (FacePressure::SecondOrder, Gradient { skips_walls: false, ..unlimited }),
        ] {
            all.push(Discretization { face_pressure, pressure_gradient, ..leader });
        }
        let mut add = |change: &dyn Fn(Gradient, bool) -> Gradient| all.push(leader.with_gradients(turbulent, change));
        for (least_squares, by_distance) in [(false, false), (true, false), (true, true)] {
            add(&|gradient, _| Gradient {
                least_squares,
                by_distance,
                skips_walls: least_squares && gradient.skips_walls,
                ..gradient
            });
        }
        if own.least_squares {
            add(&|gradient, _| Gradient { skips_walls: !own.skips_walls, ..gradient });
        }
        // A field's own gradient is limited only on its way to the faces.
        for (limit, smooth) in [(0.0, false), (1.0, false), (1.0, true)] {
            add(&|gradient, is_own| {
                if is_own && !own.of_reconstruction { gradient } else { Gradient { limit, smooth, ..gradient } }
            });
        }
        let along = leader.transport(VELOCITY).reconstruction;
        let other = if own.of_reconstruction { unlimited } else { Gradient { of_reconstruction: true, ..along } };
        add(&|gradient, is_own| if is_own { other } else { gradient });
        all.retain(|other| *other != leader);
        all
    }

    /// Those from which the selection walks to a gas's scheme: all three fields are convected alike.
    fn uniform(&self, leader: Discretization) -> Vec<Discretization> {
        let mut all = vec![leader];
        if self.convects {
            all = PLAIN.map(|convection| leader.convecting(&[VELOCITY, HEAT, KINETIC], convection)).into();
        }
        if self.corrects {
            let with = |like: Discretization| all.iter().map(move |it| it.with_correction(like.correction, None));
            all = self.corrections(leader).flat_map(with).collect();
        }
        if self.works {
            let with = |viscous_work: bool| all.iter().map(move |&it| Discretization { viscous_work, ..it });
            all = with(false).chain(with(true)).collect();
        }
        all
    }

    /// `values` are those that the leader has come to. Constants as they are given come before fitted ones, so that rounding
    /// alone does not move them.
    pub fn schemes(
        &self,
        breadth: Breadth,
        best: Option<Discretization>,
        parameters: &Parameters,
        values: &[f64],
    ) -> Vec<Scheme> {
        let leader = best.unwrap_or(self.likeliest);
        let mut all = Vec::new();
        match breadth {
            Breadth::All => {
                let constants = [false, true].map(|fitted| Discretization { fitted, ..leader });
                all.extend(constants.into_iter().filter(|it| self.has_constants() && (self.fits || !it.fitted)));
                if self.is_gas {
                    all.push(self.likeliest);
                }
                if !self.is_settled {
                    all.extend(if self.is_gas { self.uniform(leader) } else { self.neighbours(leader) });
                }
            }
            Breadth::Family if self.is_gas && best.is_some() => all = self.neighbours(leader),
            _ => {}
        }
        let is_first = |(at, it): &(usize, &Discretization)| !all[..*at].contains(it);
        all.iter().enumerate().filter(is_first).map(|(_, it)| self.scheme(it, parameters, values)).collect()
    }

    fn scheme(&self, discretization: &Discretization, parameters: &Parameters, values: &[f64]) -> Scheme {
        let mut name = discretization.name(&discretization.fields(self.is_gas, self.model.fields()));
        if discretization.variant != Variant::default() {
            name = format!("as {}, {name}", discretization.variant.name(self.model));
        }
        let constants = if discretization.fitted { "fitted" } else { "given" };
        if self.has_constants() {
            name = format!("{} with {constants} constants, {name}", discretization.model_for(self.model).name());
        }
        let mut scheme = Scheme::new(name, discretization);
        if self.is_gas {
            scheme.family = if discretization.fitted { "finite volumes, fitted" } else { "finite volumes" }.into();
        }
        scheme.parameters = parameters.of(discretization, values);
        scheme
    }
}
