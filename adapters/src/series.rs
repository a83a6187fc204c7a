//! Runs of numbered files, and whether their numbers count frames or tell times.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use graytwin_abi::{Assumption, Result, Stake};

use crate::ReadOptions;
use crate::axis::Coordinate;
use crate::number::{Number, Numbers};
use crate::source::{Source, fault, file_name, quoted, stem};

/// What the numbers in a series of names stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numbering {
    /// `u_0003`, or `run1.0003`.
    Frames,
    /// `u_0.25`, or `t1.0003`.
    Times,
    /// `u_0.003`, which may also be the frame 3 of the part 0.
    LikelyTimes,
}

/// Files whose names differ only in their last number, in the order of that number. A lone file is a series of one.
pub struct Series {
    /// What stands before the number.
    pub prefix: String,
    pub files: Vec<PathBuf>,
    /// The number in each name, as written.
    pub numbers: Vec<String>,
    numbering: Numbering,
}

/// The word that stands before a number.
pub fn last_word(prefix: &str) -> &str {
    prefix.trim_end_matches(['_', '-', '=', ' ', '#']).rsplit(|c: char| !c.is_alphabetic()).next().unwrap_or_default()
}

pub fn says_time(prefix: &str) -> bool {
    ["t", "time"].iter().any(|known| last_word(prefix).eq_ignore_ascii_case(known))
}

/// Where the last number in a name stands: `0003`, `0.25`, `-1`, `5e-05`, or `0p25` and `/0_25` where a point is shunned.
pub fn last_number(name: &str) -> Option<Range<usize>> {
    let end = name.rfind(|c: char| c.is_ascii_digit())? + 1;
    let digits_start = |end: usize| name[..end].trim_end_matches(|c: char| c.is_ascii_digit()).len();
    // The start of the digits that one of `marks` joins to those at `start`.
    let joined = |start: usize, marks: &[&str]| {
        let before = marks.iter().find_map(|mark| name[..start].strip_suffix(mark))?.len();
        Some(digits_start(before)).filter(|&earlier| earlier < before)
    };
    let mut start = digits_start(end);
    if let Some(mantissa) = joined(start, &["e-", "e+", "E-", "E+"])
        && (end - start == 2 || joined(mantissa, &["."]).is_some())
    {
        start = mantissa;
    }
    let stands_alone = |&at: &usize| says_time(&name[..at]) || !name[..at].ends_with(char::is_alphabetic);
    let whole = joined(start, &["."])
        .or_else(|| joined(start, &["p"]).filter(stands_alone))
        .or_else(|| joined(start, &["_"]).filter(|&at| name[..at].ends_with('/')));
    start = whole.unwrap_or(start);
    let is_negative = name[..start].strip_suffix('-').is_some_and(|rest| rest.ends_with(['/', '=', '_']));
    Some(start - usize::from(is_negative)..end)
}

/// A number that [`last_number`] found, as Rust parses it.
pub fn with_point(number: &str) -> String {
    number.replace(['p', '_'], ".")
}

