//! `graytwin schema`

use graytwin_abi::{Kind, Manifest};
use graytwin_study::Context;
use graytwin_study::config::schema;
use graytwin_study::failure::{Failure, Result};
use graytwin_study::plugins::{self, Search};

use crate::answer::Answer;

pub fn run(plugin: Option<&str>, context: &Context) -> Result<Answer> {
    let mut manifests: Vec<Manifest> = Search::new(context).used(Kind::Physics).map(|loaded| loaded.manifest).collect();
    manifests.sort_by(|a, b| a.name.cmp(&b.name));
    let is_free = |title: &&str| manifests.iter().all(|other| other.name != *title);
    let mut all: Vec<schema::Named<'_>> = Vec::new();
    for manifest in &manifests {
        let title = Some(plugins::title(&manifest.name)).filter(is_free);
        all.push((manifest, title.into_iter().chain([manifest.name.as_str()]).collect()));
    }
    let json = match plugin {
        None => schema::for_any_of(&all),
        Some(name) => schema::for_one(plugins::named(name, &all, |(manifest, _)| &manifest.name).map_err(|best| {
            Failure::usage(format!(
                "there is no plugin `{name}`; did you mean `{best}`? `graytwin plugins` lists them, and \
                 GRAYTWIN_PLUGIN_PATH adds folders"
            ))
        })?),
    };
    Ok(Answer::new(format!("{json:#}"), json))
}
