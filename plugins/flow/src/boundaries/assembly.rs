//! The rules of all fields on all patches, with what they take for granted.

use graytwin_sdk::{Assumption, Error, Result, Stake};

use super::{Boundaries, PatchReader, Rule, guesses};
use crate::evidence::MEASURE;
use crate::readings;
use crate::run::Run;
use crate::settings::Law;
use crate::turbulence::Model;

pub struct Reading<'a> {
    run: &'a Run<'a>,
    pub boundaries: Boundaries,
    pub assumptions: Vec<Assumption>,
    /// The boundaries if a guess is taken the other way.
    pub others: Vec<Boundaries>,
    /// The wall functions that are closures, in the order of those.
    pub learned: Vec<&'a str>,
    refusals: Vec<String>,
}

/// Refuses names and conditions in the config's `twin.boundaries` that do not suit the mesh.
fn check_declared(run: &Run<'_>) -> Result<()> {
    for (name, patch) in &run.twin.boundaries {
        run.mesh.patch_named(&format!("twin.boundaries.{name}"), name)?;
        if let Some(field) =
            ["U", "p", "T"].into_iter().find(|field| patch.of(field).is_some_and(|it| !it.suits(field)))
        {
            let message = "does not suit that field; give fixedValue or zeroGradient, noSlip or massFlowRate for U, or \
                           totalPressure for p";
            return Err(Error::config(format!("twin.boundaries.{name}.{field}"), message));
        }
    }
    Ok(())
}

