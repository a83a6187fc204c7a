//! From named arrays to a run: by names, attributes and shapes.

use std::path::Path;

use graytwin_abi::{Result, Solution};
use ndarray::Axis;

use super::{Arrays, Stored, order};
use crate::ReadOptions;
use crate::axis::Coordinate;
use crate::gridded::{Block, Gridded};
use crate::names::{self, COORDINATES};
use crate::source::{fault, listing, quoted, stem, unsettled};

/// An axis that no coordinate explains counts fields if it is no longer than this.
const MOST_COMPONENTS: usize = 8;

type Named = Vec<(String, Stored)>;

/// Takes the coordinates out of `arrays`. Gives the label of each.
fn take_coordinates(
    arrays: &mut Named,
    gridded: &mut Gridded,
    options: &ReadOptions,
    path: &Path,
) -> Result<[String; 4]> {
    let (mut taken, all) = (<[String; 4]>::default(), listing(arrays.iter().map(|(label, _)| label)));
    for (which, name) in COORDINATES.into_iter().enumerate() {
        // An array T or y over several axes is a field.
        let lines: Vec<usize> = (0..arrays.len()).filter(|&index| arrays[index].1.long_axes() <= 1).collect();
        let labels: Vec<String> = lines.iter().map(|&index| arrays[index].0.clone()).collect();
        let by_role =
            || lines.iter().position(|&index| arrays[index].1.role == Some(which) && !options.names.contains_key(name));
        if let Some(line) = names::coordinate(&labels, which, options).or_else(by_role) {
            let (label, Stored { values, precision, unit, doubt, .. }) = arrays.remove(lines[line]);
            gridded.coordinates[which] =
                Some(Coordinate { values: values.into_iter().collect(), precision, unit, doubt });
            taken[which] = label;
        } else if let Some(theirs) = options.names.get(name) {
            return Err(unsettled(
                &format!("names.{name}"),
                path,
                format!("has no 1-D array {}. It holds {all}", quoted(theirs)),
            ));
        }
    }
    Ok(taken)
}

/// Every field's slice at that index of an axis.
fn sliced(fields: &Named, axis: usize, index: usize, label: impl Fn(&str) -> String) -> Named {
    let slice = |(name, stored): &(String, Stored)| {
        let (values, mut axes) = (stored.values.index_axis(Axis(axis), index).to_owned(), stored.axes.clone());
        axes.drain(axis.min(axes.len())..axes.len().min(axis + 1));
        let (unit, doubt) = (stored.unit.clone(), stored.doubt.clone());
        (label(name), Stored { axes, unit, doubt, ..Stored::new(values, stored.precision) })
    };
    fields.iter().map(slice).collect()
}

/// The fields without the axes that are neither time nor space: those of one value, of several runs, or of components.
fn without_other_axes(mut fields: Named, gridded: &mut Gridded, options: &ReadOptions, path: &Path) -> Result<Named> {
    let shape = |fields: &Named| fields[0].1.values.shape().to_vec();
    if let Some(sample) = options.sample {
        if shape(&fields).first().is_none_or(|&runs| sample >= runs) {
            return Err(unsettled(
                "sample",
                path,
                format!("has arrays of the shape {:?}. Count along the first axis, from 0", shape(&fields)),
            ));
        }
        fields = sliced(&fields, 0, sample, str::to_owned);
    }
    let needed = (1 + options.dimensions(&|which| gridded.coordinates[which].is_some())).max(options.axes.len());
    while let Some(axis) =
        shape(&fields).iter().rposition(|&length| length == 1).filter(|_| shape(&fields).len() > needed)
    {
        fields = sliced(&fields, axis, 0, str::to_owned);
    }
    let explains =
        |length: usize| gridded.coordinates.iter().flatten().any(|it| [length, length + 1].contains(&it.values.len()));
    let (shape, mut spare) = (shape(&fields), None);
    if shape.len() == needed + 1 && options.axes.is_empty() {
        spare = Some(Vec::from_iter((0..shape.len()).filter(|&axis| !explains(shape[axis]))));
    }
    match spare.as_deref() {
        // With none spare, the runs may be as many as the frames or the cells.
        Some([0] | []) if options.sample.is_none() => {
            let cure = "If it counts runs, set data.sample = 0; if it is one of space, set data.y";
            Err(unsettled(
                "sample",
                path,
                format!("has no coordinate for the first axis of the shape {shape:?}. {cure}"),
            ))
        }
        Some(&[axis]) if (1..=MOST_COMPONENTS).contains(&shape[axis]) => {
            let components: Named = (0..shape[axis])
                .flat_map(|index| sliced(&fields, axis, index, |name| format!("{name}{index}")))
                .collect();
            let names = listing(components.iter().map(|(name, _)| name));
            gridded.notes.push(format!("An axis with no coordinate is read as components, counted from 0: {names}."));
            Ok(components)
        }
        _ => Ok(fields),
    }
}

