//! VFPPROD and VFPINJ.

use std::collections::BTreeMap;

use graytwin_abi::reservoir::LiftTable;

use super::Deck;
use super::record::Record;
use super::scanner::Keyword;

const OIL: [f64; 3] = [1.0, 0.0, 0.0];
const WATER: [f64; 3] = [0.0, 1.0, 0.0];
const GAS: [f64; 3] = [0.0, 0.0, 1.0];
const LIQUID: [f64; 3] = [1.0, 1.0, 0.0];

/// The tables that wells have asked for, each read once.
#[derive(Default)]
pub struct LiftTables {
    pub tables: Vec<LiftTable>,
    /// By the address of the keyword.
    indices: BTreeMap<*const Keyword, Option<usize>>,
}

impl LiftTables {
    /// The index of the table with that number during a report step; `None` if there is none that is whole.
    pub fn find(&mut self, deck: &Deck, number: usize, is_injector: bool, step: usize) -> Option<usize> {
        let mut keywords = deck.by_step(if is_injector { "VFPINJ" } else { "VFPPROD" }, step);
        let keyword =
            keywords.find(|keyword| keyword.records.first().and_then(|head| head.number(1)) == Some(number as f64))?;
        *self.indices.entry(keyword).or_insert_with(|| {
            self.tables.push(read(&keyword.records, is_injector)?);
            Some(self.tables.len() - 1)
        })
    }
}

fn read(records: &[Record], is_injector: bool) -> Option<LiftTable> {
    let (head, mut table, axes) = (records.first()?, LiftTable::default(), if is_injector { 2 } else { 5 });
    table.depth = head.number(2)?;
    table.flow = match &*head.word(3) {
        "OIL" => OIL,
        "WAT" => WATER,
        "GAS" => GAS,
        "LIQ" => LIQUID,
        _ => return None,
    };
    let fraction = |item| match &*head.word(item) {
        "WOR" => Some([WATER, OIL]),
        "WCT" => Some([WATER, LIQUID]),
        "WGR" => Some([WATER, GAS]),
        "GOR" => Some([GAS, OIL]),
        "GLR" => Some([GAS, LIQUID]),
        "OGR" => Some([OIL, GAS]),
        _ => None,
    };
    if !is_injector {
        (table.water_fraction, table.gas_fraction) = (fraction(4)?, fraction(5)?);
    }
    for (at, axis) in table.axes.iter_mut().enumerate() {
        *axis = if at < axes { records.get(1 + at)?.rows::<1>()?.into_flattened() } else { vec![0.0] };
    }
    let rows: Vec<&Record> = records[1 + axes..].iter().filter(|row| !row.0.is_empty()).collect();
    let (flows, others) = (table.axes[0].len(), &table.axes[1..]);
    let count = others.iter().try_fold(1_usize, |count, axis| count.checked_mul(axis.len()))?;
    if rows.len() != count || rows.iter().any(|row| row.0.len() != axes - 1 + flows) {
        return None;
    }
    let mut pressures = vec![f64::NAN; count * flows];
    for row in rows {
        let numbers = row.numbers()?;
        let (indices, values) = numbers.split_at(axes - 1);
        let place = indices.iter().zip(others).rev().try_fold(0, |place, (&index, axis)| {
            (1..=axis.len()).contains(&(index as usize)).then(|| place * axis.len() + index as usize - 1)
        })?;
        pressures[place * flows..][..flows].copy_from_slice(values);
    }
    table.pressures = pressures;
    table.pressures.iter().all(|pressure| pressure.is_finite()).then_some(table)
}
