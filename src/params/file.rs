//! Parameter files, in TOML or in MatchMaker's `key= value` syntax.

use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};

use super::keys::{Key, Shape};
use super::setting::Setting;
use super::text;
use crate::ground::text::printable;
use crate::{Error, ErrorKind, Result};

/// A file with its text, since a pipe can be read only once.
pub struct ParameterFile {
    pub path: PathBuf,
    pub text: String,
}

impl ParameterFile {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self { path: path.to_owned(), text: text::read(path)? })
    }

    pub(super) fn settings(&self) -> Result<Vec<Setting>> {
        parse(&self.path, &self.text)
    }
}

/// Tells a parameter file from a snapshot, be that sound or not, without taking anything from a pipe.
pub fn is_parameter_file(path: &Path) -> bool {
    const ENDINGS: [&str; 6] = ["toml", "ini", "txt", "par", "param", "params"];
    let named_so =
        path.extension().is_some_and(|ending| ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)));
    match path.metadata() {
        Ok(found) if found.is_dir() => false,
        Ok(found) if found.is_file() => named_so || text::read(path).is_ok_and(|text| text.contains(['=', '#'])),
        Ok(_) => true,
        Err(_) => named_so,
    }
}

/// A file is TOML if its name says so, or if it is valid as such and quotes something, as MatchMaker's never do.
fn parse(path: &Path, text: &str) -> Result<Vec<Setting>> {
    let mut file = Reader { path, settings: Vec::new() };
    let named_toml = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let line_at = |offset: usize| text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
    match DeTable::parse(text).map(toml::Spanned::into_inner) {
        Ok(table) if named_toml || table.values().any(|value| value.get_ref().is_str()) || lists_snapshots(&table) => {
            let mut entries: Vec<_> = table.iter().collect();
            entries.sort_by_key(|(name, _)| name.span().start);
            for (name, value) in entries {
                file.toml_entry(line_at(name.span().start), name.get_ref(), value.get_ref())?;
            }
        }
        Err(error) if named_toml => {
            let line = line_at(error.span().map_or(0, |span| span.start));
            let shown = excerpt(text.lines().nth(line - 1).unwrap_or_default());
            let cause = format!("{shown} is not valid TOML: {}", error.message().trim().replace('\n', ", "));
            return Err(file.error(line, &cause, "write `key = value`, once a key, with text in straight quotes"));
        }
        _ => text.lines().zip(1..).try_for_each(|(content, line)| file.matchmaker_line(line, content.trim()))?,
    }
    Ok(file.settings)
}

struct Reader<'a> {
    path: &'a Path,
    settings: Vec<Setting>,
}

const COMMENT_MARKS: [&str; 5] = ["#", ";", "%", "!", "//"];

