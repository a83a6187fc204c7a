//! The schemes of `conservation-law` in this plugin's words, and the settings that its older twins stored.

use std::borrow::Cow;

use graytwin_conservation_law::parts::{Integrator, Method, Placement, Riemann, Space, read_settings};
use graytwin_finite_volume::clock::{Clocked, Speed, Stepping, word};
use graytwin_finite_volume::learned::Shape;
use graytwin_sdk::Scheme;
use graytwin_sdk::abi::Model;
use graytwin_sdk::serde_json::{Value, json};
use serde::Deserialize;

use crate::settings::Family;

impl Family {
    /// Its discretization in space, and the integrator and Riemann solver that it implies.
    pub fn parts(self) -> (Option<Space>, Option<Integrator>, Option<Riemann>) {
        match self {
            Self::Auto => (None, None, None),
            Self::Godunov => (Some(Space::Upwind), Some(Integrator::Euler), None),
            Self::Rusanov => (Some(Space::Upwind), Some(Integrator::Euler), Some(Riemann::Rusanov)),
            Self::LaxWendroff => (Some(Space::Waves), Some(Integrator::Euler), None),
            Self::Muscl => (Some(Space::Slopes), None, None),
            Self::Weno5 => (Some(Space::Weno5), None, None),
            Self::ImplicitUpwind => (Some(Space::Upwind), Some(Integrator::BackwardEuler), Some(Riemann::Godunov)),
        }
    }

    fn of(method: &Method) -> Option<Self> {
        let is_it = |family: &Self| {
            let (space, integrator, riemann) = family.parts();
            space == Some(method.space)
                && integrator.is_none_or(|it| it == method.integrator)
                && (riemann.is_none() || riemann == method.riemann)
        };
        [Self::Rusanov, Self::Godunov, Self::ImplicitUpwind, Self::LaxWendroff, Self::Muscl, Self::Weno5]
            .into_iter()
            .find(is_it)
    }
}

fn name(method: &Method) -> String {
    let family = Family::of(method);
    let (_, integrator, riemann) = family.unwrap_or_default().parts();
    let words = [
        Some(family.map_or_else(|| word(method.space), word)),
        method.shape.limiter_name(method.limiter),
        integrator.is_none().then(|| word(method.integrator)),
        method
            .riemann
            .filter(|&own| own != riemann.unwrap_or(Riemann::Godunov))
            .map(|own| format!("{} flux", word(own))),
        method.shape.viscosity_name(),
        method.ends_name(),
        method.placement.filter(|&it| it != Placement::Ghost).map(|it| format!("values by {}", word(it))),
        (!method.has_same_step_count).then(|| "fewer steps in shorter intervals".into()),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

pub fn rename(scheme: &mut Scheme) {
    let Some(Clocked { method, clock }) = read_settings(&scheme.settings) else { return };
    let of_clock = scheme.name.strip_prefix(&method.name()).unwrap_or_default();
    // Here a Courant number is that of the faces, unless it says otherwise.
    let of_clock = match clock.speed() {
        Some(Speed::Cells) => of_clock.replace("Courant", "cell Courant"),
        _ => of_clock.replace("face Courant", "Courant"),
    };
    let own = name(&method);
    scheme.name = format!("{own}{of_clock}");
    if !scheme.family.is_empty() {
        scheme.family = own;
    }
}

/// Today's settings for those of a twin that was stored with a `family`. Its ends are left to be inferred, as they were.
fn upgraded_settings(stored: &Value) -> Option<Value> {
    let (old, mut clock) = (&stored["method"], stored["clock"].clone());
    let (space, integrator, _) = Family::deserialize(old.get("family")?).ok()?.parts();
    if let Some(Value::Object(rule)) = clock.get_mut("courant") {
        rule.insert("at_faces".into(), json!(rule.get("lagged")? == false));
    }
    let method = json!({
        "space": space,
        "limiter": old.get("limiter").filter(|_| old["shape"]["limiter"] != true),
        "riemann": old["riemann"],
        "integrator": integrator.map_or(old["integrator"].clone(), |implied| json!(implied)),
        "shape": old.get("shape").unwrap_or(&json!(Shape::LISTED)),
        "is_split": false,
        "is_source_after": space == Some(Space::Waves),
        "is_frozen": false,
        "has_same_step_count": true,
        "ends": [[null, null], [null, null], [null, null]],
    });
    Some(json!({"method": method, "clock": clock}))
}

pub fn upgraded(model: &Model) -> Cow<'_, Model> {
    let mut model = Cow::Borrowed(model);
    if let Some(settings) = upgraded_settings(&model.scheme.settings) {
        model.to_mut().scheme.settings = settings;
    }
    model
}
