//! The unit systems of decks, and the unit in which a restart file holds POLYMER.

use graytwin_abi::{Field, Reservoir, Units};

use super::head;
use super::records::count;
use super::remarks::Remarks;

pub struct UnitSystem {
    pub name: &'static str,
    pub length: &'static str,
    pub time: &'static str,
    pub pressure: &'static str,
    surface_volume: &'static str,
    pub concentration: &'static str,
    /// The unit of concentration in kg/m3.
    concentration_in_si: f64,
    gravity: f64,
    gas_volume: &'static str,
    reservoir_volume: &'static str,
    /// The unit of gas in that of liquid, and that in the unit of length, cubed.
    pub gas_in_liquid: f64,
    pub liquid_in_length: f64,
    pub atmosphere: f64,
    /// The unit of length in m, and that of density in kg/m3.
    metres: f64,
    density_in_si: f64,
}

const STANDARD_GRAVITY: f64 = 9.80665;
const ATMOSPHERE: f64 = 101_325.0;
const CUBIC_FEET_IN_BARREL: f64 = 9702.0 / 1728.0;
const METRIC: UnitSystem = UnitSystem {
    name: "METRIC",
    length: "m",
    time: "days",
    pressure: "barsa",
    surface_volume: "sm3",
    concentration: "kg/sm3",
    concentration_in_si: 1.0,
    gravity: STANDARD_GRAVITY / 1e5,
    gas_volume: "sm3",
    reservoir_volume: "rm3",
    gas_in_liquid: 1.0,
    liquid_in_length: 1.0,
    atmosphere: ATMOSPHERE / 1e5,
    metres: 1.0,
    density_in_si: 1.0,
};
/// In the order of their codes in INTEHEAD, from 1.
static SYSTEMS: [UnitSystem; 4] = [
    METRIC,
    UnitSystem {
        name: "FIELD",
        length: "ft",
        time: "days",
        pressure: "psia",
        surface_volume: "STB",
        concentration: "lb/STB",
        concentration_in_si: 0.453_592_37 / 0.158_987_294_928,
        gravity: 1.0 / 144.0,
        gas_volume: "Mscf",
        reservoir_volume: "rb",
        gas_in_liquid: 1000.0 / CUBIC_FEET_IN_BARREL,
        liquid_in_length: CUBIC_FEET_IN_BARREL,
        atmosphere: 14.695_948_8,
        metres: 0.3048,
        density_in_si: 0.453_592_37 / (0.3048 * 0.3048 * 0.3048),
    },
    UnitSystem {
        name: "LAB",
        length: "cm",
        time: "hours",
        pressure: "atma",
        surface_volume: "scc",
        concentration: "g/scc",
        concentration_in_si: 1000.0,
        gravity: 10.0 * STANDARD_GRAVITY / ATMOSPHERE,
        gas_volume: "scc",
        reservoir_volume: "rcc",
        atmosphere: 1.0,
        metres: 0.01,
        density_in_si: 1000.0,
        ..METRIC
    },
    UnitSystem { name: "PVT-M", pressure: "atma", gravity: STANDARD_GRAVITY / ATMOSPHERE, atmosphere: 1.0, ..METRIC },
];

impl UnitSystem {
    /// The system that an INTEHEAD names.
    pub fn of(header: &[f64]) -> Option<&'static Self> {
        SYSTEMS.get(count(header, head::UNITS).checked_sub(1)?)
    }

    pub fn units(&self) -> Units {
        let mut units = Units::default();
        units.pressure = self.pressure.into();
        units.surface_volume = self.surface_volume.into();
        units.concentration = self.concentration.into();
        (units.gas_volume, units.reservoir_volume) = (self.gas_volume.into(), self.reservoir_volume.into());
        units.gravity = self.gravity;
        units.year = if self.time == "hours" { 365.25 * 24.0 } else { 365.25 };
        let sizes = &mut units.sizes;
        (sizes.length, sizes.density, sizes.time) = (self.metres, self.density_in_si, 365.25 * 86400.0 / units.year);
        sizes.pressure = ATMOSPHERE / self.atmosphere;
        sizes.reservoir_volume = self.liquid_in_length * self.metres.powi(3);
        units
    }

    /// Brings POLYMER to the deck's unit. ECLIPSE writes that unit, and OPM Flow 2022.10 always writes kg/m3.
    ///
    /// The header tells the writer but not its release, so the injected concentration has the last word: the cells
    /// of an injector come to it, and no cell passes it by much.
    pub fn settle_polymer(&self, polymer: &mut Field, header: &[f64], reservoir: &Reservoir, remarks: &mut Remarks) {
        let (factor, unit) = (self.concentration_in_si, self.concentration);
        let Some(peak) = (factor != 1.0).then(|| polymer.range().1).filter(|&peak| peak > 0.0) else { return };
        let is_flow = head::is_flows(header);
        let injected = reservoir.wells.iter().flatten().filter_map(|well| well.concentration).fold(0.0, f64::max);
        let starts_clean = polymer.frames[0].iter().all(|&value| value <= 0.0);
        let ratio = (injected > 0.0 && starts_clean).then(|| peak / injected);
        let is_too_high = ratio.is_some_and(|ratio| ratio > factor.sqrt());
        let matches = ratio.is_some_and(|ratio| (ratio - 1.0).abs() < 0.01);
        let is_si = is_flow && !matches;
        if is_si {
            polymer.frames.iter_mut().flat_map(|frame| frame.iter_mut()).for_each(|value| *value /= factor);
        }
        let check = |peak: f64| format!("Its largest value is then {peak:.4} {unit}: check that against the deck");
        match (is_flow, is_si, is_too_high) {
            (true, true, true) => remarks.note(format!("POLYMER is converted to {unit} from OPM Flow's kg/m3.")),
            (true, true, false) => remarks.note(format!(
                "POLYMER is taken to be in kg/m3, as OPM Flow 2022.10 writes it, but the injected concentration \
                 (WCIR and WWIR in SUMMARY) does not confirm that. {}.",
                check(peak / factor)
            )),
            (true, false, _) => remarks.note(format!(
                "POLYMER is taken to be in {unit}, not in OPM Flow's usual kg/m3, because it rises just to the \
                 injected concentration. {}.",
                check(peak)
            )),
            (false, _, true) => remarks.note(format!(
                "POLYMER is taken to be in {unit}, as ECLIPSE writes it, but far exceeds the injected \
                 {injected:.4}. {}.",
                check(peak)
            )),
            (false, _, false) => {}
        }
    }
}
