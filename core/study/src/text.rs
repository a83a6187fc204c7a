//! Numbers, dates and names as people read them.

use std::time::{Duration, UNIX_EPOCH};

use graytwin_engine::{KindEstimate, WeighedAssumption};

/// A number in about six digits, for people.
pub fn number(value: f64) -> String {
    if value != 0.0 && !(1e-3..1e6).contains(&value.abs()) {
        return format!("{value:.5e}");
    }
    format!("{value:.5e}").parse().unwrap_or(value).to_string()
}

/// Milliseconds since 1970, as RFC 3339 in UTC.
pub fn date(milliseconds: u64) -> String {
    const END_OF_9999: u64 = 253_402_300_799_999;
    humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_millis(milliseconds.min(END_OF_9999))).to_string()
}

/// A number with its unit, which may be empty.
pub fn quantity(value: f64, unit: &str) -> String {
    format!("{} {unit}", number(value)).trim_end().to_owned()
}

/// A name with its unit, if it has one.
pub fn label(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.into() } else { format!("{name} [{unit}]") }
}

/// What an assumption counts for, as a sentence.
pub fn size_of_assumption(assumption: &WeighedAssumption) -> String {
    let error = assumption.error;
    let share = if error < 1e-3 { format!("{error:.0e} of its norm") } else { format!("{:.1}%", 100.0 * error) };
    match assumption.sized {
        true => format!("Read the other way, the gradient moves by {share}."),
        false if error == 0.0 => "If it were wrong, the fit would show it.".into(),
        false => format!("No rival twin sizes it, so it counts for {share}."),
    }
}

/// What has been learned of a closure that a user's formula names; `None` for any other.
pub fn law(closure: &graytwin_engine::Expansion) -> Option<String> {
    const MOST_TERMS: usize = 8;
    let spec = Some(&closure.spec).filter(|spec| spec.polynomial)?;
    let names: Vec<&str> = spec.arguments.iter().map(|argument| argument.name.as_str()).collect();
    let call = if names.is_empty() { spec.name.clone() } else { format!("{}({})", spec.name, names.join(", ")) };
    if closure.bases.is_empty() && spec.may_drop {
        return Some(format!("{call} is dropped: the data does not need it"));
    }
    let Some(terms) = closure.monomials().filter(|terms| terms.len() <= MOST_TERMS) else {
        return Some(format!("{call} is a sum of {} bases", closure.bases.len()));
    };
    let mut sum = String::new();
    for (value, powers) in terms {
        sum += [["", "-"], [" + ", " - "]][usize::from(!sum.is_empty())][usize::from(value < 0.0)];
        sum += &number(format!("{:.4e}", value.abs()).parse().unwrap_or(value));
        for (name, power) in names.iter().zip(powers).filter(|(_, power)| *power > 0) {
            sum += &if power == 1 { format!("*{name}") } else { format!("*{name}^{power}") };
        }
    }
    Some(format!("{call} = {}", if sum.is_empty() { "0" } else { &sum }))
}

/// How far the controls of one kind can be trusted.
pub fn kind_of_control(KindEstimate { kind, controls, estimated_error, verdict, .. }: &KindEstimate) -> String {
    let count = format!("{kind} ({controls} control{})", if *controls == 1 { "" } else { "s" });
    match estimated_error {
        Some(error) => format!("{count}: {verdict}, estimated error {error:.0e}"),
        None => format!("{count}: the gradient is zero"),
    }
}
