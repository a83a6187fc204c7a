//! A config's values: formulas, and the words for choices.

use graytwin_sdk::{Formula, Result, serde_json};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A choice as a config spells it.
pub fn word(choice: impl Serialize) -> String {
    if let Ok(serde_json::Value::String(word)) = serde_json::to_value(choice) { word } else { String::new() }
}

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
