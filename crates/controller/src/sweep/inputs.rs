//! The files that an experiment names.

use std::path::Path;

use cachebed_spec::Experiment;
use cachebed_spec::tree::{Setting, Value};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Input {
    /// The workload's.
    Trace,
    /// A graph, a link's delivery trace or a host's template.
    Data,
    /// A word of a host's command. The program may write to it as well as read it.
    Argument,
}

impl Input {
    /// What a text under `keys` is, if it names a file.
    fn at(keys: &[&str]) -> Option<Self> {
        match keys {
            ["sweep", swept @ ..] => Self::at(swept),
            ["workload", "file", ..] => Some(Self::Trace),
            ["graph", "file"] => Some(Self::Data),
            [.., "from"] if keys.contains(&"files") => Some(Self::Data),
            ["nodes", ..] | ["defaults", "host", ..] => {
                (keys.last() == Some(&"command")).then_some(Self::Argument)
            }
            ["links" | "defaults" | "events" | "graph", .., "trace"] => Some(Self::Data),
            _ => None,
        }
    }
}

/// `settings` of `experiment`, made to mean the same under any file name and in any folder.
pub(crate) fn runnable_anywhere(experiment: &Experiment, settings: &Setting) -> Setting {
    let mut settings = replacing(experiment, settings, |_, path| path.to_str().map(str::to_owned));
    let name = settings.holding(Value::Text(experiment.name.clone()));
    // A name taken from a file's may be one that `name` cannot hold.
    if !cachebed_spec::slug(&experiment.name).is_empty() {
        settings.set("name", &name).expect("an experiment is a map");
    }
    settings
}

/// `settings` with each name of a file replaced by what `replace` makes of its absolute path.
pub(super) fn replacing(
    experiment: &Experiment,
    settings: &Setting,
    replace: impl Fn(Input, &Path) -> Option<String>,
) -> Setting {
    let mut settings = settings.clone();
    let folder = &experiment.variants[0].plan.folder;
    visit_texts(&mut settings, &[], &|keys, text| {
        // A bare word of a command is more likely a program or a verb than a file.
        let input = Input::at(keys).filter(|i| *i != Input::Argument || text.contains(['.', '/']));
        let found = input.map(|input| (input, folder.join(&*text)));
        let found = found.filter(|(_, path)| path.is_file());
        if let Some(replacement) = found.and_then(|(input, path)| replace(input, &path)) {
            *text = replacement;
        }
    });
    settings
}

fn visit_texts(setting: &mut Setting, keys: &[&str], visit: &impl Fn(&[&str], &mut String)) {
    let has_image = setting.get("image").is_some();
    match &mut setting.value {
        Value::Text(text) => visit(keys, text),
        Value::List(items) => items.iter_mut().for_each(|item| visit_texts(item, keys, visit)),
        Value::Map(entries) => {
            // A command's paths lie within its image, if it has one.
            for (key, value) in entries.iter_mut().filter(|(key, _)| !has_image || key != "command")
            {
                let keys: Vec<_> = keys.iter().copied().chain(key.split('.')).collect();
                visit_texts(value, &keys, visit);
            }
        }
        _ => {}
    }
}
