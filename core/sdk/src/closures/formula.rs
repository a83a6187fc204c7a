//! Formulas from a config, evaluated in any [`Real`] so that they have derivatives like the rest.

use graytwin_abi::Result;

use super::syntax::{self, Binary, Elementary, FUNCTIONS, Tree};
use crate::autodiff::{Dual, Real};

#[derive(Clone, Debug)]
enum Expression {
    Number(f64),
    Variable(usize),
    Function(Elementary, Box<Expression>),
    Binary(Binary, Box<[Expression; 2]>),
}

/// A formula with `+ - * / ^` (or `**`), brackets, `pi`, `min`, `max`, `step` and the usual functions.
/// As in mathematics, `-x^2` is `-(x^2)`. It may have 4000 characters and nest 100 deep.
#[derive(Clone, Debug)]
pub struct Formula(Expression);

impl Formula {
    /// Reads `text`, in which `variables` may appear. An error is laid at the config key `key`.
    pub fn parse(key: &str, text: &str, variables: &[&str]) -> Result<Self> {
        let resolved = Expression::of(&syntax::parse(key, text, variables)?, variables);
        resolved.map(Self).map_err(|(place, problem)| syntax::fault(key, text, place, &problem))
    }

    /// Its value, with one number for each of the variables given to [`Self::parse`].
    pub fn evaluate<T: Real>(&self, variables: &[T]) -> T {
        self.0.evaluate(variables)
    }

    /// Its derivative by the variable `along`: for hand-written kernels.
    pub fn slope(&self, variables: &[f64], along: usize) -> f64 {
        let mut duals = Dual::constants(variables);
        duals[along] = Dual::varying(variables[along]);
        self.evaluate(&duals).tangents[0]
    }
}

impl Expression {
    /// Fails with the place of a name that is none of `variables`, and what to say of it.
    fn of(tree: &Tree, variables: &[&str]) -> std::result::Result<Self, (usize, String)> {
        Ok(match tree {
            Tree::Number(number) => Self::Number(*number),
            Tree::Function(index, argument) => {
                Self::Function(FUNCTIONS[*index].1, Box::new(Self::of(argument, variables)?))
            }
            Tree::Binary(operator, pair) => {
                Self::Binary(*operator, Box::new([Self::of(&pair[0], variables)?, Self::of(&pair[1], variables)?]))
            }
            Tree::Name { name, place, arguments } => {
                let index = variables.iter().position(|variable| variable == name).filter(|_| arguments.is_empty());
                Self::Variable(index.ok_or_else(|| (*place, syntax::misuse(name, !arguments.is_empty(), variables)))?)
            }
        })
    }

    fn evaluate<T: Real>(&self, variables: &[T]) -> T {
        match self {
            Self::Number(number) => T::from(*number),
            Self::Variable(index) => variables[*index],
            Self::Function(function, argument) => {
                let argument = argument.evaluate(variables);
                let (value, slope) = function(argument.value());
                argument.chain(value, slope)
            }
            Self::Binary(operator, pair) => operator.apply(pair[0].evaluate(variables), pair[1].evaluate(variables)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::autodiff::Tape;
    use crate::verify::taylor_order;

    fn parse(text: &str) -> Result<Formula> {
        Formula::parse("objective.final", text, &["u", "x"])
    }

    #[test]
    fn precedence_is_that_of_mathematics() {
        let cases = [("-u^2", -9.0), ("2^3^2", 512.0), ("u**2 - 1 - 1", 7.0), ("12/u/2", 2.0), ("2^-1", 0.5)];
        for (text, value) in cases.into_iter().chain([("1.5e-1*2E1", 3.0), (" min(u, max(x, 1)) ", 2.0)]) {
            assert_eq!(parse(text).unwrap().evaluate(&[3.0, 2.0]), value, "{text}");
        }
    }

    #[test]
    fn errors_name_the_place() {
        let deep = "(".repeat(500);
        let cases = [("2u", "character 2"), ("u + v", "`v` is unknown"), ("(u", "expected `)`"), ("", "character 1")];
        for (text, words) in cases.into_iter().chain([("1,5", "operator"), ("1e", "no number"), (&deep, "100 deep")]) {
            assert!(parse(text).unwrap_err().message.contains(words), "{text}");
        }
    }

    #[test]
    fn an_unknown_name_is_pointed_at_and_the_nearest_known_one_is_named() {
        let message = parse("u + sqr(x)").unwrap_err().message;
        assert!(message.contains("did you mean `sqrt`") && message.ends_with("\n  u + sqr(x)\n      ^"), "{message}");
        assert!(parse("U^2").unwrap_err().message.contains("did you mean `u`"));
        assert!(parse("u(1 - u)").unwrap_err().message.contains("write u * (...)"));
    }

    #[test]
    fn every_function_passes_the_taylor_test_in_both_modes() {
        for (name, _) in FUNCTIONS {
            let formula = parse(&format!("{name}(u*u + 0.1) / (2 - u) + u^u - (u - 1)^3")).unwrap();
            let tangent = formula.evaluate(&[Dual::varying(0.6)]).tangents[3];
            let order = taylor_order(1e-2, &[tangent], |step| Ok(vec![formula.evaluate(&[0.6 + step])])).unwrap();
            assert!(order > 1.9, "{name}: {order}");
            let tape = Tape::default();
            let adjoint = tape.reverse([(formula.evaluate(&[tape.leaf(0.6)]), 1.0)])[0];
            assert!((adjoint - tangent).abs() < 1e-13, "{name}");
        }
    }
}
