//! NumPy arrays: one `.npz`, a folder of `.npy`, or a numbered file of either kind for each frame.

mod npy;

use std::path::Path;

use graytwin_abi::{Result, Solution};

use crate::arrays::{Arrays, Stored, frames};
use crate::series::Series;
use crate::source::{Source, fault, has_extension, stem};
use crate::{ReadOptions, names};

/// The shape of the array in an `.npy` file, and its values in C's order. All must be finite.
pub fn read_array(path: &Path) -> Result<(Vec<usize>, Vec<f64>)> {
    let Some(Stored { values, .. }) = load(path)?.stored.pop() else {
        return Err(fault(path, "holds no array of numbers. Save one with numpy.save"));
    };
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(fault(path, format!("is not finite at item {at}. Correct it"))),
        None => Ok((values.shape().to_vec(), values.iter().copied().collect())),
    }
}

/// The bytes of an `.npy` file, from values in C's order.
pub fn array_file(shape: &[usize], values: &[f64]) -> Vec<u8> {
    let lengths = Vec::from_iter(shape.iter().map(usize::to_string)).join(", ");
    let comma = if shape.len() == 1 { "," } else { "" };
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({lengths}{comma}), }}");
    // The values start at a multiple of 64 bytes, of which the signature and the length take 10.
    let length = (header.len() + 11).next_multiple_of(64) - 10;
    let header = format!("{header:<0$}\n", length - 1);
    let head = [b"\x93NUMPY\x01\x00", &(length as u16).to_le_bytes()[..], header.as_bytes()].concat();
    head.into_iter().chain(values.iter().flat_map(|value| value.to_le_bytes())).collect()
}

pub fn claims(source: &Source, _: &ReadOptions) -> bool {
    source.candidates().iter().any(|file| has_extension(file, &["npy", "npz"]))
}

fn load(path: &Path) -> Result<Arrays> {
    npy::load(path).map(Arrays::new)
}

fn load_archive(path: &Path, files: usize, options: &ReadOptions) -> Result<Arrays> {
    let (contents, note) = frames::stacked(npy::load(path)?, files, options, path)?;
    let mut arrays = Arrays::new(contents);
    arrays.notes.extend(note);
    Ok(arrays)
}

fn load_folder(source: &Source, options: &ReadOptions) -> Result<Arrays> {
    let files: Vec<_> = source.files.iter().filter(|file| has_extension(file, &["npy"])).collect();
    let stems: Vec<String> = files.iter().map(|file| stem(file)).collect();
    let dimensions = options.dimensions(&|which| names::coordinate(&stems, which, options).is_some());
    let mut arrays = Arrays::default();
    for series in Series::group(files) {
        // q0.npy and q1.npy are two fields if each has a time axis of its own.
        let is_frame = |first: Arrays| first.stored.iter().all(|stored| stored.values.ndim() <= dimensions);
        if series.files.len() > 1 && is_frame(load(&series.files[0])?) {
            arrays.extend(Arrays::stack(&series, &load, options)?);
        } else {
            series.files.iter().try_for_each(|file| load(file).map(|one| arrays.extend(one)))?;
        }
    }
    Ok(arrays)
}

pub fn read(source: &Source, options: &ReadOptions) -> Result<Solution> {
    let is_archive = |file: &Path| has_extension(file, &["npz"]);
    let (arrays, path) = if source.candidates().iter().any(|file| is_archive(file)) {
        let load = |file: &Path, files: usize| load_archive(file, files, options);
        Arrays::of_archives(source, &is_archive, &load, options)?
    } else {
        (load_folder(source, options)?, source.picked.clone().unwrap_or_else(|| source.folder.clone()))
    };
    arrays.into_solution("NumPy", source.picked.as_deref(), options, &path)
}
