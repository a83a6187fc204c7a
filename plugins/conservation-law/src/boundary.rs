//! The conditions on each side: those that the config gives, and how any is imposed on a line of cells.

use graytwin_finite_volume::quantity::Quantity;
use graytwin_sdk::{Control, Error, Formula, Inputs, Real, Result};

use crate::frames::Frames;
use crate::grid::{COORDINATES, Grid};
use crate::method::{BoundaryKind, BoundaryKinds, Placement, SIDES};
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
    pub kind: BoundaryKind,
    pub amount: Option<Amount>,
}

/// Something for each axis, side and field.
pub type BySide<T> = Vec<[Vec<T>; 2]>;

/// An axis, a side and a field.
pub type Slot = (usize, usize, usize);

/// What the config gives.
#[derive(Clone)]
pub struct SpecifiedConditions(BySide<Option<Rule>>);

fn rule(key: &str, condition: &Condition) -> Result<(Rule, f64)> {
    let (end, amount) = match condition {
        Condition::Plain(Quantity::Formula(word)) if word.trim().chars().all(char::is_alphabetic) && word.len() > 2 => {
            let end = match word.trim().to_lowercase().as_str() {
                "periodic" => BoundaryKind::Periodic,
                "outflow" | "open" => BoundaryKind::Outflow,
                "wall" => BoundaryKind::Wall,
                _ => {
                    let best =
                        graytwin_sdk::syntax::nearest(word, ["periodic", "outflow", "wall"]).map_or("", |it| it.0);
                    let message =
                        format!("is no condition; did you mean \"{best}\"? Or give a value, or {{ flux = ... }}");
                    return Err(Error::config(key, message));
                }
            };
            return Ok((Rule { kind: end, amount: None }, 0.0));
        }
        Condition::Plain(value) | Condition::Value { value } => (BoundaryKind::Value, value),
        Condition::Flux { flux } => (BoundaryKind::Flux, flux),
    };
    let formula = amount.parse(key, &["t", "x", "y", "z"])?;
    let number = if let Quantity::Number(number) = amount { *number } else { 0.0 };
    Ok((Rule { kind: end, amount: Some(Amount::Given { formula, control: None }) }, number))
}

