//! The ways in which programs lay a run out in a container: in attributes and in groups.

use std::collections::BTreeMap;
use std::path::Path;

use graytwin_abi::Result;
use ndarray::{Array1, ArrayD, Axis, Slice};

use super::cf;
use super::tree::Tree;
use crate::arrays::{Arrays, Content, Contents, Stored, frames, leaf};
use crate::names::{self, COORDINATES};
use crate::number::DOUBLE;
use crate::source::{listing, quoted, unsettled};
use crate::{ReadOptions, axis, limits};

fn line(values: Vec<f64>, precision: f64) -> Content {
    Ok(Stored::new(Array1::from(values).into_dyn(), precision))
}

/// py-pde keeps its grid as JSON within JSON. Gives the edges along each axis of a Cartesian one.
fn edges_of_py_pde(text: &str) -> Option<Vec<Vec<f64>>> {
    let plain = text.replace(['\\', ' '], "");
    let list = |key: &str| {
        let rest = plain.split_once(key)?.1;
        serde_json::Deserializer::from_str(rest).into_iter::<serde_json::Value>().next()?.ok()
    };
    let cells: Vec<usize> = serde_json::from_value(list("\"shape\":")?).ok()?;
    let bounds: Vec<[f64; 2]> = match plain.contains("\"UnitGrid\"") {
        true => cells.iter().map(|&count| [0.0, count as f64]).collect(),
        false => serde_json::from_value(list("\"bounds\":").filter(|_| plain.contains("\"CartesianGrid\""))?).ok()?,
    };
    let edges = |([low, high], count): ([f64; 2], usize)| {
        (1..=limits::FREE_VALUES).contains(&count).then(|| axis::uniform(low, high, count))
    };
    bounds.into_iter().zip(cells).take(3).map(edges).collect()
}

/// The arrays with what their attributes say, and with those attributes that are a time or a grid as arrays of their own.
pub fn with_attributes(mut tree: Tree) -> Contents {
    let mut arrays = std::mem::take(&mut tree.arrays);
    let grid = edges_of_py_pde(tree.text("", "field_attributes")).unwrap_or_default();
    let written = tree.text("", "data_length").parse::<usize>().ok().filter(|_| !grid.is_empty());
    // A dimension with no coordinate is a dataset of zeros to HDF5.
    arrays.retain(|(path, _)| !tree.text(path, "NAME").starts_with("This is a netCDF dimension but not"));
    for (path, content) in &mut arrays {
        if tree.text(path, "MATLAB_class") == "char" {
            *content = Err("text".into());
        } else if !tree.numbers(path, "MATLAB_empty").is_empty() {
            *content = Err("empty".into());
        }
        let Ok(stored) = content else { continue };
        cf::decode(stored, path, &tree);
        let labels = tree.texts(path, "DIMENSION_LABELS");
        if labels.len() == stored.values.ndim() && !labels.is_empty() {
            stored.axes.resize(labels.len(), String::new());
            stored
                .axes
                .iter_mut()
                .zip(labels)
                .filter(|(axis, _)| axis.is_empty())
                .for_each(|(axis, label)| axis.clone_from(label));
        }
        if let Some(written) =
            written.filter(|&written| stored.values.shape().first().is_some_and(|&room| written <= room))
        {
            stored.values.slice_axis_inplace(Axis(0), Slice::from(..written));
            let components = (1 + grid.len()..stored.values.ndim()).map(|_| "component");
            let axes =
                COORDINATES[..1].iter().copied().chain(components).chain(COORDINATES[1..=grid.len()].iter().copied());
            stored.axes = axes.take(stored.values.ndim()).map(String::from).collect();
        }
    }
    arrays.extend(grid.into_iter().zip(&COORDINATES[1..]).map(|(edges, name)| (name.to_string(), line(edges, DOUBLE))));
    // A capital T is a temperature or an end time.
    let is_time = |name: &str| name != "T" && names::role(name, &ReadOptions::default()) == Some(0);
    let has_times =
        arrays.iter().any(|(path, content)| content.as_ref().is_ok_and(|it| is_time(leaf(path)) || it.role == Some(0)));
    for ((owner, name), (values, precision)) in tree.numbers {
        if values.len() == 1 && is_time(&name) && !has_times {
            arrays.push((format!("{owner}/{name}").trim_start_matches('/').to_owned(), line(values, precision)));
        }
    }
    arrays
}

