//! Real runs of OPM Flow, and copies of them with some arrays changed.

mod damage;
mod deck;
mod files;
mod model;
mod writer;

use std::path::{Path, PathBuf};

use graytwin_abi::{Mesh, Reservoir, Solution};
use graytwin_adapters::{ReadOptions, read};

use crate::Folder;

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

pub fn case(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases/reservoir").join(name)
}

#[track_caller]
pub fn load(path: PathBuf) -> Solution {
    read(&path, &ReadOptions::default()).unwrap()
}

fn reservoir(solution: &Solution) -> &Reservoir {
    solution.reservoir.as_ref().unwrap()
}

fn faces(solution: &Solution) -> &[[usize; 2]] {
    let Mesh::Network { faces, .. } = &solution.mesh else { panic!("no network") };
    faces
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let scale = expected.iter().fold(0.0_f64, |scale, value| scale.max(value.abs()));
    let agree = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance * scale);
    assert!(agree && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_says(remarks: &[String], parts: &[&str]) {
    assert!(remarks.iter().any(|text| parts.iter().all(|part| text.contains(part))), "{parts:?} in {remarks:#?}");
}

/// An array of a binary file.
#[derive(Clone)]
struct Array {
    name: String,
    kind: String,
    bytes: Vec<u8>,
}

impl Array {
    fn integers(name: &str, values: &[i32]) -> Self {
        Self { name: name.into(), kind: "INTE".into(), bytes: values.iter().flat_map(|v| v.to_be_bytes()).collect() }
    }

    fn width(&self) -> usize {
        if matches!(&*self.kind, "DOUB" | "CHAR") { 8 } else { 4 }
    }

    fn set(&mut self, at: usize, value: f64) {
        let bytes = match &*self.kind {
            "DOUB" => value.to_be_bytes().to_vec(),
            "REAL" => (value as f32).to_be_bytes().to_vec(),
            _ => (value as i32).to_be_bytes().to_vec(),
        };
        self.bytes[at * bytes.len()..][..bytes.len()].copy_from_slice(&bytes);
    }

    /// Renames the items of an array of text.
    fn rename(&mut self, from: &[u8; 8], to: &[u8; 8]) {
        self.bytes.as_chunks_mut().0.iter_mut().filter(|word| *word == from).for_each(|word| *word = *to);
    }
}

fn parse(mut rest: &[u8]) -> Vec<Array> {
    let mut record = || {
        let (mark, tail) = rest.split_first_chunk()?;
        let (body, tail) = tail.split_at(u32::from_be_bytes(*mark) as usize);
        rest = &tail[4..];
        Some(body)
    };
    let mut arrays = Vec::new();
    while let Some(header) = record() {
        let text = |bytes| str::from_utf8(bytes).unwrap().trim().to_owned();
        let mut array = Array { name: text(&header[..8]), kind: text(&header[12..]), bytes: Vec::new() };
        while array.bytes.len() < array.width() * u32::from_be_bytes(header[8..12].try_into().unwrap()) as usize {
            array.bytes.extend(record().unwrap());
        }
        arrays.push(array);
    }
    arrays
}

fn serialize(arrays: &[Array]) -> Vec<u8> {
    let mut file = Vec::new();
    for array in arrays {
        let count = (array.bytes.len() / array.width()) as u32;
        let header = [format!("{:8}", array.name).as_bytes(), &count.to_be_bytes(), array.kind.as_bytes()].concat();
        let block = if array.kind == "CHAR" { 105 } else { 1000 };
        for record in [&header[..]].into_iter().chain(array.bytes.chunks(block * array.width())) {
            let mark = (record.len() as u32).to_be_bytes();
            file.extend([&mark, record, &mark].concat());
        }
    }
    file
}

/// The place of the arrays of a report step in a unified restart file.
fn step(arrays: &[Array], number: usize) -> std::ops::Range<usize> {
    let mut starts = (0..=arrays.len()).filter(|&at| arrays.get(at).is_none_or(|array| array.name == "SEQNUM"));
    starts.nth(number).unwrap()..starts.next().unwrap()
}

impl Folder {
    /// Adds the files of a folder whose names start so.
    fn with_copies(self, folder: &Path, start: &str) -> Self {
        let names = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<String> = names.filter(|name| name.starts_with(start)).collect();
        names.sort();
        names.iter().fold(self, |copy, name| copy.with(name, std::fs::read(folder.join(name)).unwrap()))
    }

    fn tiny(spelling: &str) -> Self {
        Self::new().with_copies(&case("formats").join(spelling), "TINY")
    }

    fn flow(name: &str) -> Self {
        Self::new().with_copies(&fixture("eclipse"), name)
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    fn edit(self, file: &str, change: impl FnOnce(&mut Vec<Array>)) -> Self {
        let mut arrays = parse(&self.bytes(file));
        change(&mut arrays);
        self.with(file, serialize(&arrays))
    }

    /// Changes every array of that name.
    fn change(self, file: &str, name: &str, change: impl Fn(&mut Array)) -> Self {
        self.edit(file, |arrays| arrays.iter_mut().filter(|array| array.name == name).for_each(change))
    }

    fn remove(self, file: &str, name: &str) -> Self {
        self.edit(file, |arrays| arrays.retain(|array| array.name != name))
    }
}