/// Gives an array the leader's axes if it has them in another order, or has its shape and names none.
fn align(stored: &mut Stored, shape: &[usize], axes: &[String]) {
    let order: Option<Vec<usize>> = axes.iter().map(|axis| stored.axes.iter().position(|own| own == axis)).collect();
    let is_permutation =
        |order: &Vec<usize>| order.len() == shape.len() && (0..shape.len()).all(|at| order.contains(&at));
    if let Some(order) = order.filter(is_permutation).filter(|_| stored.values.ndim() == shape.len()) {
        stored.values = std::mem::take(&mut stored.values).permuted_axes(order);
        stored.axes = axes.to_vec();
    } else if stored.values.shape() == shape
        && stored.axes.iter().zip(axes).all(|(own, axis)| own.is_empty() || own == axis)
    {
        stored.axes = axes.to_vec();
    }
}

impl Arrays {
    /// `picked` is the file that the user named, if any.
    pub fn into_solution(
        self,
        format: &'static str,
        picked: Option<&Path>,
        options: &ReadOptions,
        path: &Path,
    ) -> Result<Solution> {
        let Self { labels, stored, stacked, named_times, passed_over, notes } = self;
        let mut gridded = Gridded { format, numbered: stacked && named_times.is_none(), notes, ..Gridded::default() };
        gridded.coordinates[0] = named_times;
        let (found, mut arrays) =
            (listing(labels.iter().chain(&passed_over)), Vec::from_iter(labels.into_iter().zip(stored)));
        let coordinates = take_coordinates(&mut arrays, &mut gridded, options, path)?;

        // The fields have the shape of the array that the user named, or else of the largest.
        let is_named = |label: &String| {
            options.names.values().chain(&options.wanted).any(|name| name.eq_ignore_ascii_case(label))
                || picked.is_some_and(|picked| stem(picked) == *label)
        };
        let form = |stored: &Stored| (stored.values.shape().to_vec(), stored.axes.clone());
        let leader = arrays
            .iter()
            .max_by_key(|(label, stored)| {
                (is_named(label), stored.values.len(), stored.axes.iter().filter(|axis| !axis.is_empty()).count())
            })
            .map(|(_, it)| form(it));
        let no_field = || {
            fault(path, format!("holds no field among [{found}]. Save float32 or float64 over time and 1 to 3 axes"))
        };
        let leader = leader.ok_or_else(no_field)?;
        arrays.iter_mut().for_each(|(_, stored)| align(stored, &leader.0, &leader.1));
        let (fields, others): (Named, Named) = arrays.into_iter().partition(|(_, stored)| form(stored) == leader);
        let passed: Vec<_> = others.iter().map(|(label, _)| label).chain(&passed_over).collect();
        if !passed.is_empty() {
            gridded.notes.push(format!("Arrays of another shape or type were passed over: {}.", listing(passed)));
        }
        let mut fields = without_other_axes(fields, &mut gridded, options, path)?;
        let (mut shape, axes) =
            Some(form(&fields[0].1)).filter(|(shape, _)| (1..=4).contains(&shape.len())).ok_or_else(no_field)?;

        let role =
            |axis: &String| coordinates.iter().position(|label| label == axis).or_else(|| names::role(axis, options));
        let mut stated: Vec<_> = axes.iter().map(|axis| role(axis).filter(|_| !axis.is_empty())).collect();
        if stacked {
            let in_space = stated.iter().skip(1).map(|which| which.filter(|which| (1..shape.len()).contains(which)));
            stated = [Some(0)].into_iter().chain(in_space).collect();
        }
        let one_time = gridded.coordinates[0].as_ref().is_none_or(|time| time.values.len() == 1);
        let lacks_time = match stated.is_empty() || stated.contains(&None) {
            true => {
                gridded.coordinates[0].is_some() && shape.len() == gridded.coordinates[1..].iter().flatten().count()
            }
            false => !stated.contains(&Some(0)),
        };
        let is_one_frame = shape.len() == 1 || (one_time && lacks_time && shape.len() < 4);
        if is_one_frame {
            shape.insert(0, 1);
            stated.insert(0, None);
        }
        let order = order::find(&shape, &stated, &gridded.coordinates, options, path)?;
        let permutation: Vec<usize> =
            (0..order.len()).filter_map(|which| order.iter().position(|&at| at == which)).collect();
        let labels: Vec<String> = fields.iter().map(|(label, _)| label.clone()).collect();
        let mut chosen = names::fields(&labels, options, path)?.into_iter();
        while let Some((field, name)) = chosen.next() {
            let Stored { values, precision, unit, doubt, .. } = &mut fields[field].1;
            gridded.assumptions.extend(doubt.take());
            let is_needed_again = chosen.as_slice().iter().any(|later| later.0 == field);
            let values = if is_needed_again { values.clone() } else { std::mem::take(values) };
            let values = if is_one_frame { values.insert_axis(Axis(0)) } else { values };
            let values = values.permuted_axes(permutation.clone());
            gridded.blocks.push(Block { name, unit: unit.clone(), values, precision: *precision });
        }
        gridded.into_solution(options, path)
    }
}