impl<'a> Reading<'a> {
    /// Reads the velocity and the turbulence. The closures of wall laws get the indices from `first_closure` on.
    pub fn new(run: &'a Run<'a>, first_closure: usize) -> Result<Self> {
        check_declared(run)?;
        let (assumptions, others, learned, refusals) = Default::default();
        let mut reading = Self { run, boundaries: Boundaries::default(), assumptions, others, learned, refusals };
        let each_face = |test: &dyn Fn(&PatchReader<'_>) -> bool| -> Vec<bool> {
            run.patches().flat_map(|patch| vec![test(&patch); patch.faces().len()]).collect()
        };
        let is_wall = |patch: &PatchReader<'_>| {
            let sticks = patch.is_fixed("U") || patch.word("U") == "noSlip";
            !patch.faces().is_empty() && (patch.patch().kind == "wall" || (sticks && patch.direction() == 0))
        };
        let dissipation = run.model.fields().get(1);
        reading.boundaries = Boundaries {
            velocity: reading.rules("U"),
            turbulence: run.model.fields().iter().map(|name| reading.rules(name)).collect(),
            eddy: run.patches().flat_map(|patch| reading.eddy_rules(patch, first_closure)).collect(),
            sets_cell: each_face(&|patch| dissipation.is_some_and(|name| patch.stated(name).ends_with("WallFunction"))),
            has_wall_prandtl: each_face(&|patch| patch.has_wall_prandtl()),
            flow_rates: run.patches().filter_map(|patch| patch.flow_rate(patch.word("U"))).collect(),
            walls: run.patches().filter(is_wall).map(|patch| patch.index).collect(),
            ..Boundaries::default()
        };
        let needs_k = |rule: &Rule| matches!(rule, Rule::LogLaw | Rule::Learned { by_k: true, .. });
        if run.model == Model::SpalartAllmaras && reading.boundaries.eddy.iter().any(needs_k) {
            reading
                .refusals
                .push("nut has a wall function such as `nutkWallFunction`, but the run's model has no k".into());
        }
        for patch in run.patches().filter(|patch| patch.stated("alphat").contains("Jayatilleke")) {
            reading.lacks(patch, "alphat", "gives the wall one turbulent Prandtl number");
        }
        Ok(reading)
    }

    fn refuse(&mut self, patch: PatchReader<'_>, problem: &str) {
        self.refusals.push(format!("patch `{}` {problem}", patch.patch().name));
    }

    fn lacks(&mut self, patch: PatchReader<'_>, name: &str, remedy: &str) {
        let word = patch.word(name);
        let what =
            format!("The twin lacks the condition `{word}` for {name} on `{}`, and {remedy}.", patch.patch().name);
        let stake = if ["U", "p"].contains(&name) { Stake::Decides } else { Stake::Bends };
        let effect = "That fits as well, and responds otherwise to the controls.";
        self.assumptions.push(Assumption::new(stake, what, effect, MEASURE));
    }

    /// A condition that the twin lacks is held at its values. For the state of a gas it is refused.
    fn rules_on(&mut self, patch: PatchReader<'_>, name: &str) -> Vec<Rule> {
        let word = patch.word(name);
        patch.rules(name, word).unwrap_or_else(|| {
            if word.is_empty() || patch.declared(name).is_some() {
                self.refuse(patch, &format!("has no values for {name}; give the output with its boundary patches"));
            } else if self.run.is_gas && ["U", "p", "T", "h"].contains(&name) {
                self.refuse(patch, &format!("has `{word}` for {name}, which the twin lacks, or not in this form"));
            } else {
                self.lacks(patch, name, "holds the values that the output has");
            }
            patch.held(name)
        })
    }

    pub fn rules(&mut self, name: &str) -> Vec<Rule> {
        let run = self.run;
        run.patches().flat_map(|patch| self.rules_on(patch, name)).collect()
    }

    fn eddy_rules(&mut self, patch: PatchReader<'a>, first_closure: usize) -> Vec<Rule> {
        let word = patch.stated("nut");
        if self.run.model.fields().is_empty() {
            return patch.held("nut");
        }
        let known = patch.rules("nut", word).map(|rules| rules.iter().any(|rule| rule.is_wall_law()));
        let is_learned = known
            .map_or(word.ends_with("WallFunction"), |is_law| is_law && self.run.twin.learn.contains(&Law::WallLaw));
        if !is_learned {
            return self.rules_on(patch, "nut");
        }
        if known.is_none() {
            self.lacks(patch, "nut", "learns a law of the wall in its place");
        }
        self.learned.extend((!self.learned.contains(&word)).then_some(word));
        let closure = first_closure + self.learned.iter().take_while(|other| **other != word).count();
        let by_k = word.starts_with("nutk");
        patch.faces().map(|face| Rule::Learned { by_k, closure, written: patch.value("nut", face)[0] }).collect()
    }

    /// Once all rules are set: refuses what the twin cannot model, one cause a line, and weighs the guesses of the fields
    /// whose conditions were read.
    pub fn finish(mut self, names: &[&str]) -> Result<Self> {
        let run = self.run;
        for patch in run.patches().filter(|patch| !patch.faces().is_empty()) {
            let is_own = |name: &&str| patch.stated(name).is_empty() || patch.declared(name).is_some();
            let [velocity, pressure] = ["U", "p"].map(|name| patch.word(name) == "zeroGradient");
            if names.contains(&"p") && ["U", "p"].iter().any(is_own) && velocity == pressure {
                self.refuse(
                    patch,
                    "fixes both U and p, or neither; name the OpenFOAM case, or correct twin.boundaries",
                );
            }
            for (name, (mut assumption, rival)) in
                names.iter().filter_map(|name| Some((name, guesses::doubt(&patch, name)?)))
            {
                if let Some((word, rules)) = rival.and_then(|word| Some((word, patch.rules(name, word)?))) {
                    let mut other = self.boundaries.clone();
                    let list = if *name == "U" { &mut other.velocity } else { &mut other.pressure };
                    list[run.mesh.on_boundary(patch.faces().start)..][..rules.len()].copy_from_slice(&rules);
                    other.flow_rates.extend(patch.flow_rate(word));
                    assumption.readings.push(readings::BOUNDARIES + self.others.len());
                    self.others.push(other);
                }
                self.assumptions.push(assumption);
            }
        }
        self.assumptions.extend(guesses::summary(run.patches(), names));
        if self.refusals.is_empty() && self.boundaries.pressure.iter().all(|&rule| rule == Rule::Free) {
            self.refusals.push("no patch fixes the pressure, and the twin knows only flows in which one does".into());
        }
        if self.refusals.is_empty() { Ok(self) } else { Err(Error::data(self.refusals.join("\n"))) }
    }
}
