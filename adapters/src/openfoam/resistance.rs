//! The entries that scale a porous zone's resistance. They are appended to its file, where the last entry counts.

use std::path::Path;

use graytwin_abi::Result;

use super::copy::CaseCopy;
use super::parser::Parser;
use super::scanner::stored;
use super::zones::{self, Nested};
use crate::source::{fault, quoted};

const FILES: [&str; 3] = ["constant/fvOptions", "system/fvOptions", "constant/porosityProperties"];

fn scaled(Nested { keys, entries }: Nested<'_>, factor: f64) -> Option<String> {
    let entry = |key: &str| {
        // A negative number is a multiple of the largest, and follows it.
        let [x, y, z] = entries.vector(key)?.map(|part| if part < 0.0 { part } else { part * factor });
        Some(format!("{key} ({x:e} {y:e} {z:e});"))
    };
    let inner = format!("{} {}", entry("d")?, entry("f")?);
    Some(keys.iter().rev().fold(inner, |inner, key| format!("{key} {{ {inner} }}")) + "\n")
}

pub fn scale(copy: &mut CaseCopy, case: &Path, zone: &str, factor: f64) -> Result<()> {
    if factor < 0.0 {
        return Err(fault(
            case,
            format!("cannot give the zone {} a negative resistance. Bound that control", quoted(zone)),
        ));
    }
    let mut is_set = false;
    for name in FILES.into_iter().filter(|name| stored(&case.join(name)).is_some()) {
        let file = Parser::open_for_a_run(&case.join(name), case)?.dictionary()?;
        let models = zones::sources(&file).filter_map(|(_, source)| zones::porosity(name, source));
        let own = models.filter(|model| model.entries.word("cellZone") == Some(zone));
        for text in own.filter_map(|model| scaled(zones::darcy_forchheimer(model)?, factor)) {
            copy.append(name, &case.join(name), text.as_bytes())?;
            is_set = true;
        }
    }
    let what = format!("has no plain `d` and `f` for the zone {}. Write a template for its resistance", quoted(zone));
    if is_set { Ok(()) } else { Err(fault(case, what)) }
}
