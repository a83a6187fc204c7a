//! The controls that the schedule offers.

use graytwin_sdk::{Control, Drawing, Inputs, Mark, Real, View};

/// A number of the schedule: fixed, or the control with that index.
#[derive(Clone, Copy)]
pub enum Setting {
    Fixed(f64),
    Control(usize),
}

impl Setting {
    pub fn get<T: Real>(self, inputs: &impl Inputs<T>) -> T {
        match self {
            Self::Fixed(value) => T::from(value),
            Self::Control(index) => inputs.control(index),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Rate,
    Concentration,
    Bhp,
    Thp,
    Group,
}

const TITLES: [&str; 5] =
    ["Well rates", "Injected concentrations", "Bottom-hole pressures", "Tubing-head pressures", "Group targets"];

/// Controls are ordered by their owner's number, their kind and their report step.
pub type Key = (usize, Kind, usize);

/// A number that could be a control.
pub struct Candidate<'a> {
    pub key: Key,
    /// The control's name up to its step.
    pub owner: &'a str,
    pub value: f64,
    pub scale: f64,
    pub unit: &'a str,
    /// As [`Control::kind`].
    pub words: &'a str,
}

/// Collects the controls in one pass over the schedule, and gives out their indices in a second.
pub struct Offer {
    /// For each [`Kind`].
    wanted: [bool; 5],
    first_step: usize,
    controls: Vec<(Key, String, Control)>,
    is_closed: bool,
}

impl Offer {
    pub fn new(wanted: [bool; 5], first_step: usize) -> Self {
        Self { wanted, first_step, controls: Vec::new(), is_closed: false }
    }

    pub fn setting(&mut self, Candidate { key, owner, value, scale, unit, words }: Candidate) -> Setting {
        if self.is_closed {
            return self
                .controls
                .binary_search_by_key(&key, |(key, ..)| *key)
                .map_or(Setting::Fixed(value), Setting::Control);
        }
        if self.wanted[key.1 as usize] {
            let infix = ["", "concentration/", "bhp/", "thp/", ""][key.1 as usize];
            let mut control = Control::new(format!("{owner}/{infix}{}", self.first_step + key.2), value, scale);
            (control.unit, control.kind) = (unit.into(), words.into());
            self.controls.push((key, owner.into(), control));
        }
        Setting::Fixed(value)
    }

    pub fn close(&mut self) {
        self.controls.sort_by_key(|(key, ..)| *key);
        self.is_closed = true;
    }

    /// `middles` holds the time in the middle of each report step.
    pub fn into_parts(self, middles: &[f64], time_unit: &str) -> (Vec<Control>, Vec<View>) {
        let mut views =
            TITLES.map(|title| View::new(Drawing::Curves, title, &[("middle of the report step", time_unit)])).to_vec();
        for (index, ((_, kind, period), owner, _)) in self.controls.iter().enumerate() {
            let mut mark = Mark::new(index, [middles[*period], 0.0]);
            mark.series = owner.clone();
            views[*kind as usize].marks.push(mark);
        }
        views.retain(|view| !view.marks.is_empty());
        (self.controls.into_iter().map(|(.., control)| control).collect(), views)
    }
}
