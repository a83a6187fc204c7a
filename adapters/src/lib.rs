//! The readers of simulator output: bytes in, a [`Solution`] out, and no physics.
//!
//! This crate is internal to the graytwin command and has no stable API. A new format is a module and a row in
//! `FORMATS`.

mod arrays;
mod axis;
mod binary;
mod calendar;
mod clawpack;
mod containers;
mod eclipse;
mod gridded;
mod gzip;
mod limits;
mod missing;
mod names;
mod native;
mod number;
mod numpy;
mod openfoam;
mod options;
mod output;
mod plane_axes;
mod progress;
mod series;
mod signatures;
mod source;
mod table;
mod text;
mod translate;
mod vtk;

use std::path::Path;

use containers::Container;
pub use eclipse::{
    Curve, DeckCopy, find_deck, is_deck, measured_curves, ministep_ends, write_deck, write_rock_sensitivities,
};
use graytwin_abi::{Error, Mesh, Result, Solution};
pub use missing::report_undeclared_fills;
pub use numpy::{array_file, read_array};
pub use openfoam::{CaseCopy, Changes, case_around, is_unsolved_case, write_case};
pub use options::ReadOptions;
pub use output::write;
pub use progress::{owns_its_folder, unfinished};
use source::{Source, fault, listing, quoted};
pub use table::{read_named_values, read_values_of};
pub use text::decode_text;
pub use translate::translate;
pub use vtk::write_vtu;

/// A format that [`read`] knows.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct FormatInfo {
    /// The value of `data.format`.
    pub name: &'static str,
    /// One line for people.
    pub summary: &'static str,
}

struct Format {
    info: FormatInfo,
    /// Whether the files look like this format.
    claims: fn(&Source, &ReadOptions) -> bool,
    read: fn(&Source, &ReadOptions) -> Result<Solution>,
}

/// Of several formats in one folder, the first is read.
const FORMATS: [Format; 11] = [
    Format {
        info: FormatInfo { name: "graytwin", summary: "solution.graytwin, which `graytwin simulate` writes" },
        claims: native::claims,
        read: native::read,
    },
    Format {
        info: FormatInfo { name: "openfoam", summary: "OpenFOAM cases: ASCII, binary, gzip, decomposed" },
        claims: openfoam::claims,
        read: openfoam::read,
    },
    Format {
        info: FormatInfo { name: "eclipse", summary: "ECLIPSE and OPM Flow: EGRID, INIT, restart and summary files" },
        claims: eclipse::claims,
        read: eclipse::read,
    },
    Format {
        info: FormatInfo { name: "clawpack", summary: "Clawpack and PyClaw frames: ASCII, binary32, binary64" },
        claims: clawpack::claims,
        read: clawpack::read,
    },
    Format {
        info: FormatInfo { name: "vtk", summary: "VTK: legacy, XML and HDF files, in pieces, blocks and series" },
        claims: vtk::claims,
        read: vtk::read,
    },
    Format {
        info: FormatInfo { name: "tecplot", summary: "Tecplot's ASCII files with ordered zones" },
        claims: table::tecplot::claims,
        read: table::tecplot::read,
    },
    Format {
        info: FormatInfo {
            name: "table",
            summary: "CSV, whitespace tables and spreadsheets: long form, wide form, a file a frame",
        },
        claims: table::claims,
        read: table::read,
    },
    Format {
        info: FormatInfo { name: "numpy", summary: "NumPy arrays: .npz, or a folder of .npy" },
        claims: numpy::claims,
        read: numpy::read,
    },
    Format {
        info: FormatInfo { name: "netcdf", summary: "NetCDF, classic and 4" },
        claims: |source, _| Container::NetCdf.claims(source),
        read: |source, options| Container::NetCdf.read(source, options),
    },
    Format {
        info: FormatInfo { name: "hdf5", summary: "HDF5, as h5py, py-pde and PDEBench write it" },
        claims: |source, _| Container::Hdf5.claims(source),
        read: |source, options| Container::Hdf5.read(source, options),
    },
    Format {
        info: FormatInfo { name: "matlab", summary: "MATLAB's .mat files, from version 5 on" },
        claims: |source, _| Container::Matlab.claims(source),
        read: |source, options| Container::Matlab.read(source, options),
    },
];

/// The formats that [`read`] knows.
pub fn formats() -> Vec<FormatInfo> {
    FORMATS.iter().map(|format| format.info.clone()).collect()
}

/// Reads one run. `path` is its folder, any of its files, or the name of an ECLIPSE case.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Solution> {
    options.check()?;
    let source = Source::open(path).or_else(|error| eclipse::source_named(path).ok_or(error))?;
    let known = || listing(FORMATS.iter().map(|format| format.info.name));
    let fitting: Vec<&Format> = match &options.format {
        Some(name) => FORMATS.iter().filter(|format| format.info.name.eq_ignore_ascii_case(name)).collect(),
        None => FORMATS.iter().filter(|format| (format.claims)(&source, options)).collect(),
    };
    let mut solution = match (fitting.first(), &options.format) {
        (Some(format), _) => (format.read)(&source, options)?,
        (None, Some(name)) => {
            return Err(Error::config("data.format", format!("{} is unknown. Use one of {}", quoted(name), known())));
        }
        // Text has no signature, and the table reader can say what a table lacks.
        (None, None) if table::may_read(&source) => {
            eclipse::refuse_deck(&source).and_then(|()| table::read(&source, options))?
        }
        (None, None) => {
            eclipse::refuse_deck(&source)?;
            signatures::refuse_any(&source)?;
            return Err(fault(
                path,
                format!("holds no output in a known format ({}). Name the output folder", known()),
            ));
        }
    };
    if let Mesh::Grid { edges } = &solution.mesh
        && !edges.iter().all(|axis| axis.is_sorted_by(|a, b| a < b))
    {
        return Err(fault(path, "has cells too narrow for their distance from 0. Shift the grid toward the origin"));
    }
    // What graytwin wrote is read back as it was, and the table beside it is only for people.
    if fitting.first().is_some_and(|format| format.info.name == "graytwin") {
        return Ok(solution);
    }
    for other in fitting.iter().skip(1) {
        let name = other.info.name;
        solution.notes.push(format!("The folder also holds {name} files. Set data.format = \"{name}\" to read those."));
    }
    for field in solution.fields.iter_mut().filter(|field| field.precision < number::SINGLE) {
        if number::were_single(field.frames.iter().flat_map(|frame| frame.iter())) {
            field.precision = field.precision.max(number::SINGLE);
        }
    }
    report_undeclared_fills(&mut solution);
    Ok(solution)
}
