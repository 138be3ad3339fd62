//! `cachebed schema`, under Python's jsonschema.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value;

/// Takes a schema, and then answers each further line with its complaints.
const PROGRAM: &str = r#"
import json, sys
from jsonschema.validators import validator_for

schema: dict = json.loads(input())
kind: type = validator_for(schema)
kind.check_schema(schema)
validator = kind(schema, format_checker=kind.FORMAT_CHECKER)
for line in sys.stdin:
    print(json.dumps([{
        "at": "".join(f"/{step}" for step in error.absolute_path),
        "message": error.message,
        "keys": list(error.schema["properties"]) if error.validator == "additionalProperties" else None,
    } for error in validator.iter_errors(json.loads(line))]), flush=True)
"#;

pub struct Validator {
    python: Child,
    answers: BufReader<ChildStdout>,
}

#[derive(Debug, serde::Deserialize)]
pub struct Complaint {
    /// A JSON pointer.
    pub at: String,
    pub message: String,
    /// Of a complaint about an unknown key, those that are known.
    pub keys: Option<BTreeSet<String>>,
}

impl Validator {
    pub fn new(schema: &Value) -> Self {
        let mut command =
            Command::new(std::env::var_os("CACHEBED_PYTHON").unwrap_or("python3".into()));
        command.args(["-c", PROGRAM]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut python = command.spawn().unwrap();
        writeln!(python.stdin.as_ref().unwrap(), "{schema}").unwrap();
        Self { answers: BufReader::new(python.stdout.take().unwrap()), python }
    }

    pub fn complaints(&mut self, file: &Value) -> Vec<Complaint> {
        let mut answer = String::new();
        self.python.stdin.as_ref().unwrap().write_all(format!("{file}\n").as_bytes()).unwrap();
        self.answers.read_line(&mut answer).unwrap();
        serde_json::from_str(&answer).expect("Python has jsonschema, and that takes the schema")
    }

    #[track_caller]
    pub fn assert_accepts(&mut self, file: &Value) {
        if let Some(Complaint { at, message, .. }) = self.complaints(file).first() {
            panic!("{at}: {message}\n{file}");
        }
    }
}

impl Drop for Validator {
    fn drop(&mut self) {
        let _ = self.python.wait();
    }
}
