//! Reads `run.probe`: a line a frame, with the time and then u in equal cells from 0 to 1.

use std::path::PathBuf;

use graytwin_sdk::abi::{InputRequest, SimulatorInput};
use graytwin_sdk::{Adapter, Error, Field, Manifest, Mesh, ReadRequest, Result, Solution};

struct Probe;

impl Adapter for Probe {
    fn manifest() -> Manifest {
        Manifest::new("probe", env!("CARGO_PKG_VERSION"), "A line a frame in run.probe")
    }

    fn claims(request: &ReadRequest) -> bool {
        request.path.join("run.probe").is_file()
    }

    fn read(request: &ReadRequest) -> Result<Solution> {
        let file = request.path.join("run.probe");
        let fault = |what: String| Error::data(format!("{}: {what}", file.display()));
        let text = std::fs::read_to_string(&file).map_err(|error| fault(error.to_string()))?;
        let (mut times, mut frames) = (Vec::new(), Vec::new());
        for (index, line) in text.lines().enumerate() {
            let numbers: Option<Vec<f64>> = line.split_whitespace().map(|word| word.parse().ok()).collect();
            let Some([time, values @ ..]) = numbers.as_deref() else {
                return Err(fault(format!("line {} is not a list of numbers", index + 1)));
            };
            times.push(*time);
            frames.push(values.to_vec());
        }
        let cells = frames.first().map_or(0, Vec::len);
        let edges = (0..=cells).map(|edge| edge as f64 / cells as f64).collect();
        let mut solution = Solution::new("probe", Mesh::Grid { edges: vec![edges] }, times);
        solution.fields = vec![Field::new("u", frames)];
        Ok(solution)
    }

    fn unfinished(request: &ReadRequest) -> Option<String> {
        request.path.join("run.lock").exists().then(|| "run.lock is still there".into())
    }

    fn find_input(request: &ReadRequest, command: &[String]) -> Option<PathBuf> {
        Some(request.path.join("probe.in")).filter(|input| command.is_empty() && input.is_file())
    }

    fn write_input(request: &InputRequest) -> Result<SimulatorInput> {
        let fault = |error| Error::data(format!("{}: {error}", request.path.display()));
        let mut text = std::fs::read_to_string(&request.path).map_err(fault)?;
        // In this format a later line overrides an earlier one.
        text.extend(request.values.iter().map(|(name, value)| format!("\n{name} {value:e}")));
        let mut input = SimulatorInput::default();
        input.files.insert("probe.in".into(), text.into_bytes());
        input.command = vec!["probe".into(), "probe.in".into(), request.output.display().to_string()];
        Ok(input)
    }
}

graytwin_sdk::export_adapter!(Probe);
