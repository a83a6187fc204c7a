//! A record of a deck: its items, and the words of a line that they come from.

use crate::number::Number;

/// The items up to a `/`; `None` is a default.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record(pub Vec<Option<String>>);

impl Record {
    /// An item, counted from 1 as in the manuals.
    pub fn text(&self, item: usize) -> Option<&str> {
        self.0.get(item - 1)?.as_deref()
    }

    pub fn word(&self, item: usize) -> String {
        self.text(item).unwrap_or_default().trim().to_ascii_uppercase()
    }

    pub fn number(&self, item: usize) -> Option<f64> {
        Some(Number::parse(self.text(item)?)?.value).filter(|value| value.is_finite())
    }

    /// With an item set, counted from 1.
    pub fn with(mut self, item: usize, value: impl ToString) -> Self {
        self.0.resize(self.0.len().max(item), None);
        self.0[item - 1] = Some(value.to_string());
        self
    }

    /// As a line of a deck.
    pub fn line(&self) -> String {
        let written = |item: usize| match (self.text(item), self.number(item)) {
            (None, _) => " 1*".into(),
            // A well may have a number for its name.
            (Some(text), Some(_)) if item > 1 => format!(" {text}"),
            (Some(text), _) => format!(" '{text}'"),
        };
        (1..=self.0.len()).map(written).collect::<String>() + " /\n"
    }

    /// As the only record of a DATES or a TSTEP.
    pub fn as_step(&self, keyword: &str) -> String {
        // Neither starts with a name.
        let line = if self.text(1).is_some() { self.line().replacen('\'', "", 2) } else { self.line() };
        format!("{keyword}\n{line}{}", if keyword == "DATES" { "/\n" } else { "" })
    }

    /// All items; `None` if one is a default or no number.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        (1..=self.0.len()).map(|item| self.number(item)).collect()
    }

    /// The rows of a table whose first column rises. A default in a later column is interpolated.
    pub fn rows<const COLUMNS: usize>(&self) -> Option<Vec<[f64; COLUMNS]>> {
        let count = Some(self.0.len() / COLUMNS).filter(|&count| count > 0 && count * COLUMNS == self.0.len())?;
        let mut rows = vec![[0.0; COLUMNS]; count];
        for column in 0..COLUMNS {
            let mut known: Option<usize> = None;
            for row in (0..count).filter(|row| self.0[row * COLUMNS + column].is_some()) {
                rows[row][column] = self.number(row * COLUMNS + column + 1)?;
                for between in known.map_or(0, |known| known + 1)..row {
                    let (low, high) = (rows[known.filter(|_| column > 0)?], rows[row]);
                    let share = (rows[between][0] - low[0]) / (high[0] - low[0]);
                    rows[between][column] = low[column] + share * (high[column] - low[column]);
                }
                known = Some(row);
            }
            known.filter(|last| last + 1 == count)?;
        }
        rows.is_sorted_by(|a, b| a[0] < b[0]).then_some(rows)
    }
}

/// The words of a line up to a comment, and whether a `/` ends them. An unquoted path may hold slashes.
pub fn words(line: &str, has_paths: bool) -> (Vec<&str>, bool) {
    let (mut words, mut rest) = (Vec::new(), line);
    let is_separator = |c: char| c.is_ascii_whitespace() || [',', '\x0b', '\x01'].contains(&c);
    loop {
        rest = rest.trim_start_matches(is_separator);
        let starts_path = has_paths && words.is_empty() && rest.chars().nth(1).is_some_and(char::is_alphanumeric);
        if rest.is_empty() || rest.starts_with("--") || (rest.starts_with('/') && !starts_path) {
            return (words, rest.starts_with('/'));
        }
        let (mut quote, mut is_unquoted) = (None, false);
        let ends_word = |&(at, c): &(usize, char)| match quote {
            Some(open) => {
                (quote, is_unquoted) = (quote.filter(|_| c != open), c == open);
                false
            }
            // The next item may follow a closing quote at once.
            None if is_unquoted => true,
            None if c == '\'' || c == '"' => {
                quote = Some(c);
                false
            }
            None if c == '/' && has_paths => at > 0 && rest[at + 1..].chars().next().is_none_or(is_separator),
            None => is_separator(c) || c == '/' || rest[at..].starts_with("--"),
        };
        let end = rest.char_indices().find(ends_word).map_or(rest.len(), |(at, _)| at);
        words.push(&rest[..end]);
        rest = &rest[end..];
    }
}

/// How many items a word stands for, and their value: `3*7` is three sevens, `3*` three defaults, and `*` one.
pub fn repeated(word: &str) -> (usize, Option<&str>) {
    let counted = word.split_once('*').and_then(|(count, value)| Some((count.parse().ok()?, value)));
    let (count, value) = counted.unwrap_or((1, if word == "*" { "" } else { word }));
    (count, (!value.is_empty()).then(|| value.trim_matches(['\'', '"'])))
}
