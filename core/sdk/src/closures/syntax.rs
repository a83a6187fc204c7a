//! The grammar of formulas. It is open to the built-in plugins, and is no part of the stable API.

use graytwin_abi::{Error, Result};

use crate::autodiff::Real;

const LONGEST: usize = 4000;
const DEEPEST: usize = 100;

/// A function's value and slope.
pub type Elementary = fn(f64) -> (f64, f64);

pub const FUNCTIONS: &[(&str, Elementary)] = &[
    ("abs", |x| (x.abs(), if x < 0.0 { -1.0 } else { 1.0 })),
    ("sqrt", |x| (x.sqrt(), if x == 0.0 { 0.0 } else { 0.5 / x.sqrt() })),
    ("exp", |x| (x.exp(), x.exp())),
    ("ln", |x| (x.ln(), 1.0 / x)),
    ("log", |x| (x.ln(), 1.0 / x)),
    ("log10", |x| (x.log10(), std::f64::consts::LOG10_E / x)),
    ("sin", |x| (x.sin(), x.cos())),
    ("cos", |x| (x.cos(), -x.sin())),
    ("tan", |x| (x.tan(), 1.0 + x.tan().powi(2))),
    ("atan", |x| (x.atan(), 1.0 / (1.0 + x * x))),
    ("sinh", |x| (x.sinh(), x.cosh())),
    ("cosh", |x| (x.cosh(), x.sinh())),
    ("tanh", |x| (x.tanh(), 1.0 - x.tanh().powi(2))),
    ("step", |x| (if x < 0.0 { 0.0 } else { 1.0 }, 0.0)),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}

impl Binary {
    #[inline(always)]
    pub fn apply<T: Real>(self, left: T, right: T) -> T {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Min => left.min(right),
            Self::Max => left.max(right),
            Self::Power => {
                let power = left.powf(right.value());
                let by_exponent = if left.value() > 0.0 { power.value() * left.value().ln() } else { 0.0 };
                power.chain2(right, power.value(), 1.0, by_exponent)
            }
        }
    }
}

#[derive(Clone, Debug)]
pub enum Tree {
    Number(f64),
    /// An index into [`FUNCTIONS`].
    Function(usize, Box<Tree>),
    Binary(Binary, Box<[Tree; 2]>),
    /// One that is not built in. It has arguments if it is called, and stands at the byte `place`.
    Name {
        name: String,
        place: usize,
        arguments: Vec<Tree>,
    },
}

/// Reads `text`, in which `variables` hide built-in names. An error is laid at the config key `key`.
pub fn parse(key: &str, text: &str, variables: &[&str]) -> Result<Tree> {
    if text.len() > LONGEST {
        return Err(Error::config(key, format!("the formula is longer than {LONGEST} characters")));
    }
    let mut parser = Parser { rest: text.trim_start(), length: text.len(), variables, depth: 0 };
    let parsed = parser.sum().and_then(|tree| match parser.rest.is_empty() {
        true => Ok(tree),
        false => Err("expected an operator, such as *".into()),
    });
    parsed.map_err(|problem| fault(key, text, text.len() - parser.rest.len(), &problem))
}

/// An error that quotes the formula around the byte `place`, and points at that.
pub fn fault(key: &str, text: &str, place: usize, problem: &str) -> Error {
    const AROUND: usize = 40;
    let before = text[..place].chars().count();
    let skipped = before.saturating_sub(AROUND);
    let shown = text.chars().skip(skipped).take(2 * AROUND).map(|c| if c.is_control() { ' ' } else { c });
    let (shown, indent) = (shown.collect::<String>(), " ".repeat(before - skipped));
    Error::config(key, format!("at character {} of the formula: {problem}\n  {shown}\n  {indent}^", before + 1))
}

pub fn built_in() -> impl Iterator<Item = &'static str> {
    ["pi", "min", "max"].into_iter().chain(FUNCTIONS.iter().map(|(name, _)| *name))
}

/// The choice that is spelt most like `name`, and the number of letters by which it differs.
pub fn nearest<'a>(name: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<(&'a str, usize)> {
    let name: String = name.to_lowercase().chars().take(100).collect();
    let measured = choices.into_iter().map(|choice| (choice, strsim::osa_distance(&name, &choice.to_lowercase())));
    measured.min_by_key(|(_, distance)| *distance)
}

