//! `graytwin plugins`

use std::collections::HashSet;
use std::path::Path;

use graytwin_abi::Kind;
use graytwin_study::plugins::Search;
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
        let title = version.map_or(name.into(), |version| format!("{name} {version}"));
        let remark = if is_used { summary } else { "not used: one above has the same name" };
        rows.push([kind, &title, library.as_deref().unwrap_or("built in"), remark].map(String::from));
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
