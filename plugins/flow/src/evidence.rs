//! What the solver's own dictionaries say of its schemes and of how far it converged.

use graytwin_sdk::{Assumption, Solution, Stake};

/// Entries of `SIMPLE` that steer the iteration, or bound it, and leave no trace in a converged flow.
const HARMLESS: [&str; 15] = [
    "consistent",
    "momentumPredictor",
    "nNonOrthogonalCorrectors",
    "nCorrectors",
    "nOuterCorrectors",
    "convergence",
    "pRefCell",
    "pRefPoint",
    "pRefValue",
    "pMin",
    "pMax",
    "pMinFactor",
    "pMaxFactor",
    "rhoMin",
    "rhoMax",
];
/// A solver that stopped at larger residuals has left a misfit that matters.
const CONVERGED: f64 = 1e-7;
/// OpenFOAM divides a residual by sums of the equation's own terms, which are at most this share of the twin's scales.
const TERMS_IN_SCALE: f64 = 0.5;

pub const MEASURE: &str = "Run `graytwin check` to measure the error.";

/// The settings of a run, and those of them for which the twin has nothing.
pub struct Dictionaries<'a> {
    solution: &'a Solution,
    lacking: Vec<String>,
}

impl<'a> Dictionaries<'a> {
    pub fn of(solution: &'a Solution) -> Self {
        Self { solution, lacking: Vec::new() }
    }

    /// What `parse` makes of a term's scheme, or of the default. `None` if neither is there, or the twin lacks it.
    pub fn scheme<T>(&mut self, section: &str, term: &str, parse: impl Fn(&[&'a str]) -> Option<T>) -> Option<T> {
        let entry = |term: &str| self.solution.settings.get_key_value(&format!("{section}/{term}"));
        let (key, text) = entry(term).or_else(|| entry("default")).filter(|(_, text)| *text != "none")?;
        let words: Vec<&str> = text.split(' ').filter(|word| *word != "bounded").collect();
        let (parsed, named) = (parse(&words), format!("`{text}` for {key}"));
        if parsed.is_none() && !self.lacking.contains(&named) {
            self.lacking.push(named);
        }
        parsed
    }

    fn is_linear(&mut self, section: &str, term: &str) {
        self.scheme(section, term, |words| matches!(words, ["Gauss", "linear"] | ["linear"]).then_some(()));
    }

    pub fn terms(&self, section: &str) -> Vec<&'a str> {
        self.solution.settings.keys().filter_map(|key| key.strip_prefix(section)?.strip_prefix('/')).collect()
    }

    /// Checks the terms for which the twin has no choice.
    pub fn expect_the_rest_plain(&mut self) {
        let viscous = self.terms("divSchemes").into_iter().filter(|term| term.contains("dev"));
        viscous.for_each(|term| self.is_linear("divSchemes", term));
        self.terms("interpolationSchemes").into_iter().for_each(|term| self.is_linear("interpolationSchemes", term));
        self.scheme("ddtSchemes", "default", |words| (words == ["steadyState"]).then_some(()));
    }

    /// One for each entry that the twin lacks.
    pub fn assumptions(&self) -> Vec<Assumption> {
        let effect = "The twin takes the nearest scheme that it has, and the gradient is that scheme's.";
        let assumption = |entry: &String| {
            // On an orthogonal mesh all corrections fit alike, and differ once it moves.
            let stake = if entry.contains("laplacianSchemes/") { Stake::Bends } else { Stake::ShowsInFit };
            Assumption::new(stake, format!("system/fvSchemes has {entry}, which the twin lacks."), effect, MEASURE)
        };
        self.lacking.iter().map(assumption).collect()
    }
}

/// Adds what `SIMPLE` tells to `assumptions`, and returns [`graytwin_sdk::Description::solver_error`].
pub fn of_solver(solution: &Solution, assumptions: &mut Vec<Assumption>) -> f64 {
    for key in Dictionaries::of(solution).terms("SIMPLE").into_iter().filter(|key| !HARMLESS.contains(key)) {
        let value = &solution.settings[&format!("SIMPLE/{key}")];
        if !["no", "off", "false", "0"].contains(&value.as_str()) {
            let what = format!("system/fvSolution has `{key} {value}` in SIMPLE, which the twin lacks.");
            let effect = "It may change the equations that were solved.";
            assumptions.push(Assumption::new(Stake::Bends, what, effect, MEASURE));
        }
    }
    // The stop is blamed for a misfit only if nothing else is in doubt.
    let is_clear = assumptions.is_empty() && solution.assumptions.is_empty();
    let residual = solution.settings.get("residual").and_then(|text| text.parse::<f64>().ok());
    assumptions.extend(residual.filter(|&residual| residual > CONVERGED).map(|residual| {
        Assumption::new(
            Stake::ShowsInFit,
            format!("The run has not converged: the solver stopped at residuals of {residual:e}."),
            "The twin converges by itself, so the gradient is that of the converged flow.",
            "For a closer estimate, let the solver run on to residuals of 1e-8.",
        )
    }));
    residual.filter(|_| is_clear).map_or(0.0, |residual| TERMS_IN_SCALE * residual)
}
