//! The study's runs: real ones from tests/cases, and seeded ones for which a twin with known formulas is the gray box.

use std::path::{Path, PathBuf};

use graytwin_abi::{
    Breadth, Closure, Connection, Error, Field, Mesh, Model, ModuleRef, Plugin, Query, Result, Scheme, Setup, Solution,
    Twin,
};
use serde_json::{Value, json};

use crate::spoil::{Dice, Spoil, round};

/// The index and the true gradient of some controls.
type Truth = Vec<(usize, f64)>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Physics {
    Scalar,
    Reservoir,
    Bend,
}

pub struct Trial {
    pub name: String,
    pub is_reported: bool,
    physics: Physics,
    /// The real run; with `is_seeded` it gives only the mesh and the wells.
    case: &'static str,
    is_seeded: bool,
    spoil: Spoil,
    seed: u64,
}

/// The runs of each kind are dealt to the halves in turn. No two are the same.
pub fn all() -> Vec<Trial> {
    use {Physics::*, Spoil::*};
    let every = [Nothing, OtherScheme, FourDigits, Noisy, Sparse, AlmostConstant];
    let groups: [(Physics, bool, &[&str], &[Spoil]); 8] = [
        (Scalar, true, &[""; 6], &every),
        (Scalar, false, &["wide", "medium", "own/cubic", "own/roe", "adaptive", "own/fortran"], &every[..4]),
        (Scalar, false, &["own/cubic", "own/roe"], &[Sparse]),
        (Reservoir, false, &["own/lab", "own/waterflood", "own/wells", "own/faulted"], &[Nothing, FourDigits, Noisy]),
        (Reservoir, false, &["own/waterflood", "own/wells", "own/faulted"], &[Sparse]),
        (Reservoir, true, &["own/lab"; 2], &[Nothing, OtherScheme, AlmostConstant]),
        (Bend, false, &["own/nozzle", "own/triangles", "own/mixed"], &every[..4]),
        (Bend, true, &["own/nozzle"; 2], &[Nothing, OtherScheme, AlmostConstant]),
    ];
    let mut trials = Vec::new();
    for (physics, is_seeded, cases, spoils) in groups {
        for (turn, &spoil) in spoils.iter().enumerate() {
            for (at, &case) in cases.iter().enumerate() {
                let (seed, source) = (trials.len() as u64, if is_seeded { "seeded" } else { case });
                let name = format!("{seed} {physics:?} {source} {spoil:?}");
                trials.push(Trial { name, is_reported: (turn + at) % 2 == 1, physics, case, is_seeded, spoil, seed });
            }
        }
    }
    trials
}

fn read_json(path: &Path) -> Result<Value> {
    let text = std::fs::read_to_string(path).map_err(|error| Error::data(format!("{}: {error}", path.display())))?;
    serde_json::from_str(&text).map_err(|error| Error::data(format!("{}: {error}", path.display())))
}

fn merge(into: &mut Value, more: Value) {
    more.as_object().into_iter().flatten().for_each(|(key, value)| into[key] = value.clone());
}

impl Trial {
    fn folder(&self) -> PathBuf {
        let kind = format!("{:?}", self.physics).to_lowercase();
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(kind).join(self.case)
    }

    fn open(&self, solution: &Solution, settings: &Value) -> Result<Box<dyn Twin>> {
        let module: fn() -> ModuleRef = match self.physics {
            Physics::Scalar => graytwin_scalar_law::module,
            Physics::Reservoir => graytwin_reservoir::module,
            Physics::Bend => graytwin_flow::module,
        };
        let mut solution = solution.clone();
        graytwin_adapters::translate(&mut solution);
        Connection::new(module())?.open(&solution, &Setup::new(settings.clone()))
    }

