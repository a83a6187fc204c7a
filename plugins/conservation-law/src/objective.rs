//! The objective: integrals of formulas over the grid.

use std::sync::Arc;

use graytwin_sdk::{Error, Inputs, Real, Result, Setup};

use crate::cells::in_cells;
use crate::controls::cells_in_array_order;
use crate::grid::{Axis, Grid};
use crate::reader::Reader;
use crate::scope::Scope;
use crate::settings::ObjectiveSettings;
use crate::symbolic::{Graph, Known, Program};

const MEASURED: &str = "objective.measured";

#[derive(Clone)]
pub struct Objective {
    pub at_end: Option<Arc<Program>>,
    pub over_time: Option<Arc<Program>>,
    pub words: String,
    /// Empty if there is none.
    measured: Vec<f64>,
    volumes: Vec<f64>,
}

fn measured(grid: &Grid, setup: &Setup) -> Result<Vec<f64>> {
    let expected: Vec<usize> = grid.axes.iter().map(Axis::len).collect();
    let fits = |shape: &[usize]| shape.iter().filter(|&&length| length != 1).eq(&expected);
    let Some((_, values)) =
        setup.arrays.get(MEASURED).filter(|(shape, values)| fits(shape) && values.iter().all(|it| it.is_finite()))
    else {
        let axes = grid.names().join(", ");
        return Err(Error::config(
            MEASURED,
            format!("must name an .npy file of finite numbers with the shape {expected:?}, along {axes}"),
        ));
    };
    let mut measured = vec![0.0; grid.cells];
    cells_in_array_order(grid).zip(values.iter()).for_each(|((_, cell), &value)| measured[cell] = value);
    Ok(measured)
}

impl Objective {
    pub fn new(
        settings: &ObjectiveSettings,
        [space, both]: [&str; 2],
        reader: &mut Reader<'_>,
        grid: &Grid,
        setup: &Setup,
    ) -> Result<Self> {
        let measured = if settings.measured.is_some() { measured(grid, setup)? } else { Vec::new() };
        let at_end = match (&settings.r#final, &settings.integral, &reader.equations.fields[..]) {
            (None, None, [field]) if !measured.is_empty() => Some(format!("({field} - measured)^2")),
            (None, None, fields) => {
                let other = if measured.is_empty() { "0.5" } else { "measured" };
                let message = format!("needs `final` or `integral`, such as final = \"({} - {other})^2\"", fields[0]);
                return Err(Error::config("objective", message));
            }
            (text, ..) => text.clone(),
        };
        // The inputs keep their places, and one that is not on offer has a name that no formula can spell.
        let extras = [if measured.is_empty() { "" } else { "measured" }, "c"];
        let mut program = |key: &str, text: &Option<String>, extras: &[&str]| -> Result<_> {
            let Some(text) = text else { return Ok(None) };
            let (term, graph) = (reader.read_closed(key, text, extras)?, Graph::default());
            Ok(Some(Arc::new(Program::new(&graph, &[Scope::of_cells(&reader.equations, &graph).value(&term)]))))
        };
        let parts = [
            at_end.as_ref().map(|text| format!("integral over {space} of {text} at the last frame")),
            settings.integral.as_ref().map(|text| format!("integral over {both} of {text}")),
        ];
        Ok(Self {
            at_end: program("objective.final", &at_end, &extras[..1])?,
            over_time: program("objective.integral", &settings.integral, &extras)?,
            words: parts.into_iter().flatten().collect::<Vec<_>>().join(", plus the "),
            measured,
            volumes: grid.volumes(),
        })
    }

    /// `state` holds the cells, then the time.
    pub fn integral<T: Real>(
        &self,
        program: &Program,
        grid: &Grid,
        state: &[T],
        control: &[T],
        inputs: &impl Inputs<T>,
    ) -> T {
        let (cells, time) = state.split_at(state.len() - 1);
        let values = in_cells(program, 1, grid, cells, &[&T::constants(&self.measured), control], time, &Known(inputs));
        values.into_iter().zip(&self.volumes).fold(T::zero(), |sum, (value, &volume)| sum + value * volume)
    }
}
