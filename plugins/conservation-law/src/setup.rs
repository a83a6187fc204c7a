//! Sets the twin up on a run, and refuses one that it cannot model.

use std::collections::BTreeMap;
use std::sync::Arc;

use graytwin_finite_volume::quantity::Quantity;
use graytwin_sdk::abi::Location;
use graytwin_sdk::serde_json::{Value, json};
use graytwin_sdk::{
    Assumption, Control, Description, Error, Facts, Field, Observed, Result, Setup, Solution, Stake, syntax,
};

use crate::boundary::SpecifiedConditions;
use crate::boundary_evidence::Evidence;
use crate::candidates::{Candidates, DataFeatures};
use crate::controls::Blocks;
use crate::equation_of_state;
use crate::equations::Equations;
use crate::first_frame::FirstFrame;
use crate::frames::{self, Frames};
use crate::grid::{Grid, even_line};
use crate::kernels::fits_line_kernels;
use crate::nodes::{self, Guess};
use crate::objective::Objective;
use crate::problem::{CellPrograms, MOVING_START, OTHER_FLAT_RULE, OTHER_NODES, OTHER_SOURCE_TIMING, Problem};
use crate::profile::Profile;
use crate::reader::Reader;
use crate::scope::Scope;
use crate::settings::{ControlSettings, Equation, PerAxis, Settings, TwinSettings};
use crate::structure::Structure;
use crate::symbolic::{Graph, Program};
use crate::unknowns::Probe;

/// Tables of closures are good to about this, and a better fit would not show in any gradient.
const FINEST_FIT: f64 = 1e-9;
const SUFFICIENT_FIT: f64 = 1e-6;
/// About what a step of one value costs: in the kernels, and on the graph for each entry of the flux's Jacobian.
const KERNEL_OPERATIONS: usize = 10;
const GRAPH_OPERATIONS: usize = 100;

/// The field of a config with no equations, and the name that formulas know it by.
fn only_field(solution: &Solution) -> Result<&str> {
    match frames::scalars(solution)[..] {
        [only]
            if only.name.chars().all(|c| c.is_alphanumeric() || c == '_')
                && !only.name.starts_with(char::is_numeric) =>
        {
            Ok(&only.name)
        }
        [_] => Ok("u"),
        ref scalars => {
            let names: Vec<&str> = scalars.iter().map(|field| field.name.as_str()).collect();
            let (count, names) = (names.len(), names.join(", "));
            Err(Error::config(
                "twin.equations",
                format!(
                    "the output has {count} scalar fields ({names}); give each that evolves a table such as [twin.equations.u] with flux = \"F(u)\""
                ),
            ))
        }
    }
}

/// A run of one field. Equal cells on a line get no proposal: the narrower model with a flux alone is tried for those.
pub fn propose(solution: &Solution) -> Option<Value> {
    let (grid, field) = (Grid::new(&solution.mesh, false).ok()?, only_field(solution).ok()?);
    let blocks = [10, 4, 3][grid.axes.len() - 1];
    let shape: Vec<usize> = [1].into_iter().chain(grid.axes.iter().map(|axis| axis.len().min(blocks))).collect();
    (even_line(&solution.mesh).is_err() || frames::scalars(solution)[0].location == Location::Point)
        .then(|| json!({"controls": {"shape": shape}, "objective": {"final": format!("{field}^2")}}))
}

/// An unknown flux along each axis, diffusivity and source.
fn unknown_equation(field: &str, axes: usize) -> Equation {
    let call = |name: &str| Quantity::Formula(format!("{name}{}({field})", if name == field { "_" } else { "" }));
    let flux = PerAxis::Each(["F", "G", "H"][..axes].iter().copied().map(call).collect());
    Equation { flux: Some(flux), diffusivity: Some(PerAxis::One(call("D"))), source: Some(call("q")), boundary: None }
}

fn controlled_field(settings: &ControlSettings, fields: &[&str]) -> Result<usize> {
    let Some(name) = &settings.field else { return Ok(0) };
    let place = fields.iter().position(|field| field == name);
    place.ok_or_else(|| {
        Error::config("controls.field", format!("must be one of the equations' fields: {}", fields.join(", ")))
    })
}

