//! The keys of a TOML table as flags, so that both have one parser and one meaning, and a new flag is a new key.

use std::fmt::Display;
use std::ops::Range;

use anyhow::{Error, Result, anyhow, bail};
use clap::{Arg, ArgAction, Args};
use clod_core::region::nearest_name;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::{flags, store};

const BACKSLASH: &str = r#"between "…" a backslash starts an escape, so write a path with / or between '…'"#;

/// The flags that tell how to change a site, and what to do instead.
const CHANGES: [(&str, &str); 5] = [
    ("append", "a new file among the inputs is appended"),
    ("replace", "a changed file among the inputs replaces its source"),
    ("remove", "a file that is no longer among the inputs is withdrawn"),
    ("remove-layer", "a layer that is no longer in this file is withdrawn"),
    ("unset", "a key that is left out has its default"),
];
const ONLY_FLAGS: [&str; 4] = ["config", "dry-run", "json", "plan-key"];

/// A file's name and text.
#[derive(Clone, Copy)]
pub struct Document<'a>(pub &'a str, pub &'a str);

/// A key as it is written, with its value.
pub struct Entry<'a> {
    pub name: &'a str,
    pub value: &'a Spanned<DeValue<'a>>,
    /// The file and the line.
    pub place: String,
}

impl Entry<'_> {
    pub fn error(&self, cause: impl Display) -> Error {
        anyhow!("{}: {cause}", self.place)
    }

    pub fn unknown(&self, what: &str, known: &[&str]) -> Error {
        let advice = match nearest_name(&self.name.replace('_', "-"), known) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => format!("it may be {}", known.join(", ")),
        };
        self.error(format_args!("unknown {what} `{}`; {advice}", self.name))
    }
}

