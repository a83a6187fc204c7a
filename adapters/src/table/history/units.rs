//! The units in which wells' rates and pressures are reported.

use graytwin_abi::Units;

use crate::calendar::seconds_in;

const ATMOSPHERE: f64 = 101_325.0;
const PSI: f64 = 6_894.757_293_168_361;
const BARREL: f64 = 0.158_987_294_928;
const CUBIC_FOOT: f64 = 0.028_316_846_592;

#[derive(Clone, Copy, PartialEq)]
pub enum Dimension {
    Time,
    LiquidRate,
    GasRate,
    Pressure,
}

/// From a table's unit to the deck's.
#[derive(Clone, Copy, PartialEq)]
pub struct Conversion {
    factor: f64,
    offset: f64,
}

impl Conversion {
    pub const NONE: Self = Self { factor: 1.0, offset: 0.0 };

    pub fn apply(self, value: f64) -> f64 {
        value * self.factor + self.offset
    }
}

impl Dimension {
    pub fn unit_of_deck(self, deck: &Units) -> String {
        let time = if deck.sizes.time == 3600.0 { "hour" } else { "day" };
        match self {
            Self::Time => format!("{time}s"),
            Self::LiquidRate => format!("{}/{time}", deck.surface_volume),
            Self::GasRate => format!("{}/{time}", deck.gas_volume),
            Self::Pressure => deck.pressure.clone(),
        }
    }

    /// For a message.
    pub fn examples(self) -> &'static str {
        match self {
            Self::Time => "time, such as days or hours",
            Self::LiquidRate => "rate at the surface, such as sm3/day or stb/day",
            Self::GasRate => "rate at the surface, such as sm3/day or Mscf/day",
            Self::Pressure => "pressure, such as bar, barg, psia or kPa",
        }
    }

    /// `None` if the text is no unit of this dimension.
    pub fn conversion(self, unit: &str, deck: &Units) -> Option<Conversion> {
        let ((size, zero), (decks, _)) = (self.in_si(unit)?, self.in_si(&self.unit_of_deck(deck))?);
        Some(Conversion { factor: size / decks, offset: zero / decks })
    }

    /// A unit's size and its zero.
    fn in_si(self, unit: &str) -> Option<(f64, f64)> {
        let plain = unit.to_lowercase().replace(" per ", "/").replace("_per_", "/").replace('³', "3").replace('²', "2");
        let plain = plain.replace(['^', '*', '(', ')', '.'], "");
        match self {
            Self::Time => {
                let unit = [" since start", " from start"].iter().find_map(|words| plain.strip_suffix(words));
                seconds_in(unit.unwrap_or(&plain)).map(|size| (size, 0.0))
            }
            Self::Pressure => pressure(&plain.replace([' ', '_'], "")),
            _ => rate(&plain).map(|size| (size, 0.0)),
        }
    }
}

/// A last `g` says gauge, and a last `a` absolute, which all others are too.
fn pressure(unit: &str) -> Option<(f64, f64)> {
    let size = |unit: &str| match unit {
        "pa" => Some(1.0),
        "kpa" => Some(1e3),
        "mpa" => Some(1e6),
        "bar" | "bars" => Some(1e5),
        "psi" => Some(PSI),
        "atm" => Some(ATMOSPHERE),
        "kg/cm2" | "kgf/cm2" => Some(98_066.5),
        _ => None,
    };
    let absolute = size(unit).or_else(|| size(unit.strip_suffix('a')?));
    absolute.map(|size| (size, 0.0)).or_else(|| Some((size(unit.strip_suffix('g')?)?, ATMOSPHERE)))
}

/// Of `stb/day`, `sm3_d`, `m3 s-1`, or the field's short forms such as `bopd` and `mscfd`.
fn rate(unit: &str) -> Option<f64> {
    let unit = unit.strip_suffix("-1").or(unit.strip_suffix("⁻¹")).unwrap_or(unit);
    let (amount, time) = match unit {
        "bopd" | "bwpd" | "bwipd" => ("bbl", "d"),
        _ => unit
            .rsplit_once('/')
            .or(unit.rsplit_once([' ', '_']))
            .or(unit.strip_suffix("pd").or(unit.strip_suffix('d')).map(|amount| (amount, "d")))?,
    };
    // An M is a thousand before field units and may be a million before metric ones, so `Msm3` is not known.
    let volume = match amount.replace(' ', "").as_str() {
        "sm3" | "m3" | "scm" | "stdm3" => 1.0,
        "ksm3" | "e3m3" | "1000sm3" | "1000m3" => 1e3,
        "l" => 1e-3,
        "scc" | "cc" | "cm3" | "ml" => 1e-6,
        "stb" | "bbl" | "bbls" | "b" => BARREL,
        "mstb" | "mbbl" | "kbbl" => 1e3 * BARREL,
        "scf" | "ft3" => CUBIC_FOOT,
        "mscf" | "mcf" | "kscf" => 1e3 * CUBIC_FOOT,
        "mmscf" | "mmcf" => 1e6 * CUBIC_FOOT,
        _ => return None,
    };
    Some(volume / seconds_in(time)?)
}
