//! Finds the keys of a config that a JSON Schema does not know. Types are left to whoever reads the values.

use serde_json::Value;

use super::source::{Source, join};
use crate::failure::{Result, nearest};

/// Bounds the following of references, since a plugin's schema may refer to itself.
const LIMIT_STEPS: usize = 256;

/// Refuses the first key in `values` that `schema` lacks, and names the nearest valid one.
pub fn check(source: &Source, values: &Value, schema: &Value) -> Result<()> {
    Checker { source, root: schema }.visit(values, vec![schema], "")
}

struct Checker<'a> {
    source: &'a Source,
    root: &'a Value,
}

impl<'a> Checker<'a> {
    fn visit(&self, value: &Value, schemas: Vec<&'a Value>, key: &str) -> Result<()> {
        let forms = self.forms(schemas);
        let under = |word: &str| forms.iter().filter_map(|form| form.get(word)).collect::<Vec<_>>();
        match value {
            Value::Array(items) => {
                let mut items = items.iter().enumerate();
                items.try_for_each(|(index, item)| self.visit(item, under("items"), &join(key, index)))
            }
            Value::Object(table) => {
                let (known, others) = (properties(&forms), under("additionalProperties"));
                let is_open = others.iter().any(|other| **other != false)
                    || !under("patternProperties").is_empty()
                    || known.is_empty() && others.is_empty();
                table.iter().try_for_each(|(name, item)| {
                    let own: Vec<_> = known.iter().filter(|known| known.0 == name).map(|known| known.1).collect();
                    if own.is_empty() && !is_open {
                        let advice = self.advice(name, known.iter().map(|known| known.0).collect());
                        return Err(self.source.fault(&join(key, name), format!("unknown key; {advice}")));
                    }
                    self.visit(item, if own.is_empty() { others.clone() } else { own }, &join(key, name))
                })
            }
            _ => Ok(()),
        }
    }

    /// The schemas, with all that they refer to or offer as alternatives.
    fn forms(&self, mut schemas: Vec<&'a Value>) -> Vec<&'a Value> {
        for next in 0..LIMIT_STEPS {
            let Some(&schema) = schemas.get(next) else { break };
            schemas.extend(schema["$ref"].as_str().and_then(|target| self.root.pointer(target.strip_prefix('#')?)));
            schemas.extend(["anyOf", "oneOf", "allOf"].iter().filter_map(|word| schema[word].as_array()).flatten());
        }
        schemas
    }

    fn advice(&self, name: &str, mut siblings: Vec<&str>) -> String {
        siblings.sort_unstable();
        siblings.dedup();
        let mut advice = match nearest(name, siblings.iter().copied()) {
            Some(best) if could_be_slip(name, best) => {
                format!("did you mean `{best}`? The keys here are {}", siblings.join(", "))
            }
            Some(_) => format!("the keys here are {}", siblings.join(", ")),
            None => "this table takes no keys".to_owned(),
        };
        for (table, schema) in properties(&self.forms(vec![self.root])) {
            if table == name {
                advice += &format!(". There is a `{name}` at the top level, above the first table");
            } else if properties(&self.forms(vec![schema])).iter().any(|known| known.0 == name) {
                advice += &format!(". There is a `{name}` under [{table}]");
            }
        }
        advice
    }
}

/// Whether one key is half of the other's letters away from it at most, or a part of it.
fn could_be_slip(written: &str, known: &str) -> bool {
    let written: String = written.to_lowercase().chars().take(100).collect();
    strsim::normalized_damerau_levenshtein(&written, known) >= 0.5
        || known.contains(&written)
        || written.contains(known)
}

fn properties<'a>(forms: &[&'a Value]) -> Vec<(&'a str, &'a Value)> {
    let tables = forms.iter().filter_map(|form| form["properties"].as_object());
    tables.flatten().map(|(name, schema)| (name.as_str(), schema)).collect()
}