/// Adds a control for each constant that the config names, and returns their indices. That of an unknown one is its change.
fn constant_controls<'a>(
    names: &'a [String],
    twin: &TwinSettings,
    controls: &mut Vec<Control>,
) -> Result<BTreeMap<&'a str, usize>> {
    let mut indices = BTreeMap::new();
    for name in names {
        let value = match twin.definitions.get(name) {
            Some(Quantity::Number(number)) => *number,
            None => 0.0,
            Some(_) => {
                return Err(Error::config(
                    "controls.constants",
                    format!("`{name}` is defined by a formula; give it as a number"),
                ));
            }
        };
        if !indices.contains_key(name.as_str()) {
            indices.insert(name.as_str(), controls.len());
            controls.push(Control::new(
                format!("constant/{name}"),
                value,
                if value == 0.0 { 1.0 } else { value.abs() },
            ));
        }
    }
    Ok(indices)
}

/// Refuses a controlled constant that no formula has, and sizes the controls of unknown ones.
fn size_constants(
    controlled: &BTreeMap<&str, usize>,
    twin: &TwinSettings,
    description: &mut Description,
) -> Result<()> {
    let constants = || description.closures.iter().filter(|spec| spec.arguments.is_empty());
    for (&name, &index) in controlled.iter().filter(|(name, _)| !twin.definitions.contains_key(**name)) {
        description.controls[index].scale =
            constants().find(|spec| spec.name == name).map(|spec| 0.1 * spec.scale).ok_or_else(|| {
                let known = constants().map(|spec| &spec.name).chain(twin.definitions.keys()).map(String::as_str);
                let hint =
                    syntax::nearest(name, known).map_or(String::new(), |(best, _)| format!("; did you mean `{best}`?"));
                Error::config("controls.constants", format!("no formula has a constant `{name}`{hint}"))
            })?;
    }
    Ok(())
}

fn programs(problem: &Problem) -> CellPrograms {
    let (graph, Equations { fluxes, diffusivities, sources, .. }) = (Graph::default(), &problem.equations);
    let cells = Scope::of_cells(&problem.equations, &graph);
    let of_terms = |terms: &[_]| Program::new(&graph, &terms.iter().map(|term| cells.value(term)).collect::<Vec<_>>());
    let axes = 0..problem.grid.axes.len();
    let terms = axes.clone().map(|axis| of_terms(&[&fluxes[axis][..], &diffusivities[axis]].concat())).collect();
    let speed = |axis| {
        Program::new(&graph, &problem.faces(axis, problem.candidates.central(), None).speed_and_diffusivity(&cells))
    };
    let speeds = axes.map(speed).collect();
    let slopes: Vec<_> = sources.iter().flat_map(|term| cells.jet(term).slopes).collect();
    CellPrograms { sources: of_terms(sources), source_slopes: Program::new(&graph, &slopes), speeds, terms }
}

/// What no fit can show.
fn hidden_choices(problem: &Problem) -> Vec<Assumption> {
    let mut assumptions = Vec::new();
    let mut assume = |reading: usize, what: &str, effect: &str, cure: &str| {
        let mut assumption = Assumption::new(Stake::Bends, what, effect, cure);
        assumption.readings = vec![reading];
        assumptions.push(assumption);
    };
    if problem.structure.has_flux() && problem.frames.has_flat_stretches(&problem.grid) {
        let what =
            "Where the run is constant a limiter has no derivative, and is taken as a linear scheme of second order.";
        assume(OTHER_FLAT_RULE, what, "The simulator may spread a change there faster or slower.", Assumption::MEASURE);
    }
    if problem.candidates.is_source_timing_open() {
        let what =
            "A run with no source does not show whether one acts before a step, in each of its stages or after it.";
        assume(OTHER_SOURCE_TIMING, what, "The gradient may lead or lag by a step.", "Set twin.source_timing.");
    }
    if problem.candidates.features.is_scarce {
        assumptions.push(Assumption::new(
            Stake::Bends,
            format!(
                "The run has fewer than {} different states, as when one shock is all that moves.",
                Facts::MANY_STATES
            ),
            "Another scheme with other closures may fit them as well.",
            "Add a run with other initial values under data.more, or measure the gradient with `graytwin check`.",
        ));
    }
    assumptions
}

