//! A results folder, read as a user's script would.

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

pub struct Results {
    pub folder: PathBuf,
}

impl Results {
    #[track_caller]
    pub fn read(&self, file: &str) -> Value {
        serde_json::from_slice(&fs::read(self.folder.join(file)).unwrap()).unwrap()
    }

    /// Each trial's summary, checked to count every request once.
    #[track_caller]
    pub fn trials(&self) -> Vec<Value> {
        let trials = self.read("summary.json")["trials"].as_array().unwrap().clone();
        for trial in &trials {
            let parts = ["served.local", "served.peer", "served.origin", "errors"]
                .map(|part| trial.figure(part));
            assert_eq!(trial.figure("requests"), parts.iter().sum::<f64>());
        }
        trials
    }

    #[track_caller]
    pub fn trial(&self, index: usize) -> Value {
        self.trials().swap_remove(index)
    }

    pub fn trial_path(&self, index: usize, file: &str) -> PathBuf {
        self.folder.join("trials").join(self.trial(index)["id"].as_str().unwrap()).join(file)
    }

    /// A JSON file in a trial's folder.
    #[track_caller]
    pub fn trial_file(&self, index: usize, file: &str) -> Value {
        self.read(self.trial_path(index, file).to_str().unwrap())
    }
}

pub trait Figures {
    /// The number at a dotted path.
    fn figure(&self, path: &str) -> f64;

    /// The item of a list that has this `name`.
    fn named(&self, name: &str) -> &Value;
}

impl Figures for Value {
    #[track_caller]
    fn figure(&self, path: &str) -> f64 {
        let found = self.pointer(&format!("/{}", path.replace('.', "/"))).and_then(Self::as_f64);
        found.unwrap_or_else(|| panic!("no number at {path} in {self}"))
    }

    #[track_caller]
    fn named(&self, name: &str) -> &Value {
        self.as_array()
            .unwrap()
            .iter()
            .find(|item| item["name"] == name)
            .unwrap_or_else(|| panic!("no {name} in {self}"))
    }
}
