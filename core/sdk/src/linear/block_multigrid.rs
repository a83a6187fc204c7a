//! Multigrid by aggregation for all unknowns of a cell at once, with block ILU(0) as the smoother.

use graytwin_abi::Result;

use super::aggregation::Scalar;
use super::blocks::BlockMatrix;
use super::direct::{Direct, Workspace};
use super::ilu::Ilu;
use super::kernels::add_scaled;
use super::solver::Preconditioner;

/// A level with no more blocks is solved directly.
const COARSEST: usize = 1000;

struct Level {
    matrix: BlockMatrix,
    smoother: Ilu,
    /// Each block's aggregate, and how many there are.
    groups: Vec<u32>,
    count: usize,
    coarse: Box<dyn Preconditioner>,
    /// Below the finest level it takes two cycles, which makes a W-cycle.
    is_finest: bool,
}

/// The rows of several blocks must add up to those of their aggregate, as balances do.
pub(super) fn multigrid(matrix: BlockMatrix, is_finest: bool) -> Result<Box<dyn Preconditioner>> {
    let (nodes, size) = (matrix.pattern.nodes(), matrix.size);
    if nodes <= COARSEST {
        return Ok(Box::new(Direct::planned(&matrix, &mut None, &mut Workspace::default())?));
    }
    // Blocks are grouped by how strongly their last unknowns are tied.
    let tie = |row, column| matrix.block(matrix.pattern.index(row, column))[size * size - 1].abs();
    let aggregates = Scalar::new(&matrix.pattern, &tie).in_fours().map(|(groups, sums)| (groups, sums.diagonal.len()));
    let Some((groups, count)) = aggregates else { return Ok(Box::new(Ilu::new(&matrix))) };
    let place = |at: usize| size * groups[at / size] as usize + at % size;
    let merged = || matrix.entries().map(|(row, column, value)| (place(row), place(column), value));
    let coarse = multigrid(BlockMatrix::summed(size * count, size, merged), false)?;
    Ok(Box::new(Level { smoother: Ilu::new(&matrix), matrix, groups, count, coarse, is_finest }))
}

impl Level {
    /// It smooths only afterwards. Where ILU(0) is unstable, the coarse levels would spread what it amplifies.
    fn cycle(&self, mut right: Vec<f64>, transposed: bool) -> Vec<f64> {
        let (size, mut summed) = (self.matrix.size, vec![0.0; self.matrix.size * self.count]);
        for (own, &group) in right.chunks_exact(size).zip(&self.groups) {
            add_scaled(&mut summed[size * group as usize..], 1.0, own);
        }
        let (change, mut x) = (self.coarse.apply(summed, transposed), Vec::with_capacity(right.len()));
        self.groups.iter().for_each(|&group| x.extend_from_slice(&change[size * group as usize..][..size]));
        self.matrix.subtract_product(&mut right, &x, transposed);
        add_scaled(&mut x, 1.0, &self.smoother.apply(right, transposed));
        x
    }
}

impl Preconditioner for Level {
    fn apply(&self, mut v: Vec<f64>, transposed: bool) -> Vec<f64> {
        if self.is_finest {
            return self.cycle(v, transposed);
        }
        let mut x = self.cycle(v.clone(), transposed);
        self.matrix.subtract_product(&mut v, &x, transposed);
        add_scaled(&mut x, 1.0, &self.cycle(v, transposed));
        x
    }
}