/// The problem, and the same with the alternative [`OTHER_NODES`] if that is in doubt.
pub fn open(
    solution: &Solution,
    mut settings: Settings,
    setup: &Setup,
    profile: &'static Profile,
) -> Result<(Problem, Option<Problem>, Description)> {
    let axes = Grid::new(&solution.mesh, false)?.axes.len();
    if settings.twin.equations.is_empty() {
        let field = only_field(solution)?;
        settings.twin.equations.insert(field.into(), unknown_equation(field, axes));
    }
    let (problem, mut description, guesses) = build(solution, &settings, setup, profile, &[])?;
    let hidden: Vec<usize> = guesses.iter().filter(|guess| !guess.shows_in_fit).map(|guess| guess.axis).collect();
    // The config may suit only the one grid. The assumption then counts by its stake.
    let other = (!hidden.is_empty())
        .then(|| build(solution, &settings, setup, profile, &hidden).ok())
        .flatten()
        .map(|built| built.0);
    let alternative = other.as_ref().map(|_| OTHER_NODES);
    description.assumptions.extend(guesses.iter().map(|guess| guess.assumption(&problem.grid, alternative)));
    Ok((problem, other, description))
}

/// `reversed` is as for [`nodes::place`].
fn build(
    solution: &Solution,
    Settings { twin, controls, objective }: &Settings,
    setup: &Setup,
    profile: &'static Profile,
    reversed: &[usize],
) -> Result<(Problem, Description, Vec<Guess>)> {
    let names: Vec<&str> = twin.equations.keys().map(String::as_str).collect();
    let (names, fields): (Vec<&str>, Vec<&Field>) = frames::named(solution, &names)?.into_iter().unzip();
    let mut grid = Grid::new(&solution.mesh, fields[0].location == Location::Point)?;
    let frames = Frames::new(&solution.times, &fields, grid.cells)?;

    let mut description = Description::default();
    let given = SpecifiedConditions::new(twin, &names, &grid, &frames, None)?;
    let guesses = nodes::place(&mut grid, &frames, &given, twin.nodes, reversed);
    let blocks = Blocks::new(controls, controlled_field(controls, &names)?, &grid, &frames.times)?;
    if controls.field.is_none() && names.len() > 1 {
        description
            .notes
            .push(format!("The source that is a control acts on {}. Set controls.field for another.", names[0]));
    }
    let (sources, view) = blocks.describe(controls, &grid, &frames, solution)?;
    (description.controls, description.views) = (sources, view.into_iter().collect());
    let controlled = constant_controls(&controls.constants, twin, &mut description.controls)?;
    let given =
        SpecifiedConditions::new(twin, &names, &grid, &frames, controls.boundary.then_some(&mut description.controls))?;
    if controls.boundary && description.controls.len() == blocks.count() + controlled.len() {
        return Err(Error::config(
            "controls.boundary",
            "needs a value or a flux on some side, such as boundary = { left = 0.8 }",
        ));
    }
    let (initial, view) = match controls.initial {
        true => blocks.describe_initial(&grid, &frames, &solution.length_unit, &mut description.controls),
        false => (Vec::new(), None),
    };
    description.views.extend(view);
    setup.assign(&mut description.controls)?;

    let coordinates = grid.names();
    let mut reader = Reader::new(&names, &coordinates, twin, &controlled)?;
    let read_objective = |reader: &mut Reader<'_>| Objective::new(objective, profile.domains, reader, &grid, setup);
    let mut objective = read_objective(&mut reader)?;
    let values: Vec<f64> = description.controls.iter().map(|control| control.value).collect();
    let written = Probe { equations: &reader.equations, grid: &grid, frames: &frames, controls: &values };
    if let Some(restatement) = equation_of_state::restatement(&written, &Structure::new(&written)?) {
        description.notes.push(restatement.apply(&mut reader.equations));
        objective = read_objective(&mut reader)?;
    }
    let equations = reader.equations;
    let probe = Probe { equations: &equations, grid: &grid, frames: &frames, controls: &values };
    let (closures, samples) = probe.closures(&twin.guesses)?;
    (description.closures, description.samples) = (closures, samples.into_iter().map(Into::into).collect());
    description.notes.extend(probe.misspellings());
    size_constants(&controlled, twin, &mut description)?;

    let structure = Structure::new(&probe)?;
    let distinct_states = (!equations.unknowns.is_empty()).then(|| frames.distinct_states(Facts::MANY_STATES));
    let is_scarce = distinct_states.is_some_and(|states| states < Facts::MANY_STATES);
    let has_kernels = fits_line_kernels(&grid, &equations, &structure);
    let gain = frames.duration() * values[..blocks.count()].iter().sum::<f64>() / blocks.count() as f64;
    let evidence = Evidence::new(&grid, &frames, &given, &structure, has_kernels.then_some(gain));
    let features = DataFeatures {
        is_scarce,
        has_kernels,
        is_dense: has_kernels && profile.is_dense,
        has_uneven_frames: !frames.are_evenly_spaced(),
        has_given_values: given.has_values(),
        has_nodes: grid.axes.iter().any(|axis| axis.has_nodes),
        shows_source: structure.has_source || values[..blocks.count()].iter().any(|&value| value != 0.0),
        size: grid.cells * names.len(),
    };
    let candidates = Candidates::new(twin, &structure, evidence, features, profile)?;

    let mut template = Solution::new(format!("{} twin", profile.name), solution.mesh.clone(), frames.times.clone());
    (template.length_unit, template.time_unit) = (solution.length_unit.clone(), solution.time_unit.clone());
    for (index, (name, field)) in names.iter().zip(fields).enumerate() {
        let rounded = Observed::rounded(name, field.precision, frames.magnitude(index), frames.variation(index));
        description.observed.push(Observed::new(name, rounded.precision.max(FINEST_FIT)));
        let mut own = Field::new(&field.name, Vec::new());
        (own.unit, own.location) = (field.unit.clone(), field.location);
        template.fields.push(own);
    }
    (description.objective, description.intervals) = (objective.words.clone(), frames.times.len() - 1);
    (description.has_start, description.facts.distinct_states) = (true, distinct_states);
    // The number of steps goes by the cells along an axis.
    description.facts.work_per_interval = candidates.features.size * grid.axes[0].len();
    let each = if has_kernels { KERNEL_OPERATIONS } else { GRAPH_OPERATIONS * structure.largest_group().max(1).pow(2) };
    description.facts.operations_per_step = candidates.features.size * each;
    // Closures of a scheme would fit scarce data whatever the scheme, and a slight misfit of that is no slight fault.
    description.shapes_schemes = !is_scarce;
    let rounding = description.observed.iter().map(|field| field.precision).fold(0.0, f64::max);
    description.facts.noise_floor = if is_scarce { rounding } else { SUFFICIENT_FIT };
    description.facts.scheme_resolution = description.facts.noise_floor;
    description.assumptions = candidates.evidence.assumptions(&grid, profile.cure_of_sides);
    let can_balance = structure.has_diffusion || candidates.features.shows_source;
    let first_frame = FirstFrame::new(&grid, &frames, can_balance);
    // Controls of the first frame's values say that nothing else moves them.
    let is_start_open = twin.start.is_none() && !controls.initial;
    description.assumptions.extend(first_frame.assumption(MOVING_START).filter(|_| is_start_open));
    let mut problem = Problem {
        first_frame,
        named_spin_up: FirstFrame::named(twin.start, controls.initial)?,
        programs: Arc::default(),
        frames: Arc::new(frames),
        reading: None,
        grid,
        equations,
        structure,
        given,
        blocks,
        initial,
        objective,
        candidates,
        template,
    };
    problem.programs = Arc::new(programs(&problem));
    description.assumptions.extend(hidden_choices(&problem));
    Ok((problem, description, guesses))
}
