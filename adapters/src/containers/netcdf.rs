//! A NetCDF file's variables, unpacked and masked as the CF conventions have it.

use std::path::Path;

use graytwin_abi::Result;
use ndarray::ArrayD;
use netcdf_reader::{NcFile, NcGroup, NcType, NcVariable};

use super::allowance::Allowance;
use super::layouts::{Contents, role_of_axis};
use crate::arrays::{Content, Stored};
use crate::number::{DOUBLE, SINGLE};
use crate::source::damaged;

fn array(file: &NcFile, variable: &NcVariable, name: &str, allowance: &mut Allowance<'_>) -> Result<Content> {
    if !variable.dtype.is_primitive() || matches!(variable.dtype, NcType::Char | NcType::String) {
        return Ok(Err("other than real".into()));
    }
    let (shape, path) = (allowance.spend(name, variable.shape())?, allowance.path);
    let values = file.read_variable_unpacked_masked(name).map_err(|error| damaged(path, error))?;
    let values = ArrayD::from_shape_vec(shape, values.into_iter().collect()).map_err(|error| damaged(path, error))?;
    let text =
        |key: &str| variable.attribute(key).and_then(|attribute| attribute.value.as_string()).unwrap_or_default();
    let precision = match (&variable.dtype, variable.attribute("scale_factor").and_then(|it| it.value.as_f64())) {
        (NcType::Float, _) => SINGLE,
        (NcType::Double, _) | (_, None) => DOUBLE,
        (_, Some(step)) => {
            (0.5 * step.abs() / values.iter().fold(step.abs(), |most, it| most.max(it.abs()))).max(DOUBLE)
        }
    };
    // Only differences of times count, so their origin is dropped.
    let unit = text("units").split(" since ").next().unwrap_or_default().to_owned();
    let role = role_of_axis(&text("axis"))
        .or((text("standard_name") == "time" || text("units").contains(" since ")).then_some(0));
    let axes = variable.dimensions.iter().map(|dimension| dimension.name.clone()).collect();
    Ok(Ok(Stored { values, precision, unit, axes, role }))
}

fn visit(file: &NcFile, group: &NcGroup, place: &str, allowance: &mut Allowance<'_>) -> Result<Contents> {
    let (mut arrays, depth) = (Vec::new(), place.matches('/').count());
    for variable in &group.variables {
        let name = format!("{place}{}", variable.name);
        allowance.count(depth)?;
        arrays.push((name.clone(), array(file, variable, &name, allowance)?));
    }
    for inner in &group.groups {
        allowance.count(depth)?;
        arrays.extend(visit(file, inner, &format!("{place}{}/", inner.name), allowance)?);
    }
    Ok(arrays)
}

pub fn load(bytes: Vec<u8>, path: &Path) -> Result<Contents> {
    let mut allowance = Allowance::new(path, bytes.len());
    let file = NcFile::from_vec(bytes).map_err(|error| damaged(path, error))?;
    visit(&file, file.root_group().map_err(|error| damaged(path, error))?, "", &mut allowance)
}
