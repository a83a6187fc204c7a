//! Cases as a [`Format`].

use std::path::{Path, PathBuf};

use graytwin_abi::{InputRequest, Result, SimulatorInput, Solution};

use super::{input, progress, writer};
use crate::format::{Format, FormatInfo};
use crate::options::ReadOptions;
use crate::source::Source;

pub struct OpenFoam;

impl Format for OpenFoam {
    fn info(&self) -> FormatInfo {
        FormatInfo { name: "openfoam", summary: "OpenFOAM cases: ASCII, binary, gzip, decomposed" }
    }

    fn claims(&self, source: &Source, options: &ReadOptions) -> bool {
        super::claims(source, options)
    }

    fn read(&self, source: &Source, options: &ReadOptions) -> Result<Solution> {
        super::read(source, options)
    }

    fn unfinished(&self, source: &Source, solution: &Solution) -> Option<String> {
        progress::unfinished(source, solution)
    }

    fn input_key(&self) -> Option<&'static str> {
        Some("case")
    }

    fn find_input(&self, run: &Path, _: &ReadOptions, command: &[String]) -> Option<PathBuf> {
        (command.is_empty() || input::runs_solver_on_a_case(command)).then(|| writer::case_around(run))?
    }

    fn lacks_output(&self, path: &Path) -> bool {
        writer::is_unsolved_case(path)
    }

    fn write_input(&self, request: &InputRequest) -> Result<SimulatorInput> {
        input::write(request)
    }
}
