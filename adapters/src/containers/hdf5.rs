//! An HDF5 file's datasets and attributes, by their paths. Links to other files are not followed.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use graytwin_abi::Result;
use hdf5_reader::group::Group;
use hdf5_reader::{Attribute, ByteOrder, Dataset, Datatype, Hdf5File};
use ndarray::ArrayD;

use super::allowance::Allowance;
use crate::arrays::{Content, Stored};
use crate::binary::Scalar;
use crate::source::{damaged, fault, quoted};

#[derive(Default)]
pub struct Tree {
    /// A path has no slash in front.
    pub arrays: Vec<(String, Content)>,
    /// The attributes, by their owner's path and their name. A number comes with its precision.
    pub numbers: BTreeMap<(String, String), (Vec<f64>, f64)>,
    pub texts: BTreeMap<(String, String), Vec<String>>,
}

/// It stands at the start, or after a block of the user's.
pub fn has_signature(bytes: &[u8]) -> bool {
    [0, 512, 1024, 2048].iter().any(|&at| bytes.get(at..).is_some_and(|rest| rest.starts_with(b"\x89HDF\r\n\x1a\n")))
}

/// How a type of real number is stored, and whether it is big-endian.
fn scalar(kind: &Datatype) -> Option<(Scalar, bool)> {
    let (scalar, order) = match *kind {
        Datatype::FloatingPoint { size: size @ (4 | 8), byte_order } => (Scalar::Float(size.into()), byte_order),
        Datatype::FixedPoint { size: size @ (1 | 2 | 4 | 8), signed: true, byte_order } => {
            (Scalar::Signed(size.into()), byte_order)
        }
        Datatype::FixedPoint { size: size @ (1 | 2 | 4 | 8), byte_order, .. } => {
            (Scalar::Unsigned(size.into()), byte_order)
        }
        _ => return None,
    };
    Some((scalar, order == ByteOrder::BigEndian))
}

struct Walk<'a> {
    tree: Tree,
    allowance: Allowance<'a>,
    /// The addresses of the groups, since links may form a circle.
    seen: BTreeSet<u64>,
}

impl Walk<'_> {
    fn note(&mut self, owner: &str, attributes: Vec<Attribute>) {
        for attribute in attributes {
            let key = (owner.to_owned(), attribute.name.clone());
            if let Some((scalar, is_big_endian)) = scalar(&attribute.datatype) {
                let values = scalar.decode(&attribute.raw_data, is_big_endian).unwrap_or_default();
                self.tree.numbers.insert(key, (values, scalar.precision()));
            } else if let Ok(texts) =
                attribute.read_strings().or_else(|_| attribute.read_string().map(|text| vec![text]))
            {
                self.tree.texts.insert(key, texts);
            }
        }
    }

    fn array(&mut self, dataset: &Dataset, name: &str) -> Result<Content> {
        let Some((scalar, is_big_endian)) = scalar(dataset.dtype()) else { return Ok(Err("other than real".into())) };
        let (shape, path) = (self.allowance.spend(name, dataset.shape().iter().copied())?, self.allowance.path);
        let bytes = dataset.read_raw_bytes().map_err(|error| match error.to_string() {
            why if why.to_lowercase().contains("unsupported") => {
                let cure = "Save it again with compression=\"gzip\" or none, and not as a virtual dataset";
                fault(path, format!("{} is stored in a way that is not read ({why}). {cure}", quoted(name)))
            }
            why if why.contains("contiguous raw data has") => fault(
                path,
                format!("{} is damaged, or in HDF5's oldest layout. Write it anew with h5repack", quoted(name)),
            ),
            why => damaged(path, why),
        })?;
        let values = scalar.decode(&bytes, is_big_endian).map_err(|what| fault(path, what))?;
        // A dataset with no dataspace has no values.
        Ok(ArrayD::from_shape_vec(shape, values)
            .map(|it| Stored::new(it, scalar.precision()))
            .map_err(|_| "empty".into()))
    }

    fn visit(&mut self, group: &Group, place: &str, depth: usize) -> Result<()> {
        let path = self.allowance.path;
        self.allowance.count(depth)?;
        self.note(place, group.attributes().map_err(|error| damaged(path, error))?);
        let (groups, datasets) = group.members().map_err(|error| damaged(path, error))?;
        let below = |name: &str| {
            format!("{place}/{}", name.rsplit('/').next().unwrap_or(name)).trim_start_matches('/').to_owned()
        };
        for dataset in datasets {
            let name = below(dataset.name());
            self.allowance.count(depth)?;
            self.note(&name, dataset.attributes());
            let content = self.array(&dataset, &name)?;
            self.tree.arrays.push((name, content));
        }
        // MATLAB keeps the content of cells and objects in groups such as `#refs#`.
        for group in groups.iter().filter(|group| !group.name().contains('#')) {
            if self.seen.insert(group.address()) {
                self.visit(group, &below(group.name()), depth + 1)?;
            }
        }
        Ok(())
    }
}

pub fn load(bytes: Vec<u8>, path: &Path) -> Result<Tree> {
    let mut walk = Walk { tree: Tree::default(), allowance: Allowance::new(path, bytes.len()), seen: BTreeSet::new() };
    let root = Hdf5File::from_vec(bytes).and_then(|file| file.root_group()).map_err(|error| damaged(path, error))?;
    walk.seen.insert(root.address());
    walk.visit(&root, "", 0)?;
    Ok(walk.tree)
}
