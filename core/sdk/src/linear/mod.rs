//! Solves with the Jacobian of an implicit step.

mod blocks;
mod dense;
mod direct;
mod fronts;
mod ilu;
mod iterative;
mod multigrid;
mod rounded;

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use graytwin_abi::{Error, Result};

use self::blocks::{BlockMatrix, Pattern};
use self::direct::{Direct, Workspace};
use self::fronts::Front;
use self::iterative::Preconditioner;
use self::rounded::Rounded;
use crate::jacobian::Jacobian;

/// The share of the residual that an iterative solve may leave for a tangent. The adjoint iterates on such solves.
pub(crate) const FINE: f64 = 1e-5;

/// The most unknowns that a small front eliminates. Their block is inverted, which for more would outweigh the rest.
const WIDEST_PIVOT: usize = 48;

/// Beside a direct solve this large, to allocate a workspace of so many bytes anew costs next to nothing.
const LARGE_WORKSPACE: usize = 64 << 20;

/// What stays the same from one Jacobian to the next.
#[derive(Default)]
pub(crate) struct Analysis {
    pattern: Option<Arc<Pattern>>,
    fronts: Option<Arc<Vec<Front>>>,
    workspace: Workspace,
}

/// A Jacobian, ready for solves.
pub(crate) struct Factors {
    padded_length: usize,
    method: Method,
}

enum Method {
    /// With their rounded copy, once that is made.
    Direct(Direct, OnceCell<Option<Rc<Factors>>>),
    Rounded(Rounded),
    Iterative(BlockMatrix, Box<Preconditioner>),
}

impl Analysis {
    /// `size` consecutive unknowns form a block. Only blocks of 2 or 3 can be solved `iteratively`.
    pub fn factorize(&mut self, mut rows: Jacobian<'_>, size: usize, iteratively: bool) -> Result<Factors> {
        let matrix = BlockMatrix::new(&mut rows, size, self.pattern.as_ref());
        if self.pattern.replace(matrix.pattern.clone()).is_none_or(|earlier| !Arc::ptr_eq(&earlier, &matrix.pattern)) {
            self.fronts = None;
        }
        let padded_length = matrix.pattern.nodes() * matrix.size;
        let preconditioner = match size {
            2 if iteratively => Preconditioner::new::<2>(&matrix),
            3 if iteratively => Preconditioner::new::<3>(&matrix),
            _ => {
                rows.release_beyond(LARGE_WORKSPACE);
                let fronts = self.fronts.take().map_or_else(
                    || fronts::plan(&matrix.pattern, (WIDEST_PIVOT / matrix.size).max(1)).map(Arc::new),
                    Ok,
                )?;
                let direct = Direct::new(&matrix, self.fronts.insert(fronts).clone(), &mut self.workspace);
                return Ok(Factors { padded_length, method: Method::Direct(direct, OnceCell::new()) });
            }
        };
        Ok(Factors { padded_length, method: Method::Iterative(matrix, Box::new(preconditioner)) })
    }
}

impl Factors {
    /// An approximation to keep for later, and the bytes that it adds to what is kept, if they are at most `room`. An
    /// iterative solver gains little from being kept.
    pub fn to_keep(self: &Rc<Self>, room: usize) -> Option<(Rc<Self>, usize)> {
        match &self.method {
            Method::Direct(direct, copy) => {
                let bytes = if copy.get().is_some() { 0 } else { size_of::<f32>() * direct.entries() };
                let rounded = || Some(Rc::new(Self { method: Method::Rounded(direct.rounded()?), ..**self }));
                Some(((bytes <= room).then(|| copy.get_or_init(rounded).clone())??, bytes))
            }
            Method::Rounded(_) => Some((self.clone(), 0)),
            Method::Iterative(..) => None,
        }
    }

    /// Solves A x = b, or Aᵀ x = b, in place for `count` right-hand sides whose entries for one unknown lie side by side.
    /// An iterative solver leaves at most the share `reduction` of each as its residual.
    pub fn solve(&self, sides: &mut Vec<f64>, count: usize, transposed: bool, reduction: f64) -> Result<()> {
        let length = sides.len();
        sides.resize(self.padded_length * count, 0.0);
        match &self.method {
            Method::Direct(direct, _) => direct.solve(sides, count, transposed),
            Method::Rounded(rounded) => one_by_one(sides, count, |mut side| {
                rounded::solve(rounded, &mut side, transposed);
                Ok(side)
            })?,
            Method::Iterative(matrix, preconditioner) => one_by_one(sides, count, |side| {
                let solve = if matrix.size == 2 { Preconditioner::solve::<2> } else { Preconditioner::solve::<3> };
                let solution = solve(preconditioner, matrix, &side, reduction, transposed);
                solution.ok_or_else(|| Error::diverged("the iterative linear solver did not converge"))
            })?,
        }
        sides.truncate(length);
        match sides.iter().fold(true, |all, entry| all & entry.is_finite()) {
            true => Ok(()),
            false => Err(Error::diverged("the Jacobian of an implicit step is singular")),
        }
    }
}

