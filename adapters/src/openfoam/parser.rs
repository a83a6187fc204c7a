//! OpenFOAM's dictionary syntax: the header, entries, macros and includes. Code is never run.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use graytwin_abi::Result;

use super::dictionary::{Dictionary, Token, measure};
use super::scanner::{Item, Layout, Scanner, stored};
use crate::limits::NESTING;
use crate::source::{file_name, quoted};

/// Tokens in one file, with its includes and expanded macros, outside its typed lists of numbers.
const TOKENS: usize = 4_000_000;
/// Includes in one file, and keys that are patterns.
const DIRECTIVES: usize = 1000;

/// The components of OpenFOAM's kinds of value.
pub fn components(kind: &str) -> Option<usize> {
    let kinds = [("scalar", 1), ("vector", 3), ("sphericalTensor", 1), ("symmTensor", 6), ("tensor", 9)];
    kinds.iter().find(|(name, _)| name.eq_ignore_ascii_case(kind)).map(|&(_, width)| width)
}

/// The path within the case, of a file's name that starts with one of OpenFOAM's words for the case.
pub fn from_the_case(name: &str) -> Option<PathBuf> {
    let roots =
        [("$FOAM_CASE", ""), ("${FOAM_CASE}", ""), ("<case>", ""), ("<constant>", "constant"), ("<system>", "system")];
    roots.iter().find_map(|(tag, folder)| Some(Path::new(folder).join(name.strip_prefix(tag)?.trim_start_matches('/'))))
}

/// A dictionary of the case, and what was passed over in it; `None` if there is no such file.
pub fn open(case: &Path, name: &str) -> Option<Result<(Dictionary, Vec<String>)>> {
    let parser = Parser::open(&stored(&case.join(name))?, case);
    Some(parser.and_then(|mut parser| Ok((parser.dictionary()?, parser.passed_over))))
}

pub struct Parser {
    pub scanner: Scanner,
    /// The header's `class`; empty with no header.
    pub class: String,
    /// The includes and directives that were not followed.
    pub passed_over: Vec<String>,
    case: PathBuf,
    /// Whether it also follows includes that lie outside the case.
    leaves_the_case: bool,
    /// The dictionaries that are open, outermost first, each with its key.
    scopes: Vec<(Rc<str>, Dictionary)>,
    depth: usize,
    tokens: usize,
    directives: usize,
}

impl Parser {
    /// Opens a file of the case and reads its header.
    pub fn open(path: &Path, case: &Path) -> Result<Self> {
        let mut parser = Self {
            scanner: Scanner::open(path)?,
            class: String::new(),
            passed_over: Vec::new(),
            case: case.to_owned(),
            leaves_the_case: false,
            scopes: Vec::new(),
            depth: 0,
            tokens: 0,
            directives: 0,
        };
        parser.class = parser.header()?;
        Ok(parser)
    }

    /// The same for a case that the user lets graytwin run. As the solver does, it follows includes out of the case.
    pub fn open_for_a_run(path: &Path, case: &Path) -> Result<Self> {
        Ok(Self { leaves_the_case: true, ..Self::open(path, case)? })
    }

    /// The same for one processor. A collated file holds a block for each, of which only the first has a header.
    pub fn open_part(path: &Path, case: &Path, rank: usize) -> Result<Self> {
        let mut parser = Self::open(path, case)?;
        if parser.class == "decomposedBlockData" {
            let blocks = (0..=rank).map(|_| parser.scanner.block()).collect::<Result<Vec<_>>>()?;
            parser.scanner.layout = None;
            parser.scanner.narrow(blocks[rank].end, blocks[0].start);
            parser.class = parser.header()?;
            if rank > 0 {
                parser.scanner.narrow(blocks[rank].end, blocks[rank].start);
                parser.header()?;
            }
        }
        Ok(parser)
    }

    fn header(&mut self) -> Result<String> {
        if !self.scanner.sees("FoamFile") {
            return Ok(String::new());
        }
        self.scanner.word()?;
        let header = self.braced("FoamFile")?;
        if header.word("format") == Some("binary") {
            let arch = header.word("arch").unwrap_or_default();
            let bytes = |key: &str, usual| match arch.split(';').find_map(|part| part.trim().strip_prefix(key)) {
                None => Ok(usual),
                Some("32") => Ok(4),
                Some("64") => Ok(8),
                _ => Err(self.scanner.fault(format!("arch {} is not read. Set writeFormat ascii", quoted(arch)))),
            };
            let (label_bytes, scalar_bytes) = (bytes("label=", 4)?, bytes("scalar=", 8)?);
            self.scanner.layout = Some(Layout { label_bytes, scalar_bytes, is_big_endian: arch.contains("MSB") });
        }
        Ok(header.word("class").unwrap_or_default().to_owned())
    }

