//! The Jacobian of a field split, from tapes that each cover a part of the unknowns.

use graytwin_abi::{Error, Result};

use super::field_split::{FieldSplit, Stage};
use super::sparse::Sparse;
use crate::autodiff::{Jacobian, Real, Tape, Var, WIDEST, Workspace};

/// The tape of the preconditioner's residual is about so many times shorter than that of the whole.
const SIMPLIFIED_SHARE: usize = 3;

/// The residual as a function of the new state; if the flag is set, the preconditioner's.
type Residual<'a> = &'a dyn for<'t> Fn(&'t Tape, &[Var<'t>], bool) -> Vec<Var<'t>>;

/// Draws derivatives at one state from tapes.
pub(crate) struct Taping<'a> {
    state: &'a [f64],
    /// See [`crate::LinearOptions::tape_parts`].
    parts: usize,
    residual: Residual<'a>,
    tape: Tape,
    workspace: Workspace,
}

impl<'a> Taping<'a> {
    pub fn new(state: &'a [f64], parts: usize, residual: Residual<'a>) -> Self {
        Self { state, parts, residual, tape: Tape::default(), workspace: Workspace::default() }
    }

    /// The derivatives by one stage's unknowns of the equations of each stage in `of`. The tape holds at most `most` of them.
    fn derivatives(&mut self, is_simplified: bool, of: &[&Stage], by: &Stage, most: usize) -> Vec<Sparse> {
        let mut blocks: Vec<Sparse> = of.iter().map(|_| Sparse::default()).collect();
        let width = if by.block_size == 1 { WIDEST } else { by.block_size.min(WIDEST) };
        let length = by.unknowns.len().div_ceil(by.unknowns.len().div_ceil(most)).next_multiple_of(width);
        for (part, start) in by.unknowns.chunks(length).zip((0..).step_by(length)) {
            self.tape.clear();
            let mut state = Var::constants(self.state);
            part.iter().for_each(|&at| state[at] = self.tape.leaf(self.state[at]));
            let outputs = (self.residual)(&self.tape, &state, is_simplified);
            let mut rows = Jacobian::by_leaves(&self.tape, &outputs, part.len(), width, &mut self.workspace);
            for (stage, block) in of.iter().zip(&mut blocks) {
                for (row, &equation) in stage.unknowns.iter().enumerate() {
                    rows.with_row(equation, |groups| {
                        let entries =
                            groups.iter().flat_map(|&(group, lanes)| (start + width * group as usize..).zip(lanes));
                        block.push(row, entries.filter(|&(_, value)| value != 0.0));
                    });
                }
            }
        }
        blocks
    }

    /// The Jacobian, with a preconditioner for each stage.
    pub fn field_split(mut self, stages: &[Stage]) -> Result<FieldSplit> {
        let stages: Vec<&Stage> = stages.iter().filter(|stage| !stage.unknowns.is_empty()).collect();
        let mut all: Vec<usize> = stages.iter().flat_map(|stage| stage.unknowns.iter().copied()).collect();
        all.sort_unstable();
        let has_blocks = |stage: &&Stage| stage.unknowns.len().is_multiple_of(stage.block_size);
        if !all.into_iter().eq(0..self.state.len()) || !stages.iter().all(has_blocks) {
            return Err(Error::internal("the plugin's stages do not hold each unknown once, in whole blocks"));
        }
        let (mut system, most) = (FieldSplit::default(), self.state.len().div_ceil(self.parts.max(1)));
        for &stage in &stages {
            let blocks = self.derivatives(false, &stages, stage, most);
            let own = self.derivatives(true, &[stage], stage, SIMPLIFIED_SHARE * most);
            system.push(stage.clone(), blocks, &own[0])?;
        }
        Ok(system)
    }
}