/// Puts the axes in the order in which MATLAB and Julia show them, which is the reverse of HDF5's.
pub fn column_major(mut contents: Contents) -> Contents {
    for stored in contents.iter_mut().filter_map(|(_, content)| content.as_mut().ok()) {
        stored.values = std::mem::take(&mut stored.values).reversed_axes();
        stored.axes.reverse();
    }
    contents
}

/// Missing values are equal here.
fn are_same(one: &ArrayD<f64>, other: &ArrayD<f64>) -> bool {
    one.len() == other.len() && one.iter().zip(other).all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
}

/// The arrays of the run, each under the last part of its path unless another has that too.
pub fn arranged(mut contents: Contents, files: usize, options: &ReadOptions, path: &Path) -> Result<Arrays> {
    if let Some(group) = &options.group {
        let (prefix, all) = (format!("{}/", group.trim_matches('/')), listing(contents.iter().map(|(name, _)| name)));
        if !contents.iter().any(|(name, _)| name.starts_with(&prefix)) {
            return Err(unsettled("group", path, format!("has no group {}. It holds {all}", quoted(group))));
        }
        // Coordinates may be shared, outside the group.
        let is_shared = |name: &str| !name.contains('/') && names::role(name, options).is_some();
        contents.retain(|(name, _)| name.starts_with(&prefix) || is_shared(name));
        contents.iter_mut().for_each(|(name, _)| *name = name.strip_prefix(&prefix).unwrap_or(name).to_owned());
    }
    let (mut contents, note) = frames::stacked(contents, files, options, path)?;
    let mut counts = BTreeMap::<String, usize>::new();
    contents.iter().for_each(|(name, _)| *counts.entry(leaf(name).into()).or_default() += 1);
    let is_coordinate = |name: &str| names::role(leaf(name), options).is_some();
    let mut coordinates = BTreeMap::new();
    for (name, content) in &mut contents {
        let values =
            content.as_ref().ok().filter(|it| is_coordinate(name) && it.long_axes() <= 1).map(|it| it.values.clone());
        // Each field may come with a copy of the same times.
        let is_first = values.is_some_and(|values| coordinates.insert(leaf(name).to_owned(), values).is_none());
        if (counts[leaf(name)] == 1 || is_first) && !options.names.values().any(|theirs| theirs == name) {
            *name = leaf(name).to_owned();
        }
    }
    let differs = |(name, content): &&(String, Content)| {
        content.as_ref().is_ok_and(|it| {
            it.long_axes() <= 1 && coordinates.get(leaf(name)).is_some_and(|last| !are_same(last, &it.values))
        })
    };
    if let Some((name, _)) =
        contents.iter().find(differs).filter(|(name, _)| !options.names.values().any(|it| leaf(it) == leaf(name)))
    {
        return Err(unsettled(
            "group",
            path,
            format!("holds several arrays {} that differ. Name the group of the run", quoted(leaf(name))),
        ));
    }
    drop_time_past_the_end(&mut contents);
    let mut arrays = Arrays::new(contents);
    arrays.notes.extend(note);
    Ok(arrays)
}

/// PDEBench writes one time more than it has frames.
fn drop_time_past_the_end(contents: &mut Contents) {
    let frames =
        contents.iter().filter_map(|(_, content)| content.as_ref().ok()?.values.shape().get(1).copied()).next();
    for (_, content) in contents.iter_mut().filter(|(name, _)| name == "t-coordinate") {
        if let (Ok(times), Some(frames)) = (content, frames)
            && times.values.shape() == [frames + 1]
        {
            times.values.slice_axis_inplace(Axis(0), Slice::from(..frames));
        }
    }
}