impl Reader<'_> {
    fn place(&self, line: usize) -> String {
        format!("{}, line {line}", self.path.display())
    }

    fn error(&self, line: usize, cause: &str, remedy: &str) -> Error {
        Error::new(format!("{}: {cause}", self.place(line)), remedy)
    }

    fn add(&mut self, line: usize, name: &str, key: &'static Key, value: &str) -> Result<()> {
        if value.contains(char::REPLACEMENT_CHARACTER) {
            return Err(self.error(line, &format!("the value of `{name}` is not UTF-8"), "save the file as UTF-8"));
        }
        let origin = format!("{}: `{name}`", self.place(line));
        if let Some(index) = self.settings.iter().position(|earlier| earlier.key.name == key.name) {
            let earlier = self.settings.remove(index).value;
            if earlier != value {
                log::warn!("{origin} is set again; taking {value:?}, not {earlier:?}");
            }
        }
        self.settings.push(Setting { key, value: value.into(), origin });
        Ok(())
    }

    fn toml_entry(&mut self, line: usize, name: &str, value: &DeValue<'_>) -> Result<()> {
        if value.is_table() {
            let cause = format!("{} is a table, and parameters are not grouped in tables", excerpt(name));
            return Err(self.error(line, &cause, "put every key at the top level"));
        }
        let Some(key) = Key::named(name) else {
            let remedy = format!("did you mean `{}`?", Key::nearest(name));
            return Err(self
                .error(line, &format!("{} is not a key", excerpt(name)), &remedy)
                .of_kind(ErrorKind::UnknownKey));
        };
        if let (DeValue::Array(items), true) = (value, key.takes_many()) {
            for item in items.iter() {
                let not_text =
                    || self.error(line, &format!("`{name}` has an entry that is no path"), "put each in quotes");
                let value = item.get_ref().as_str().ok_or_else(not_text)?.into();
                self.settings.push(Setting { key, value, origin: format!("{}: `{name}`", self.place(line)) });
            }
            return Ok(());
        }
        let text = match value {
            DeValue::Array(items) if key.shape == Shape::Words => {
                items.iter().map(|item| scalar(item.get_ref())).collect::<Option<Vec<_>>>().map(|items| items.join(","))
            }
            _ => scalar(value).filter(|_| key.shape != Shape::Path || value.is_str()),
        };
        let remedy =
            if key.shape == Shape::Path { "give a path in quotes" } else { "give a number, or text in quotes" };
        let text =
            text.ok_or_else(|| self.error(line, &format!("`{name}` cannot be of type {}", value.type_str()), remedy))?;
        self.add(line, name, key, &text)
    }

    fn matchmaker_line(&mut self, line: usize, content: &str) -> Result<()> {
        if content.is_empty() || is_comment(content) {
            return Ok(());
        }
        let name_end = content.find(|c: char| c.is_whitespace() || "=:".contains(c)).unwrap_or(content.len());
        let (name, rest) = content.split_at(name_end);
        match (Key::named(name), rest.trim_start().strip_prefix('=')) {
            (Some(key), Some(rest)) => {
                let value = self.matchmaker_value(line, key, rest.trim())?;
                self.add(line, name, key, value)
            }
            (Some(_), None) => {
                Err(self.error(line, &format!("{} has no `=` after its key", excerpt(content)), "write `key= value`"))
            }
            (None, Some(_)) => {
                let (place, nearest) = (self.place(line), Key::nearest(name));
                log::warn!("{place}: ignoring the unknown key {}; did you mean `{nearest}`?", excerpt(name));
                Ok(())
            }
            (None, None) if content.contains('=') => {
                let cause = format!("{} does not start with one key and `=`", excerpt(content));
                Err(self.error(line, &cause, "write `key= value`, or start a comment with #"))
            }
            (None, None) => {
                log::warn!("{}: ignoring {}, which is not `key= value`", self.place(line), excerpt(content));
                Ok(())
            }
        }
    }

    /// The value without its quotes and without a trailing comment.
    fn matchmaker_value<'t>(&self, line: usize, key: &Key, text: &'t str) -> Result<&'t str> {
        for (open, close) in [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')] {
            let Some(inner) = text.strip_prefix(open) else { continue };
            return match inner.split_once(close).map(|(value, rest)| (value, rest.trim())) {
                Some((value, rest)) if rest.is_empty() || is_comment(rest) => Ok(value),
                _ => Err(self.error(
                    line,
                    &format!("the quotes in {} do not enclose the value", excerpt(text)),
                    "mend them",
                )),
            };
        }
        // A path may hold any of the marks, so there a comment must follow a space.
        let starts_comment = |&(index, _): &(usize, char)| {
            let after_space = text[..index].ends_with(char::is_whitespace) || text.starts_with('#');
            is_comment(&text[index..]) && (after_space || (key.shape != Shape::Path && !text[index..].starts_with('%')))
        };
        let value = text[..text.char_indices().find(starts_comment).map_or(text.len(), |(index, _)| index)].trim_end();
        // MatchMaker reads one word and drops the rest. That is no safe reading of `1 000` or `20 %`.
        match value.split_once(char::is_whitespace).map(|(word, rest)| (word, rest.trim_start())) {
            Some((word, rest)) if matches!(key.shape, Shape::Word | Shape::Switch) && is_remark(rest) => {
                log::warn!("{}: ignoring {} after the value", self.place(line), excerpt(rest));
                Ok(word)
            }
            _ => Ok(value),
        }
    }
}

fn lists_snapshots(table: &DeTable<'_>) -> bool {
    table
        .iter()
        .any(|(name, value)| value.get_ref().is_array() && Key::named(name.get_ref()).is_some_and(Key::takes_many))
}

fn is_comment(text: &str) -> bool {
    COMMENT_MARKS.iter().any(|mark| text.starts_with(mark))
}

/// Words that are neither more of a number nor another setting.
fn is_remark(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '(') && !text.contains('=')
}

fn scalar(value: &DeValue<'_>) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(digits) => {
            Some(i128::from_str_radix(digits.as_str(), digits.radix()).map_or(digits.to_string(), |n| n.to_string()))
        }
        DeValue::Float(number) => Some(number.as_str().to_owned()),
        DeValue::Boolean(truth) => Some(truth.to_string()),
        DeValue::Datetime(_) | DeValue::Array(_) | DeValue::Table(_) => None,
    }
}

/// The start of the user's text, safe to print.
fn excerpt(text: &str) -> String {
    let shown: String = text.trim().chars().take(60).map(|c| if c == '\t' { ' ' } else { c }).collect();
    format!("`{}`", printable(&shown))
}
