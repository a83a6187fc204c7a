//! What stands in square brackets: powers such as `[0 2 -1 0 0 0 0]`, or named units such as `[mm^2/s]`.

use super::dictionary::Token;
use crate::limits::NESTING;

const BASES: [&str; 7] = ["kg", "m", "s", "K", "mol", "A", "cd"];
/// Each with its size, in terms of the bases and of earlier ones.
const NAMED: [(&str, f64, &str); 42] = [
    ("Cd", 1.0, "cd"),
    ("g", 1e-3, "kg"),
    ("km", 1e3, "m"),
    ("cm", 1e-2, "m"),
    ("mm", 1e-3, "m"),
    ("um", 1e-6, "m"),
    ("ms", 1e-3, "s"),
    ("us", 1e-6, "s"),
    ("min", 60.0, "s"),
    ("hr", 3600.0, "s"),
    ("day", 86_400.0, "s"),
    ("kmol", 1e3, "mol"),
    ("l", 1e-3, "m^3"),
    ("ml", 1e-6, "m^3"),
    ("Hz", 1.0, "1/s"),
    ("N", 1.0, "kg m/s^2"),
    ("J", 1.0, "N m"),
    ("W", 1.0, "J/s"),
    ("Pa", 1.0, "N/m^2"),
    ("kPa", 1e3, "Pa"),
    ("MPa", 1e6, "Pa"),
    ("bar", 1e5, "Pa"),
    ("atm", 101_325.0, "Pa"),
    ("cSt", 1e-6, "m^2/s"),
    ("cP", 1e-3, "Pa s"),
    ("%", 1e-2, "1"),
    ("mass", 1.0, "kg"),
    ("length", 1.0, "m"),
    ("time", 1.0, "s"),
    ("temperature", 1.0, "K"),
    ("area", 1.0, "m^2"),
    ("volume", 1.0, "m^3"),
    ("density", 1.0, "kg/m^3"),
    ("velocity", 1.0, "m/s"),
    ("acceleration", 1.0, "m/s^2"),
    ("energy", 1.0, "J"),
    ("pressure", 1.0, "Pa"),
    ("kinematicPressure", 1.0, "m^2/s^2"),
    ("kinematicViscosity", 1.0, "m^2/s"),
    ("dynamicViscosity", 1.0, "Pa s"),
    ("volumetricFlux", 1.0, "m^3/s"),
    ("massFlux", 1.0, "kg/s"),
];

#[derive(Clone, Copy)]
struct Unit {
    /// In SI units.
    size: f64,
    powers: [f64; 7],
}

const ONE: Unit = Unit { size: 1.0, powers: [0.0; 7] };

impl Unit {
    /// `None` if it has a name that is unknown.
    fn parse(text: &str) -> Option<Self> {
        let numbers: Option<Vec<f64>> = text.split_whitespace().map(|word| word.parse().ok()).collect();
        if let Some(numbers) = numbers.filter(|numbers| matches!(numbers.len(), 5 | 7)) {
            return Some(Self { powers: std::array::from_fn(|at| numbers.get(at).copied().unwrap_or(0.0)), ..ONE });
        }
        let mut rest = text;
        Self::product(&mut rest, 0).filter(|unit| rest.is_empty() && unit.size.is_normal())
    }

    fn named(name: &str) -> Option<Self> {
        if let Some(base) = BASES.iter().position(|known| *known == name) {
            return Some(Self { powers: std::array::from_fn(|at| f64::from(at == base)), ..ONE });
        }
        let Some((_, size, of)) = NAMED.iter().find(|known| known.0 == name) else {
            return (name == "1").then_some(ONE);
        };
        Some(Self { size: *size, ..ONE }.times(Self::parse(of)?, 1.0))
    }

    fn times(self, other: Self, power: f64) -> Self {
        let powers = std::array::from_fn(|at| self.powers[at] + power * other.powers[at]);
        Self { size: self.size * other.size.powf(power), powers }
    }

    /// Reads factors up to a closing bracket or the end.
    fn product(rest: &mut &str, depth: usize) -> Option<Self> {
        let mut product = ONE;
        loop {
            *rest = rest.trim_start();
            if rest.is_empty() || rest.starts_with(')') {
                return Some(product);
            }
            let divides = take(rest, '/');
            take(rest, '*');
            let factor = if depth < NESTING && take(rest, '(') {
                Self::product(rest, depth + 1).filter(|_| take(rest, ')'))?
            } else {
                Self::named(word(rest))?
            };
            let power: f64 = if take(rest, '^') { word(rest).parse().ok()? } else { 1.0 };
            product = product.times(factor, if divides { -power } else { power });
        }
    }
}

fn take(rest: &mut &str, sign: char) -> bool {
    rest.trim_start().strip_prefix(sign).map(|after| *rest = after).is_some()
}

fn word<'a>(rest: &mut &'a str) -> &'a str {
    let text = rest.trim_start();
    let word;
    (word, *rest) = text.split_at(text.find(|c: char| c.is_whitespace() || "*/^()".contains(c)).unwrap_or(text.len()));
    word
}

/// An entry without its unit, which may stand before or after the value, and the factor that takes its numbers to SI units.
/// The error is a unit that is unknown.
pub fn split(tokens: &[Token]) -> Result<(Vec<Token>, f64), String> {
    let (mut others, mut size) = (Vec::new(), 1.0);
    for token in tokens {
        match token {
            Token::Unit(text) => size *= Unit::parse(text).ok_or_else(|| format!("[{text}]"))?.size,
            _ => others.push(token.clone()),
        }
    }
    Ok((others, size))
}

/// A field's `dimensions`, spelt in SI units. Any other unit is kept as it is written.
pub fn name(dimensions: &[Token]) -> String {
    let [Token::Unit(text)] = dimensions else { return String::new() };
    let Some(Unit { powers, .. }) = Unit::parse(text).filter(|unit| unit.size == 1.0) else {
        return text.trim().into();
    };
    let factors = |sign: f64| {
        let present = BASES.into_iter().zip(powers.map(|power| sign * power)).filter(|&(_, power)| power > 0.0);
        Vec::from_iter(present.map(|(base, power)| if power == 1.0 { base.into() } else { format!("{base}^{power}") }))
    };
    let (above, below) = (factors(1.0).join(" "), factors(-1.0));
    let over = if above.is_empty() { "1" } else { &above };
    match &below[..] {
        [] => above,
        [only] => format!("{over}/{only}"),
        _ if above == "kg" && below == ["m", "s^2"] => "Pa".into(),
        _ => format!("{over}/({})", below.join(" ")),
    }
}