impl Numbering {
    /// What numbers such as `1.0003` stand for after `prefix`.
    pub fn of(prefix: &str, numbers: &[&str]) -> Self {
        if numbers.iter().any(|number| number.contains(['-', '+'])) {
            return Self::Times;
        }
        if numbers.iter().all(|number| !number.contains('.')) {
            return Self::Frames;
        }
        let parts = numbers.iter().map(|number| number.split_once('.').filter(|(_, count)| count.len() < 19));
        let Some(parts) = parts.collect::<Option<Vec<(&str, &str)>>>() else { return Self::Times };
        let mut counts: Vec<u64> = parts.iter().filter_map(|(_, count)| count.parse().ok()).collect();
        counts.sort_unstable();
        counts.dedup();
        let steps: Vec<u64> = counts.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let stride = steps.iter().copied().min().unwrap_or(0);
        let is_even = 2 * steps.iter().filter(|&&step| step == stride).count() > steps.len();
        let width = parts.iter().map(|(_, count)| count.len()).max().unwrap_or(0);
        // Times run on from 0.9 to 1.0, where the frames of two runs leave a gap.
        let is_one_run = parts.iter().all(|(whole, _)| *whole == parts[0].0);
        let leaves_gap = counts.last().is_some_and(|&last| 2 * (last + stride) < 10_u64.pow(width as u32));
        let is_from_zero = parts.iter().all(|(whole, _)| whole.trim_matches('0').is_empty());
        let is_in_a_word = prefix.ends_with(char::is_alphabetic);
        let is_padded = width >= 3 && (stride == 1 || !is_from_zero);
        if says_time(prefix) || !is_even || !(is_one_run || leaves_gap) || !(is_in_a_word || is_padded) {
            Self::Times
        } else if is_from_zero {
            Self::LikelyTimes
        } else {
            Self::Frames
        }
    }

    /// In doubt, `data.times` overrules the names.
    pub fn are_times(self, options: &ReadOptions) -> bool {
        self == Self::Times || (self == Self::LikelyTimes && options.times.is_empty())
    }

    /// The time or the count. What stands before a count's point belongs to the name.
    pub fn value(self, number: &str) -> f64 {
        let own = number.split_once('.').filter(|_| self == Self::Frames).map_or(number, |(_, count)| count);
        own.parse().unwrap_or(0.0)
    }

    /// What is taken for granted if the number in a name such as `example` is read as a time.
    pub fn doubt(self, example: &str) -> Option<Assumption> {
        (self == Self::LikelyTimes).then(|| {
            Assumption::new(
                Stake::Decides,
                format!("The number in a name such as {} is taken for the time.", quoted(example)),
                "If it counts frames, the times and the gradient are off by a factor.",
                "Set data.times = [first, last].",
            )
        })
    }
}