/// What to say of a name that is none of `variables`, or is one and `is_called`.
pub fn misuse(name: &str, is_called: bool, variables: &[&str]) -> String {
    if is_called && variables.contains(&name) {
        return format!("`{name}` is no function; to multiply, write {name} * (...)");
    }
    let choices = variables.iter().copied().filter(|_| !is_called).chain(built_in().map(|name| -> &str { name }));
    let best = nearest(name, choices).map_or("", |(best, _)| best);
    let (variables, others) = (variables.join(", "), built_in().collect::<Vec<_>>().join(", "));
    format!("`{name}` is unknown; did you mean `{best}`? Use the variables {variables}, or {others}")
}

type Parsed = std::result::Result<Tree, String>;

struct Parser<'a> {
    rest: &'a str,
    /// The length of the whole text.
    length: usize,
    variables: &'a [&'a str],
    depth: usize,
}

fn binary(operator: Binary, left: Tree, right: Tree) -> Tree {
    Tree::Binary(operator, Box::new([left, right]))
}

impl Parser<'_> {
    fn skip(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    fn take(&mut self, spellings: &[&str]) -> bool {
        let found = spellings.iter().find(|spelling| self.rest.starts_with(**spelling));
        found.inspect(|spelling| self.skip(spelling.len())).is_some()
    }

    fn expect(&mut self, token: &str) -> std::result::Result<(), String> {
        if self.take(&[token]) { Ok(()) } else { Err(format!("expected `{token}`")) }
    }

    fn chain(&mut self, operators: [(&[&str], Binary); 2], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut left = operand(self)?;
        while let Some((_, operator)) = operators.iter().find(|(spellings, _)| self.take(spellings)) {
            left = binary(*operator, left, operand(self)?);
        }
        Ok(left)
    }

    fn sum(&mut self) -> Parsed {
        self.chain([(&["+"], Binary::Add), (&["-", "−", "–"], Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain([(&["*", "×"], Binary::Multiply), (&["/"], Binary::Divide)], Self::signed)
    }

    fn signed(&mut self) -> Parsed {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("it nests more than {DEEPEST} deep"));
        }
        let expression = if self.take(&["-", "−", "–"]) {
            binary(Binary::Subtract, Tree::Number(0.0), self.signed()?)
        } else if self.take(&["+"]) {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.take(&["^", "**"]) { binary(Binary::Power, base, self.signed()?) } else { base }
        };
        self.depth -= 1;
        Ok(expression)
    }

    fn atom(&mut self) -> Parsed {
        if self.take(&["("]) {
            let inner = self.sum()?;
            return self.expect(")").map(|()| inner);
        }
        match self.rest.chars().next() {
            Some(first) if first.is_ascii_digit() || first == '.' => self.number(),
            Some(first) if first.is_alphabetic() || first == '_' => self.name(),
            _ => Err("expected a number, a name or `(`".into()),
        }
    }

    fn number(&mut self) -> Parsed {
        let digits = |text: &str| text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
        let mut length = digits(self.rest);
        if let Some(exponent) = self.rest[length..].strip_prefix(['e', 'E']) {
            let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            length = self.rest.len() - unsigned.len() + digits(unsigned);
        }
        let number = self.rest[..length].parse().map_err(|_| format!("`{}` is no number", &self.rest[..length]))?;
        self.skip(length);
        Ok(Tree::Number(number))
    }

    fn name(&mut self) -> Parsed {
        let (place, start) = (self.length - self.rest.len(), self.rest);
        let name = &start[..start.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(start.len())];
        self.skip(name.len());
        let built_in = if self.variables.contains(&name) { "" } else { name };
        if let Some(function) = FUNCTIONS.iter().position(|(known, _)| *known == built_in) {
            self.expect("(")?;
            let argument = self.sum()?;
            return self.expect(")").map(|()| Tree::Function(function, Box::new(argument)));
        }
        if built_in == "min" || built_in == "max" {
            self.expect("(")?;
            let first = self.sum()?;
            self.expect(",")?;
            let call = binary(if name == "min" { Binary::Min } else { Binary::Max }, first, self.sum()?);
            return self.expect(")").map(|()| call);
        }
        if built_in == "pi" {
            return Ok(Tree::Number(std::f64::consts::PI));
        }
        let mut arguments = Vec::new();
        if self.take(&["("]) {
            arguments.push(self.sum()?);
            while self.take(&[","]) {
                arguments.push(self.sum()?);
            }
            self.expect(")")?;
        }
        Ok(Tree::Name { name: name.into(), place, arguments })
    }
}
