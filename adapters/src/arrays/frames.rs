//! Arrays with a number in their paths: the frames of one field, as `step9/u` and `u/0.25`, or fields, as `q1` and `q2`.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use graytwin_abi::Result;
use ndarray::{Array1, Axis};

use super::{Content, Contents, Stored, leaf};
use crate::number::{Number, Numbers};
use crate::series::{self, Numbering};
use crate::source::{fault, listing, quoted, unsettled};
use crate::{ReadOptions, names};

/// A number after one of these words counts frames, rather than fields or blocks.
const FRAME_WORDS: [&str; 12] =
    ["", "t", "time", "step", "timestep", "frame", "snap", "snapshot", "it", "iter", "iteration", "cycle"];
const JOINTS: [char; 7] = ['_', '-', '.', ' ', '/', '=', '#'];

/// A path without one of its numbers: what stands before it, and what after.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Pattern(String, String);

impl Pattern {
    fn of(name: &str, number: &Range<usize>) -> Self {
        Self(name[..number.start].into(), name[number.end..].into())
    }

    /// The path of the whole series.
    fn stem(&self) -> String {
        format!("{}{}", self.0.trim_end_matches(JOINTS), self.1).trim_start_matches('/').to_owned()
    }

    /// The same where the numbers are times: `u_t=0.5` is a frame of `u`.
    fn stem_of_times(&self) -> String {
        let (before, word) = (self.0.trim_end_matches(JOINTS), series::last_word(&self.0));
        let before = before.strip_suffix(word).filter(|_| series::says_time(&self.0)).unwrap_or(before);
        Self(before.into(), self.1.clone()).stem()
    }

    fn suggests_frames(&self) -> bool {
        FRAME_WORDS.contains(&series::last_word(&self.0).to_lowercase().as_str())
    }
}

struct Member {
    number: String,
    name: String,
    stored: Stored,
}

/// A capital T is a temperature.
fn is_time(name: &str, options: &ReadOptions) -> bool {
    names::role(leaf(name), options) == Some(0) && (leaf(name) != "T" || options.names.contains_key("time"))
}

/// For each array, which number in its path tells its frame, if any does. The count of the file's times decides.
fn frame_numbers(contents: &Contents, files: usize, options: &ReadOptions) -> Vec<Option<Range<usize>>> {
    let role = |name: &str| names::role(leaf(name), options);
    let dimensions = options.dimensions(&|which| contents.iter().any(|it| role(&it.0) == Some(which)));
    let is_asked_for = |name: &str| options.names.values().chain(&options.wanted).any(|it| it == leaf(name));
    let has_times = !options.times.is_empty() || contents.iter().any(|it| is_time(&it.0, options));
    // Scalars such as `x0`, `x1`, `t0` and `t1` are the ends of a coordinate.
    let is_end = |name: &str, stored: &Stored| {
        let which = role(name.trim_end_matches(|it: char| it.is_ascii_digit())).filter(|_| stored.values.len() == 1);
        role(name).is_none() && which.is_some_and(|which| which > 0 || has_times)
    };
    let numbers = |(name, content): &(String, Content)| {
        // The digit of `x1v` is part of its name.
        let end = name.len() - if role(name).is_some() || is_asked_for(name) { leaf(name).len() } else { 0 };
        let is_frame = content.as_ref().is_ok_and(|stored| stored.long_axes() <= dimensions && !is_end(name, stored));
        let all =
            std::iter::successors(series::last_number(&name[..end]), |later| series::last_number(&name[..later.start]));
        Vec::from_iter(all.take(if is_frame { 8 } else { 0 }).map(|number| (Pattern::of(name, &number), number)))
    };
    let mut candidates: Vec<_> = contents.iter().map(numbers).collect();
    let mut sizes = BTreeMap::<Pattern, usize>::new();
    candidates.iter().flatten().for_each(|(pattern, _)| *sizes.entry(pattern.clone()).or_default() += 1);
    candidates.iter_mut().for_each(|own| own.retain(|(pattern, _)| sizes[pattern] > 1));

    let scalars = contents.iter().zip(&candidates).filter(|(it, _)| it.1.as_ref().is_ok_and(|it| it.values.len() == 1));
    let of_times = scalars.flat_map(|(_, own)| own).map(|it| &it.0).filter(|it| is_time(&it.stem(), options));
    let of_times = of_times.min_by_key(|pattern| !pattern.suggests_frames());
    let listed = contents.iter().find_map(|(name, content)| {
        let is_own = |it: &&Stored| it.long_axes() <= 1 && (is_time(name, options) || it.role == Some(0));
        content.as_ref().ok().filter(is_own).map(|times| times.values.len())
    });
    let frames = of_times.map(|pattern| sizes[pattern]).or(listed);
    let choose = |own: &Vec<(Pattern, Range<usize>)>| {
        // With no times to go by, the frames are the files or the arrays, whichever are more.
        let counts = |pattern: &Pattern| pattern.suggests_frames() || sizes[pattern] > files;
        let possible = own.iter().filter(|it| frames.map_or(counts(&it.0), |count| count > 1));
        let merit = |(pattern, number): &&(Pattern, Range<usize>)| {
            let fits =
                sizes[pattern] == frames.unwrap_or(options.times.len()) && (frames.is_some() || sizes[pattern] > 2);
            (
                of_times.is_some_and(|times| times.0 == pattern.0),
                fits,
                pattern.suggests_frames(),
                sizes[pattern],
                number.start,
            )
        };
        possible.max_by_key(merit).map(|it| it.1.clone())
    };
    candidates.iter().map(choose).collect()
}

