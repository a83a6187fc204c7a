//! u' = c - k(u) sin(u) in one cell, with the fault that the variable `FAULT` names, or none.

use std::collections::BTreeMap;

use graytwin_sdk::abi::abi_stable::prefix_type::PrefixTypeTrait;
use graytwin_sdk::abi::{INTERFACE_VERSION, Module};
use graytwin_sdk::{
    Argument, Assumption, Breadth, ClosureSpec, Control, Description, Error, Inputs, Manifest, Observed, Physics, Real,
    Result, Scheme, Setup, Solution, Stake, Step, serde_json,
};

fn has(fault: &str) -> bool {
    std::env::var("FAULT").is_ok_and(|chosen| chosen == fault)
}

struct Decay {
    values: Vec<f64>,
    slope_factor: f64,
    panics: bool,
}

impl Physics for Decay {
    type Settings = BTreeMap<String, BTreeMap<String, f64>>;
    type Scheme = ();

    fn manifest() -> Manifest {
        assert!(!has("panic-on-load"), "no manifest today");
        Manifest::new("faulty", "1.0.0", "Decay in one cell")
    }

    fn open(solution: &Solution, _: Self::Settings, _: &Setup) -> Result<(Self, Description)> {
        if has("refusal") {
            return Err(Error::data("it is too hot\nit is too wet"));
        }
        let values: Vec<f64> = solution.fields[0].frames.iter().map(|frame| frame[0]).collect();
        let mut description = Description::default();
        description.closures = vec![ClosureSpec::positive("k", vec![Argument::covering("u", values.clone())], 1.0)];
        description.controls = vec![Control::new("c", 0.0, 1.0)];
        description.observed = vec![Observed::new("u", 1e-6)];
        description.intervals = values.len() - 1;
        if has("assumption") {
            description.assumptions.push(Assumption::new(Stake::Bends, "<i>It is dry.", "It would rot.", "Say so."));
        }
        let slope_factor = if has("wrong-slope") { 1.1 } else { 1.0 };
        Ok((Self { values, slope_factor, panics: has("panic-in-step") }, description))
    }

    fn propose(_: &Solution) -> Option<serde_json::Value> {
        (has("refusal") || has("assumption")).then(|| serde_json::json!({"twin": {"depth": 2.5}}))
    }

    fn schemes(&self, breadth: Breadth, _: Option<&()>, _: &impl Inputs<f64>) -> Vec<Scheme> {
        if breadth == Breadth::All { vec![Scheme::new("Euler", ())] } else { Vec::new() }
    }

    fn state_at<T: Real>(&self, _: &(), frame: usize, _: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
        vec![T::from(self.values[frame])]
    }

    fn continues(&self, step: Step<'_, ()>, _: &[f64]) -> Result<bool> {
        assert!(!self.panics, "no step today");
        Ok(step.index < 2)
    }

    fn advance<T: Real>(&self, _: Step<'_, ()>, old: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        let u = old[0];
        let sine = u.chain(u.value().sin(), self.slope_factor * u.value().cos());
        vec![u + (inputs.control(0) - inputs.closure(0, [u]) * sine) * 0.02]
    }

    fn misfit<T: Real>(&self, frame: usize, state: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        vec![vec![state[0] - self.values[frame]]]
    }

    fn final_objective<T: Real>(&self, _: &(), state: &[T], _: &impl Inputs<T>) -> T {
        state[0]
    }

    fn solution(&self, _: &(), _: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        Solution::default()
    }
}

graytwin_sdk::export_plugin!(
    module = Module {
        interface_version: INTERFACE_VERSION + u32::from(has("interface")),
        call: graytwin_sdk::module!(Decay).call(),
    }
    .leak_into_prefix()
);
