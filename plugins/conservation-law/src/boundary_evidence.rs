//! What the frames show of the sides for which the config gives no condition.

use graytwin_finite_volume::quantity::word;
use graytwin_sdk::{Assumption, Stake};

use crate::boundary::SpecifiedConditions;
use crate::frames::Frames;
use crate::grid::Grid;
use crate::method::{BoundaryKind, BoundaryKinds, SIDES};
use crate::structure::Structure;

/// A side that changes by less than this share of the fields' ranges shows too little of its condition.
const UNREACHED: f64 = 1e-3;
/// What a side that no wave reaches may be taken for.
pub const READINGS: [BoundaryKind; 4] =
    [BoundaryKind::Outflow, BoundaryKind::Wall, BoundaryKind::Held, BoundaryKind::Periodic];

/// The evidence on one side.
#[derive(Clone, Default)]
pub struct Side {
    /// What scheme selection may try, the likeliest first. Empty if the config leaves nothing open.
    pub choices: Vec<BoundaryKind>,
    /// If no wave reaches it, those of [`READINGS`] that the frames allow.
    readings: Vec<BoundaryKind>,
}

impl Side {
    fn plain(&self) -> Option<BoundaryKind> {
        self.choices.first().map(|&kind| if kind == BoundaryKind::Periodic { kind } else { BoundaryKind::Outflow })
    }
}

#[derive(Clone)]
pub struct Evidence(pub Vec<[Side; 2]>);

/// The cells near one side.
#[derive(Clone, Copy)]
struct BoundaryCells<'a> {
    grid: &'a Grid,
    frames: &'a Frames,
    axis: usize,
    side: usize,
}

impl BoundaryCells<'_> {
    /// The mean size of something, as a share of each field's range. It is given a frame's values and the first frame's,
    /// each by their depth from the side; a depth of -1 is the other side.
    fn mean(&self, fields: &[usize], measure: impl Fn(&dyn Fn(isize) -> f64, &dyn Fn(isize) -> f64) -> f64) -> f64 {
        let (Self { grid, frames, axis, side }, mut sum, mut count) = (*self, 0.0, 0.0);
        for (frame, &field) in (0..frames.times.len()).flat_map(|frame| fields.iter().map(move |field| (frame, field)))
        {
            for first in grid.lines(axis) {
                let at = |frame: usize, depth: isize| {
                    let (side, depth) = if depth < 0 { (1 - side, 0) } else { (side, depth.unsigned_abs()) };
                    frames.field(frame, field)[grid.inside(first, axis, side, depth)]
                };
                sum += measure(&|depth| at(frame, depth), &|depth| at(0, depth)).abs() / frames.variation(field);
                count += 1.0;
            }
        }
        sum / f64::max(count, 1.0)
    }

    fn change(&self, fields: &[usize], depth: isize) -> f64 {
        self.mean(fields, |now, first| now(depth) - first(depth))
    }

    fn jump(&self, fields: &[usize], depth: isize) -> f64 {
        self.mean(fields, |now, _| now(depth + 1) - now(depth))
    }

    /// What it is if it is not periodic.
    fn evidence(&self, fields: &[usize], structure: &Structure) -> Side {
        let odd = structure.axes[self.axis].odd.filter(|odd| fields.contains(odd));
        let size_of_odd = |depth: isize| odd.map(|odd| self.mean(&[odd], |now, _| now(depth)));
        let is_unreached = self.change(fields, 1) < UNREACHED;
        let mut side = Side::default();
        if is_unreached {
            side.readings = vec![BoundaryKind::Outflow, BoundaryKind::Held];
            side.readings.extend(size_of_odd(0).is_some_and(|size| size < UNREACHED).then_some(BoundaryKind::Wall));
        }
        // An odd field falls to a third in the last cell before a wall.
        let reflects = size_of_odd(0).zip(size_of_odd(1)).is_some_and(|(outer, inner)| outer < 0.6 * inner);
        let is_held = self.change(fields, 0) < 1e-6 * self.change(fields, 1);
        let is_copied = self.jump(fields, 0) < 1e-6 * self.jump(fields, 1);
        let suggested =
            [(BoundaryKind::Wall, reflects), (BoundaryKind::Held, is_held), (BoundaryKind::Copied, is_copied)];
        side.choices.extend(suggested.into_iter().filter(|(_, is_seen)| *is_seen && !is_unreached).map(|(end, _)| end));
        side.choices.push(BoundaryKind::Outflow);
        side.choices.extend(
            (structure.has_flux() && !side.choices.contains(&BoundaryKind::Wall)).then_some(BoundaryKind::Wall),
        );
        // Diffusion reaches every cell a little, so even a faint change shows one that is held.
        side.choices.extend((is_held && is_unreached && structure.has_diffusion).then_some(BoundaryKind::Held));
        side.choices.extend([BoundaryKind::Value, BoundaryKind::Flux].into_iter().filter(|_| !is_unreached));
        side
    }
}

