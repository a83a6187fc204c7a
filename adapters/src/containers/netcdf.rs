//! A NetCDF file's variables and attributes.

use std::path::Path;

use graytwin_abi::Result;
use ndarray::ArrayD;
use netcdf_reader::{NcAttrValue, NcAttribute, NcFile, NcGroup, NcType, NcVariable};

use super::allowance::Allowance;
use super::hdf5::failure;
use super::tree::Tree;
use crate::arrays::{Content, Stored};
use crate::binary::Scalar;
use crate::number::{DOUBLE, SINGLE};
use crate::signatures;

fn scalar(kind: &NcType) -> Option<Scalar> {
    Some(match kind {
        NcType::Float => Scalar::Float(4),
        NcType::Double => Scalar::Float(8),
        NcType::Byte => Scalar::Signed(1),
        NcType::Short => Scalar::Signed(2),
        NcType::Int => Scalar::Signed(4),
        NcType::Int64 => Scalar::Signed(8),
        NcType::UByte => Scalar::Unsigned(1),
        NcType::UShort => Scalar::Unsigned(2),
        NcType::UInt => Scalar::Unsigned(4),
        NcType::UInt64 => Scalar::Unsigned(8),
        _ => return None,
    })
}

struct Walk<'a> {
    file: &'a NcFile,
    tree: Tree,
    allowance: Allowance<'a>,
}

impl Walk<'_> {
    fn note(&mut self, owner: &str, attributes: &[NcAttribute]) {
        for NcAttribute { name, value } in attributes {
            let key = (owner.to_owned(), name.clone());
            if let Some(text) = value.as_string() {
                self.tree.texts.insert(key, vec![text]);
            } else if let Some(values) = value.as_f64_vec() {
                let precision = if matches!(value, NcAttrValue::Floats(_)) { SINGLE } else { DOUBLE };
                self.tree.numbers.insert(key, (values, precision));
            }
        }
    }

    fn array(&mut self, variable: &NcVariable, name: &str) -> Result<Content> {
        let Some(scalar) = scalar(&variable.dtype) else { return Ok(Err("other than real".into())) };
        let (shape, path) = (self.allowance.spend(name, variable.shape())?, self.allowance.path);
        let values = self.file.read_variable_as_f64(name).map_err(|error| failure(path, error))?;
        let values =
            ArrayD::from_shape_vec(shape, values.into_iter().collect()).map_err(|error| failure(path, error))?;
        let axes = variable.dimensions.iter().map(|dimension| dimension.name.clone()).collect();
        self.tree.scalars.insert(name.into(), scalar);
        Ok(Ok(Stored { axes, ..Stored::new(values, scalar.precision()) }))
    }

    fn visit(&mut self, group: &NcGroup, place: &str) -> Result<()> {
        let depth = place.matches('/').count();
        self.note(place.trim_end_matches('/'), &group.attributes);
        for variable in &group.variables {
            let name = format!("{place}{}", variable.name);
            self.allowance.count(depth)?;
            self.note(&name, &variable.attributes);
            let content = self.array(variable, &name)?;
            self.tree.arrays.push((name, content));
        }
        for inner in &group.groups {
            self.allowance.count(depth)?;
            self.visit(inner, &format!("{place}{}/", inner.name))?;
        }
        Ok(())
    }
}

pub fn load(bytes: Vec<u8>, path: &Path) -> Result<Tree> {
    let allowance = Allowance::new(path, bytes.len());
    let file = NcFile::from_vec(bytes).map_err(|error| failure(path, error))?;
    let root = file.root_group().map_err(|error| failure(path, error))?;
    signatures::refuse_layout(|name| root.variables.iter().any(|variable| variable.name == name), path)?;
    let mut walk = Walk { file: &file, tree: Tree::default(), allowance };
    walk.visit(root, "")?;
    Ok(walk.tree)
}
