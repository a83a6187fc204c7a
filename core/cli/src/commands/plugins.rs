//! `graytwin plugins`

use std::collections::HashSet;
use std::path::Path;

use graytwin_abi::Kind;
use graytwin_study::plugins::{self, Search};
use graytwin_study::{Context, Result, files};
use serde_json::json;

use crate::answer::Answer;
use crate::console;

pub fn run(config: Option<&Path>, context: &Context) -> Result<Answer> {
    let search = config.map_or_else(|| Ok(Search::new(context)), |path| Search::of_file(path, context))?;
    let (mut rows, mut json, mut names) = (Vec::new(), json!({"plugins": [], "adapters": []}), HashSet::new());
    let mut add = |kind: &'static str, name: &str, version: Option<&str>, library: Option<&Path>, summary: &str| {
        let is_used = names.insert((kind, name.to_owned()));
        let library = library.map(files::text);
        let title = if kind == "plugin" { plugins::title(name) } else { name };
        let remark = match is_used {
            true if title == name => summary.into(),
            true => format!("{summary} (also named {name})"),
            false => "not used: one above has the same name".into(),
        };
        let title = version.map_or(title.into(), |version| format!("{title} {version}"));
        rows.push([kind.into(), title, library.clone().unwrap_or("built in".into()), remark]);
        if let Some(list) = json[format!("{kind}s")].as_array_mut() {
            list.push(
                json!({"name": name, "version": version, "summary": summary, "library": library, "used": is_used}),
            );
        }
    };
    for (kind, word) in [(Kind::Physics, "plugin"), (Kind::Adapter, "adapter")] {
        for loaded in search.all(kind) {
            let manifest = &loaded.manifest;
            add(word, &manifest.name, Some(&manifest.version), loaded.library.as_deref(), &manifest.summary);
        }
    }
    for format in graytwin_adapters::formats() {
        add("adapter", format.name, None, None, format.summary);
    }
    Ok(Answer::new(console::columns(&rows), json))
}