impl Evidence {
    /// For a scalar law with no diffusion and no source of its own, `gain` is what the control adds to its mean in the run.
    pub fn new(
        grid: &Grid,
        frames: &Frames,
        given: &SpecifiedConditions,
        structure: &Structure,
        gain: Option<f64>,
    ) -> Self {
        let along = |axis: usize| {
            let cells = [0, 1].map(|side| BoundaryCells { grid, frames, axis, side });
            let mut sides = [0, 1].map(|side| {
                let fields: Vec<usize> = given.open_fields(axis, side).collect();
                if fields.is_empty() { Side::default() } else { cells[side].evidence(&fields, structure) }
            });
            if given.ends_along(axis).next().is_none() && !grid.axes[axis].has_nodes {
                let is_still = sides.iter().all(|side| !side.readings.is_empty());
                // A shock may sit on the sides in some frames. Open sides would still lose or gain something, or differ more.
                let is_closed_loop =
                    gain.is_some_and(|gain| frames.is_conserved(gain) || Self::runs_on(grid, frames, axis, 2.0));
                let is_periodic = (Self::seems_periodic(grid, frames, axis) || is_closed_loop && !is_still)
                    && sides.iter().all(|side| side.choices[0] == BoundaryKind::Outflow);
                let all: Vec<usize> = (0..frames.fields()).collect();
                for side in &mut sides {
                    side.choices.insert(if is_periodic { 0 } else { side.choices.len() }, BoundaryKind::Periodic);
                    side.readings
                        .extend((is_still && cells[0].jump(&all, -1) < UNREACHED).then_some(BoundaryKind::Periodic));
                }
            }
            sides
        };
        Self((0..grid.axes.len()).map(along).collect())
    }

    /// Whether the fields run on from one side into the other about as smoothly as they do within.
    pub fn seems_periodic(grid: &Grid, frames: &Frames, axis: usize) -> bool {
        Self::runs_on(grid, frames, axis, 1.0)
    }

    /// Whether the jump between the sides is within `factor` times the sum of the jumps beside it.
    fn runs_on(grid: &Grid, frames: &Frames, axis: usize, factor: f64) -> bool {
        let (all, [low, high]) =
            ((0..frames.fields()).collect::<Vec<_>>(), [0, 1].map(|side| BoundaryCells { grid, frames, axis, side }));
        low.jump(&all, -1) <= factor * (low.jump(&all, 0) + high.jump(&all, 0)) + 1e-9
    }

    /// Whether the fields change enough on either side of an axis for a fit to show where the boundary lies.
    pub fn is_reached(grid: &Grid, frames: &Frames, axis: usize) -> bool {
        let all: Vec<usize> = (0..frames.fields()).collect();
        [0, 1].into_iter().any(|side| BoundaryCells { grid, frames, axis, side }.change(&all, 1) >= UNREACHED)
    }

