//! MATLAB's files of versions 5 to 7. The crate matfile unpacks without a limit, prints, and takes a cut-off file for whole.

use std::io::Read;
use std::path::Path;

use graytwin_abi::{Error, Result};
use ndarray::{ArrayD, ShapeBuilder};

use super::allowance::Allowance;
use crate::arrays::{Contents, Stored};
use crate::binary::Scalar;
use crate::number::{DOUBLE, SINGLE};
use crate::source::{damaged, fault};

/// Types of element, and classes of array.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const STRUCTURE: u32 = 2;
const SINGLE_CLASS: u32 = 7;
const IS_COMPLEX: u32 = 0x800;
/// An inverse FFT leaves such a share of imaginary part in a real field.
const IMAGINARY_NOISE: f64 = 1e-5;

struct Reader<'a> {
    is_big_endian: bool,
    allowance: Allowance<'a>,
    arrays: Contents,
}

impl Reader<'_> {
    fn cut(&self) -> Error {
        damaged(self.allowance.path, "an element is not as long as it says")
    }

    fn word(&self, bytes: &mut &[u8]) -> Result<u32> {
        let word = bytes.split_off(..4).and_then(|word| word.try_into().ok()).ok_or_else(|| self.cut())?;
        Ok(if self.is_big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) })
    }

    /// The type and the content of the next element. A short one has both its type and its length in one word.
    fn element<'b>(&self, bytes: &mut &'b [u8]) -> Result<(u32, &'b [u8])> {
        let (kind, length, padded) = match self.word(bytes)? {
            tag if tag >> 16 > 0 => (tag & 0xffff, (tag >> 16) as usize, 4),
            kind => {
                let length = self.word(bytes)? as usize;
                (kind, length, if kind == COMPRESSED { length } else { length.next_multiple_of(8) })
            }
        };
        let content = bytes.split_off(..padded.min(bytes.len())).and_then(|taken| taken.get(..length));
        Ok((kind, content.ok_or_else(|| self.cut())?))
    }

    /// A file stores whole numbers in the smallest type that holds them.
    fn numbers(&self, bytes: &mut &[u8]) -> Result<Vec<f64>> {
        let (kind, content) = self.element(bytes)?;
        let scalar = match kind {
            1 | 3 | 5 => Scalar::Signed(1 << (kind / 2)),
            2 | 4 | 6 => Scalar::Unsigned(1 << (kind / 2 - 1)),
            7 | 9 => Scalar::Float(if kind == 7 { 4 } else { 8 }),
            12 => Scalar::Signed(8),
            13 => Scalar::Unsigned(8),
            _ => return Err(damaged(self.allowance.path, format!("numbers have the type {kind}"))),
        };
        scalar.decode(content, self.is_big_endian).map_err(|what| fault(self.allowance.path, what))
    }

    /// A field of a structure has no name of its own, and comes with its path.
    fn matrix(&mut self, mut bytes: &[u8], path: Option<String>, depth: usize) -> Result<()> {
        self.allowance.count(depth)?;
        if bytes.is_empty() {
            return Ok(());
        }
        let flags = self.word(&mut self.element(&mut bytes)?.1)?;
        // Objects, such as strings and tables, have no shape.
        if flags & 0xff > 15 {
            return Ok(());
        }
        let (lengths, text) =
            (self.numbers(&mut bytes)?, |bytes: &[u8]| String::from_utf8_lossy(bytes).replace('\0', ""));
        let name = text(self.element(&mut bytes)?.1);
        let name = path.unwrap_or(name);
        match flags & 0xff {
            // The objects' own data.
            _ if name.is_empty() => {}
            STRUCTURE if lengths.iter().all(|&length| length == 1.0) => {
                let width = self.word(&mut self.element(&mut bytes)?.1)?.max(1) as usize;
                for field in self.element(&mut bytes)?.1.chunks(width) {
                    let content = self.element(&mut bytes)?.1;
                    self.matrix(content, Some(format!("{name}/{}", text(&field[..field.len().min(64)]))), depth + 1)?;
                }
            }
            class @ 6.. => {
                let shape = self.allowance.spend(&name, lengths.iter().map(|&length| length as u64))?;
                let values = ArrayD::from_shape_vec(shape.f(), self.numbers(&mut bytes)?).map_err(|_| self.cut())?;
                let imaginary = if flags & IS_COMPLEX == 0 { Vec::new() } else { self.numbers(&mut bytes)? };
                let share = largest(imaginary.iter()) / largest(values.iter());
                let precision = share.max(if class == SINGLE_CLASS { SINGLE } else { DOUBLE });
                let content = (precision <= IMAGINARY_NOISE).then(|| Stored::new(values, precision));
                self.arrays.push((name, content.ok_or_else(|| "complex".into())));
            }
            _ => self.arrays.push((name, Err("other than real".into()))),
        }
        Ok(())
    }

    fn variable(&mut self, bytes: &mut &[u8]) -> Result<()> {
        let (path, (kind, content)) = (self.allowance.path, self.element(bytes)?);
        if kind != COMPRESSED {
            return if kind == MATRIX {
                self.matrix(content, None, 0)
            } else {
                Err(damaged(path, "it holds what is no variable"))
            };
        }
        let (mut unpacker, mut tag, mut plain) = (flate2::bufread::ZlibDecoder::new(content), [0; 8], Vec::new());
        unpacker.read_exact(&mut tag).map_err(|error| damaged(path, error))?;
        let length = u64::from(self.word(&mut &tag[4..])?);
        // The bytes are only lent, but they must fit too.
        let values = self.allowance.values;
        self.allowance.spend("a variable", [length / 8])?;
        self.allowance.values = values;
        // One byte more, so that the reader reaches the end and checks the sum.
        unpacker.take(length + 1).read_to_end(&mut plain).map_err(|error| damaged(path, error))?;
        self.matrix(&plain, None, 0)
    }
}

fn largest<'a>(values: impl Iterator<Item = &'a f64>) -> f64 {
    values.fold(0.0, |most, value| most.max(value.abs()))
}

pub fn load(bytes: &[u8], path: &Path) -> Result<Contents> {
    let Some(mark @ (b"\0\x01IM" | b"\x01\0MI")) = bytes.get(124..128) else {
        return Err(fault(path, "is no MATLAB file of version 5 or later. Save it with -v7"));
    };
    let mut reader =
        Reader { is_big_endian: mark[0] == 1, allowance: Allowance::new(path, bytes.len()), arrays: Vec::new() };
    let mut rest = &bytes[128..];
    while !rest.is_empty() {
        reader.variable(&mut rest)?;
    }
    Ok(reader.arrays)
}
