//! `cereus schema`.

use cereus_core::Result;
use cereus_core::host::{Field, Kind, Limits, Registration};
use clap::Args;
use serde_json::{Value, json};

use crate::terminal::print;

#[derive(Args)]
pub(crate) struct Options {}

impl Options {
    pub fn execute(self) -> Result<()> {
        let or_declined = |thorn: &Registration| json!({"anyOf": [table(&thorn.fields()), {"const": false}]});
        let thorn = |thorn: &Registration| {
            let can_join = thorn.joins.is_some() || thorn.joins_always.is_some();
            let schema = if can_join { or_declined(thorn) } else { table(&thorn.fields()) };
            (thorn.name, described(schema, thorn.help()))
        };
        let thorns: Value = Registration::all().into_iter().map(thorn).collect();
        let schema = json!({
            "$schema": "http://json-schema.org/draft-07/schema#",
            "title": "Cereus parameter file",
            "type": "object",
            "properties": {"thorns": {"type": "object", "properties": thorns, "additionalProperties": false}},
            "required": ["thorns"],
            "additionalProperties": false,
        });
        print(&format!("{schema:#}\n"))
    }
}

fn described(mut schema: Value, help: String) -> Value {
    schema["description"] = help.into();
    schema
}

fn table(fields: &[Field]) -> Value {
    let property = |field: &Field| {
        let default = field.default.map(|default| format!(" Default: {default}.")).unwrap_or_default();
        let schema = of_kind(&field.kind, &field.limits);
        let schema = if field.optional { json!({"anyOf": [schema, {"type": "null"}]}) } else { schema };
        (field.name, described(schema, field.help() + &default))
    };
    let required: Vec<&str> = fields.iter().filter(|f| f.default.is_none() && !f.optional).map(|f| f.name).collect();
    json!({
        "type": if required.is_empty() { json!(["object", "null"]) } else { json!("object") },
        "properties": fields.iter().map(property).collect::<Value>(),
        "required": required,
        "additionalProperties": false,
    })
}

fn of_kind(kind: &Kind, limits: &Limits) -> Value {
    let triple = |item: &Kind| json!({"type": "array", "items": of_kind(item, limits), "minItems": 3, "maxItems": 3});
    match kind {
        Kind::Number => number("number", limits),
        Kind::Integer => number("integer", limits),
        Kind::Boolean => json!({"enum": [true, false, "yes", "no", "on", "off"]}),
        Kind::Text | Kind::Path => json!({"type": "string"}),
        Kind::Formula => json!({"type": ["string", "number"]}),
        Kind::Choice(names) => json!({"enum": names}),
        Kind::Auto(item) => json!({"anyOf": [of_kind(item, limits), {"const": "auto"}]}),
        Kind::PerAxis(item) => json!({"anyOf": [of_kind(item, limits), triple(item)]}),
        Kind::PerFace(item) => {
            let side = of_kind(&Kind::PerAxis(item.clone()), limits);
            let properties = json!({"lower": side, "upper": side});
            let both = json!({
                "type": "object",
                "properties": properties,
                "required": ["lower", "upper"],
                "additionalProperties": false,
            });
            json!({"anyOf": [of_kind(item, limits), triple(item), both]})
        }
        Kind::Triple(item) => triple(item),
        Kind::List(item) => {
            json!({"anyOf": [{"type": ["array", "null"], "items": of_kind(item, limits)}, of_kind(item, limits)]})
        }
        Kind::Named(item) => json!({"type": ["object", "null"], "additionalProperties": of_kind(item, limits)}),
        Kind::Table(fields) => table(fields),
    }
}

/// A number may also be text: an expression, whose value only Cereus can check.
fn number(kind: &str, limits: &Limits) -> Value {
    let mut schema = json!({"type": kind});
    for (end, keys) in [(limits.low, ["exclusiveMinimum", "minimum"]), (limits.high, ["exclusiveMaximum", "maximum"])] {
        if let Some((value, included)) = end {
            schema[keys[usize::from(included)]] = value.into();
        }
    }
    if !limits.values.is_empty() {
        let plain = |&value: &f64| if value.fract() == 0.0 { Value::from(value as i64) } else { value.into() };
        schema["enum"] = limits.values.iter().map(plain).collect();
    }
    json!({"anyOf": [schema, {"type": "string"}]})
}
