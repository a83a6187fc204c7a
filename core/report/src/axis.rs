//! An axis: its range, and round numbers along it.

/// The least and the greatest finite value; `(0, 0)` if there is none.
pub fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite()).map(|value| (value, value));
    finite.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Spacing {
    Linear,
    /// Linear, with ticks at whole numbers.
    Whole,
    Logarithmic,
}

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    /// The ends; for a logarithmic axis, their exponents.
    pub low: f64,
    pub high: f64,
    spacing: Spacing,
}

impl Axis {
    /// A linear axis from end to end.
    pub fn new(label: &str, (low, high): (f64, f64)) -> Self {
        let size = low.abs().max(high.abs());
        let margin = if size < 1e-290 {
            1.0
        } else if high - low <= 1e-11 * size {
            0.05 * size
        } else {
            0.0
        };
        Self { label: label.into(), low: low - margin, high: high + margin, spacing: Spacing::Linear }
    }

    /// An axis with a little room beyond the values.
    pub fn around(label: &str, spacing: Spacing, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = match spacing {
            Spacing::Logarithmic => range(values.into_iter().map(f64::log10)),
            _ => range(values),
        };
        let room = 0.04 * (high - low);
        let ends = match spacing {
            Spacing::Linear => (low - room, high + room),
            Spacing::Whole => (low - room.max(0.6), high + room.max(0.6)),
            Spacing::Logarithmic => ((low - 0.05).floor(), (high + 0.05).ceil()),
        };
        Self { spacing, ..Self::new(label, ends) }
    }

    pub fn with_whole_ticks(self) -> Self {
        Self { spacing: Spacing::Whole, ..self }
    }

    /// 0 at the low end, 1 at the high one.
    pub fn share(&self, value: f64) -> f64 {
        let place = if self.spacing == Spacing::Logarithmic { value.log10() } else { value };
        (place - self.low) / (self.high - self.low)
    }

    /// The share and the text of about `most` round numbers, or fewer.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let least = (self.high - self.low) / most.max(2) as f64;
        let least = if self.spacing == Spacing::Linear { least } else { least.max(1.0) };
        let power = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().map(|m| m * power).find(|&step| step >= least).unwrap_or(10.0 * power);
        let first = (self.low / step - 1e-9).ceil();
        let places = (0..=most.max(2)).map(|index| (first + index as f64) * step);
        let size = self.low.abs().max(self.high.abs());
        let last_digit = (step.log10() + 1e-9).floor();
        let text = |place: f64| match self.spacing {
            Spacing::Logarithmic => format!("1e{}", place.round() as i32),
            _ if place == 0.0 => "0".into(),
            _ if (5e-3..1e6).contains(&size) => format!("{place:.*}", (-last_digit).max(0.0) as usize),
            _ => format!("{place:.*e}", ((place.abs().log10() + 1e-9).floor() - last_digit).clamp(0.0, 15.0) as usize),
        };
        let inside = places.filter(|&place| place.is_finite() && place <= self.high + 1e-9 * step);
        inside.map(|place| ((place - self.low) / (self.high - self.low), text(place).replace('-', "−"))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(axis: &Axis) -> Vec<String> {
        axis.ticks(4).into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn ticks_are_round_and_tell_close_numbers_apart() {
        assert_eq!(texts(&Axis::new("", (-0.1, 0.65))), ["0", "0.2", "0.4", "0.6"]);
        assert_eq!(texts(&Axis::new("", (1e5, 1e5 + 0.03))), ["100000.00", "100000.01", "100000.02", "100000.03"]);
        assert_eq!(texts(&Axis::new("", (0.0, 1.6e-7))), ["0", "5e−8", "1.0e−7", "1.5e−7"]);
        assert_eq!(texts(&Axis::around("", Spacing::Logarithmic, [0.0, 2e-3, 0.5])), ["1e−3", "1e−2", "1e−1", "1e0"]);
    }

    #[test]
    fn an_axis_of_one_value_or_none_has_length() {
        for values in [vec![], vec![f64::NAN], vec![0.0], vec![-3e200, -3e200]] {
            let axis = Axis::around("", Spacing::Linear, values);
            assert!(axis.low < axis.high && !axis.ticks(4).is_empty());
        }
    }
}