/// One field, or the times, in all frames.
struct Stack {
    name: String,
    stored: Stored,
    numbers: Vec<String>,
    numbering: Numbering,
    /// The first and the last path.
    ends: [String; 2],
}

impl Stack {
    fn new(pattern: &Pattern, mut members: Vec<Member>, options: &ReadOptions, path: &Path) -> Result<Self> {
        let numbering = Numbering::of(&pattern.0, &Vec::from_iter(members.iter().map(|it| it.number.as_str())));
        members.sort_by(|a, b| numbering.value(&a.number).total_cmp(&numbering.value(&b.number)));
        // As a count, `05` would follow `1`, and nobody pads some counts alone.
        let narrowest = members.iter().map(|it| it.number.len()).min().unwrap_or(0);
        let is_fraction =
            |it: &&Member| it.number.len() > narrowest && it.number.starts_with('0') && !it.number.contains('.');
        if let Some(odd) = members.iter().find(is_fraction).filter(|_| numbering == Numbering::Frames) {
            let cure = "Number the frames, or name each by its time with a decimal point";
            return Err(fault(path, format!("the place of {} among the frames is unclear. {cure}", quoted(&odd.name))));
        }
        let (first, last) = (&members[0], &members[members.len() - 1]);
        let mut stored = first.stored.clone().into_first_frame();
        for member in &members[1..] {
            stored.push_frame(member.stored.clone()).map_err(|what| {
                fault(
                    path,
                    format!(
                        "{} differs from {} in {what}. Write all frames alike",
                        quoted(&member.name),
                        quoted(&first.name)
                    ),
                )
            })?;
        }
        let is_named_by_time =
            first.stored.values.len() > 1 && (numbering.are_times(options) || is_time(&pattern.stem(), options));
        let name = if is_named_by_time { pattern.stem_of_times() } else { pattern.stem() };
        Ok(Self {
            name: if name.is_empty() { "u".into() } else { name },
            stored,
            numbering,
            ends: [first.name.clone(), last.name.clone()],
            numbers: members.into_iter().map(|member| member.number).collect(),
        })
    }

    fn values(&self) -> Vec<f64> {
        self.numbers.iter().map(|number| self.numbering.value(number)).collect()
    }

    fn is_field(&self) -> bool {
        self.stored.values.len() > self.stored.values.len_of(Axis(0))
    }

    /// For a file that has no other times.
    fn times(&self, options: &ReadOptions, path: &Path) -> Result<Option<Stored>> {
        if self.numbering.are_times(options) {
            let numbers: Numbers = self.numbers.iter().filter_map(|number| Number::parse(number)).collect();
            let (precision, doubt) = (numbers.precision(), self.numbering.doubt(&self.ends[1]));
            return Ok(Some(Stored { doubt, ..Stored::new(Array1::from(numbers.values).into_dyn(), precision) }));
        }
        let counts = Vec::from_iter(self.numbers.iter().map(|number| Numbering::Frames.value(number)));
        if options.times.len() < 3 && counts.windows(2).any(|pair| pair[1] - pair[0] != counts[1] - counts[0]) {
            let what = format!("numbers the frames of {} unevenly, so one may be missing", quoted(&self.name));
            return Err(fault(path, format!("{what}. List all times in data.times")));
        }
        Ok(None)
    }
}

