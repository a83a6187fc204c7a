//! `graytwin schema`

use graytwin_abi::{Kind, Manifest};
use graytwin_study::Context;
use graytwin_study::config::schema;
use graytwin_study::failure::{Failure, Result, nearest};
use graytwin_study::plugins::Search;

use crate::answer::Answer;

pub fn run(plugin: Option<&str>, context: &Context) -> Result<Answer> {
    let mut manifests: Vec<Manifest> = Search::new(context).all(Kind::Physics).map(|loaded| loaded.manifest).collect();
    // The sort is stable, so of each name the first found stays.
    manifests.sort_by(|a, b| a.name.cmp(&b.name));
    manifests.dedup_by(|a, b| a.name == b.name);
    let json = match plugin {
        None => schema::for_any_of(&manifests),
        Some(name) => schema::for_one(manifests.iter().find(|manifest| manifest.name == name).ok_or_else(|| {
            let best = nearest(name, manifests.iter().map(|manifest| manifest.name.as_str())).unwrap_or_default();
            Failure::usage(format!(
                "there is no plugin `{name}`; did you mean `{best}`? `graytwin plugins` lists them, and \
                 GRAYTWIN_PLUGIN_PATH adds folders"
            ))
        })?),
    };
    Ok(Answer::new(format!("{json:#}"), json))
}
