//! The solver in stages against the direct one, on steady diffusion whose conductivity is an unknown of its own.

use graytwin_sdk::abi::{Model, Plugin, Query, Sensitivity};
use graytwin_sdk::*;

#[derive(Clone, Copy, serde::Deserialize, schemars::JsonSchema)]
struct Plate {
    side: usize,
    /// Zero for the direct solver.
    parts: usize,
    /// Whether its preconditioner is of no use.
    is_misled: bool,
    /// How many unknowns its stages leave out.
    forgotten: usize,
}

impl Plate {
    fn cells(&self) -> usize {
        self.side * self.side
    }
}

impl Physics for Plate {
    type Settings = Self;
    type Scheme = ();

    fn manifest() -> Manifest {
        Manifest::new("plate", "1", "")
    }

    fn open(_: &Solution, plate: Self, _: &Setup) -> Result<(Self, Description)> {
        let mut description = Description::default();
        description.controls =
            (0..plate.cells()).map(|at| Control::new(format!("{at}"), 5.0 + (at as f64).sin(), 1.0)).collect();
        description.intervals = 1;
        Ok((plate, description))
    }

    fn schemes(&self, _: Breadth, _: Option<&()>, _: &impl Inputs<f64>) -> Vec<Scheme> {
        Vec::new()
    }

    fn state_at<T: Real>(&self, _: &(), _: usize, _: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
        (0..2 * self.cells()).map(|at| T::from((at / self.cells()) as f64)).collect()
    }

    fn continues(&self, step: Step<'_, ()>, _: &[f64]) -> Result<bool> {
        Ok(step.index == 0)
    }

    fn residual<T: Real>(&self, step: Step<'_, ()>, _: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        if self.is_misled && step.part == ResidualPart::Preconditioner {
            return vec![T::zero(); new.len()];
        }
        let (side, (heat, conductivity)) = (self.side, new.split_at(self.cells()));
        let balance = |cell: usize| {
            let (x, y) = (cell % side, cell / side);
            let around = [(x + 1, y), (x.wrapping_sub(1), y), (x, y + 1), (x, y.wrapping_sub(1))];
            around.into_iter().fold(-inputs.control(cell) / self.cells() as f64, |sum, (x, y)| match x.max(y) < side {
                true => {
                    sum + (heat[cell] - heat[x + side * y]) * (conductivity[cell] + conductivity[x + side * y]) * 0.5
                }
                false => sum + heat[cell] * conductivity[cell] * 2.0,
            })
        };
        let law = |cell: usize| (conductivity[cell] - heat[cell].square() - 1.0) / self.cells() as f64;
        (0..self.cells()).map(balance).chain((0..self.cells()).map(law)).collect()
    }

    fn solver(&self, _: Option<&()>) -> SolverOptions<'_, ()> {
        let heat = Stage::new((0..self.cells()).collect(), 1).with_multigrid(vec![1.0; self.cells()]);
        let stages = vec![heat, Stage::new((self.cells() + self.forgotten..2 * self.cells()).collect(), 1)];
        let method = if self.parts > 0 { LinearMethod::FieldSplit(stages) } else { LinearMethod::Direct };
        let mut options = SolverOptions::implicit(method);
        options.linear.tape_parts = self.parts.max(1);
        options
    }

    fn misfit<T: Real>(&self, _: usize, _: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        Vec::new()
    }

    fn final_objective<T: Real>(&self, _: &(), state: &[T], inputs: &impl Inputs<T>) -> T {
        (0..self.cells())
            .fold(T::zero(), |sum, cell| sum + state[cell] * state[self.cells() + cell] * inputs.control(cell))
    }

    fn solution(&self, _: &(), _: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        nothing()
    }
}

fn nothing() -> Solution {
    Solution::new("none", Mesh::Grid { edges: Vec::new() }, Vec::new())
}

fn adjoint(side: usize, parts: usize, is_misled: bool, forgotten: usize) -> Result<Sensitivity> {
    let settings = serde_json::json!({"side": side, "parts": parts, "is_misled": is_misled, "forgotten": forgotten});
    let twin = Derived::<Plate>::PLUGIN.open(&nothing(), &Setup::new(settings))?;
    twin.adjoint(&Model::new(Scheme::new("only", ()), Vec::new()), &Query::default())
}

#[test]
fn any_number_of_tapes_and_a_useless_preconditioner_give_the_direct_solvers_gradient() {
    let direct = adjoint(41, 0, false, 0).unwrap();
    for (parts, is_misled) in [(1, false), (7, false), (2, true)] {
        let staged = adjoint(41, parts, is_misled, 0).unwrap();
        let mut pairs = staged.controls.iter().zip(direct.controls.iter());
        assert!(pairs.all(|(staged, direct)| (staged / direct - 1.0).abs() < 1e-4), "{parts}");
        assert!(staged.work.linear_iterations > 0 && direct.work.linear_iterations == 0);
    }
}

#[test]
fn ten_times_the_cells_take_few_more_iterations() {
    let [small, large] = [41, 130].map(|side| adjoint(side, 2, false, 0).unwrap().work);
    assert!(small.linear_iterations <= 36 && large.linear_iterations <= 46, "{small:?} {large:?}");
}

#[test]
fn stages_that_leave_out_an_unknown_are_an_error() {
    assert!(adjoint(5, 1, false, 1).unwrap_err().to_string().contains("each unknown once"));
}
