//! The schemes that the race may try.

use graytwin_sdk::{Assumption, Breadth, Scheme};

use super::Convection::{self, *};
use super::{Discretization, Gradient, HEAT, KINETIC, TURBULENCE, Transport, VELOCITY, named};
use crate::parameters::Parameters;
use crate::run::Run;
use crate::settings::{Correction, SchemeChoice};
use crate::turbulence::Model;

const PLAIN: [Convection; 3] = [Central, Upwind, LinearUpwind];

#[derive(Clone)]
pub struct Offer {
    /// The likeliest.
    pub named: Discretization,
    /// Whether constants may be fitted.
    pub fits: bool,
    is_gas: bool,
    model: Model,
    /// Which choices are left open.
    convects: bool,
    corrects: bool,
    works: bool,
    varies: bool,
}

impl Offer {
    /// The assumptions are the entries of the dictionaries that the twin lacks.
    pub fn new(run: &Run<'_>, relaxed: bool, has_temperature: bool) -> (Self, Vec<Assumption>) {
        let ((mut named, lacking), settings) = (named::of(run, relaxed), &run.solution.settings);
        let transport = settings.get("fluid/transport");
        let varies = has_temperature && transport.is_none_or(|model| model != "const");
        named.varying_viscosity = varies && transport.is_some();
        // On a mesh that is nearly orthogonal, six digits cannot tell the corrections apart, and the dictionary can.
        let names_correction = !run.is_gas && settings.keys().any(|key| key.starts_with("laplacianSchemes/"));
        let offer = Self {
            named,
            fits: true,
            is_gas: run.is_gas,
            model: run.model,
            convects: run.twin.scheme.is_none_or(|choice| choice == SchemeChoice::Auto),
            corrects: run.twin.correction.is_none() && !names_correction,
            works: run.is_gas && run.twin.viscous_work.is_none(),
            varies,
        };
        (offer, lacking)
    }

    /// Whether it is the likeliest, with its constants given or fitted.
    pub fn is_named(&self, scheme: &Discretization) -> bool {
        Discretization { fitted: false, ..*scheme } == self.named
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
        open.map(move |(correction, correction_limit)| Discretization { correction, correction_limit, ..leader })
    }

    /// Those that differ from the leader in one choice.
    fn neighbours(&self, leader: Discretization) -> Vec<Discretization> {
        let mut all = Vec::new();
        if self.convects {
            all.extend(
                PLAIN
                    .into_iter()
                    .chain([LinearUpwindVector, Blended, LimitedLinearVector(1.0)])
                    .map(|it| leader.convecting(&[VELOCITY], it)),
            );
            let own = leader.transport(VELOCITY).own;
            let own = Gradient { limit: if own.limit > 0.0 { 0.0 } else { 1.0 }, ..own };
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

    /// Those from which the race walks to a gas's scheme: all three fields are convected alike.
    fn uniform(&self, leader: Discretization) -> Vec<Discretization> {
        let mut all = vec![leader];
        if self.convects {
            all = PLAIN.map(|convection| leader.convecting(&[VELOCITY, HEAT, KINETIC], convection)).into();
        }
        if self.corrects {
            let with = |like: Discretization, all: Vec<Discretization>| {
                all.into_iter().map(move |it| Discretization {
                    correction: like.correction,
                    correction_limit: None,
                    ..it
                })
            };
            all = self.corrections(leader).flat_map(|like| with(like, all.clone())).collect();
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
        let leader = best.unwrap_or(self.named);
        let mut all = Vec::new();
        match breadth {
            Breadth::All => {
                let constants = [false, true].map(|fitted| Discretization { fitted, ..leader });
                all.extend(constants.into_iter().filter(|it| self.has_constants() && (self.fits || !it.fitted)));
                if self.is_gas {
                    all.push(self.named);
                }
                all.extend(if self.is_gas { self.uniform(leader) } else { self.neighbours(leader) });
            }
            Breadth::Family if self.is_gas && best.is_some() => all = self.neighbours(leader),
            _ => {}
        }
        let is_first = |(at, it): &(usize, &Discretization)| !all[..*at].contains(it);
        all.iter().enumerate().filter(is_first).map(|(_, it)| self.scheme(it, parameters, values)).collect()
    }

    fn scheme(&self, discretization: &Discretization, parameters: &Parameters, values: &[f64]) -> Scheme {
        let mut name = discretization.name(&discretization.fields(self.is_gas, self.model.fields()));
        let constants = if discretization.fitted { "fitted" } else { "given" };
        if self.has_constants() {
            name = format!("{} with {constants} constants, {name}", self.model.name());
        }
        let mut scheme = Scheme::new(name, discretization);
        if self.is_gas {
            scheme.family = if discretization.fitted { "finite volumes, fitted" } else { "finite volumes" }.into();
        }
        scheme.parameters = parameters.of(discretization, values);
        scheme
    }
}

impl Discretization {
    /// With upwind convection of the velocity and the turbulence.
    pub fn upwind(self) -> Self {
        self.convecting(&[VELOCITY, TURBULENCE, TURBULENCE + 1], Upwind)
    }

    /// With another convection for some fields, which extrapolates along each one's own gradient.
    fn convecting(self, fields: &[usize], convection: Convection) -> Self {
        fields.iter().fold(self, |scheme, &of| match scheme.transport(of) {
            same if same.convection == convection => scheme,
            Transport { own, .. } => scheme.with(of, Transport { convection, own, reconstruction: own }),
        })
    }
}
