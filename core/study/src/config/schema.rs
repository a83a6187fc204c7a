//! The JSON Schema of a whole config: the file's layout, joined with the tables of plugins.

use graytwin_abi::Manifest;
use schemars::Schema;
use schemars::transform::{RecursiveTransform, Transform, transform_subschemas};
use serde_json::{Value, json};

use super::layout::{Layout, PLUGIN_TABLES, Table};

/// A plugin, and the names by which a config may ask for it.
pub type Named<'a> = (&'a Manifest, Vec<&'a str>);

/// For the configs that name this plugin.
pub fn for_one((manifest, names): &Named<'_>) -> Value {
    let mut root = layout();
    root["properties"]["plugin"] = json!({"enum": names, "description": manifest.summary});
    for (name, table) in embed(&mut root, "plugin", manifest) {
        root["properties"][name] = table;
    }
    root
}

/// For any config. If it names none of these plugins, the plugin's tables take any keys.
pub fn for_any_of(plugins: &[Named<'_>]) -> Value {
    let mut root = layout();
    let names: Vec<&str> = plugins.iter().map(|(_, names)| names[0]).collect();
    root["properties"]["plugin"] = json!({"type": "string", "examples": names});
    let case = |(index, (manifest, names)): (usize, &Named<'_>)| {
        json!({
            "if": {"properties": {"plugin": {"enum": names}}, "required": ["plugin"]},
            "then": {"properties": embed(&mut root, &format!("plugin-{index}"), manifest)},
        })
    };
    let cases: Value = plugins.iter().enumerate().map(case).collect();
    root["allOf"] = cases;
    root
}

fn layout() -> Value {
    let mut schema = schemars::schema_for!(Layout);
    fit_to_config(&mut schema);
    let mut root = schema.to_value();
    root["title"] = json!("graytwin config");
    root["description"] = json!("What the simulator's output cannot say. Paths are relative to this file.");
    root["required"] = json!(["plugin"]);
    root
}

/// Puts a plugin's schema among the root's definitions, where its names meet no others, and returns its tables.
fn embed(root: &mut Value, name: &str, manifest: &Manifest) -> Table {
    let Ok(mut schema) = Schema::try_from(manifest.settings_schema.clone()) else { return Table::new() };
    schema.remove("$schema");
    fit_to_config(&mut schema);
    let mut redirect = RecursiveTransform(|schema: &mut Schema| {
        if let Some(Value::String(target)) = schema.get_mut("$ref").filter(|target| is_local(target)) {
            target.insert_str(1, &format!("/$defs/{name}"));
        }
    });
    redirect.transform(&mut schema);
    let schema = schema.to_value();
    let table = |table: &str| Some(schema["properties"].get(table).or(schema.get("additionalProperties"))?.clone());
    let tables = PLUGIN_TABLES.into_iter().filter_map(|name| Some((name.to_owned(), table(name)?))).collect();
    root["$defs"][name] = schema;
    tables
}

fn is_local(target: &Value) -> bool {
    target.as_str().is_some_and(|target| target.starts_with('#'))
}

/// The command refuses unknown keys where serde would pass over them, and TOML has no null to offer as a default.
fn fit_to_config(schema: &mut Schema) {
    if schema.get("default").is_some_and(Value::is_null) {
        schema.remove("default");
    }
    // schemars leaves aliases out, so a choice that has some lists all its spellings itself.
    if schema.get("enum").is_some() {
        schema.remove("const");
    }
    let has = |word: &str| schema.get(word).is_some();
    if has("properties") && ["allOf", "anyOf", "oneOf", "$ref"].into_iter().any(has) {
        // Its keys are spread over several parts, and closing one part would refuse the keys of the others.
        return;
    }
    if has("properties") && !has("additionalProperties") {
        schema.insert("additionalProperties".into(), false.into());
    }
    transform_subschemas(&mut fit_to_config, schema);
}
