//! The wells' simulated rates and pressures, beside what was measured in the field.

use std::collections::BTreeMap;

use graytwin_abi::{Solution, Well, WellControl};

/// A quantity in time, of which there are measurements.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Curve {
    /// Whose it is, and what.
    pub name: String,
    /// The units of time and of the value.
    pub units: [String; 2],
    /// Pairs of a time and a value.
    pub simulated: Vec<[f64; 2]>,
    /// The same.
    pub measured: Vec<[f64; 2]>,
}

/// In the order of [`Well::measured`].
fn simulated(well: &Well) -> [Option<f64>; 4] {
    let mut rates = [0.0; 3];
    for completion in &well.completions {
        let own = [completion.rates[0], completion.rates[1], completion.gas_rate];
        (0..3).for_each(|phase| rates[phase] += if well.is_injector { -own[phase] } else { own[phase] });
    }
    [Some(rates[0]), Some(rates[1]), Some(rates[2]), (well.control != WellControl::Shut).then_some(well.bhp)]
}

/// Those of a run that are not zero throughout.
pub fn measured_curves(solution: &Solution) -> Vec<Curve> {
    let (Some(run), mut curves) = (&solution.reservoir, BTreeMap::<_, Curve>::new()) else { return Vec::new() };
    for (wells, &time) in run.wells.iter().zip(solution.times.iter().skip(1)) {
        for well in wells {
            for (at, (simulated, measured)) in simulated(well).into_iter().zip(well.measured).enumerate() {
                let curve = curves.entry((&well.name, at)).or_default();
                curve.simulated.extend(simulated.map(|value| [time, value]));
                curve.measured.extend(measured.map(|value| [time, value]));
            }
        }
    }
    let (units, time) = (&run.units, &solution.time_unit);
    let named = |((well, at), curve): ((&String, usize), Curve)| {
        let volume = if at == 2 { &units.gas_volume } else { &units.surface_volume };
        let unit = if at == 3 { units.pressure.clone() } else { format!("{volume}/{}", time.trim_end_matches('s')) };
        let name = format!("{well}: {}", ["oil rate", "water rate", "gas rate", "bottom-hole pressure"][at]);
        Curve { name, units: [time.clone(), unit], ..curve }
    };
    let shows = |curve: &Curve| {
        !curve.measured.is_empty() && curve.measured.iter().chain(&curve.simulated).any(|it| it[1] != 0.0)
    };
    curves.into_iter().map(named).filter(shows).collect()
}