impl SpecifiedConditions {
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
                if let (
                    Some((Rule { kind: end, amount: Some(Amount::Given { control, .. }) }, value)),
                    Some(controls),
                ) = (&mut found, &mut controls)
                {
                    let pace = if *end == BoundaryKind::Flux { frames.typical_speed(grid) } else { 1.0 };
                    *control = Some((controls.len(), *value));
                    controls.push(Control::new(
                        format!("boundary/{}/{name}", fields[field]),
                        *value,
                        pace * frames.variation(field),
                    ));
                }
                sides[side].push(found.map(|(rule, _)| rule));
            }
            let periodic = sides.iter().flatten().flatten().filter(|rule| rule.kind == BoundaryKind::Periodic).count();
            if periodic > 0 && periodic < sides.iter().flatten().flatten().count() {
                let key = &tables.iter().rfind(|(_, table)| table.is_some()).unwrap_or(&tables[0]).0;
                let message = format!(
                    "along {}, either all fields are periodic on both sides or none is",
                    COORDINATES[axis.origin]
                );
                return Err(Error::config(key, message));
            } else if periodic > 0 {
                sides
                    .iter_mut()
                    .for_each(|rules| rules.fill(Some(Rule { kind: BoundaryKind::Periodic, amount: None })));
            }
            given.push(sides);
        }
        Ok(Self(given))
    }

    /// The fields of which the config says nothing on that side.
    pub fn open_fields(&self, axis: usize, side: usize) -> impl Iterator<Item = usize> + '_ {
        self.0[axis][side].iter().enumerate().filter(|(_, rule)| rule.is_none()).map(|(field, _)| field)
    }

    pub fn ends_along(&self, axis: usize) -> impl Iterator<Item = BoundaryKind> + '_ {
        self.0[axis].iter().flatten().flatten().map(|rule| rule.kind)
    }

    pub fn has_values(&self) -> bool {
        (0..self.0.len()).any(|axis| self.ends_along(axis).any(|end| end == BoundaryKind::Value))
    }

    /// The values and fluxes that `ends` leave to be learned, in the order of their parameters.
    pub fn parameters(&self, ends: &BoundaryKinds) -> Vec<(Slot, BoundaryKind)> {
        let mut slots = Vec::new();
        for (axis, side) in (0..self.0.len()).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            if let Some(end @ (BoundaryKind::Value | BoundaryKind::Flux)) = ends[axis][side] {
                slots.extend(self.open_fields(axis, side).map(|field| ((axis, side, field), end)));
            }
        }
        slots
    }

    /// Every rule. The parameters are those of `ends`, from the index `first` on, and `taken` may differ from them.
    pub fn rules(&self, ends: &BoundaryKinds, first: usize, taken: &BoundaryKinds) -> BySide<Rule> {
        let parameters = self.parameters(ends);
        let of_side = |axis: usize, side: usize| {
            let rule = |(field, given): (usize, &Option<Rule>)| {
                let index = parameters.iter().position(|(slot, _)| *slot == (axis, side, field));
                let (end, amount) =
                    (taken[axis][side].unwrap_or(BoundaryKind::Outflow), index.map(|at| Amount::Parameter(first + at)));
                given.clone().unwrap_or(Rule { kind: end, amount })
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

impl<T: Real> Line<'_, T> {
    /// The time and the coordinates where the line meets a side.
    fn variables(self, side: usize) -> [T; 4] {
        let mut variables = [self.time, T::zero(), T::zero(), T::zero()];
        for (at, axis) in self.grid.axes.iter().enumerate() {
            let place =
                if at == self.axis { axis.edges[side * axis.len()] } else { self.grid.coordinate(self.first, at) };
            variables[1 + axis.origin] = T::from(place);
        }
        variables
    }
}

impl Rule {
    #[inline(never)]
    fn amount<T: Real>(&self, line: Line<'_, T>, side: usize, inputs: &impl Inputs<T>) -> T {
        match &self.amount {
            Some(Amount::Given { formula, control }) => {
                let value = formula.evaluate(&line.variables(side));
                control.map_or(value, |(index, neutral)| value + (inputs.control(index) - neutral))
            }
            Some(Amount::Parameter(index)) => inputs.parameter(*index),
            None => T::zero(),
        }
    }

    /// The derivative of its value or flux by the time.
    pub fn rate(&self, line: Line<'_, f64>, side: usize) -> f64 {
        let Some(Amount::Given { formula, .. }) = &self.amount else { return 0.0 };
        formula.slope(&line.variables(side), 0)
    }

    pub fn is_controlled(&self) -> bool {
        matches!(self.amount, Some(Amount::Given { control: Some(_), .. }))
    }
}

impl Conditions {
    /// Whether a value lies on that side's face, half a cell from the last one.
    pub fn is_on_face(&self, axis: usize, side: usize) -> bool {
        matches!(self.placement, Placement::Face | Placement::HalfCell)
            && self.rules[axis][side].iter().any(|rule| rule.kind == BoundaryKind::Value)
    }

    /// Fills the [`MARGIN`] ghost cells at both ends of a field's line.
    pub fn fill_ghosts<T: Real>(&self, line: Line<'_, T>, field: usize, padded: &mut [T], inputs: &impl Inputs<T>) {
        let last = padded.len() - 1;
        for (side, rules) in self.rules[line.axis].iter().enumerate() {
            let (rule, from_end) =
                (&rules[field], |distance: usize| if side == 0 { distance } else { last - distance });
            let value = if rule.kind == BoundaryKind::Value { rule.amount(line, side, inputs) } else { T::zero() };
            for depth in 0..MARGIN {
                let mirrored = padded[from_end(MARGIN + depth)];
                padded[from_end(MARGIN - 1 - depth)] = match rule.kind {
                    BoundaryKind::Periodic => padded[from_end(last - MARGIN - depth)],
                    BoundaryKind::Wall if self.odd[line.axis] == Some(field) => -mirrored,
                    BoundaryKind::Wall => mirrored,
                    BoundaryKind::Value if self.placement == Placement::Mirror => value * 2.0 - mirrored,
                    BoundaryKind::Value => value,
                    BoundaryKind::Outflow | BoundaryKind::Held | BoundaryKind::Copied | BoundaryKind::Flux => {
                        padded[from_end(MARGIN)]
                    }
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
            match rules[field].kind {
                BoundaryKind::Flux => {
                    fluxes[face] = if is_main { rules[field].amount(line, side, inputs) } else { T::zero() }
                }
                BoundaryKind::Wall if self.odd[line.axis].is_none() => fluxes[face] = T::zero(),
                _ => {}
            }
        }
    }

    /// Sets the outermost cells of a `new` state, where a condition does.
    pub fn constrain<T: Real>(&self, grid: &Grid, old: &[T], new: &mut [T], time: T, inputs: &impl Inputs<T>) {
        for (axis, side) in (0..self.rules.len()).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            for (field, rule) in self.rules[axis][side].iter().enumerate() {
                let is_set = rule.kind == BoundaryKind::Value && self.placement == Placement::Node;
                if !is_set && !matches!(rule.kind, BoundaryKind::Held | BoundaryKind::Copied) {
                    continue;
                }
                for first in grid.lines(axis) {
                    let [outer, inner] = [0, 1].map(|depth| field * grid.cells + grid.inside(first, axis, side, depth));
                    new[outer] = match rule.kind {
                        BoundaryKind::Held => old[outer],
                        BoundaryKind::Copied => new[inner],
                        _ => rule.amount(Line { grid, axis, first, time }, side, inputs),
                    };
                }
            }
        }
    }
}
