//! An OpenFOAM dictionary, once its macros and includes are resolved.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::scanner::List;

#[derive(Clone)]
pub enum Token {
    /// A word, a number or a string.
    Word(Rc<str>),
    /// What stands in round brackets.
    Group(Vec<Token>),
    /// The text in square brackets: dimensions or a unit.
    Unit(Rc<str>),
    List(Rc<List>),
    Dictionary(Dictionary),
    /// Code, or a macro that is not defined, by its name.
    Unresolved(Rc<str>),
}

impl Token {
    pub fn word(&self) -> Option<&str> {
        if let Self::Word(word) = self { Some(word) } else { None }
    }

    pub fn number(&self) -> Option<f64> {
        self.word()?.parse().ok()
    }
}

/// A function of time that is constant, as a field's `uniform` value.
pub fn constant(function: &[Token]) -> Option<Vec<Token>> {
    let value = match function {
        [Token::Dictionary(inner)] => inner.get("value").filter(|_| inner.word("type") == Some("constant"))?,
        [kind, value @ ..] if matches!(kind.word(), Some("constant" | "uniform")) => value,
        value => value,
    };
    Some([&[Token::Word("uniform".into())], value].concat())
}

/// The number of tokens, and how deep they nest.
pub fn measure(tokens: &[Token]) -> (usize, usize) {
    let join = |all: (usize, usize), part: (usize, usize)| (all.0 + part.0, all.1.max(part.1));
    let one = |token: &Token| match token {
        Token::Group(inner) => measure(inner),
        Token::Dictionary(inner) => inner.entries.values().map(|entry| measure(&entry.tokens)).fold((0, 0), join),
        _ => (0, 0),
    };
    tokens.iter().map(one).map(|(size, depth)| (size + 1, depth + 1)).fold((1, 0), join)
}

#[derive(Clone)]
struct Entry {
    tokens: Vec<Token>,
    /// Of several keys that fit, the one that was written last wins.
    order: usize,
    pattern: Option<Rc<regex_lite::Regex>>,
}

#[derive(Clone, Default)]
pub struct Dictionary {
    entries: BTreeMap<Rc<str>, Entry>,
}

impl Dictionary {
    /// Adds an entry. A second dictionary of the same name is merged into the first; anything else replaces it.
    pub fn insert(&mut self, key: Rc<str>, pattern: Option<Rc<regex_lite::Regex>>, mut tokens: Vec<Token>) {
        let order = self.entries.len();
        let entry = self.entries.entry(key).or_insert(Entry { tokens: Vec::new(), order, pattern });
        match (&mut entry.tokens[..], &mut tokens[..]) {
            ([Token::Dictionary(old)], [Token::Dictionary(new)]) => old.merge(std::mem::take(new)),
            _ => entry.tokens = tokens,
        }
    }

    pub fn merge(&mut self, other: Self) {
        let mut entries = Vec::from_iter(other.entries);
        entries.sort_by_key(|(_, entry)| entry.order);
        for (key, entry) in entries {
            self.insert(key, entry.pattern, entry.tokens);
        }
    }

    pub fn get(&self, key: &str) -> Option<&[Token]> {
        Some(&self.entries.get(key)?.tokens)
    }

    /// The entry of that name, else the last of one of the groups, else the last whose pattern fits the name.
    pub fn find(&self, name: &str, groups: &[String]) -> Option<&[Token]> {
        let grouped = groups.iter().filter_map(|group| self.entries.get(group.as_str()));
        let fits = |entry: &&Entry| entry.pattern.as_ref().is_some_and(|pattern| pattern.is_match(name));
        let entry = (self.entries.get(name))
            .or_else(|| grouped.max_by_key(|entry| entry.order))
            .or_else(|| self.entries.values().filter(fits).max_by_key(|entry| entry.order));
        Some(&entry?.tokens)
    }

    pub fn word(&self, key: &str) -> Option<&str> {
        if let [token] = self.get(key)? { token.word() } else { None }
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.get(key)?.last()?.number().filter(|number| number.is_finite())
    }

    /// It may follow its name and its dimensions.
    pub fn vector(&self, key: &str) -> Option<[f64; 3]> {
        let Token::Group(parts) = self.get(key)?.last()? else { return None };
        let parts = parts.iter().map(|part| part.number().filter(|number| number.is_finite()));
        parts.collect::<Option<Vec<_>>>()?.try_into().ok()
    }

    pub fn is_on(&self, key: &str) -> bool {
        matches!(self.word(key), Some("yes" | "true" | "on" | "1"))
    }

    pub fn is_off(&self, key: &str) -> bool {
        matches!(self.word(key), Some("no" | "false" | "off" | "0"))
    }

    pub fn is_pattern(&self, key: &str) -> bool {
        self.entries.get(key).is_some_and(|entry| entry.pattern.is_some())
    }

    pub fn child(&self, key: &str) -> Option<&Self> {
        Self::of(self.get(key)?)
    }

    pub fn entries(&self) -> impl Iterator<Item = (&str, &[Token])> {
        self.entries.iter().map(|(key, entry)| (&**key, &entry.tokens[..]))
    }

    /// The entries that are dictionaries.
    pub fn children(&self) -> impl Iterator<Item = (&str, &Self)> {
        self.entries().filter_map(|(key, tokens)| Some((key, Self::of(tokens)?)))
    }

    pub fn of(tokens: &[Token]) -> Option<&Self> {
        if let [Token::Dictionary(dictionary)] = tokens { Some(dictionary) } else { None }
    }
}
