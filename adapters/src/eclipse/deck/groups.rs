//! What a deck says of a group, and the restarts do not.

use super::Deck;
use super::patterns::names;
use super::record::Record;

/// A group's terms in one report step.
#[derive(Default)]
pub struct GroupTerms {
    /// The gas that it burns, less what it imports.
    pub consumption: f64,
    pub sales: Option<f64>,
    /// The least and the most sales, if its production follows them.
    pub sales_range: Option<[f64; 2]>,
    pub guide_rate: Option<f64>,
    /// Its limit on the reservoir volume produced.
    pub voidage: Option<f64>,
}

/// The records on groups that have taken effect by a report step, with their keywords.
pub struct GroupRecords<'a>(Vec<(&'a str, &'a Record)>);

impl Deck {
    pub fn group_records(&self, step: usize) -> GroupRecords<'_> {
        GroupRecords(self.scheduled(step, |name| name.starts_with("GCON")))
    }
}

impl GroupRecords<'_> {
    pub fn terms(&self, group: &str) -> GroupTerms {
        let last = |name| Some(self.0.iter().rfind(|(keyword, record)| *keyword == name && names(record, group))?.1);
        let number = |record: Option<&Record>, item| record?.number(item);
        let (burning, selling, producing) = (last("GCONSUMP"), last("GCONSALE"), last("GCONPROD"));
        let range = |record: &Record| [record.number(4).unwrap_or(-1e20), record.number(3).unwrap_or(1e20)];
        GroupTerms {
            consumption: number(burning, 2).unwrap_or(0.0) - number(burning, 3).unwrap_or(0.0),
            sales: number(selling, 2),
            sales_range: selling.filter(|record| record.word(5) == "RATE" && record.number(2).is_some()).map(range),
            guide_rate: number(producing, 9).filter(|&rate| rate > 0.0),
            voidage: number(producing, 14),
        }
    }
}
