//! The conditions on each side: those that the config gives, and how any is imposed on a line of cells.

use graytwin_finite_volume::quantity::Quantity;
use graytwin_sdk::{Control, Error, Formula, Inputs, Real, Result};

use crate::frames::Frames;
use crate::grid::{COORDINATES, Grid};
use crate::method::{End, Ends, Placement, SIDES};
use crate::settings::{Boundary, Condition, TwinSettings};
use crate::symbolic::MARGIN;

/// A value or a flux on a side.
#[derive(Clone)]
pub enum Amount {
    Given {
        formula: Formula,
        /// The control that adds to it, and the value at which that adds nothing.
        control: Option<(usize, f64)>,
    },
    Parameter(usize),
}

/// One field's condition on one side.
#[derive(Clone)]
pub struct Rule {
    pub end: End,
    pub amount: Option<Amount>,
}

/// Something for each axis, side and field.
pub type BySide<T> = Vec<[Vec<T>; 2]>;

/// An axis, a side and a field.
pub type Slot = (usize, usize, usize);

/// What the config gives.
#[derive(Clone)]
pub struct Given(BySide<Option<Rule>>);

fn rule(key: &str, condition: &Condition) -> Result<(Rule, f64)> {
    let (end, amount) = match condition {
        Condition::Plain(Quantity::Formula(word)) if word.trim().chars().all(char::is_alphabetic) && word.len() > 2 => {
            let end = match word.trim().to_lowercase().as_str() {
                "periodic" => End::Periodic,
                "outflow" | "open" => End::Outflow,
                "wall" => End::Wall,
                _ => {
                    let best =
                        graytwin_sdk::syntax::nearest(word, ["periodic", "outflow", "wall"]).map_or("", |it| it.0);
                    let message =
                        format!("is no condition; did you mean \"{best}\"? Or give a value, or {{ flux = ... }}");
                    return Err(Error::config(key, message));
                }
            };
            return Ok((Rule { end, amount: None }, 0.0));
        }
        Condition::Plain(value) | Condition::Value { value } => (End::Value, value),
        Condition::Flux { flux } => (End::Flux, flux),
    };
    let formula = amount.parse(key, &["t", "x", "y", "z"])?;
    let number = if let Quantity::Number(number) = amount { *number } else { 0.0 };
    Ok((Rule { end, amount: Some(Amount::Given { formula, control: None }) }, number))
}

impl Given {
    /// With `controls`, each value and flux becomes one more of them.
    pub fn new(
        settings: &TwinSettings,
        fields: &[&str],
        grid: &Grid,
        frames: &Frames,
        mut controls: Option<&mut Vec<Control>>,
    ) -> Result<Self> {
        let mut tables = vec![("twin.boundary".to_string(), settings.boundary.as_ref())];
        let own =
            |field: &&str| (format!("twin.equations.{field}.boundary"), settings.equations[*field].boundary.as_ref());
        tables.extend(fields.iter().map(own));
        for (key, table) in &tables {
            let Some(sides @ Boundary::BySide(_)) = table else { continue };
            let is_missing = |origin: &usize| grid.axes.iter().all(|axis| axis.origin != *origin);
            for (origin, side) in (0..3).filter(is_missing).flat_map(|origin| [(origin, 0), (origin, 1)]) {
                if sides.at(origin, side).is_some() {
                    let message = format!("the grid has no {} axis; remove it", COORDINATES[origin]);
                    return Err(Error::config(format!("{key}.{}", SIDES[origin][side]), message));
                }
            }
        }
        let mut given = Vec::new();
        for axis in &grid.axes {
            let mut sides = [Vec::new(), Vec::new()];
            for (side, field) in [0, 1].into_iter().flat_map(|side| (0..fields.len()).map(move |field| (side, field))) {
                let name = SIDES[axis.origin][side];
                let found = [&tables[1 + field], &tables[0]].into_iter().find_map(|(key, table)| {
                    let is_by_side = matches!(table, Some(Boundary::BySide(_)));
                    Some(rule(
                        &if is_by_side { format!("{key}.{name}") } else { key.clone() },
                        (*table)?.at(axis.origin, side)?,
                    ))
                });
                let mut found = found.transpose()?;
                if let (Some((Rule { end, amount: Some(Amount::Given { control, .. }) }, value)), Some(controls)) =
                    (&mut found, &mut controls)
                {
                    let pace = if *end == End::Flux { frames.typical_speed(grid) } else { 1.0 };
                    *control = Some((controls.len(), *value));
                    controls.push(Control::new(
                        format!("boundary/{}/{name}", fields[field]),
                        *value,
                        pace * frames.variation(field),
                    ));
                }
                sides[side].push(found.map(|(rule, _)| rule));
            }
            let periodic = sides.iter().flatten().flatten().filter(|rule| rule.end == End::Periodic).count();
            if periodic > 0 && periodic < sides.iter().flatten().flatten().count() {
                let key = &tables.iter().rfind(|(_, table)| table.is_some()).unwrap_or(&tables[0]).0;
                let message = format!(
                    "along {}, either all fields are periodic on both sides or none is",
                    COORDINATES[axis.origin]
                );
                return Err(Error::config(key, message));
            } else if periodic > 0 {
                sides.iter_mut().for_each(|rules| rules.fill(Some(Rule { end: End::Periodic, amount: None })));
            }
            given.push(sides);
        }
        Ok(Self(given))
    }

