//! What the attributes of the CF conventions say of an array, in NetCDF and in any other HDF5 file.

use graytwin_abi::{Assumption, Stake};
use ndarray::ArrayViewD;

use super::tree::Tree;
use crate::arrays::Stored;
use crate::binary::Scalar;
use crate::calendar::Epoch;
use crate::missing::MISSING;
use crate::number::{DOUBLE, Number};
use crate::source::quoted;
use crate::{ReadOptions, names};

const FILL_VALUES: [&str; 4] = ["_FillValue", "missing_value", "nodata", "nodata_value"];
/// Other conventions' packing, each with its neutral value. Their formulas differ, so none is applied.
const OTHER_PACKING: [(&str, f64); 8] = [
    ("scale", 1.0),
    ("scaling_factor", 1.0),
    ("gain", 1.0),
    ("slope", 1.0),
    ("conversion", 1.0),
    ("multiplier", 1.0),
    ("offset", 0.0),
    ("intercept", 0.0),
];

/// Marks the missing values, unpacks the others, and sets the unit and the role.
pub fn decode(stored: &mut Stored, name: &str, tree: &Tree) {
    if let Some(&scalar) = tree.scalars.get(name) {
        mask(stored, scalar, name, tree);
        unpack(stored, scalar, name, tree);
    }
    let units = [tree.text(name, "units"), tree.text(name, "unit")].into_iter().find(|text| !text.is_empty());
    let (unit, date) = units
        .map_or(("", None), |text| text.split_once(" since ").map_or((text, None), |(unit, date)| (unit, Some(date))));
    stored.unit = unit.into();
    stored.epoch = date.map(|date| Epoch { date: date.into(), calendar: tree.text(name, "calendar").to_lowercase() });
    let axis = ["T", "X", "Y", "Z"].iter().position(|known| tree.text(name, "axis").eq_ignore_ascii_case(known));
    stored.role = axis.or((tree.text(name, "standard_name") == "time" || date.is_some()).then_some(0));
}

/// Some writers give a number as text.
fn numbers(tree: &Tree, name: &str, key: &str) -> Vec<f64> {
    tree.numbers(name, key).iter().copied().chain(Number::parse(tree.text(name, key)).map(|it| it.value)).collect()
}

/// What NetCDF leaves where nothing was written, unless `_FillValue` names another value. Bytes have none.
fn default_fill(stored: &Stored, scalar: Scalar) -> Option<f64> {
    let fill = match scalar {
        Scalar::Float(_) => 9.969_209_968_386_869e36,
        Scalar::Signed(2) => -32_767.0,
        Scalar::Unsigned(2) => 65_535.0,
        Scalar::Signed(4) => -2_147_483_647.0,
        Scalar::Unsigned(4) => 4_294_967_295.0,
        Scalar::Signed(8) => i64::MIN as f64,
        Scalar::Unsigned(8) => u64::MAX as f64,
        _ => return None,
    };
    // Packing into 16 bits may use the whole range, so there only a last frame of nothing else is unwritten.
    let over_time = stored.axes.first().is_some_and(|axis| names::role(axis, &ReadOptions::default()) == Some(0));
    let is_blank = |values: ArrayViewD<f64>| values.iter().all(|&value| value == fill);
    let is_unwritten = || match over_time {
        true => stored.values.outer_iter().next_back().is_some_and(is_blank),
        false => is_blank(stored.values.view()),
    };
    (scalar.width() > 2 || is_unwritten()).then_some(fill)
}

/// Fill values and valid ranges are those of the numbers as stored.
fn mask(stored: &mut Stored, scalar: Scalar, name: &str, tree: &Tree) {
    let wrap = match scalar {
        Scalar::Signed(width) if tree.text(name, "_Unsigned").eq_ignore_ascii_case("true") => {
            256_f64.powi(width as i32)
        }
        _ => 0.0,
    };
    let unsigned = |value: f64| if value < 0.0 { value + wrap } else { value };
    let as_stored = |value: f64| if scalar == Scalar::Float(4) { f64::from(value as f32) } else { unsigned(value) };
    let stated = |key: &str| numbers(tree, name, key).into_iter().map(as_stored);
    let mut fills: Vec<f64> = FILL_VALUES.into_iter().flat_map(stated).collect();
    if stated("_FillValue").next().is_none() && wrap == 0.0 {
        fills.extend(default_fill(stored, scalar));
    }
    let low = stated("valid_range").chain(stated("valid_min")).next().unwrap_or(f64::NEG_INFINITY);
    let high = stated("valid_range").skip(1).chain(stated("valid_max")).next().unwrap_or(f64::INFINITY);
    stored.values.mapv_inplace(|value| match unsigned(value) {
        value if value < low || value > high || fills.contains(&value) => MISSING,
        value => value,
    });
}

fn unpack(stored: &mut Stored, scalar: Scalar, name: &str, tree: &Tree) {
    let (number, is_whole) = (|key| numbers(tree, name, key).first().copied(), !matches!(scalar, Scalar::Float(_)));
    let (scale, offset) = (number("scale_factor"), number("add_offset"));
    let other = OTHER_PACKING.iter().find(|(key, neutral)| is_whole && number(key).is_some_and(|it| it != *neutral));
    stored.doubt = other.map(|(key, _)| {
        Assumption::new(
            Stake::Decides,
            format!("{} holds whole numbers, and its attribute `{key}` is not applied to them.", quoted(name)),
            "If it is part of their packing, the twin is fitted to wrong values.",
            "Save it unpacked, or state the packing as `scale_factor` and `add_offset` alone.",
        )
    });
    if scale.is_none() && offset.is_none() {
        return;
    }
    let (step, offset) = (scale.unwrap_or(1.0), offset.unwrap_or(0.0));
    stored.values.mapv_inplace(|value| if value.is_nan() { value } else { value * step + offset });
    if is_whole && scale.is_some() {
        let largest = stored.values.iter().fold(step.abs(), |most, value| most.max(value.abs()));
        stored.precision = (0.5 * step.abs() / largest).max(DOUBLE);
    }
}
