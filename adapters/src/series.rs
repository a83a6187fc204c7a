//! Runs of numbered files, and whether their numbers count frames or tell times.

use std::collections::BTreeMap;
use std::path::PathBuf;

use graytwin_abi::{Assumption, Result, Stake};

use crate::ReadOptions;
use crate::axis::Coordinate;
use crate::number::{Number, Numbers};
use crate::source::{fault, file_name, quoted, stem};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Numbering {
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

/// What numbers such as `1.0003` stand for after `prefix`.
fn numbering(prefix: &str, numbers: &[&str]) -> Numbering {
    if numbers.iter().all(|number| !number.contains('.')) {
        return Numbering::Frames;
    }
    let parts = numbers.iter().map(|number| number.split_once('.').filter(|(_, count)| count.len() < 19));
    let Some(parts) = parts.collect::<Option<Vec<(&str, &str)>>>() else { return Numbering::Times };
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
    let word = prefix.trim_end_matches(['_', '-', '=', ' ']).rsplit(|c: char| !c.is_alphabetic()).next();
    let says_time = word.is_some_and(|word| ["t", "time"].iter().any(|known| word.eq_ignore_ascii_case(known)));
    let is_from_zero = parts.iter().all(|(whole, _)| whole.trim_matches('0').is_empty());
    let is_in_a_word = prefix.ends_with(char::is_alphabetic);
    let is_padded = width >= 3 && (stride == 1 || !is_from_zero);
    if says_time || !is_even || !(is_one_run || leaves_gap) || !(is_in_a_word || is_padded) {
        Numbering::Times
    } else if is_from_zero {
        Numbering::LikelyTimes
    } else {
        Numbering::Frames
    }
}

impl Series {
    pub fn group<'a>(files: impl IntoIterator<Item = &'a PathBuf>) -> Vec<Self> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for file in files {
            let stem = stem(file);
            let end = stem.rfind(|c: char| c.is_ascii_digit()).map_or(0, |last| last + 1);
            let digits_start = |end: usize| stem[..end].trim_end_matches(|c: char| c.is_ascii_digit()).len();
            let mut start = digits_start(end);
            if stem[..start].ends_with('.') && digits_start(start - 1) < start - 1 {
                start = digits_start(start - 1);
            }
            let key = (stem[..start].to_owned(), file_name(file)[end..].to_lowercase(), end == 0);
            groups.entry(key).or_default().push((file.clone(), stem[start..end].to_owned()));
        }
        groups.into_iter().flat_map(|((prefix, ..), members)| Self::split(&prefix, members)).collect()
    }

    /// Where the numbers count frames, what stands before their point belongs to the name.
    fn split(prefix: &str, members: Vec<(PathBuf, String)>) -> Vec<Self> {
        let numbering = numbering(prefix, &members.iter().map(|(_, number)| number.as_str()).collect::<Vec<_>>());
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

    /// Whether the numbers are times, such as `0.25`, and not frame numbers. In doubt, `data.times` overrules them.
    pub fn is_timed(&self, options: &ReadOptions) -> bool {
        self.numbering == Numbering::Times || (self.numbering == Numbering::LikelyTimes && options.times.is_empty())
    }

    /// What is taken for granted if the numbers are read as times.
    pub fn doubt(&self) -> Option<Assumption> {
        let last = self.files.last().filter(|_| self.numbering == Numbering::LikelyTimes)?;
        Some(Assumption::new(
            Stake::Decides,
            format!("The number in a name such as {} is taken for the time.", quoted(&file_name(last))),
            "If it counts frames, the times and the gradient are off by a factor.",
            "Set data.times = [first, last].",
        ))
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
            assert_eq!(numbering(prefix, &numbers.split(' ').collect::<Vec<_>>()), expected, "{prefix}{numbers}");
        }
    }
}