    /// The rest of the file.
    pub fn dictionary(&mut self) -> Result<Dictionary> {
        self.scoped("", None)
    }

    /// A dictionary in braces.
    pub fn braced(&mut self, key: &str) -> Result<Dictionary> {
        self.scanner.expect(b'{')?;
        self.scoped(key, Some(b'}'))
    }

    fn scoped(&mut self, key: &str, end: Option<u8>) -> Result<Dictionary> {
        self.scopes.push((key.into(), Dictionary::default()));
        self.nested(|parser| parser.entries(end))?;
        Ok(self.scopes.pop().unwrap_or_default().1)
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.spend(1, 1)?;
        self.depth += 1;
        let value = read(self);
        self.depth -= 1;
        value
    }

    fn spend(&mut self, tokens: usize, depth: usize) -> Result<()> {
        self.tokens += tokens;
        let excess = if self.depth + depth > NESTING {
            format!("nests or includes over {NESTING} deep")
        } else if self.tokens > TOKENS {
            format!("expands to over {TOKENS} words")
        } else if self.directives > DIRECTIVES {
            format!("has over {DIRECTIVES} includes and patterns")
        } else {
            return Ok(());
        };
        Err(self.scanner.fault(format!("{excess}. Simplify it")))
    }

    fn innermost(&mut self) -> &mut Dictionary {
        &mut self.scopes.last_mut().expect("entries are read inside a scope").1
    }

    fn entries(&mut self, end: Option<u8>) -> Result<()> {
        while self.scanner.peek() != end {
            if self.scanner.takes(b';') {
                continue;
            }
            let is_quoted = self.scanner.peek() == Some(b'"');
            let key = if is_quoted { self.scanner.string()? } else { self.scanner.word()? };
            if !is_quoted && key.starts_with('#') {
                self.directive(&key)?;
            } else if !is_quoted && key.starts_with('$') && self.scanner.peek() != Some(b'{') {
                match self.expand(&key)?.pop() {
                    Some(Token::Dictionary(other)) => self.innermost().merge(other),
                    _ => self.passed_over.push(key),
                }
            } else {
                let pattern = if is_quoted { Some(self.pattern(&key)?) } else { None };
                let is_braced = self.scanner.peek() == Some(b'{');
                let tokens = if is_braced { vec![Token::Dictionary(self.braced(&key)?)] } else { self.until(b';')? };
                self.spend(1, 0)?;
                self.innermost().insert(key.into(), pattern, tokens);
            }
        }
        end.map_or(Ok(()), |end| self.scanner.expect(end))
    }

    fn pattern(&mut self, key: &str) -> Result<Rc<regex_lite::Regex>> {
        self.directives += 1;
        let pattern = regex_lite::RegexBuilder::new(&format!("^(?:{key})$")).size_limit(1 << 16).build();
        let fault = |error| self.scanner.fault(format!("the key {} is no pattern ({error}). Correct it", quoted(key)));
        pattern.map(Rc::new).map_err(fault)
    }

    fn until(&mut self, end: u8) -> Result<Vec<Token>> {
        let mut tokens = Vec::new();
        while !self.scanner.takes(end) {
            if matches!(self.scanner.peek(), None | Some(b';' | b')' | b']' | b'}')) {
                self.scanner.expect(end)?;
            }
            self.token(&mut tokens)?;
        }
        Ok(tokens)
    }

    fn token(&mut self, tokens: &mut Vec<Token>) -> Result<()> {
        self.spend(1, 0)?;
        let token = if self.scanner.takes(b'(') {
            Token::Group(self.nested(|parser| parser.until(b')'))?)
        } else if self.scanner.sees("[") {
            Token::Unit(self.scanner.in_square_brackets()?.into())
        } else if self.scanner.sees("{") {
            Token::Dictionary(self.braced("")?)
        } else if self.scanner.sees("\"") {
            Token::Word(self.scanner.string()?.into())
        } else if self.scanner.sees("#{") {
            self.scanner.skip_past(b"#}");
            Token::Unresolved("#{".into())
        } else {
            let word = self.scanner.word()?;
            let kind = word.strip_prefix("List<").and_then(|rest| rest.strip_suffix('>')).unwrap_or_default();
            if let Some(item) = components(kind).map(Item::Scalars).or((kind == "label").then_some(Item::Label)) {
                Token::List(Rc::new(self.scanner.list(item)?))
            } else if word.starts_with('$') {
                tokens.extend(self.expand(&word)?);
                return Ok(());
            } else if word.starts_with('#') {
                if self.scanner.sees("{") {
                    self.scanner.skip_braces()?;
                }
                Token::Unresolved(word.into())
            } else {
                Token::Word(word.into())
            }
        };
        tokens.push(token);
        Ok(())
    }