impl<'a> Document<'a> {
    pub fn parse(self) -> Result<DeTable<'a>> {
        // TOML is UTF-8, and decoding has put this for any other bytes.
        if let Some(at) = self.1.find(char::REPLACEMENT_CHARACTER) {
            bail!("{}: this is not UTF-8; save the file with that encoding", self.place(&(at..at)));
        }
        DeTable::parse(self.1).map(Spanned::into_inner).map_err(|error| {
            let span = error.span().unwrap_or_default();
            let line = self.1.lines().nth(self.line(&span) - 1).unwrap_or_default();
            let value = line.split_once('=').map_or("", |(_, value)| value.trim_start_matches([' ', '[']));
            let advice = match line.contains('\\') && line.contains('"') {
                true => format!("; {BACKSLASH}"),
                // The parser takes `North` for a misspelled `nan`, and `8M` for a number.
                false if line.starts_with("[derive") => "; steps are either a list or tables".into(),
                false if !value.is_empty() && !value.contains(['"', '\'']) => "; a text needs quotes".into(),
                false => String::new(),
            };
            anyhow!("{}: {}{advice}", self.place(&span), error.message())
        })
    }

    fn line(self, span: &Range<usize>) -> usize {
        1 + self.1.bytes().take(span.start).filter(|&byte| byte == b'\n').count()
    }

    pub fn place(self, span: &Range<usize>) -> String {
        format!("{}, line {}", self.0, self.line(span))
    }

    /// In the order of the file.
    pub fn entries(self, table: &'a DeTable<'a>) -> Vec<Entry<'a>> {
        let mut pairs = Vec::from_iter(table.iter());
        pairs.sort_by_key(|(key, _)| key.span().start);
        let entries = pairs.into_iter();
        entries
            .map(|(key, value)| Entry { name: key.get_ref(), value, place: self.place(&key.span()) })
            .collect()
    }

    /// The entries of a value that must be a table, such as `example`.
    pub fn table(self, entry: &Entry<'a>, example: &str) -> Result<Vec<Entry<'a>>> {
        let table = entry.value.get_ref().as_table();
        let wrong = || entry.error(format_args!("`{}` must be a table, such as {example}", entry.name));
        Ok(self.entries(table.ok_or_else(wrong)?))
    }

    /// The entries that are flags of `T`. Those named in `tables` are the caller's, and any other is an error.
    pub fn keys<T: Args>(self, entries: &[Entry<'a>], tables: &[&str]) -> Result<Keys> {
        let (command, mut keys) = (flags::command::<T>(), Keys::default());
        for entry in entries.iter().filter(|entry| !tables.contains(&entry.name)) {
            let name = entry.name.replace('_', "-");
            if let Some((_, instead)) = CHANGES.iter().find(|it| it.0 == name) {
                return Err(entry.error(format_args!(
                    "`{name}` is no key, as this file tells how the site is to be: {instead}"
                )));
            } else if ONLY_FLAGS.contains(&&*name) {
                return Err(
                    entry.error(format_args!("`{name}` is no key; give --{name} on the command line"))
                );
            } else if keys.has(&name) {
                return Err(entry.error(format_args!("`{name}` is there twice")));
            }
            let Some(flag) = command.get_arguments().find(|flag| flag.get_long() == Some(&name)) else {
                let names = command.get_arguments().filter_map(Arg::get_long).chain(tables.iter().copied());
                let is_key =
                    |name: &&str| CHANGES.iter().all(|it| it.0 != *name) && !ONLY_FLAGS.contains(name);
                return Err(entry.unknown("key", &Vec::from_iter(names.filter(is_key))));
            };
            let flags = self
                .flags(flag, &name, entry.value)
                .map_err(|cause| entry.error(format_args!("`{}` {cause}", entry.name)))?;
            keys.0.push(Key { name, place: entry.place.clone(), flags });
        }
        Ok(keys)
    }

    /// An error completes a sentence that starts with the key.
    fn flags(self, flag: &Arg, name: &str, value: &'a Spanned<DeValue<'a>>) -> Result<Vec<String>, String> {
        if !flag.get_action().takes_values() {
            let is_set = value.get_ref().as_bool().ok_or("must be true or false")?;
            return Ok(Vec::from_iter(is_set.then(|| format!("--{name}"))));
        }
        let kind = flag.get_value_names().and_then(|names| names.first()).map_or("", |name| name.as_str());
        let text = |value: &Spanned<DeValue>| match value.get_ref() {
            // `"data\tiles"` is valid TOML, with a tab in it.
            DeValue::String(text)
                if text.contains(char::is_control)
                    && self.1[value.span()].contains('\\')
                    && kind != "TEXT"
                    && !text.contains(['(', '{']) =>
            {
                Err(format!("has a control character; {BACKSLASH}"))
            }
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Integer(number) => Ok(number.to_string()),
            DeValue::Float(number) => Ok(number.to_string()),
            DeValue::Datetime(date) => Ok(date.to_string()),
            DeValue::Table(_) if name == "layer" => Err("takes no table; did you mean [layers.NAME]?".into()),
            other => Err(format!("takes no {} here", other.type_str())),
        };
        let values = match value.get_ref() {
            DeValue::Array(items) if matches!(flag.get_action(), ArgAction::Append) => {
                items.iter().map(text).collect::<Result<_, _>>()?
            }
            DeValue::Array(items)
                if kind.contains(',') || ["NAMES", "VIEW"].contains(&kind) || name == "layer" =>
            {
                vec![items.iter().map(text).collect::<Result<Vec<_>, _>>()?.join(",")]
            }
            DeValue::Table(table) if kind.contains('=') => {
                let pair = |entry: &Entry| Ok(format!("{}={}", entry.name, text(entry.value)?));
                self.entries(table).iter().map(pair).collect::<Result<_, String>>()?
            }
            _ => vec![text(value)?],
        };
        Ok(values.iter().map(|value| format!("--{name}={value}")).collect())
    }
}

#[derive(Clone)]
pub struct Key {
    /// As the flag is spelled.
    pub name: String,
    pub place: String,
    pub flags: Vec<String>,
}

impl Key {
    pub fn new(name: &str, value: &str, place: &str) -> Self {
        Self { name: name.into(), place: place.into(), flags: vec![format!("--{name}={value}")] }
    }

    pub fn values(&self) -> impl Iterator<Item = &str> {
        self.flags.iter().filter_map(|flag| Some(flag.split_once('=')?.1))
    }
}

#[derive(Clone, Default)]
pub struct Keys(pub Vec<Key>);

impl Keys {
    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|key| key.name == name)
    }

    pub fn take(&mut self, name: &str) -> Option<Key> {
        Some(self.0.remove(self.0.iter().position(|key| key.name == name)?))
    }

    /// `place` is that of their table, which is to blame for a key that is missing.
    pub fn parse<T: Args>(&self, place: &str) -> Result<T> {
        let flags = self.0.iter().flat_map(|key| &key.flags).map(Into::into).collect();
        flags::parse(flags).map_err(|cause| self.blame_or(anyhow!(cause), Some(place)))
    }

    /// Puts the line of the key that an error is about before it. A mistake in a file is bad input, so the error
    /// loses its kind.
    pub fn blame(&self, error: Error) -> Error {
        self.blame_or(error, None)
    }

    /// The same, with a `place` to blame if no key is.
    pub fn blame_or(&self, error: Error, place: Option<&str>) -> Error {
        let mut message = format!("{error:#}");
        let mut words = message.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-');
        let named =
            words.find_map(|word| self.0.iter().find(|key| word.strip_prefix("--") == Some(&key.name)));
        let values = || self.0.iter().flat_map(|key| key.values().map(move |value| (key, value)));
        let quoted = values()
            .filter(|(_, value)| value.len() > 3 && message.contains(value))
            .max_by_key(|(_, value)| value.len());
        let place = named.or(quoted.map(|(key, _)| key)).map(|key| &*key.place).or(place);
        for (_, value) in values().filter(|(_, value)| store::has_secrets(value)) {
            message = message.replace(value, &store::without_secrets(value));
        }
        anyhow!("{}{message}", place.map(|place| format!("{place}: ")).unwrap_or_default())
    }
}
