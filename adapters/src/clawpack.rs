//! Clawpack and PyClaw frames: `fort.tNNNN` (time), `fort.qNNNN` (patches, ASCII values), `fort.bNNNN` (binary values).

mod frame;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use graytwin_abi::{Field, Mesh, Result, Solution};

use crate::axis::{self, Coordinate};
use crate::format::{Format, FormatInfo};
use crate::gridded::WRITTEN_TWICE;
use crate::number::Numbers;
use crate::source::{Source, check_count, fault, file_name, listing, with_faults};
use crate::{ReadOptions, names};
use frame::Frame;

/// The prefix and the frame number of a name such as `fort.q0012`.
fn parse_name(path: &Path) -> Option<(String, u32)> {
    let name = file_name(path);
    let (prefix, extension) = name.rsplit_once('.')?;
    let digits = extension.strip_prefix(['t', 'q', 'b', 'a'])?;
    Some((prefix.to_owned(), digits.parse().ok().filter(|_| digits.len() >= 4)?))
}

pub struct Clawpack;

impl Format for Clawpack {
    fn info(&self) -> FormatInfo {
        FormatInfo { name: "clawpack", summary: "Clawpack and PyClaw frames: ASCII, binary32, binary64" }
    }

    fn claims(&self, source: &Source, _: &ReadOptions) -> bool {
        source.candidates().iter().any(|file| parse_name(file).is_some())
    }

    fn read(&self, source: &Source, options: &ReadOptions) -> Result<Solution> {
        read(source, options)
    }

    fn unfinished(&self, _: &Source, solution: &Solution) -> Option<String> {
        (solution.times.len() < 2).then(|| "it has only its first frame".into())
    }
}

fn read(source: &Source, options: &ReadOptions) -> Result<Solution> {
    let (prefix, numbers) = frame_numbers(source)?;
    let file = |kind: char, number: u32| -> PathBuf { source.folder.join(format!("{prefix}.{kind}{number:04}")) };
    let mut first = Frame::read(&|kind| file(kind, numbers[0]), options)?;
    let labels: Vec<String> = (0..first.equations).map(|equation| format!("q{equation}")).collect();
    let chosen = names::fields(&labels, options, &source.folder)?;
    let cells: usize = first.edges.iter().map(|axis| axis.len() - 1).product();
    check_count((cells * chosen.len()).saturating_mul(numbers.len()), &source.folder)?;

    let mut fields: Vec<Field> = chosen.iter().map(|(_, name)| Field::new(name, Vec::new())).collect();
    let (mut times, mut patches, mut faults, mut is_broken) =
        (Numbers::default(), 1, Vec::new(), vec![false; fields.len()]);
    for (index, &number) in numbers.iter().enumerate() {
        let mut later = (index > 0).then(|| Frame::read(&|kind| file(kind, number), options)).transpose()?;
        let stale = "It may be left from an earlier run: empty the folder and run again";
        if later.as_ref().is_some_and(|frame| frame.edges != first.edges || frame.equations != first.equations) {
            return Err(fault(
                &file('q', number),
                format!("has another grid or other equations than the first. {stale}"),
            ));
        }
        let frame = later.as_mut().unwrap_or(&mut first);
        let mut values = Vec::new();
        for (at, (equation, name)) in chosen.iter().enumerate() {
            let read = (!is_broken[at])
                .then(|| options.forgive(frame.equation(*equation, name, at + 1 == chosen.len()), &mut faults));
            values.push(read.transpose()?.flatten());
            is_broken[at] = values[at].is_none();
        }
        if let Some(before) = times.values.last().filter(|&&before| before >= frame.time.value) {
            let is_same = |(field, values): (&Field, &Option<Vec<f64>>)| {
                values.as_ref().is_none_or(|it| field.frames.last().is_some_and(|last| last[..] == it[..]))
            };
            if *before == frame.time.value && fields.iter().zip(&values).all(is_same) {
                continue;
            }
            return Err(fault(
                &file('t', number),
                format!("time {} does not follow {before}. {stale}", frame.time.value),
            ));
        }
        times.push(frame.time);
        patches = patches.max(frame.patches);
        for (field, values) in fields.iter_mut().zip(values) {
            field.frames.extend(values.map(Into::into));
            field.precision = field.precision.max(frame.precision);
        }
    }

    let frames = times.values.len();
    let times = axis::times(Some(&Coordinate::printed(times, "")), frames, true, options, &source.folder)?;
    let mut solution = Solution::new(format!("Clawpack ({})", first.storage), Mesh::Grid { edges: first.edges }, times);
    solution.fields = fields.into_iter().filter(|field| field.frames.len() == frames).collect();
    solution.notes.extend((frames < numbers.len()).then(|| WRITTEN_TWICE.into()));
    if numbers[0] > 0 {
        solution.notes.push(format!("The frames start at number {}, so the twin starts there.", numbers[0]));
    }
    if patches > 1 {
        solution.obstacles.push(format!(
            "The run has up to {patches} patches a frame (adaptive refinement or a split domain), and only its \
             coarsest level is shown. The twins take one fixed grid, so they have no gradient for such a run."
        ));
    }
    with_faults(solution, faults)
}

/// The run's prefix and its frame numbers, which have no gap.
fn frame_numbers(source: &Source) -> Result<(String, Vec<u32>)> {
    let prefixes: BTreeSet<String> = source.candidates().iter().filter_map(|file| Some(parse_name(file)?.0)).collect();
    let prefix = match prefixes.first() {
        None => {
            return Err(fault(&source.folder, "holds no Clawpack frame such as fort.q0000. Name the output folder"));
        }
        Some(only) if prefixes.len() == 1 => only.clone(),
        Some(_) => {
            let what = format!("holds several runs: {}. Name a file of one of them", listing(&prefixes));
            return Err(fault(&source.folder, what));
        }
    };
    let frames = source.files.iter().filter_map(|file| parse_name(file)).filter(|(found, _)| *found == prefix);
    let numbers: Vec<u32> = frames.map(|(_, number)| number).collect::<BTreeSet<_>>().into_iter().collect();
    if let Some(pair) = numbers.windows(2).find(|pair| pair[1] - pair[0] > 1) {
        let (absent, next) = (pair[0] + 1, pair[1]);
        let what =
            format!("frame {absent} is missing, though frame {next} exists. Restore it, or remove the later ones");
        return Err(fault(&source.folder.join(format!("{prefix}.q{absent:04}")), what));
    }
    Ok((prefix, numbers))
}