    fn settings(&self) -> Result<Value> {
        let known = || read_json(&self.folder().join("known.json"));
        Ok(match (self.physics, self.case) {
            (Physics::Scalar, case) => {
                let shape = if ["wide", "medium"].contains(&case) { [50, 200] } else { [5, 10] };
                json!({"twin": {"boundary": "periodic"}, "controls": {"shape": shape}, "objective": {"final": "(u - 0.5)^2"}})
            }
            (Physics::Reservoir, _) => json!({"twin": known()?}),
            (Physics::Bend, "own/triangles") => {
                json!({"twin": known()?, "controls": {"walls": ["lower"]}, "objective": {"kind": "total-pressure-loss"}})
            }
            (Physics::Bend, _) => json!({"twin": known()?, "controls": {"walls": ["lower", "upper"]}}),
        })
    }

    /// The twin of the spoilt run, and the truth.
    pub fn prepare(&self) -> Result<(Box<dyn Twin>, Truth)> {
        let (mut dice, mut settings) = (Dice(self.seed), self.settings()?);
        let read = || graytwin_adapters::read(&self.folder().join("output"), &Default::default());
        let (mut solution, truth) = match (self.is_seeded, self.physics) {
            (true, Physics::Scalar) => self.simulate(self.wave(&mut dice), &settings, &mut dice)?,
            (true, _) => self.simulate(read()?, &settings, &mut dice)?,
            (false, _) => {
                let (solution, listed) = (read()?, read_json(&self.folder().join("truth.json"))?);
                let twin = self.open(&solution, &settings)?;
                let index = |name: &Value| twin.description().controls.iter().position(|control| *name == control.name);
                let entry = |control: &Value| index(&control["name"]).zip(control["gradient"].as_f64());
                let truth = listed["controls"].as_array().into_iter().flatten().filter_map(entry).collect();
                (solution, truth)
            }
        };
        self.spoil.apply(&mut solution, &mut dice);
        if self.spoil == Spoil::OtherScheme {
            // None of these is the scheme of a run that it can meet.
            let forced = match (self.physics, self.case) {
                (Physics::Scalar, _) => dice.pick(&[
                    json!({"scheme": "rusanov"}),
                    json!({"scheme": "muscl"}),
                    json!({"scheme": "godunov"}),
                    json!({"limiter": "pyclaw-superbee"}),
                ]),
                (Physics::Reservoir, _) => json!({"scheme": "fully-implicit"}),
                (Physics::Bend, "own/triangles") => {
                    dice.pick(&[json!({"scheme": "linear-upwind"}), json!({"correction": "orthogonal"})])
                }
                (Physics::Bend, _) => dice.pick(&[
                    json!({"scheme": "upwind"}),
                    json!({"correction": "uncorrected"}),
                    json!({"viscous_work": true}),
                ]),
            };
            merge(&mut settings["twin"], forced);
        }
        Ok((self.open(&solution, &settings)?, truth))
    }

    /// An initial state, held for all frames.
    fn wave(&self, dice: &mut Dice) -> Solution {
        let (cells, frames) = (dice.pick(&[80, 120, 160]), dice.pick(&[20, 30]));
        let size = if self.spoil == Spoil::AlmostConstant {
            10f64.powf(dice.between(-6.0, -2.5))
        } else {
            dice.between(0.1, 0.35)
        };
        let (mean, phases) = (dice.between(0.4, 0.6), [dice.between(0.0, 6.0), dice.between(0.0, 6.0)]);
        let wave = |x: f64| {
            mean + size
                * ((std::f64::consts::TAU * x + phases[0]).sin()
                    + 0.2 * (2.0 * std::f64::consts::TAU * x + phases[1]).sin())
        };
        let spaced = |count: usize| (0..=count).map(|at| at as f64 / count as f64).collect::<Vec<f64>>();
        let mut solution = Solution::new("seeded", Mesh::Grid { edges: vec![spaced(cells)] }, spaced(frames));
        let initial: Vec<f64> = (0..cells).map(|cell| wave((cell as f64 + 0.5) / cells as f64)).collect();
        solution.fields = vec![Field::new("u", vec![initial; frames + 1])];
        solution
    }