    /// The fields of which the config says nothing on that side.
    pub fn open_fields(&self, axis: usize, side: usize) -> impl Iterator<Item = usize> + '_ {
        self.0[axis][side].iter().enumerate().filter(|(_, rule)| rule.is_none()).map(|(field, _)| field)
    }

    pub fn ends_along(&self, axis: usize) -> impl Iterator<Item = End> + '_ {
        self.0[axis].iter().flatten().flatten().map(|rule| rule.end)
    }

    pub fn has_values(&self) -> bool {
        (0..self.0.len()).any(|axis| self.ends_along(axis).any(|end| end == End::Value))
    }

    /// The values and fluxes that `ends` leave to be learned, in the order of their parameters.
    pub fn parameters(&self, ends: &Ends) -> Vec<(Slot, End)> {
        let mut slots = Vec::new();
        for (axis, side) in (0..self.0.len()).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            if let Some(end @ (End::Value | End::Flux)) = ends[axis][side] {
                slots.extend(self.open_fields(axis, side).map(|field| ((axis, side, field), end)));
            }
        }
        slots
    }

    /// Every rule. The parameters are those of `ends`, from the index `first` on, and `taken` may differ from them.
    pub fn rules(&self, ends: &Ends, first: usize, taken: &Ends) -> BySide<Rule> {
        let parameters = self.parameters(ends);
        let of_side = |axis: usize, side: usize| {
            let rule = |(field, given): (usize, &Option<Rule>)| {
                let index = parameters.iter().position(|(slot, _)| *slot == (axis, side, field));
                let (end, amount) =
                    (taken[axis][side].unwrap_or(End::Outflow), index.map(|at| Amount::Parameter(first + at)));
                given.clone().unwrap_or(Rule { end, amount })
            };
            self.0[axis][side].iter().enumerate().map(rule).collect()
        };
        (0..self.0.len()).map(|axis| [of_side(axis, 0), of_side(axis, 1)]).collect()
    }
}

/// The conditions of one scheme.
pub struct Conditions {
    pub rules: BySide<Rule>,
    pub placement: Placement,
    /// For each axis, the field that changes its sign at a wall. With none, nothing flows through a wall.
    pub odd: Vec<Option<usize>>,
}

/// A line of cells at some time.
#[derive(Clone, Copy)]
pub struct Line<'a, T> {
    pub grid: &'a Grid,
    pub axis: usize,
    pub first: usize,
    pub time: T,
}