/// Stacks the arrays that are one frame each, and gives a note where only their names say so. `files` is the length of
/// the series of numbered files that this one belongs to.
pub fn stacked(
    contents: Contents,
    files: usize,
    options: &ReadOptions,
    path: &Path,
) -> Result<(Contents, Option<String>)> {
    let (mut series, mut rest, mut stacks) = (BTreeMap::<Pattern, Vec<Member>>::new(), Vec::new(), Vec::new());
    for (number, (name, content)) in frame_numbers(&contents, files, options).into_iter().zip(contents) {
        match (number, content) {
            (Some(at), Ok(stored)) => {
                let number = series::with_point(&name[at.clone()]);
                series.entry(Pattern::of(&name, &at)).or_default().push(Member { number, name, stored });
            }
            (_, content) => rest.push((name, content)),
        }
    }
    let are_listed = !options.times.is_empty() || rest.iter().any(|(name, _)| is_time(name, options));
    for (pattern, members) in series {
        let (stem, first) = (pattern.stem(), &members[0].stored.values);
        // A field's frames may be called `t0.5`, or `t3` beside the times.
        let is_named_by_time =
            pattern.1.is_empty() && (are_listed || members.iter().any(|member| member.number.contains('.')));
        // `u0` and `u1` beside all frames of `u`, or `x1` and `x2` beside `x`, are arrays of their own.
        let is_whole = |(name, content): &(String, Content)| {
            let has_more_axes = || content.as_ref().is_ok_and(|whole| whole.values.ndim() > first.ndim());
            *name == pattern.0 && names::role(leaf(name), options).map_or_else(has_more_axes, |which| which > 0)
        };
        let are_apart = members.len() == 1 || (pattern.1.is_empty() && rest.iter().any(is_whole));
        if are_apart || members.iter().any(|member| member.stored.values.shape() != first.shape()) {
            rest.extend(members.into_iter().map(|member| (member.name, Ok(member.stored))));
        } else if is_time(&stem, options) && first.len() > 1 && !is_named_by_time {
            let (names, example) = (listing(members.iter().map(|it| &it.name)), members[0].name.split('/').next());
            let what = format!(
                "holds several runs, with the times {names}. Name one, such as {}",
                quoted(example.unwrap_or_default())
            );
            return Err(unsettled("group", path, what));
        } else if names::role(leaf(&stem), options).is_some_and(|which| which > 0) {
            if let Some(other) = members.iter().find(|member| member.stored.values != first) {
                return Err(fault(
                    path,
                    format!("{} is another grid than the first. Write one fixed grid", quoted(&other.name)),
                ));
            }
            rest.push((stem, Ok(members[0].stored.clone())));
        } else {
            stacks.push(Stack::new(&pattern, members, options, path)?);
        }
    }

    let all = stacks
        .iter()
        .map(|it| (&it.name, &it.stored))
        .chain(rest.iter().filter_map(|it| Some((&it.0, it.1.as_ref().ok()?))));
    let has_times = all.clone().any(|(name, stored)| is_time(name, options) || stored.role == Some(0));
    let largest = all.map(|(_, stored)| stored.values.len()).max();
    let mut note = None;
    if let Some(main) = stacks.iter().find(|stack| stack.is_field() && Some(stack.stored.values.len()) == largest) {
        let is_shifted = |other: &&Stack| {
            other.stored.values.shape() == main.stored.values.shape() && other.values() != main.values()
        };
        if let Some(other) = stacks.iter().find(is_shifted) {
            let what = format!("has other frames of {} than of {}", quoted(&other.name), quoted(&main.name));
            return Err(fault(path, format!("{what}. Write each field in every frame")));
        }
        if !has_times {
            rest.extend(main.times(options, path)?.map(|times| ("time".to_owned(), Ok(times))));
            let [first, last] = main.ends.each_ref().map(|name| quoted(name));
            note = Some(format!(
                "The arrays {first} to {last} are read as the {} frames of one field.",
                main.numbers.len()
            ));
        }
    }
    Ok((stacks.into_iter().map(|stack| (stack.name, Ok(stack.stored))).chain(rest).collect(), note))
}
