//! The parameter file of the run that wrote a Tipsy snapshot, or failing that the copy at the top of its log.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::arithmetic::evaluate;
use crate::snapshot::formats::text::{self, above, listed, name_of};
use crate::{Error, Result};

/// Two files that agree on these describe a snapshot alike.
const DECIDING: [&str; 11] = [
    "bComove",
    "bPeriodic",
    "dPeriod",
    "dxPeriod",
    "dHubble0",
    "dOmega0",
    "dLambda",
    "dKpcUnit",
    "dMsolUnit",
    "dBoxSize",
    "h",
];

#[derive(Default)]
pub struct Parameters {
    pub path: PathBuf,
    /// Each as it is written, and as a number if it is one.
    values: BTreeMap<String, (String, Option<f64>)>,
}

impl Parameters {
    /// Looks beside the snapshot, in the folder above, and then likewise where a link leads.
    pub fn of(snapshot: &Path) -> Result<Option<Self>> {
        let target = snapshot.is_symlink().then(|| snapshot.canonicalize().ok()).flatten();
        let mut strangers = None;
        for file in std::iter::once(snapshot).chain(target.as_deref()) {
            for folder in [above(file), above(&above(file))] {
                let entries = listed(&folder);
                for extensions in [&["param", "par"][..], &["log"]] {
                    let has_extension =
                        |path: &&PathBuf| extensions.iter().any(|&end| path.extension() == Some(end.as_ref()));
                    let found = entries.iter().filter(has_extension).filter_map(|path| Self::read(path));
                    let (own, others): (Vec<_>, Vec<_>) = found.partition(|found| found.closeness(file) > 0);
                    if !own.is_empty() {
                        return Self::closest(own, file).map(Some);
                    }
                    strangers.get_or_insert(others);
                }
            }
        }
        // The snapshot may have been renamed.
        let only = strangers.and_then(|strangers| <[Self; 1]>::try_from(strangers).ok()).map(|[only]| only);
        if let Some(only) = &only {
            let (snapshot, path) = (snapshot.display(), only.path.display());
            log::warn!(
                "{snapshot}: taking the only parameter file beside it, {path}, whose achOutName is not its stem"
            );
        }
        Ok(only)
    }

    /// 0 if nothing ties this file to the snapshot.
    fn closeness(&self, snapshot: &Path) -> usize {
        let name = name_of(snapshot);
        let last_part = |key| self.text(key).and_then(|path| path.rsplit('/').next()).unwrap_or_default();
        let as_stem = |stem: &str| {
            let rest = name.strip_prefix(stem).filter(|_| !stem.is_empty());
            let is_step = |rest: &str| rest.strip_prefix('.').is_some_and(|rest| rest.starts_with(char::is_numeric));
            rest.filter(|&rest| rest.is_empty() || is_step(rest)).map_or(0, |_| stem.len())
        };
        let by_output = as_stem(&last_part("achOutName").replace("&I", "0"));
        let is_input = !name.is_empty() && last_part("achInFile") == name;
        let by_own_name = as_stem(name_of(&self.path.with_extension("")));
        4 * by_output + 2 * usize::from(is_input) + usize::from(by_output == 0 && by_own_name > 0)
    }

    fn closest(mut found: Vec<Self>, snapshot: &Path) -> Result<Self> {
        let most = found.iter().map(|one| one.closeness(snapshot)).max();
        found.retain(|one| Some(one.closeness(snapshot)) == most);
        let first = found.remove(0);
        for other in &found {
            if let Some(key) = DECIDING.into_iter().find(|key| first.number(key).ok() != other.number(key).ok()) {
                let [first, other] = [&first, other].map(|one| one.path.display());
                let cause = format!("both {first} and {other} name this snapshot, and they differ in {key}");
                return Err(Error::in_file(snapshot, cause, "move the one that is not the run's away"));
            }
        }
        Ok(first)
    }

    /// `None` if it is some other program's.
    fn read(path: &Path) -> Option<Self> {
        let text = text::read(path, 256 << 10).ok()?;
        let mut own = Self { path: path.to_owned(), ..Self::default() };
        if path.extension() == Some("log".as_ref()) {
            own.parse_log(&text);
        } else {
            let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']);
            let settings = lines.filter_map(|line| line.split('#').next()?.split_once('='));
            settings.for_each(|(key, value)| own.set(key, value));
        }
        DECIDING.iter().chain(&["achOutName"]).any(|key| *key != "h" && own.text(key).is_some()).then_some(own)
    }

    /// Comments of `key: value`, one or many a line. They include the defaults, which for the units mean "not set".
    fn parse_log(&mut self, text: &str) {
        for line in text.lines().filter_map(|line| line.strip_prefix('#')) {
            for pair in line.split_whitespace().collect::<Vec<_>>().windows(2) {
                if let Some(key) = pair[0].strip_suffix(':') {
                    self.set(key, pair[1]);
                }
            }
        }
        if self.number("dMsolUnit") == Ok(Some(1.0)) {
            self.values.remove("dMsolUnit");
            self.values.retain(|key, (_, number)| key != "dKpcUnit" || *number != Some(1000.0));
        }
    }

    fn set(&mut self, key: &str, value: &str) {
        let value = value.trim().trim_end_matches(';').trim_matches(['"', '\'']);
        let number = evaluate(value, &|name| self.values.get(name)?.1);
        self.values.insert(key.trim().to_owned(), (value.to_owned(), number));
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(|(text, _)| text.as_str())
    }

    /// Fails if it is set to something else.
    pub fn number(&self, key: &str) -> Result<Option<f64>> {
        self.values.get(key).map(|(_, number)| number.ok_or_else(|| self.wrong(key, "a number"))).transpose()
    }

    pub fn positive(&self, key: &str) -> Result<Option<f64>> {
        let checked = |number: f64| if number > 0.0 { Ok(number) } else { Err(self.wrong(key, "above 0")) };
        self.number(key)?.map(checked).transpose()
    }

    pub fn is_on(&self, key: &str) -> Result<bool> {
        Ok(self.number(key)?.is_some_and(|number| number != 0.0))
    }

    /// The box's sides. PKDGRAV3 may list all three under one name.
    pub fn periods(&self) -> Result<[f64; 3]> {
        let list = self.text("dPeriod").and_then(|text| text.strip_prefix(['[', '('])?.strip_suffix([']', ')']));
        let sides =
            list.and_then(|list| list.split(',').map(|side| evaluate(side, &|_| None)).collect::<Option<Vec<_>>>());
        if let Some(&[x, y, z]) = sides.as_deref() {
            return Ok([x, y, z]);
        }
        let common = self.number("dPeriod")?.unwrap_or(1.0);
        let side = |key| Ok(self.number(key)?.unwrap_or(common));
        Ok([side("dxPeriod")?, side("dyPeriod")?, side("dzPeriod")?])
    }

    pub fn is_pkdgrav3(&self) -> bool {
        self.path.extension() == Some("par".as_ref())
            || ["dBoxSize", "nGrid"].iter().any(|key| self.text(key).is_some())
    }

    fn wrong(&self, key: &str, expected: &str) -> Error {
        let value: String = self.text(key).unwrap_or_default().chars().take(60).collect();
        Error::in_file(
            &self.path,
            format!("{key} is `{value}`, which is not {expected}"),
            "write the run's value there",
        )
    }
}