impl Rule {
    fn amount<T: Real>(
        &self,
        Line { grid, axis, first, time }: Line<'_, T>,
        side: usize,
        inputs: &impl Inputs<T>,
    ) -> T {
        match &self.amount {
            Some(Amount::Given { formula, control }) => {
                let mut variables = [time, T::zero(), T::zero(), T::zero()];
                for (at, other) in grid.axes.iter().enumerate() {
                    let place = if at == axis { other.edges[side * other.len()] } else { grid.coordinate(first, at) };
                    variables[1 + other.origin] = T::from(place);
                }
                let value = formula.evaluate(&variables);
                control.map_or(value, |(index, neutral)| value + (inputs.control(index) - neutral))
            }
            Some(Amount::Parameter(index)) => inputs.parameter(*index),
            None => T::zero(),
        }
    }
}

impl Conditions {
    /// Whether a value lies on that side's face, half a cell from the last one.
    pub fn is_on_face(&self, axis: usize, side: usize) -> bool {
        matches!(self.placement, Placement::Face | Placement::HalfCell)
            && self.rules[axis][side].iter().any(|rule| rule.end == End::Value)
    }

    /// Fills the [`MARGIN`] ghost cells at both ends of a field's line.
    pub fn fill_ghosts<T: Real>(&self, line: Line<'_, T>, field: usize, padded: &mut [T], inputs: &impl Inputs<T>) {
        let last = padded.len() - 1;
        for (side, rules) in self.rules[line.axis].iter().enumerate() {
            let (rule, from_end) =
                (&rules[field], |distance: usize| if side == 0 { distance } else { last - distance });
            let value = if rule.end == End::Value { rule.amount(line, side, inputs) } else { T::zero() };
            for depth in 0..MARGIN {
                let mirrored = padded[from_end(MARGIN + depth)];
                padded[from_end(MARGIN - 1 - depth)] = match rule.end {
                    End::Periodic => padded[from_end(last - MARGIN - depth)],
                    End::Wall if self.odd[line.axis] == Some(field) => -mirrored,
                    End::Wall => mirrored,
                    End::Value if self.placement == Placement::Mirror => value * 2.0 - mirrored,
                    End::Value => value,
                    End::Outflow | End::Held | End::Copied | End::Flux => padded[from_end(MARGIN)],
                };
            }
        }
    }

    /// Replaces the first and the last of a field's fluxes along a line, where a condition sets them. Of several parts
    /// of a flux, only one `is_main` and carries what is set.
    pub fn set_fluxes<T: Real>(
        &self,
        line: Line<'_, T>,
        field: usize,
        fluxes: &mut [T],
        is_main: bool,
        inputs: &impl Inputs<T>,
    ) {
        for (side, rules) in self.rules[line.axis].iter().enumerate() {
            let face = side * (fluxes.len() - 1);
            match rules[field].end {
                End::Flux => fluxes[face] = if is_main { rules[field].amount(line, side, inputs) } else { T::zero() },
                End::Wall if self.odd[line.axis].is_none() => fluxes[face] = T::zero(),
                _ => {}
            }
        }
    }

    /// Sets the outermost cells of a `new` state, where a condition does.
    pub fn constrain<T: Real>(&self, grid: &Grid, old: &[T], new: &mut [T], time: T, inputs: &impl Inputs<T>) {
        for (axis, side) in (0..self.rules.len()).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            for (field, rule) in self.rules[axis][side].iter().enumerate() {
                let is_set = rule.end == End::Value && self.placement == Placement::Node;
                if !is_set && !matches!(rule.end, End::Held | End::Copied) {
                    continue;
                }
                for first in grid.lines(axis) {
                    let [outer, inner] = [0, 1].map(|depth| field * grid.cells + grid.inside(first, axis, side, depth));
                    new[outer] = match rule.end {
                        End::Held => old[outer],
                        End::Copied => new[inner],
                        _ => rule.amount(Line { grid, axis, first, time }, side, inputs),
                    };
                }
            }
        }
    }
}
