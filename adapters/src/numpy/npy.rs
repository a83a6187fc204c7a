//! The `.npy` and `.npz` containers. The header is read here because ndarray-npy allocates what a header claims.

use std::io::{self, BufReader, ErrorKind, Read};
use std::path::Path;

use graytwin_abi::Result;
use ndarray::{ArrayD, ShapeBuilder};

use crate::arrays::{Content, Stored};
use crate::binary::Scalar;
use crate::limits::{self, DEFLATE_RATIO};
use crate::source::{check_count, damaged as cut_off, fault, has_extension, open_within, quoted, stem, unreadable};

/// The arrays of a file, by name.
pub fn load(path: &Path) -> Result<Vec<(String, Content)>> {
    let ((file, length), mut total) = (open_within(path, limits::BINARY_BYTES)?, 0);
    if !has_extension(path, &["npz"]) {
        return Ok(vec![(stem(path), parse(file, length, &mut total, path)?)]);
    }
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(|error| cut_off(path, error))?;
    if archive.len() > limits::FIELDS {
        return Err(fault(path, format!("holds over {} arrays. Stack the frames into one", limits::FIELDS)));
    }
    let (mut arrays, mut room) = (Vec::new(), limits::BINARY_BYTES);
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(|error| cut_off(path, error))?;
        let name = entry.name().map_err(|error| cut_off(path, error))?;
        let Some(name) = name.strip_suffix(".npy").map(str::to_owned) else { continue };
        let size = entry.size();
        room = room.checked_sub(size).ok_or_else(|| {
            fault(path, format!("unpacks to over {} MiB. Write fewer frames", limits::BINARY_BYTES >> 20))
        })?;
        let ratio = if entry.compression() == zip::CompressionMethod::Stored { 1 } else { DEFLATE_RATIO };
        if size > entry.compressed_size().min(length) * ratio {
            return Err(cut_off(path, format!("{} claims {size} bytes", quoted(&name))));
        }
        let place = format!("{}, array {}", path.display(), quoted(&name));
        arrays.push((name, parse(entry, size, &mut total, Path::new(&place))?));
    }
    Ok(arrays)
}

/// The array in the `size` bytes of `reader`. `total` counts the values of all arrays.
fn parse(reader: impl Read, size: u64, total: &mut usize, path: &Path) -> Result<Content> {
    let damaged = || fault(path, "has no NumPy header: it is cut off or of another format. Save it with numpy.save");
    // One byte more, so that an archive's reader reaches the end and checks the sum.
    let mut reader = reader.take(size + 1);
    let header = read_header(&mut reader).ok_or_else(damaged)?;
    let entry = |key: &str| Some(header.split_once(key)?.1.split_once(':')?.1.trim_start());
    let descriptor = entry("descr").ok_or_else(damaged)?;
    let Some(kind) = descriptor.strip_prefix(['\'', '"']).and_then(|rest| rest.split(['\'', '"']).next()) else {
        return Ok(Err("records".to_owned()));
    };
    let Some(scalar) = element(kind.trim_start_matches(['<', '>', '|', '='])) else {
        return Ok(Err(kind.to_owned()));
    };
    let is_fortran = entry("fortran_order").ok_or_else(damaged)?.starts_with("True");
    let lengths = entry("shape").and_then(|rest| rest.strip_prefix('(')?.split_once(')')).ok_or_else(damaged)?.0;
    let lengths =
        lengths.split(',').map(|length| length.trim().trim_end_matches('L')).filter(|length| !length.is_empty());
    let shape: Vec<usize> = lengths.map(|length| length.parse().map_err(|_| damaged())).collect::<Result<_>>()?;

    let count = shape.iter().copied().fold(1, usize::saturating_mul);
    let (held, expected) = (reader.limit().saturating_sub(1), count.saturating_mul(scalar.width()) as u64);
    if held != expected {
        let cure = if held < expected {
            "It is cut off: wait for the simulator, or save it again with numpy.save"
        } else {
            "Save one array a file"
        };
        return Err(fault(path, format!("has {held} bytes of values, but its shape needs {expected}. {cure}")));
    }
    *total = total.saturating_add(count);
    check_count(*total, path)?;
    let failed = |error: io::Error| match error.kind() {
        ErrorKind::OutOfMemory => unreadable(path, error),
        _ => cut_off(path, error),
    };
    let values = scalar.read(&mut reader, count, kind.starts_with('>')).map_err(failed)?;
    if reader.read(&mut [0]).map_err(failed)? > 0 {
        return Err(cut_off(path, "more follows its values"));
    }
    let values = ArrayD::from_shape_vec(shape.set_f(is_fortran), values).map_err(|_| damaged())?;
    Ok(Ok(Stored::new(values, scalar.precision())))
}

fn read_header(reader: &mut impl Read) -> Option<String> {
    let mut next = |count: usize| {
        let mut bytes = vec![0; count];
        reader.read_exact(&mut bytes).ok().map(|()| bytes)
    };
    let length = match next(10)?.strip_prefix(b"\x93NUMPY")? {
        [1, _, low, high] => u16::from_le_bytes([*low, *high]),
        [2 | 3, _, low, high] if next(2)? == [0, 0] => u16::from_le_bytes([*low, *high]),
        _ => return None,
    };
    Some(String::from_utf8_lossy(&next(length.into())?).into_owned())
}

fn element(kind: &str) -> Option<Scalar> {
    let [letter, digit @ (b'1' | b'2' | b'4' | b'8')] = *kind.as_bytes() else { return None };
    match (letter, usize::from(digit - b'0')) {
        (b'f', width @ 4..) => Some(Scalar::Float(width)),
        (b'i', width) => Some(Scalar::Signed(width)),
        (b'u', width) => Some(Scalar::Unsigned(width)),
        _ => None,
    }
}
