//! The ways in which programs lay a run out in a container: in attributes, in groups, and with an array a frame.

use std::collections::BTreeMap;
use std::path::Path;

use graytwin_abi::Result;
use ndarray::{Array1, Axis, Slice};

use super::hdf5::Tree;
use crate::arrays::{Content, Stored};
use crate::names::{self, COORDINATES};
use crate::number::DOUBLE;
use crate::source::{fault, listing, quoted, unsettled};
use crate::{ReadOptions, axis, limits};

/// By their paths.
pub type Contents = Vec<(String, Content)>;

/// From CF's attribute `axis`.
pub fn role_of_axis(axis: &str) -> Option<usize> {
    ["T", "X", "Y", "Z"].iter().position(|known| axis.eq_ignore_ascii_case(known))
}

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
pub fn with_attributes(Tree { mut arrays, numbers, texts }: Tree) -> Contents {
    let list = |owner: &str, name: &str| texts.get(&(owner.into(), name.into()));
    let text = |owner: &str, name: &str| list(owner, name).and_then(|all| all.first());
    let grid = text("", "field_attributes").and_then(|text| edges_of_py_pde(text)).unwrap_or_default();
    let written = text("", "data_length").and_then(|count| count.parse::<usize>().ok()).filter(|_| !grid.is_empty());
    for (path, content) in &mut arrays {
        if text(path, "MATLAB_class").is_some_and(|class| class == "char") {
            *content = Err("text".into());
        }
        let Ok(stored) = content else { continue };
        stored.unit = text(path, "units").or(text(path, "unit")).cloned().unwrap_or_default();
        stored.role = text(path, "axis").and_then(|axis| role_of_axis(axis));
        stored.axes =
            list(path, "DIMENSION_LABELS").filter(|all| all.len() == stored.values.ndim()).cloned().unwrap_or_default();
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
    for ((owner, name), (values, precision)) in numbers {
        // A capital T is a temperature or an end time.
        if values.len() == 1 && name != "T" && names::role(&name, &ReadOptions::default()) == Some(0) {
            arrays.push((format!("{owner}/{name}").trim_start_matches('/').to_owned(), line(values, precision)));
        }
    }
    arrays
}

/// A path without its last number, and that number.
fn numbered(path: &str) -> Option<(String, u64)> {
    let end = path.rfind(|letter: char| letter.is_ascii_digit())? + 1;
    let start = path[..end].trim_end_matches(|letter: char| letter.is_ascii_digit()).len();
    let stem = format!("{}{}", path[..start].trim_end_matches(['_', '-', '.', ' ', '/']), &path[end..]);
    Some((stem.trim_start_matches('/').to_owned(), path[start..end].parse().ok()?))
}

fn leaf(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// Stacks the arrays whose paths differ only in a number, where each is one frame.
fn stacked(contents: Contents, options: &ReadOptions, path: &Path) -> Result<Contents> {
    let role = |path: &str| names::role(leaf(path), options);
    let has_axis =
        |which: usize| options.extent(which).is_some() || contents.iter().any(|(path, _)| role(path) == Some(which));
    let (dimensions, mut series, mut rest) =
        ((1..4).filter(|&which| has_axis(which)).count().max(1), BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for (name, content) in contents {
        match (numbered(&name), content) {
            (Some((stem, number)), Ok(stored)) if stored.long_axes() <= dimensions => {
                series.entry(stem).or_default().push((number, name, stored))
            }
            (_, content) => rest.push((name, content)),
        }
    }
    let mut stacks = Vec::new();
    for (stem, mut members) in series {
        members.sort_by_key(|member| member.0);
        let first = &members[0].2;
        if members.len() == 1 || members.iter().any(|member| member.2.values.shape() != first.values.shape()) {
            rest.extend(members.into_iter().map(|(_, name, stored)| (name, Ok(stored))));
        } else if role(&stem) == Some(0) && first.values.len() > 1 {
            let (names, example) =
                (listing(members.iter().map(|member| &member.1)), members[0].1.split('/').next().unwrap_or_default());
            return Err(unsettled(
                "group",
                path,
                format!("holds several runs, with the times {names}. Name one, such as {}", quoted(example)),
            ));
        } else if role(&stem).is_some_and(|which| which > 0) {
            if let Some((_, name, _)) = members.iter().find(|member| member.2.values != first.values) {
                return Err(fault(
                    path,
                    format!("{} is another grid than the first. Write one fixed grid", quoted(name)),
                ));
            }
            rest.push((stem, Ok(first.clone())));
        } else {
            let steps: Vec<u64> = members.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
            let values = ndarray::stack(Axis(0), &Vec::from_iter(members.iter().map(|member| member.2.values.view())));
            let mut stored = Stored { values: values.map_err(|error| fault(path, error))?, ..first.clone() };
            stored.axes = (0..stored.values.ndim()).map(|at| if at == 0 { "time" } else { "" }.into()).collect();
            stacks.push((
                if stem.is_empty() { "u".into() } else { stem },
                stored,
                steps.iter().all(|&step| step == steps[0]),
            ));
        }
    }
    let has_times = stacks.iter().map(|it| &it.0).chain(rest.iter().map(|it| &it.0)).any(|name| role(name) == Some(0));
    if let Some((name, ..)) = stacks.iter().find(|(.., is_even)| !is_even && !has_times && options.times.len() < 3) {
        return Err(fault(
            path,
            format!(
                "numbers the frames of {} unevenly, so one may be missing. List all times in data.times",
                quoted(name)
            ),
        ));
    }
    Ok(stacks.into_iter().map(|(name, stored, _)| (name, Ok(stored))).chain(rest).collect())
}

/// The arrays of the run, each under the last part of its path unless another has that too.
pub fn arranged(mut contents: Contents, options: &ReadOptions, path: &Path) -> Result<Contents> {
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
    let (mut contents, mut counts) = (stacked(contents, options, path)?, BTreeMap::<String, usize>::new());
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
        content
            .as_ref()
            .is_ok_and(|it| it.long_axes() <= 1 && coordinates.get(leaf(name)).is_some_and(|last| *last != it.values))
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
    Ok(contents)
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
