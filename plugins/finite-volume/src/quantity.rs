//! A config's value that may be a formula.

use graytwin_sdk::{Formula, Result};
use schemars::JsonSchema;
use serde::Deserialize;

/// A number, or a formula.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number, or a formula in quotes")]
pub enum Quantity {
    Number(f64),
    Formula(String),
}

impl Quantity {
    pub fn text(&self) -> String {
        match self {
            Self::Number(number) => format!("{number:e}"),
            Self::Formula(text) => text.clone(),
        }
    }

    pub fn parse(&self, key: &str, variables: &[&str]) -> Result<Formula> {
        Formula::parse(key, &self.text(), variables)
    }
}