    fn each(&self, end: impl Fn(usize, usize, &Side) -> Option<BoundaryKind>) -> BoundaryKinds {
        std::array::from_fn(|axis| [0, 1].map(|side| end(axis, side, &self.0.get(axis)?[side])))
    }

    pub fn likeliest(&self) -> BoundaryKinds {
        self.each(|_, _, side| side.choices.first().copied())
    }

    /// Outflow or, if that is likelier, periodic on each side that the config leaves open.
    pub fn plain(&self) -> BoundaryKinds {
        self.each(|_, _, side| side.plain())
    }

    /// `ends`, with the plain condition where they say nothing.
    pub fn completed(&self, ends: &BoundaryKinds) -> BoundaryKinds {
        self.each(|axis, side, own| ends[axis][side].or(own.plain()))
    }

    /// `ends` with one side changed, or both sides of an axis, or all.
    pub fn variants(&self, ends: &BoundaryKinds) -> Vec<BoundaryKinds> {
        let mut variants = Vec::new();
        for (axis, sides) in self.0.iter().enumerate() {
            for (side, end) in
                [0, 1].into_iter().flat_map(|side| sides[side].choices.iter().map(move |&end| (side, end)))
            {
                let changed = |is_changed: &dyn Fn(usize, usize) -> bool| {
                    self.each(|at, which, own| {
                        if is_changed(at, which) && own.choices.contains(&end) { Some(end) } else { ends[at][which] }
                    })
                };
                variants.extend([
                    changed(&|at, which| (at, which) == (axis, side)),
                    changed(&|at, _| at == axis),
                    changed(&|_, _| true),
                ]);
            }
        }
        variants.retain(|ends| {
            ends.iter()
                .all(|[low, high]| (*low == Some(BoundaryKind::Periodic)) == (*high == Some(BoundaryKind::Periodic)))
        });
        variants
    }

    /// `ends`, with each side that no wave reaches taken for `reading` if it may be.
    pub fn read_as(&self, ends: &BoundaryKinds, reading: BoundaryKind) -> BoundaryKinds {
        let mut read =
            self.each(|axis, side, own| if own.readings.contains(&reading) { Some(reading) } else { ends[axis][side] });
        for pair in read.iter_mut().filter(|pair| pair[0] != pair[1]) {
            pair.iter_mut()
                .filter(|end| **end == Some(BoundaryKind::Periodic))
                .for_each(|end| *end = Some(BoundaryKind::Outflow));
        }
        read
    }

    pub fn assumptions(&self, grid: &Grid, cure: &str) -> Vec<Assumption> {
        let names = |is_unreached: bool| {
            let sides = self.0.iter().zip(&grid.axes).flat_map(|(sides, axis)| sides.iter().zip(SIDES[axis.origin]));
            let meant = sides.filter(|(side, _)| side.readings.is_empty() != is_unreached);
            meant.filter_map(|(side, name)| Some(format!("{name} as {}", word(side.plain()?)))).collect::<Vec<_>>()
        };
        let (mut assumptions, unreached, selected) = (Vec::new(), names(true), names(false));
        if !unreached.is_empty() {
            let what = format!("Sides that hardly change are guessed: {}.", unreached.join(", "));
            let mut assumption =
                Assumption::new(Stake::Decides, what, "No wave reaches them to show their condition.", cure);
            let is_allowed = |&at: &usize| self.0.iter().flatten().any(|side| side.readings.contains(&READINGS[at]));
            assumption.readings = (0..READINGS.len()).filter(is_allowed).collect();
            assumptions.push(assumption);
        }
        if !selected.is_empty() {
            let what = format!("Sides are inferred: {}, unless the scheme's name says otherwise.", selected.join(", "));
            let effect = "With another condition the twin misses the data.";
            assumptions.push(Assumption::new(Stake::ShowsInFit, what, effect, cure));
        }
        assumptions
    }
}