impl Series {
    pub fn group<'a>(files: impl IntoIterator<Item = &'a PathBuf>) -> Vec<Self> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for file in files {
            let stem = stem(file);
            let Range { start, end } = last_number(&stem).unwrap_or(0..0);
            let key = (stem[..start].to_owned(), file_name(file)[end..].to_lowercase(), end == 0);
            groups.entry(key).or_default().push((file.clone(), with_point(&stem[start..end])));
        }
        groups.into_iter().flat_map(|((prefix, ..), members)| Self::split(&prefix, members)).collect()
    }

    /// Those that a source may mean: the one of its picked file or, with none, those of the files that are `likely`.
    pub fn in_source(source: &Source, is_likely: &dyn Fn(&Path) -> bool) -> Vec<Self> {
        let Some(picked) = &source.picked else {
            return Self::group(source.files.iter().filter(|file| is_likely(file)));
        };
        let mut all = Self::group(source.files.iter().filter(|file| file.extension() == picked.extension()));
        all.retain(|series| series.files.contains(picked));
        all
    }

    /// Where the numbers count frames, what stands before their point belongs to the name.
    fn split(prefix: &str, members: Vec<(PathBuf, String)>) -> Vec<Self> {
        let numbering = Numbering::of(prefix, &members.iter().map(|(_, number)| number.as_str()).collect::<Vec<_>>());
        let mut runs = BTreeMap::<String, Vec<(PathBuf, String)>>::new();
        for (file, mut number) in members {
            let name_ends = number.find('.').filter(|_| numbering == Numbering::Frames).map_or(0, |point| point + 1);
            let count = number.split_off(name_ends);
            runs.entry(format!("{prefix}{number}")).or_default().push((file, count));
        }
        let series = runs.into_iter().map(|(prefix, mut members)| {
            members.sort_by(|a, b| a.1.parse().unwrap_or(0.0_f64).total_cmp(&b.1.parse().unwrap_or(0.0)));
            let (files, numbers) = members.into_iter().unzip();
            Self { prefix, files, numbers, numbering }
        });
        series.collect()
    }

    /// Whether the numbers are times, such as `0.25`, and not frame numbers.
    pub fn is_timed(&self, options: &ReadOptions) -> bool {
        self.numbering.are_times(options)
    }

    /// What is taken for granted if the numbers are read as times.
    pub fn doubt(&self) -> Option<Assumption> {
        self.numbering.doubt(&file_name(self.files.last()?))
    }

    /// The times in the names, if those are no frame numbers.
    pub fn times(&self, options: &ReadOptions) -> Option<Coordinate> {
        let numbers: Numbers = self.numbers.iter().map(|number| Number::parse(number)).collect::<Option<_>>()?;
        self.is_timed(options).then(|| Coordinate { doubt: self.doubt(), ..Coordinate::printed(numbers, "") })
    }

    /// Whether most numbers follow one another directly, as frame numbers do.
    pub fn counts_by_one(&self) -> bool {
        let numbers: Vec<u64> = self.numbers.iter().map_while(|number| number.parse().ok()).collect();
        2 * numbers.windows(2).filter(|pair| pair[1].abs_diff(pair[0]) == 1).count() + 1 >= numbers.len()
    }

    /// Refuses frame numbers that do not rise evenly.
    pub fn check_complete(&self) -> Result<()> {
        let numbers: Vec<u64> = self.numbers.iter().map_while(|number| number.parse().ok()).collect();
        let stride = numbers.windows(2).map(|pair| pair[1].abs_diff(pair[0])).min().unwrap_or(1);
        let gap = numbers.windows(2).position(|pair| pair[1].abs_diff(pair[0]) != stride);
        match gap.filter(|_| self.numbering == Numbering::Frames) {
            None => Ok(()),
            Some(before) => Err(fault(
                &self.files[before + 1],
                format!(
                    "follows {}, so frame {} is missing. Restore it, or number the files evenly",
                    file_name(&self.files[before]),
                    numbers[before].saturating_add(stride)
                ),
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_number_of_a_name_is_found_whole() {
        let rows = [
            ("u_0003", "0003"),
            ("u-12", "12"),
            ("a.out1.00003", "1.00003"),
            ("u_5e-05", "5e-05"),
            ("u_1.250E+00_cells", "1.250E+00"),
            ("case2e-001", "001"),
            ("t=-0.5", "-0.5"),
            ("u_t0p25", "0p25"),
            ("np4p2", "2"),
            ("u/0_25", "0_25"),
            ("q1_25", "25"),
        ];
        for (name, number) in rows {
            assert_eq!(&name[last_number(name).unwrap()], number);
        }
    }

    #[test]
    fn a_number_is_a_time_only_where_it_cannot_be_a_count() {
        let rows = [
            ("u_", "0.10 0.20 0.30", Numbering::Times),
            ("u_", "0.000 0.025 0.050", Numbering::Times),
            ("u_", "1.0 1.1 1.2", Numbering::Times),
            ("u", "0.0 0.5 1.0 1.5", Numbering::Times),
            ("u_t=", "1.0000 1.0001 1.0002", Numbering::Times),
            ("u_", "0.000 0.001 0.002", Numbering::LikelyTimes),
            ("block", "0.0100 0.0200 0.0300", Numbering::LikelyTimes),
            ("run", "1.0000 1.0001 1.0002", Numbering::Frames),
            ("run_", "7.0100 7.0200 7.0300", Numbering::Frames),
            ("case.out", "1.8 1.9 1.10 1.11", Numbering::Frames),
            ("run", "1.000 1.001 2.000 2.001", Numbering::Frames),
        ];
        for (prefix, numbers, expected) in rows {
            assert_eq!(Numbering::of(prefix, &numbers.split(' ').collect::<Vec<_>>()), expected, "{prefix}{numbers}");
        }
    }
}
