//! Dakota's parameters file, in its standard and its APREPRO form, and the results file that answers it.

use std::collections::HashMap;
use std::path::Path;

use graytwin_abi::Control;
use graytwin_engine::{Gradient, Verdict};

use crate::failure::{Failure, Result};
use crate::files;

const LIMIT_MEGABYTES: u64 = 256;
/// The bits of Dakota's active set vector. The next one asks for a Hessian.
const VALUE: usize = 1;
const GRADIENT: usize = 2;
const METADATA: [&str; 2] = ["verdict", "estimated_error"];

pub struct Parameters {
    pub variables: Vec<(String, f64)>,
    wanted: usize,
    /// The function's label.
    label: Option<String>,
    /// The indices of the variables whose derivatives are wanted.
    derivatives: Vec<usize>,
    /// The labels of the metadata that is wanted.
    metadata: Vec<String>,
}

/// A line's value and tag.
fn split(line: &str) -> Option<(&str, &str)> {
    let (value, tag) = match line.trim().strip_prefix('{') {
        Some(rest) => rest.strip_suffix('}')?.rsplit_once('=').map(|(tag, value)| (value, tag))?,
        None => line.trim().split_once(char::is_whitespace)?,
    };
    Some((value.trim(), tag.trim()))
}

/// `None` if the text is no parameters file.
pub fn parse(text: &str) -> Option<std::result::Result<Parameters, String>> {
    let lines: Vec<_> = text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()).collect();
    let (count, tag) = split(lines.first()?.0)?;
    (["variables", "DAKOTA_VARS"].contains(&tag) && count.parse::<usize>().is_ok()).then(|| parameters(&lines))
}

fn parameters(lines: &[(&str, usize)]) -> std::result::Result<Parameters, String> {
    let mut rest = lines.iter();
    let mut block = |tags: [&str; 2]| {
        let mut next = || {
            let (line, number) = rest.next().ok_or_else(|| format!("it ends before all its {} are given", tags[0]))?;
            let entry = split(line).and_then(|(value, tag)| Some((tag.to_owned(), value.parse::<f64>().ok()?)));
            entry.ok_or_else(|| format!("line {number} holds no number with a name; give Dakota only the controls"))
        };
        let (tag, count) = next()?;
        if !tags.contains(&tag.as_str()) {
            return Err(format!("`{tag}` stands where the number of {} should; is a count wrong?", tags[0]));
        }
        (0..count as usize).map(|_| next()).collect::<std::result::Result<Vec<_>, String>>()
    };
    let (variables, functions) = (block(["variables", "DAKOTA_VARS"])?, block(["functions", "DAKOTA_FNS"])?);
    let derivatives = block(["derivative_variables", "DAKOTA_DER_VARS"])?;
    let [(tag, wanted)] = &functions[..] else {
        return Err(format!("it asks for {} functions, but there is one objective", functions.len()));
    };
    if *wanted as usize > VALUE | GRADIENT {
        return Err("it asks for a Hessian; give Dakota no_hessians or quasi_hessians".into());
    }
    let index = |(tag, id): (String, f64)| {
        (id as usize).checked_sub(1).filter(|&at| at < variables.len()).ok_or(format!("{tag} is no variable's number"))
    };
    let derivatives = derivatives.into_iter().map(index).collect::<std::result::Result<_, _>>()?;
    let label = tag.split_once(':').map(|(_, label)| label.to_owned());
    let rest = rest.filter_map(|(line, _)| split(line));
    if rest.clone().any(|(_, tag)| ["variables", "DAKOTA_VARS"].contains(&tag)) {
        return Err("it holds several evaluations; turn off Dakota's batch interface".into());
    }
    let metadata = rest.filter(|(_, tag)| tag.starts_with("MD_")).map(|(label, _)| label.trim_matches('"').into());
    Ok(Parameters { variables, wanted: *wanted as usize, label, derivatives, metadata: metadata.collect() })
}

/// What `file` asks for; `None` if it is no parameters file.
pub fn request(file: Option<&Path>) -> Result<Option<Parameters>> {
    let Some(path) = file else { return Ok(None) };
    let wrong = |message: String| Failure::data(format!("{}: {message}", path.display()));
    let text = graytwin_adapters::decode_text(&files::read(path, LIMIT_MEGABYTES)?, path).ok();
    let parameters = text.as_deref().and_then(parse).transpose().map_err(wrong)?;
    match parameters.iter().flat_map(|asked| &asked.metadata).find(|label| !METADATA.contains(&label.as_str())) {
        Some(label) => Err(wrong(format!(
            "it asks for the metadata `{label}`; give Dakota's responses only {}",
            METADATA.map(|known| format!("`{known}`")).join(" and ")
        ))),
        None => Ok(parameters),
    }
}

impl Parameters {
    pub fn asks_for_trust(&self) -> bool {
        !self.metadata.is_empty()
    }
}

/// What `request` asks for, in its order. With none, the value and every derivative.
pub fn results(request: Option<&Parameters>, controls: &[Control], objective: f64, found: &Gradient) -> Result<String> {
    let gradient = &found.controls;
    let Some(parameters) = request else {
        return Ok(format!("{objective:e} objective\n{}", bracketed(gradient)));
    };
    let mut text = String::new();
    if parameters.wanted & VALUE != 0 {
        text += &format!("{objective:e} {}\n", parameters.label.as_deref().unwrap_or("objective"));
    }
    if parameters.wanted & GRADIENT != 0 {
        // As in every file of controls, the case of letters counts only where it tells two apart.
        let folded = controls.iter().map(|control| control.name.to_lowercase()).zip(gradient);
        let exact = controls.iter().map(|control| control.name.clone()).zip(gradient);
        let slopes: HashMap<String, &f64> = folded.chain(exact).collect();
        let slope = |&at: &usize| {
            let name = &parameters.variables[at].0;
            let found = slopes.get(name).or_else(|| slopes.get(&name.to_lowercase()));
            found.map(|&&slope| slope).ok_or_else(|| Failure::failed(format!("there is no control `{name}`")))
        };
        text += &bracketed(&parameters.derivatives.iter().map(slope).collect::<Result<Vec<_>>>()?);
    }
    for label in &parameters.metadata {
        // Dakota's metadata are numbers.
        let value = match (label.as_str(), found.verdict) {
            ("verdict", Verdict::Trusted) => 0.0,
            ("verdict", Verdict::Doubtful) => 1.0,
            ("verdict", Verdict::Unusable) => 2.0,
            _ => found.estimated_error.unwrap_or(f64::INFINITY),
        };
        text += &format!("{value:e} {label}\n");
    }
    Ok(text)
}

fn bracketed(numbers: &[f64]) -> String {
    format!("[ {} ]\n", numbers.iter().map(|number| format!("{number:e}")).collect::<Vec<_>>().join(" "))
}
