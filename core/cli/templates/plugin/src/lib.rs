//! Heat in an insulated rod, u_t = (k(u) u_x)_x + q(x), with an unknown conductivity k.
//!
//! The controls are the heating q of each cell. Methods that are generic over `T: Real` are written once, with plain
//! arithmetic, and the sdk takes their derivatives.

use graytwin_sdk::{
    Argument, Breadth, ClosureSpec, Control, Description, Error, Field, Inputs, Manifest, Mesh, Observed, Physics,
    Real, Result, Scheme, Setup, Solution, Step,
};
use schemars::JsonSchema;
use serde::Deserialize;

/// The config's tables that belong to the plugin: any of `twin`, `controls` and `objective`.
#[derive(Deserialize, JsonSchema)]
struct Settings {
    twin: TwinSettings,
}

#[derive(Deserialize, JsonSchema)]
struct TwinSettings {
    /// The simulator's time steps between two frames.
    steps: usize,
}

/// The closure's index in the description.
const CONDUCTIVITY: usize = 0;

struct Rod {
    edges: Vec<f64>,
    width: f64,
    times: Vec<f64>,
    frames: Vec<Vec<f64>>,
    variation: f64,
    steps: usize,
}

impl Physics for Rod {
    type Settings = Settings;
    /// The steps between two frames.
    type Scheme = usize;

    fn manifest() -> Manifest {
        Manifest::new("my-physics", env!("CARGO_PKG_VERSION"), "Heat in a rod with an unknown conductivity")
    }

    fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(Self, Description)> {
        let edges = match &solution.mesh {
            Mesh::Grid { edges } if edges.len() == 1 => edges[0].clone(),
            _ => return Err(Error::data("the twin needs a grid of one dimension")),
        };
        let (cells, times) = (edges.len() - 1, solution.times.clone());
        let width = (edges[cells] - edges[0]) / cells as f64;
        if edges.windows(2).any(|pair| (pair[1] - pair[0] - width).abs() > 0.01 * width) {
            return Err(Error::data("the twin needs cells of equal width"));
        }
        if settings.twin.steps == 0 {
            return Err(Error::config("twin.steps", "must be at least 1"));
        }
        let field = solution.field("u").ok_or_else(|| Error::config("data.names", "must say which field is `u`"))?;
        let frames: Vec<Vec<f64>> = field.frames.iter().map(|frame| frame.to_vec()).collect();
        let u = Argument::covering("u", frames.iter().flatten().copied());
        let (variation, magnitude) = (u.high - u.low, u.high.abs().max(u.low.abs()));
        if variation == 0.0 {
            return Err(Error::data("u is the same everywhere, so the run says nothing of the conductivity"));
        }

        let mut description = Description::default();
        description.closures = vec![ClosureSpec::positive("k", vec![u], 1.0)];
        let scale = variation / (times[times.len() - 1] - times[0]);
        description.controls = (0..cells).map(|cell| Control::new(format!("heating/{cell}"), 0.0, scale)).collect();
        setup.assign(&mut description.controls)?;
        description.objective = "the integral of u^2 at the last frame".into();
        description.observed = vec![Observed::rounded("u", field.precision, magnitude, variation)];
        description.intervals = times.len() - 1;
        Ok((Self { edges, width, times, frames, variation, steps: settings.twin.steps }, description))
    }

    /// Offer several, and training takes the one that explains the data best.
    fn schemes(&self, breadth: Breadth, _best: Option<&usize>, _: &impl Inputs<f64>) -> Vec<Scheme> {
        match breadth {
            Breadth::All => vec![Scheme::new(format!("forward Euler, {} steps", self.steps), self.steps)],
            _ => Vec::new(),
        }
    }

    fn state_at<T: Real>(&self, _: &usize, frame: usize, _reached: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
        T::constants(&self.frames[frame])
    }

    fn continues(&self, step: Step<'_, usize>, _: &[f64]) -> Result<bool> {
        Ok(step.index < *step.scheme)
    }

    /// For an implicit scheme, write `residual` and return `SolverOptions::implicit` from `solver`.
    fn advance<T: Real>(&self, step: Step<'_, usize>, old: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        let dt = (self.times[step.interval + 1] - self.times[step.interval]) / *step.scheme as f64;
        let mut new: Vec<T> = old.iter().enumerate().map(|(cell, &u)| u + inputs.control(cell) * dt).collect();
        for (left, pair) in old.windows(2).enumerate() {
            let conductivity = inputs.closure(CONDUCTIVITY, [(pair[0] + pair[1]) * 0.5]);
            let moved = conductivity * (pair[0] - pair[1]) * (dt / (self.width * self.width));
            new[left] -= moved;
            new[left + 1] += moved;
        }
        new
    }

    fn misfit<T: Real>(&self, frame: usize, state: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        vec![state.iter().zip(&self.frames[frame]).map(|(&twin, &data)| (twin - data) / self.variation).collect()]
    }

    fn final_objective<T: Real>(&self, _: &usize, state: &[T], _: &impl Inputs<T>) -> T {
        state.iter().fold(T::zero(), |sum, u| sum + u.square() * self.width)
    }

    fn solution(&self, _: &usize, states: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        let mut solution = Solution::new("twin", Mesh::Grid { edges: vec![self.edges.clone()] }, self.times.clone());
        solution.fields = vec![Field::new("u", states.to_vec())];
        solution
    }
}

graytwin_sdk::export_plugin!(Rod);

#[cfg(test)]
mod tests {
    use graytwin_sdk::abi::Plugin;
    use graytwin_sdk::{Derived, verify};

    use super::*;

    #[test]
    fn the_tangents_and_the_adjoint_are_right() -> Result<()> {
        // Any frames will do: derivatives are right or wrong whether or not the twin fits.
        let mesh = Mesh::Grid { edges: vec![vec![0.0, 0.25, 0.5, 0.75, 1.0]] };
        let mut run = Solution::new("test", mesh, vec![0.0, 0.02, 0.05]);
        let frames = vec![vec![1.0, 0.8, 0.3, 0.0], vec![0.9, 0.7, 0.4, 0.1], vec![0.8, 0.7, 0.4, 0.2]];
        run.fields = vec![Field::new("u", frames)];
        let twin = Derived::<Rod>::PLUGIN.open(&run, &Setup::new(serde_json::json!({"twin": {"steps": 4}})))?;
        let checks = verify::check(&*twin, &verify::trial_model(&*twin)?)?;
        assert!(!checks.is_empty() && checks.iter().all(|check| check.passed), "{checks:#?}");
        Ok(())
    }
}
