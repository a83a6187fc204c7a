//! The arrays and attributes of an HDF5 or NetCDF file, as they are stored.

use std::collections::BTreeMap;

use crate::arrays::Contents;
use crate::binary::Scalar;

#[derive(Default)]
pub struct Tree {
    pub arrays: Contents,
    /// How each array of real numbers is stored.
    pub scalars: BTreeMap<String, Scalar>,
    /// The attributes, by their owner's path and their name. A number comes with its precision.
    pub numbers: BTreeMap<(String, String), (Vec<f64>, f64)>,
    pub texts: BTreeMap<(String, String), Vec<String>>,
}

impl Tree {
    /// An attribute's numbers; none if it is absent.
    pub fn numbers(&self, owner: &str, name: &str) -> &[f64] {
        attribute(&self.numbers, owner, name).map_or(&[], |(values, _)| values)
    }

    pub fn texts(&self, owner: &str, name: &str) -> &[String] {
        attribute(&self.texts, owner, name).map_or(&[], |texts| texts)
    }

    /// An attribute's text; empty if it is absent.
    pub fn text(&self, owner: &str, name: &str) -> &str {
        self.texts(owner, name).first().map_or("", |text| text.trim_matches(['\0', ' ']))
    }
}

/// Letter case and underscores do not count, so `ScaleFactor` is `scale_factor`.
fn attribute<'a, T>(all: &'a BTreeMap<(String, String), T>, owner: &str, name: &str) -> Option<&'a T> {
    let mut own = all.range((owner.to_owned(), String::new())..).take_while(|((its, _), _)| its == owner);
    own.find(|((_, its), _)| letters(its).eq(letters(name))).map(|(_, value)| value)
}

fn letters(name: &str) -> impl Iterator<Item = u8> {
    name.bytes().filter(|&byte| byte != b'_').map(|byte| byte.to_ascii_lowercase())
}
