//! Multigrid by aggregation for all unknowns of a cell at once, with block ILU(0) as the smoother.

use graytwin_abi::Result;

use super::aggregation::Scalar;
use super::blocks::BlockMatrix;
use super::direct::{Direct, Workspace};
use super::ilu::Incomplete;
use crate::anderson::add_scaled;

/// A level with no more blocks is solved directly.
const COARSEST: usize = 1000;

/// The blocks' sizes for which there are kernels.
macro_rules! by_size {
    ($size:expr, $($call:ident)::+($($argument:expr),*)) => {
        match $size {
            1 => $($call)::+::<1>($($argument),*),
            2 => $($call)::+::<2>($($argument),*),
            3 => $($call)::+::<3>($($argument),*),
            _ => $($call)::+::<4>($($argument),*),
        }
    };
}

/// An approximate inverse of a matrix with blocks of at most four.
pub(crate) enum Coupled {
    Exact(Direct),
    /// With the size of a block.
    Smoother(Incomplete, usize),
    Level(Box<Level>),
}

pub(crate) struct Level {
    matrix: BlockMatrix,
    smoother: Incomplete,
    /// Each block's group, and how many there are.
    groups: Vec<u32>,
    count: usize,
    coarse: Coupled,
}

/// Groups of blocks that are strongly tied by their last unknowns, and their number.
fn aggregate(matrix: &BlockMatrix) -> Option<(Vec<u32>, usize)> {
    let (pattern, mut ties) = (&matrix.pattern, Scalar::default());
    for node in 0..pattern.nodes() {
        let others = pattern.row(node).iter().zip(pattern.starts[node]..).filter(|(other, _)| **other != node);
        ties.entries
            .extend(others.filter_map(|(&other, block)| Some((other as u32, matrix.block(block).last()?.abs()))));
        ties.diagonal.push(0.0);
        ties.ends.push(ties.entries.len());
    }
    ties.in_fours().map(|(groups, merged)| (groups, merged.diagonal.len()))
}

impl Coupled {
    /// ILU(0) alone.
    pub fn smoother(matrix: &BlockMatrix) -> Self {
        Self::Smoother(by_size!(matrix.size, Incomplete::new(matrix)), matrix.size)
    }

    /// The rows of several blocks must add up to those of their group, as balances do.
    pub fn multigrid(matrix: BlockMatrix) -> Result<Self> {
        let (nodes, size) = (matrix.pattern.nodes(), matrix.size);
        if nodes <= COARSEST {
            return super::direct(&matrix, &mut None, &mut Workspace::default()).map(Self::Exact);
        }
        let Some((groups, count)) = aggregate(&matrix) else { return Ok(Self::smoother(&matrix)) };
        let place = |at: usize| size * groups[at / size] as usize + at % size;
        let merged = || matrix.entries().map(|(row, column, value)| (place(row), place(column), value));
        let coarse = Self::multigrid(BlockMatrix::summed(size * count, size, merged))?;
        let smoother = by_size!(size, Incomplete::new(&matrix));
        Ok(Self::Level(Box::new(Level { matrix, smoother, groups, count, coarse })))
    }

    /// About A⁻¹ `right`, or the transpose's.
    pub fn solve(&self, mut right: Vec<f64>, transposed: bool) -> Vec<f64> {
        match self {
            Self::Exact(direct) => direct.solve(&mut right, transposed),
            Self::Smoother(smoother, size) => by_size!(size, Incomplete::solve(smoother, &mut right, transposed)),
            Self::Level(level) => return level.cycle(&right, transposed),
        }
        right
    }
}

impl Level {
    fn residual(&self, right: &[f64], x: &[f64], transposed: bool) -> Vec<f64> {
        let mut left = right.to_vec();
        by_size!(self.matrix.size, BlockMatrix::subtract_product(&self.matrix, &mut left, x, transposed));
        left
    }

    /// A W-cycle that smooths only afterwards. Where ILU(0) is unstable, the coarse levels would spread what it amplifies.
    fn cycle(&self, right: &[f64], transposed: bool) -> Vec<f64> {
        let (size, mut summed) = (self.matrix.size, vec![0.0; self.matrix.size * self.count]);
        for (own, &group) in right.chunks_exact(size).zip(&self.groups) {
            add_scaled(&mut summed[size * group as usize..], 1.0, own);
        }
        let mut change = self.coarse.solve(summed.clone(), transposed);
        if let Coupled::Level(coarse) = &self.coarse {
            let more = coarse.cycle(&coarse.residual(&summed, &change, transposed), transposed);
            add_scaled(&mut change, 1.0, &more);
        }
        let mut x = Vec::with_capacity(right.len());
        self.groups.iter().for_each(|&group| x.extend_from_slice(&change[size * group as usize..][..size]));
        let mut rest = self.residual(right, &x, transposed);
        by_size!(size, Incomplete::solve(&self.smoother, &mut rest, transposed));
        add_scaled(&mut x, 1.0, &rest);
        x
    }
}
