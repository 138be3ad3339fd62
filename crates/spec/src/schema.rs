//! The JSON Schema of experiment files: `schema.yaml`, with its shorthands written out and the
//! protocols added. It knows keys and the forms of values; `check` knows how they fit together.

use serde_json::{Map, Value, json};

use crate::tree::Setting;

pub struct ProtocolSchema {
    pub name: &'static str,
    pub about: &'static str,
    /// As schemars derives it.
    pub options: Value,
}

/// Each quantity's definition, its `format` in a derived schema, and its units.
const QUANTITIES: [(&str, &str, &str); 5] = [
    (
        "duration",
        "duration",
        "[nuµμm]?s(ecs?)?|(nano|micro|milli)?seconds?|m(in(ute)?s?)?|h(rs?|ours?)?|d(ays?)?",
    ),
    ("size", "size", "([kmgt]i?)?B|[kmgt]ib|bytes?"),
    ("bit-rate", "bit rate", "[kmgt]?(bits?(/s|/sec|ps)?|b(ytes?)?(/s|/sec|ps))"),
    ("frequency", "frequency", "(req(uests)?)? */ *[0-9.]* *[^ 0-9]+|rps|hz"),
    ("percentage", "percentage", "%"),
];

pub fn json_schema(protocols: impl Iterator<Item = ProtocolSchema>) -> Value {
    let written = Setting::from_file("schema.yaml".as_ref(), include_str!("schema.yaml"));
    let mut schema = written.expect("the schema is YAML").to_json();
    let (mut names, mut cases) = (Vec::new(), Vec::new());
    for ProtocolSchema { name, about, options } in protocols {
        let mut keys = adopt(&options, &format!("{name}."), &mut schema["definitions"]);
        keys["properties"]["name"] = json!({ "description": about });
        let mut choice = json!({ "properties": { "name": { "words": [name] } } });
        if name != "standalone" {
            choice["required"] = json!(["name"]);
        }
        names.push(name);
        cases.push(json!({ "if": choice, "then": keys }));
    }
    schema["definitions"]["protocol-name"] = json!({ "words": names });
    schema["definitions"]["protocol-options"]["allOf"] = cases.into();
    for (name, _, units) in QUANTITIES {
        let pattern =
            any_case(&format!("^ *([+]?[0-9._]+(e[+-]?[0-9]+)?[ \u{a0}]*({units})|0) *$"));
        schema["definitions"][name] =
            json!({ "type": ["string", "number"], "pattern": pattern, "minimum": 0, "maximum": 0 });
    }
    rewrite(&mut schema, &write_out);
    schema
}

/// A derived schema, with its definitions moved among `ours` under names that start with `prefix`.
fn adopt(derived: &Value, prefix: &str, ours: &mut Value) -> Value {
    let mut adopted = derived.clone();
    rewrite(&mut adopted, &|part| {
        if let Some(name) = part.get("$ref").and_then(Value::as_str) {
            part["$ref"] = name.replace("#/$defs/", &format!("#/definitions/{prefix}")).into();
        }
        // To a validator, a `duration` is ISO 8601's; and it warns of formats that it does not know.
        let format = part.get("format").and_then(Value::as_str).map(str::to_owned);
        if let Some(format) = format {
            part.shift_remove("format");
            if let Some((name, ..)) = QUANTITIES.iter().find(|(_, known, _)| *known == format) {
                let may_be_null = part.shift_remove("type").is_some_and(|kinds| kinds.is_array());
                let choices = [json!({ "is": name })].into_iter();
                let choices = choices.chain(may_be_null.then(|| json!({ "type": "null" })));
                part.insert("anyOf".into(), choices.collect());
            }
        }
    });
    if let Some(top) = adopted.as_object_mut() {
        top.shift_remove("$schema");
        top.shift_remove("title");
        let definitions = top.shift_remove("$defs").unwrap_or_default();
        for (name, definition) in definitions.as_object().into_iter().flatten() {
            ours[format!("{prefix}{name}")] = definition.clone();
        }
    }
    adopted
}

/// Applies `change` to a schema and to every schema within it, the innermost first.
fn rewrite(schema: &mut Value, change: &impl Fn(&mut Map<String, Value>)) {
    let Value::Object(part) = schema else { return };
    for (keyword, inner) in part.iter_mut() {
        match (keyword.as_str(), inner) {
            ("default" | "const" | "enum" | "examples", _) => {}
            ("properties" | "keys" | "definitions" | "$defs", Value::Object(named)) => {
                named.values_mut().for_each(|inner| rewrite(inner, change));
            }
            (_, Value::Array(list)) => list.iter_mut().for_each(|inner| rewrite(inner, change)),
            (_, inner) => rewrite(inner, change),
        }
    }
    change(part);
}

/// The shorthands that `schema.yaml` explains.
fn write_out(part: &mut Map<String, Value>) {
    if let Some(about) = part.shift_remove("about") {
        part.insert("description".into(), about);
    }
    if let Some(Value::String(name)) = part.shift_remove("is") {
        // Draft 7 ignores what stands beside a reference.
        part.insert("allOf".into(), json!([{ "$ref": format!("#/definitions/{name}") }]));
    }
    if let Some(keys) = part.shift_remove("keys") {
        part.entry("type").or_insert("object".into());
        part.insert("properties".into(), keys);
        part.insert("additionalProperties".into(), false.into());
    }
    if let Some(Value::Array(words)) = part.shift_remove("words") {
        let spellings: Vec<_> = words.iter().filter_map(Value::as_str).collect();
        let pattern = any_case(&format!("^({})$", spellings.join("|").replace('-', "[-_]")));
        part.insert(
            "anyOf".into(),
            json!([{ "enum": words }, { "type": "string", "pattern": pattern }]),
        );
    }
}

/// Lets each small letter of `pattern` be a capital too. JSON Schema has no flag for that.
fn any_case(pattern: &str) -> String {
    let mut is_in_class = false;
    let widen = |c: char| {
        is_in_class = c == '[' || (is_in_class && c != ']');
        match c {
            'a'..='z' if is_in_class => format!("{c}{}", c.to_ascii_uppercase()),
            'a'..='z' => format!("[{c}{}]", c.to_ascii_uppercase()),
            _ => c.to_string(),
        }
    };
    pattern.chars().map(widen).collect()
}
