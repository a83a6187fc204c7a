//! Runs the twins that earlier releases stored, whose schemes have other settings.

use std::borrow::Cow;

use graytwin_conservation_law::parts::Space;
use graytwin_finite_volume::learned::Shape;
use graytwin_sdk::abi::{Block, Evaluation, Model, Place, Query, Sensitivity, Twin};
use graytwin_sdk::serde_json::{Value, json};
use graytwin_sdk::{Breadth, Description, Result, Scheme, Solution};
use serde::Deserialize;

use crate::settings::Family;

/// Today's settings for those of a twin that was stored with a `family`. Its ends are left to be inferred, as they were.
fn upgraded_settings(stored: &Value) -> Option<Value> {
    let old = &stored["method"];
    let (space, integrator, _) = Family::deserialize(old.get("family")?).ok()?.parts();
    let mut clock = stored["clock"].clone();
    if let Some(Value::Object(rule)) = clock.get_mut("courant") {
        rule.insert("by_shocks".into(), json!(true));
    }
    let method = json!({
        "space": space,
        "limiter": old.get("limiter").filter(|_| old["shape"]["limiter"] != true),
        "riemann": old["riemann"],
        "integrator": integrator.map_or(old["integrator"].clone(), |implied| json!(implied)),
        "shape": old.get("shape").unwrap_or(&json!(Shape::LISTED)),
        "is_source_after": space == Some(Space::Waves),
        "has_same_step_count": true,
    });
    Some(json!({"method": method, "clock": clock}))
}

fn upgraded(model: &Model) -> Cow<'_, Model> {
    let mut model = Cow::Borrowed(model);
    if let Some(settings) = upgraded_settings(&model.scheme.settings) {
        model.to_mut().scheme.settings = settings;
    }
    model
}

pub struct Upgrading(pub Box<dyn Twin>);

impl Twin for Upgrading {
    fn description(&self) -> &Description {
        self.0.description()
    }

    fn schemes(&self, model: &Model, breadth: Breadth) -> Result<Vec<Scheme>> {
        self.0.schemes(&upgraded(model), breadth)
    }

    fn evaluate(&self, model: &Model, query: &Query) -> Result<Evaluation> {
        self.0.evaluate(&upgraded(model), query)
    }

    fn adjoint(&self, model: &Model, query: &Query) -> Result<Sensitivity> {
        self.0.adjoint(&upgraded(model), query)
    }

    fn adjoints(&self, jobs: &[(Model, Query)]) -> Vec<Result<Sensitivity>> {
        let jobs: Vec<_> = jobs.iter().map(|(model, query)| (upgraded(model).into_owned(), query.clone())).collect();
        self.0.adjoints(&jobs)
    }

    fn simulate(&self, model: &Model) -> Result<(Solution, f64)> {
        self.0.simulate(&upgraded(model))
    }

    fn locate(&self, block: &Block, rows: &[usize]) -> Result<Option<Place>> {
        self.0.locate(block, rows)
    }

    fn intervals_crossed(&self) -> u64 {
        self.0.intervals_crossed()
    }
}