    /// A gray box with drawn laws and a drawn scheme, and its exact gradient.
    fn simulate(&self, start: Solution, settings: &Value, dice: &mut Dice) -> Result<(Solution, Truth)> {
        let (a, b, is_flat) = (dice.between(0.5, 2.0), dice.between(0.3, 1.0), self.spoil == Spoil::AlmostConstant);
        let (scheme, formulas) = match self.physics {
            Physics::Scalar => {
                let fluxes = [
                    format!("{b} * u^2 / (u^2 + {a} * (1 - u)^2)"),
                    format!("{b} * sin({a} * 2 * u) / {a}"),
                    format!("-{b} * ln(1 + {a} * u)"),
                ];
                let steps = (3.2 * start.mesh.cells() as f64 / (start.times.len() - 1) as f64 * dice.between(1.0, 1.5))
                    as usize;
                let clock = dice.pick(&[json!({"steps": steps}), json!({"steps": steps}), json!({"courant": 0.8})]);
                let mut scheme =
                    json!({"scheme": "lax-wendroff", "limiter": dice.pick(&["minmod", "van-leer", "mc", "superbee"])});
                merge(&mut scheme, clock);
                (scheme, vec![dice.pick(&fluxes)])
            }
            Physics::Reservoir => {
                let is_explicit = self.spoil == Spoil::OtherScheme;
                let scheme =
                    if is_explicit { json!({"scheme": "impes", "substeps": dice.pick(&[12, 20])}) } else { json!({}) };
                let top = start.field("POLYMER").map_or(1.0, |polymer| polymer.range().1);
                let formulas = [
                    "1".into(),
                    format!("1 / (1 + {a} * c / {top} + 3 * {b} * (c / {top})^2)"),
                    "1".into(),
                    "1".into(),
                    "0".into(),
                    "1".into(),
                ];
                (scheme, formulas.to_vec())
            }
            Physics::Bend => {
                let (rho, p) = (
                    start.field("rho").map_or(1.0, |rho| rho.range().1),
                    start.field("p").map_or(1.0, |p| p.range().1),
                );
                let (h, dense) = (start.field("h").map_or(0.0, |h| h.range().1), 0.2 * b);
                let law = format!("{p} * (rho / {rho})^(1 + {dense}) + 0.2 * {a} * (U + {p} - rho * ({h}))");
                (
                    json!({"scheme": dice.pick(&["central", "linear-upwind"]), "viscous_work": false}),
                    vec![law, "300 + h / 3000".into()],
                )
            }
        };
        let mut settings = settings.clone();
        merge(&mut settings["twin"], scheme);
        let mut start = start;
        let squeeze = 10f64.powf(dice.between(-4.0, -2.0));
        if is_flat {
            flatten(&mut start, squeeze);
        }
        let twin = self.open(&start, &settings)?;
        let mut model = Model::new(Scheme::default(), formulas.into_iter().map(Closure::Formula).collect());
        model.scheme = twin.schemes(&model, Breadth::All)?.remove(0);
        let (mut solution, truth) = (twin.simulate(&model)?.0, twin.adjoint(&model, &Query::default())?.controls);
        round(&mut solution, dice.pick(&[7, 9, 12]));
        Ok((solution, truth.iter().copied().enumerate().collect()))
    }
}

/// Shrinks what drives a reservoir or a duct to a share: the polymer that is injected, or the drop in pressure.
fn flatten(solution: &mut Solution, share: f64) {
    for well in solution.reservoir.iter_mut().flat_map(|reservoir| &mut reservoir.wells).flatten() {
        well.concentration = well.concentration.map(|concentration| concentration * share);
    }
    if let Some(pressure) = solution.fields.iter_mut().find(|field| field.name == "p") {
        let top = pressure.range().1;
        let boundaries = pressure.boundary.iter_mut().map(|boundary| &mut boundary.values);
        let values = pressure.frames.iter_mut().chain(boundaries).flat_map(|array| array.iter_mut());
        values.for_each(|value| *value = top - share * (top - *value));
    }
}