    fn expand(&mut self, word: &str) -> Result<Vec<Token>> {
        let name = word[1..].trim_start_matches('{').trim_end_matches('}');
        let tokens = self.look_up(name).map_or_else(|| vec![Token::Unresolved(word.into())], <[Token]>::to_vec);
        let (size, depth) = measure(&tokens);
        self.spend(size, depth)?;
        Ok(tokens)
    }

    /// Resolves `a`, `a.b`, `:a.b`, `..a`, and the same with slashes: `a/b`, `/a/b`, `!a/b`, `../a`.
    fn look_up(&self, name: &str) -> Option<&[Token]> {
        if let Some(tokens) = self.scopes.iter().rev().find_map(|(_, scope)| scope.get(name)) {
            return Some(tokens);
        }
        let separator = if name.contains('/') { '/' } else { '.' };
        let path = name.trim_start_matches([':', '!', '/', '.']);
        let prefix = &name[..name.len() - path.len()];
        let descend = |mut level: usize| {
            let mut keys = path.split(separator).peekable();
            while self.scopes.get(level + 1).is_some_and(|(open, _)| keys.next_if_eq(&&**open).is_some()) {
                level += 1;
            }
            let first = self.scopes[level].1.get(keys.next()?)?;
            keys.try_fold(first, |tokens, key| Dictionary::of(tokens)?.get(key))
        };
        if prefix.is_empty() {
            (0..self.scopes.len()).rev().find_map(descend)
        } else if prefix.starts_with('.') {
            let up = if separator == '/' { prefix.matches("..").count() } else { prefix.len() - 1 };
            descend(self.scopes.len().checked_sub(up + 1)?)
        } else {
            descend(0)
        }
    }

    fn directive(&mut self, name: &str) -> Result<()> {
        let includes = ["#include", "#includeIfPresent", "#sinclude"].contains(&name);
        if !includes && !["#includeEtc", "#sincludeEtc", "#includeFunc", "#inputMode", "#codeStream"].contains(&name) {
            let cure = "Replace the file with the output of `foamDictionary -expand`";
            return Err(self.scanner.fault(format!("{} is not carried out. {cure}", quoted(name))));
        }
        let mut argument = Vec::new();
        self.token(&mut argument)?;
        if name == "#includeFunc" && self.scanner.peek() == Some(b'(') {
            self.token(&mut argument)?;
        }
        let argument = argument.first().and_then(Token::word).unwrap_or_default();
        // Patches of a constraint type get their condition without this file.
        if (name, argument) == ("#inputMode", "merge") || argument.ends_with("setConstraintTypes") {
            return Ok(());
        }
        match self.included(argument).filter(|_| includes) {
            Some(path) => {
                let outer = std::mem::replace(&mut self.scanner, Scanner::open(&path)?);
                self.directives += 1;
                self.spend(self.scanner.size() >> 8, 0)?;
                self.header()?;
                self.nested(|parser| parser.entries(None))?;
                self.scanner = outer;
            }
            None => self.passed_over.push(format!("{name} {argument}").trim_end().to_owned()),
        }
        Ok(())
    }

    /// The file that an include names, if it is within reach and is not the description of the fluid.
    fn included(&self, name: &str) -> Option<PathBuf> {
        let rooted = from_the_case(name).map(|within| self.case.join(within));
        let path = stored(&rooted.or_else(|| Some(self.scanner.path.parent()?.join(name)))?)?;
        let real = path.canonicalize().ok()?;
        let is_fluid =
            ["thermophysicalProperties", "physicalProperties"].map(|name| file_name(&real).starts_with(name));
        let is_within_reach = self.leaves_the_case || real.starts_with(self.case.canonicalize().ok()?);
        (is_within_reach && is_fluid == [false; 2]).then_some(path)
    }
}
