//! A VTK XML file as a tree, and its arrays in ASCII, base64 or appended form.

use std::borrow::Cow;
use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use quick_xml::events::{BytesStart, Event};

use super::dataset::{Array, Budget, CUT, Parsed};
use crate::binary::Scalar;
use crate::limits;
use crate::source::quoted;

#[derive(Default)]
pub struct Element {
    pub tag: String,
    attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    text: Vec<u8>,
}

impl Element {
    fn new(start: &BytesStart) -> Option<Self> {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let mut element = Self { tag: text(start.name().as_ref()), ..Self::default() };
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.ok()?;
            let value = attribute.unescape_value().map_or_else(|_| text(&attribute.value), Cow::into_owned);
            element.attributes.push((text(attribute.key.as_ref()), value));
        }
        Some(element)
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|(found, _)| found == key).map(|(_, value)| value.as_str())
    }

    /// An attribute that is a count.
    pub fn count(&self, key: &str) -> Parsed<Option<usize>> {
        let parse = |text: &str| text.trim().parse().map_err(|_| format!("{CUT}: its {key} is {}", quoted(text)));
        self.get(key).map(parse).transpose()
    }

    /// An attribute that is a list of numbers.
    pub fn numbers(&self, key: &str) -> Parsed<Option<Array>> {
        self.get(key).map(|text| Array::text(text.split_ascii_whitespace(), Scalar::Float(8))).transpose()
    }

    pub fn all<'a>(&'a self, tag: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    fn offsets(&self, found: &mut Vec<usize>) {
        found.extend(self.count("offset").ok().flatten());
        self.children.iter().for_each(|child| child.offsets(found));
    }
}

pub struct Document<'a> {
    /// The element `VTKFile`.
    pub root: Element,
    appended: &'a [u8],
    /// The rising offsets of the appended arrays if they are in base64, where only the next one ends each.
    base64_offsets: Option<Vec<usize>>,
}

impl<'a> Document<'a> {
    pub fn parse(bytes: &'a [u8]) -> Parsed<Self> {
        let mut reader = quick_xml::Reader::from_reader(bytes);
        reader.config_mut().expand_empty_elements = true;
        let mut open: Vec<Element> = Vec::new();
        let mut elements = 0;
        loop {
            let at = reader.buffer_position();
            let broken = || format!("{CUT}: its XML breaks off near byte {at}");
            match reader.read_event().map_err(|_| broken())? {
                Event::Start(start) => {
                    let element = Element::new(&start).ok_or_else(broken)?;
                    // Raw data is not XML, so the parser must not see it.
                    if element.tag == "AppendedData" && open.len() == 1 {
                        let rest = bytes.get(reader.buffer_position() as usize..).unwrap_or_default();
                        let appended = rest.trim_ascii_start().strip_prefix(b"_").ok_or_else(broken)?;
                        let end = appended.windows(15).rposition(|tag| tag == b"</AppendedData>").ok_or_else(broken)?;
                        let (root, mut offsets) = (open.remove(0), Vec::new());
                        root.offsets(&mut offsets);
                        offsets.sort_unstable();
                        let base64_offsets = (element.get("encoding") != Some("raw")).then_some(offsets);
                        return Ok(Self { root, appended: &appended[..end], base64_offsets });
                    }
                    elements += 1;
                    if open.len() == limits::NESTING || elements > limits::XML_ELEMENTS {
                        let (depth, count) = (limits::NESTING, limits::XML_ELEMENTS);
                        return Err(format!("is nested over {depth} deep, or has over {count} elements"));
                    }
                    open.push(element);
                }
                Event::End(_) => match (open.pop().ok_or_else(broken)?, open.last_mut()) {
                    (element, Some(parent)) => parent.children.push(element),
                    (root, None) => return Ok(Self { root, appended: &[], base64_offsets: None }),
                },
                Event::Text(text) => open.last_mut().into_iter().for_each(|last| last.text.extend_from_slice(&text)),
                Event::Eof => return Err(broken()),
                _ => {}
            }
        }
    }

    /// The arrays of numbers in the children of `parent` that have this tag.
    pub fn arrays(&self, parent: &Element, tag: &str, budget: &mut Budget) -> Parsed<Vec<Array>> {
        let elements = parent.all(tag).flat_map(|group| group.all("DataArray"));
        let mut arrays = Vec::new();
        for element in elements {
            let name = element.get("Name").unwrap_or_default();
            let place = |what| format!("{what}, in the array {} of {tag}", quoted(name));
            if let Some(array) = self.array(element, budget).map_err(place)? {
                let components = element.count("NumberOfComponents")?.unwrap_or(1);
                arrays.push(Array { name: name.into(), components, ..array });
            }
        }
        Ok(arrays)
    }

