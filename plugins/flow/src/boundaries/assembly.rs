//! The rules of all fields on all patches, with what they take for granted.

use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::abi::{BoundaryKind, WallLaw};
use graytwin_sdk::{Assumption, Error, Result, Stake};

use super::conditions;
use super::doubts::{self, Alternative, FITS_AS_WELL};
use super::rules::{Boundaries, EddyRule, ScalarRule, VelocityRule};
use crate::names;
use crate::patch::{Patch, patches};
use crate::run::{Origin, Run};
use crate::settings::Law;
use crate::turbulence::Model;

pub struct Assembly<'a> {
    run: &'a Run<'a>,
    pub boundaries: Boundaries,
    /// Each with the alternatives that size it, if it has any.
    pub assumptions: Vec<(Assumption, Vec<Alternative>)>,
    /// The wall functions that are closures, in the order of those: each one's name, and whether k gives its friction.
    pub learned: Vec<(&'a str, bool)>,
    refusals: Vec<String>,
}

impl<'a> Assembly<'a> {
    /// Sets the rules of the velocity and the turbulence. The closures of wall laws get the indices from `first_closure` on.
    pub fn new(run: &'a Run<'a>, first_closure: usize) -> Self {
        let (boundaries, assumptions, learned, refusals) = Default::default();
        let mut own = Self { run, boundaries, assumptions, learned, refusals };
        let each_face = |test: &dyn Fn(Patch<'_>) -> bool| -> Vec<bool> {
            patches(run).flat_map(|patch| vec![test(patch); patch.faces().len()]).collect()
        };
        let dissipation = run.model.fields().get(1);
        own.boundaries = Boundaries {
            velocity: patches(run).flat_map(|patch| own.velocity_rules(patch)).collect(),
            turbulence: run.model.fields().iter().map(|&field| own.scalar_rules(field)).collect(),
            eddy: patches(run).flat_map(|patch| own.eddy_rules(patch, first_closure)).collect(),
            sets_cell: each_face(&|patch| {
                dissipation.is_some_and(|&it| patch.kind(it) == Some(BoundaryKind::WallFunction))
            }),
            has_wall_prandtl: each_face(&|patch| patch.has_wall_prandtl()),
            flow_rates: patches(run).filter_map(|patch| conditions::flow_rate(patch, patch.kind(Velocity)?)).collect(),
            blendings: patches(run)
                .flat_map(|patch| {
                    vec![
                        [Some(&EddyViscosity), dissipation].map(|field| patch.stated(*field?)?.blending);
                        patch.faces().len()
                    ]
                })
                .collect(),
            balances_buoyancy: each_face(&|patch| patch.kind(Pressure) == Some(BoundaryKind::NoDrivenFlux)),
            ..Boundaries::default()
        };
        let needs_k =
            |rule: &EddyRule| matches!(rule, EddyRule::Wall(WallLaw::Log) | EddyRule::Learned { by_k: true, .. });
        if run.model == Model::SpalartAllmaras && own.boundaries.eddy.iter().any(needs_k) {
            own.refusals.push("the eddy viscosity has a wall function of k, but the run's model has no k".into());
        }
        for patch in patches(run).filter(|_| run.fluid.is_gas()) {
            if patch.condition(EddyDiffusivity).and_then(|it| it.wall_law).is_some_and(|law| law != WallLaw::Log) {
                own.assume(patch, EddyDiffusivity, "gives the wall one turbulent Prandtl number");
            }
        }
        own
    }

    fn refuse(&mut self, patch: Patch<'_>, problem: &str) {
        self.refusals.push(format!("patch `{}` {problem}", patch.name()));
    }

    fn assume(&mut self, patch: Patch<'_>, field: FieldRole, remedy: &str) {
        let condition = match patch.condition(field).map_or("", |condition| condition.name) {
            "" => String::new(),
            name => format!(" `{name}`"),
        };
        let what = format!(
            "The twin lacks the condition{condition} for {} on `{}`, and {remedy}.",
            names::of(field),
            patch.name()
        );
        let stake = if matches!(field, Velocity | Pressure) { Stake::Decides } else { Stake::Bends };
        self.assumptions.push((Assumption::new(stake, what, FITS_AS_WELL, Assumption::MEASURE), Vec::new()));
    }

    /// A condition that the twin lacks is held at its values. For the state of a gas it is refused.
    fn lacks(&mut self, patch: Patch<'_>, field: FieldRole) {
        let name = names::of(field);
        match patch.condition(field).filter(|condition| condition.origin != Origin::Config) {
            _ if patch.faces().is_empty() => {}
            None => self.refuse(patch, &format!("has no values for {name}; give the output with its boundary patches")),
            Some(it) if self.run.fluid.is_gas() && matches!(field, Velocity | Pressure | Temperature | Enthalpy) => {
                let condition = if it.name.is_empty() { &format!("{:?}", it.kind) } else { it.name };
                self.refuse(patch, &format!("has `{condition}` for {name}, which the twin lacks, or not in this form"));
            }
            Some(_) => self.assume(patch, field, "holds the values that the output has"),
        }
    }