fn one_by_one(sides: &mut [f64], count: usize, solve: impl Fn(Vec<f64>) -> Result<Vec<f64>>) -> Result<()> {
    for side in 0..count {
        let solution = solve(sides[side..].iter().step_by(count).copied().collect())?;
        sides[side..].iter_mut().step_by(count).zip(solution).for_each(|(entry, solved)| *entry = solved);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::real::Real;
    use crate::tape::{Tape, Var};

    type Rows = Vec<Vec<(usize, f64)>>;

    /// A grid's neighbours and one far pair, with a zero on the diagonal of each block of three.
    fn rows(count: usize) -> Rows {
        let row = |row: usize| {
            let partner = if row % 3 == 2 || row + 1 == count { row } else { row - row % 3 + 1 - row % 3 };
            let far = if row == 5 { count - 1 } else { count };
            let near = [row + 3, row + 31, row + 152, row.wrapping_sub(4), row.wrapping_sub(30), far];
            let near = near.into_iter().filter(|&column| column < count);
            near.map(|column| (column, ((row * 7 + column) as f64).sin())).chain([(partner, 6.0)]).collect()
        };
        (0..count).map(row).collect()
    }

    fn factorize(analysis: &mut Analysis, rows: &Rows, size: usize) -> Factors {
        let (tape, mut work) = (Tape::default(), Default::default());
        let leaves = tape.leaves(&vec![0.0; rows.len()]);
        let sum = |row: &Vec<(usize, f64)>| row.iter().fold(Var::zero(), |sum, &(at, entry)| sum + leaves[at] * entry);
        let outputs: Vec<Var<'_>> = rows.iter().map(sum).collect();
        analysis.factorize(Jacobian::new(&tape, &outputs, size, &mut work), size, false).unwrap()
    }

    #[test]
    fn solves_agree_with_products() {
        let (rows, count) = (rows(601), 601);
        let wanted: Vec<f64> = (0..count).map(|at| (at as f64).cos()).collect();
        for size in [3, 6, 12, 15, 39] {
            let (mut sides, mut transposed) = (vec![0.0; 2 * count], vec![0.0; count]);
            for (row, &(column, value)) in (0..count).flat_map(|row| rows[row].iter().map(move |entry| (row, entry))) {
                sides[2 * row + 1] += value * wanted[column];
                transposed[column] += value * wanted[row];
            }
            // The first matrix leaves a pattern that is too small, and its numbers in the workspace.
            let mut analysis = Analysis::default();
            factorize(&mut analysis, &rows.iter().map(|row| row[row.len() - 2..].to_vec()).collect(), size);
            let exact = Rc::new(factorize(&mut analysis, &rows, size));
            assert!(exact.to_keep(1000).is_none());
            let (rounded, bytes) = exact.to_keep(usize::MAX).unwrap();
            assert!(bytes > 1000 && exact.to_keep(0).is_some_and(|(again, _)| Rc::ptr_eq(&again, &rounded)));
            for (factors, tolerance) in [(exact, 1e-12), (rounded, 1e-6)] {
                let (mut sides, mut transposed) = (sides.clone(), transposed.clone());
                factors.solve(&mut sides, 2, false, FINE).unwrap();
                factors.solve(&mut transposed, 1, true, FINE).unwrap();
                for at in 0..count {
                    let gaps = [sides[2 * at + 1] - wanted[at], transposed[at] - wanted[at]];
                    assert!(sides[2 * at] == 0.0 && gaps.iter().all(|gap| gap.abs() < tolerance), "{size}");
                }
            }
        }
    }

    #[test]
    fn a_singular_matrix_is_an_error() {
        let rows = vec![vec![(0, 1.0), (1, 2.0)], vec![(0, 2.0), (1, 4.0)]];
        let factors = factorize(&mut Analysis::default(), &rows, 1);
        assert!(
            [false, true].iter().all(|&transposed| factors.solve(&mut vec![1.0, 0.0], 1, transposed, FINE).is_err())
        );
    }
}