    fn array(&self, element: &Element, budget: &mut Budget) -> Parsed<Option<Array>> {
        let scalar = match element.get("type").unwrap_or_default() {
            "String" | "Bit" => return Ok(None),
            "Float32" => Scalar::Float(4),
            "Float64" => Scalar::Float(8),
            "Int8" => Scalar::Signed(1),
            "Int16" => Scalar::Signed(2),
            "Int32" => Scalar::Signed(4),
            "Int64" => Scalar::Signed(8),
            "UInt8" => Scalar::Unsigned(1),
            "UInt16" => Scalar::Unsigned(2),
            "UInt32" => Scalar::Unsigned(4),
            "UInt64" => Scalar::Unsigned(8),
            other => return Err(format!("has the unknown type {}", quoted(other))),
        };
        if element.get("TimeStep").is_some() {
            return Err("holds several time steps, where a file a frame is needed".into());
        }
        let stored = match element.get("format").unwrap_or("ascii") {
            "binary" => Cow::from(from_base64(&element.text)?),
            "appended" => {
                let start = element.count("offset")?.ok_or(CUT)?;
                let next = |offsets: &Vec<usize>| offsets.get(offsets.partition_point(|&at| at <= start)).copied();
                let end = self.base64_offsets.as_ref().and_then(next).unwrap_or(self.appended.len());
                let stored = self.appended.get(start..end).ok_or(CUT)?;
                if self.base64_offsets.is_some() { from_base64(stored)?.into() } else { stored.into() }
            }
            _ => {
                let array = Array::text(String::from_utf8_lossy(&element.text).split_ascii_whitespace(), scalar)?;
                return budget.spend(array.values.len()).map(|()| Some(array));
            }
        };
        let big_endian = self.root.get("byte_order") == Some("BigEndian");
        let bytes = self.unpack(&stored, big_endian, |bytes| budget.spend(bytes / scalar.width()))?;
        Array::binary(&bytes, scalar, big_endian).map(Some)
    }

    /// The bytes that follow an array's header. `permit` hears their number first.
    fn unpack<'b>(
        &self,
        mut stored: &'b [u8],
        big_endian: bool,
        mut permit: impl FnMut(usize) -> Parsed<()>,
    ) -> Parsed<Cow<'b, [u8]>> {
        let width = if self.root.get("header_type") == Some("UInt64") { 8 } else { 4 };
        let mut header = || -> Parsed<usize> {
            Ok(Scalar::Unsigned(width).decode(stored.split_off(..width).ok_or(CUT)?, big_endian)?[0] as usize)
        };
        match self.root.get("compressor").unwrap_or_default() {
            "" => {
                let length = header()?;
                permit(length)?;
                Ok(stored.get(..length).ok_or(CUT)?.into())
            }
            compressor @ ("vtkZLibDataCompressor" | "vtkLZMADataCompressor" | "vtkLZ4DataCompressor") => {
                let (blocks, full, last) = (header()?, header()?, header()?);
                let packed: Vec<usize> = (0..blocks).map(|_| header()).collect::<Parsed<_>>()?;
                let size = |block: usize| if block + 1 == blocks && last > 0 { last } else { full };
                permit((0..blocks).map(size).fold(0, usize::saturating_add))?;
                let mut bytes = Vec::new();
                for (block, length) in packed.into_iter().enumerate() {
                    if unpack_block(compressor, stored.split_off(..length).ok_or(CUT)?, size(block), &mut bytes)
                        != Some(size(block))
                    {
                        return Err(format!("{CUT}: a compressed block does not unpack"));
                    }
                }
                Ok(bytes.into())
            }
            other => Err(format!("is compressed by {}, and only zlib, LZMA and LZ4 are read", quoted(other))),
        }
    }
}

/// Appends about `size` bytes at most, and gives their number.
fn unpack_block(compressor: &str, packed: &[u8], size: usize, bytes: &mut Vec<u8>) -> Option<usize> {
    /// That of xz's highest level, with its tables.
    const LARGEST_DICTIONARY_KIB: u32 = 66 << 10;
    /// The most bytes that LZ4 can make of one.
    const LZ4_RATIO: usize = 255;
    let most = size as u64 + 1;
    match compressor {
        "vtkZLibDataCompressor" => flate2::bufread::ZlibDecoder::new(packed).take(most).read_to_end(bytes).ok(),
        "vtkLZMADataCompressor" => lzma_rust2::XzReader::new_mem_limit(packed, false, LARGEST_DICTIONARY_KIB)
            .take(most)
            .read_to_end(bytes)
            .ok(),
        _ => {
            let block = lz4_flex::block::decompress(packed, size.min(LZ4_RATIO * packed.len())).ok()?;
            bytes.extend(&block);
            Some(block.len())
        }
    }
}

/// Writers encode an array's header and its values together or apart, so padding may stand in the middle.
fn from_base64(text: &[u8]) -> Parsed<Vec<u8>> {
    let text: Vec<u8> = text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let mut bytes = Vec::new();
    for run in text.chunk_by(|&before, &after| before != b'=' || after == b'=') {
        STANDARD.decode_vec(run, &mut bytes).map_err(|_| format!("{CUT}: its base64 is not valid"))?;
    }
    Ok(bytes)
}