    fn velocity_rules(&mut self, patch: Patch<'_>) -> Vec<VelocityRule> {
        patch.kind(Velocity).and_then(|kind| conditions::velocity(patch, kind)).unwrap_or_else(|| {
            self.lacks(patch, Velocity);
            let held = |face| patch.written(Velocity, face).map_or(VelocityRule::ZeroGradient, VelocityRule::Fixed);
            patch.faces().map(held).collect()
        })
    }

    pub fn scalar_rules(&mut self, field: FieldRole) -> Vec<ScalarRule> {
        let mut all = Vec::new();
        for patch in patches(self.run) {
            let by_intensity = patch.kind(TurbulentEnergy) == Some(BoundaryKind::Intensity);
            let rules = patch.kind(field).and_then(|kind| conditions::scalar(patch, field, kind, by_intensity));
            all.extend(rules.unwrap_or_else(|| {
                self.lacks(patch, field);
                let held =
                    |face| patch.written(field, face).map_or(ScalarRule::ZeroGradient, |it| ScalarRule::Fixed(it[0]));
                patch.faces().map(held).collect()
            }));
        }
        all
    }

    fn eddy_rules(&mut self, patch: Patch<'a>, first_closure: usize) -> Vec<EddyRule> {
        let held =
            |face| patch.written(EddyViscosity, face).map_or(EddyRule::ZeroGradient, |it| EddyRule::Fixed(it[0]));
        if self.run.model.fields().is_empty() {
            return patch.faces().map(held).collect();
        }
        let learns = self.run.twin.learn.contains(&Law::WallLaw);
        let on_wall = patch.condition(EddyViscosity).filter(|it| it.kind == BoundaryKind::WallFunction);
        let condition = match (conditions::eddy(patch), on_wall) {
            (Some(rules), Some(condition)) if learns && rules.iter().any(|rule| rule.is_wall_law()) => condition,
            (Some(rules), _) => return rules,
            (None, Some(condition)) => {
                self.assume(patch, EddyViscosity, "learns a law of the wall in its place");
                condition
            }
            (None, None) => {
                self.lacks(patch, EddyViscosity);
                return patch.faces().map(held).collect();
            }
        };
        let by_k = matches!(condition.wall_law, Some(WallLaw::Log | WallLaw::OtherByEnergy));
        let law = (condition.name, by_k);
        self.learned.extend((!self.learned.contains(&law)).then_some(law));
        let closure = first_closure + self.learned.iter().take_while(|other| **other != law).count();
        patch
            .faces()
            .map(|face| EddyRule::Learned { by_k, closure, written: patch.value(EddyViscosity, face)[0] })
            .collect()
    }

    /// Call it once all rules are set. It refuses what the twin cannot model, one cause a line, and adds an assumption for
    /// each guessed condition of `fields` and of the turbulence.
    pub fn finish(mut self, fields: &[FieldRole]) -> Result<Self> {
        let (run, fields) = (self.run, [fields, self.run.model.fields()].concat());
        for patch in patches(run).filter(|patch| !patch.faces().is_empty()) {
            let is_from_output = [Velocity, Pressure]
                .into_iter()
                .all(|field| matches!(patch.origin(field), Some(Origin::Output | Origin::Values)));
            let velocity_follows = matches!(
                patch.kind(Velocity),
                Some(BoundaryKind::ZeroGradient | BoundaryKind::Backflow | BoundaryKind::NormalInflow)
            );
            let pressure_follows =
                matches!(patch.kind(Pressure), Some(BoundaryKind::ZeroGradient | BoundaryKind::NoDrivenFlux));
            if fields.contains(&Pressure) && !is_from_output && velocity_follows == pressure_follows {
                self.refuse(
                    patch,
                    "fixes both U and p, or neither; give the solver's own case, or correct twin.boundaries",
                );
            }
            self.assumptions.extend(fields.iter().flat_map(|&field| doubts::of(patch, field)));
            let read = fields.iter().filter_map(|&field| doubts::of_values(patch, field));
            self.assumptions.extend(read.chain(doubts::of_symmetry(patch)).map(|assumption| (assumption, Vec::new())));
        }
        self.assumptions.extend(doubts::summary(patches(run), &fields).map(|summary| (summary, Vec::new())));
        let is_free = |face: usize| {
            let rule = self.boundaries.velocity[run.mesh.on_boundary(face)];
            matches!(rule, VelocityRule::ZeroGradient | VelocityRule::Normal) && run.mesh.across(face).is_none()
        };
        let needs_pressure = run.fluid.is_gas() || run.mesh.boundary_faces().any(is_free);
        if self.refusals.is_empty() && needs_pressure && self.boundaries.holds_no_pressure() {
            self.refusals.push(
                "no patch fixes the pressure, which the twin needs for a gas, or where fluid is free to leave".into(),
            );
        }
        if self.refusals.is_empty() { Ok(self) } else { Err(Error::data(self.refusals.join("\n"))) }
    }
}
