//! The Jacobian of a solve in stages, from tapes that each cover a part of the unknowns.

use graytwin_abi::{Error, Result};

use crate::jacobian::{Jacobian, WIDEST, Workspace};
use crate::linear::{Sparse, Stage, Staged};
use crate::tape::{Tape, Var};

/// A sketch's tape is about so many times shorter than that of the true equations.
const SKETCH_SHARE: usize = 3;

/// Equations as a function of the new state.
pub(crate) type Equations<'a> = &'a dyn for<'t> Fn(&[Var<'t>]) -> Vec<Var<'t>>;

/// Draws derivatives at one state from tapes.
pub(crate) struct Taping<'a> {
    pub state: &'a [f64],
    /// See [`crate::Physics::tape_parts`].
    pub parts: usize,
    pub tape: Tape,
    pub workspace: Workspace,
}

impl Taping<'_> {
    /// The derivatives by one stage's unknowns of the equations of each stage in `of`. The tape holds at most `most` of them.
    fn derivatives(&mut self, equations: Equations<'_>, of: &[Stage], by: &Stage, most: usize) -> Vec<Sparse> {
        let mut blocks: Vec<Sparse> = of.iter().map(|_| Sparse::default()).collect();
        let width = if by.block_size == 1 { WIDEST } else { by.block_size };
        let length = by.unknowns.len().div_ceil(by.unknowns.len().div_ceil(most)).next_multiple_of(width);
        for (part, start) in by.unknowns.chunks(length).zip((0..).step_by(length)) {
            self.tape.clear();
            let mut state: Vec<Var<'_>> = self.state.iter().map(|&value| Var::from(value)).collect();
            part.iter().for_each(|&at| state[at] = self.tape.leaf(self.state[at]));
            let outputs = equations(&state);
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

    /// The Jacobian of `residual`, with preconditioners from `sketch`.
    pub fn staged(mut self, mut stages: Vec<Stage>, residual: Equations<'_>, sketch: Equations<'_>) -> Result<Staged> {
        stages.retain(|stage| !stage.unknowns.is_empty());
        let mut all: Vec<usize> = stages.iter().flat_map(|stage| stage.unknowns.iter().copied()).collect();
        all.sort_unstable();
        let has_blocks = |stage: &Stage| {
            (1..=WIDEST).contains(&stage.block_size) && stage.unknowns.len().is_multiple_of(stage.block_size)
        };
        if !all.into_iter().eq(0..self.state.len()) || !stages.iter().all(has_blocks) {
            return Err(Error::internal("the plugin's stages do not hold each unknown once, in blocks of up to four"));
        }
        let (mut staged, most) = (Staged::default(), self.state.len().div_ceil(self.parts.max(1)));
        for stage in &stages {
            let blocks = self.derivatives(residual, &stages, stage, most);
            let own = self.derivatives(sketch, std::slice::from_ref(stage), stage, SKETCH_SHARE * most);
            staged.push(stage.clone(), blocks, &own[0])?;
        }
        Ok(staged)
    }
}
