//! Values as people type them, each checked against its range.

use std::ffi::OsStr;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::Unit;

/// What a value should have been. It completes "give ...".
pub type Expected = String;

type Parsed<T> = Result<T, Expected>;

fn lowercase(value: &OsStr) -> String {
    value.to_string_lossy().trim().to_lowercase()
}

/// No shell expands the `~` in a file, or in `--output=~/halos`.
pub fn path(value: &OsStr) -> Parsed<PathBuf> {
    if value.is_empty() || value.as_encoded_bytes().contains(&0) {
        return Err("a path".into());
    }
    Ok(match (value.to_str().and_then(|text| text.strip_prefix("~/")), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => Path::new(value).to_owned(),
    })
}

/// Fortran's `2d-1` is a number too.
fn number(text: &str) -> Option<f64> {
    text.replacen('d', "e", 1).parse().ok().filter(|number: &f64| number.is_finite())
}

fn checked(value: &OsStr, allowed: impl Fn(&f64) -> bool, range: &str) -> Parsed<f64> {
    let text = lowercase(value);
    let hint = if text.contains(',') { ", with a decimal point and no comma" } else { "" };
    number(&text).filter(allowed).ok_or_else(|| format!("a number {range}{hint}"))
}

pub fn positive(value: &OsStr) -> Parsed<f64> {
    within(value, 1e-15..=1e15).map_err(|_| "a positive number, from 1e-15 to 1e15".into())
}

pub fn positive_up_to(value: &OsStr, most: f64) -> Parsed<f64> {
    checked(value, |&number| number > 0.0 && number <= most, &format!("above 0 and at most {most}"))
}

pub fn within(value: &OsStr, range: RangeInclusive<f64>) -> Parsed<f64> {
    checked(value, |number| range.contains(number), &format!("from {} to {}", range.start(), range.end()))
}

/// `20.0` and `1e3` are whole numbers, but `2.000` may be meant as two thousand.
pub fn whole(value: &OsStr, range: RangeInclusive<u64>) -> Parsed<u64> {
    let text = lowercase(value);
    let from_float =
        || number(&text).filter(|x| x.fract() == 0.0 && (0.0..1e15).contains(x) && !text.ends_with(".000"));
    let whole = text.parse().ok().or_else(|| from_float().map(|x| x as u64));
    whole.filter(|whole| range.contains(whole)).ok_or_else(|| match range.into_inner() {
        (least, u64::MAX) => format!("a whole number of {least} or more, in plain digits"),
        (least, most) => format!("a whole number from {least} to {most}"),
    })
}

pub fn count(value: &OsStr, range: RangeInclusive<u64>) -> Parsed<usize> {
    whole(value, range).map(|count| count as usize)
}

pub fn switch(value: &OsStr) -> Parsed<bool> {
    match lowercase(value).as_str() {
        "1" | "true" | "yes" | "on" => Ok(true),
        "0" | "false" | "no" | "off" => Ok(false),
        _ => Err("true or false, or 1 or 0".into()),
    }
}

pub fn choice<T: clap::ValueEnum>(value: &OsStr) -> Parsed<T> {
    T::from_str(&lowercase(value), true).map_err(|_| {
        let choices = T::value_variants().iter().filter_map(T::to_possible_value);
        format!("one of {}", choices.map(|choice| choice.get_name().to_owned()).collect::<Vec<_>>().join(", "))
    })
}

fn expected_types() -> Expected {
    format!("particle types, separated by commas: 0 to {}, gas, dm, stars or bh", TYPE_COUNT - 1)
}

/// Sorted, without repeats, and perhaps empty.
pub fn types(value: &OsStr) -> Parsed<Vec<usize>> {
    let text = lowercase(value);
    let words = text.split(|c: char| c.is_whitespace() || ",[]\"'".contains(c));
    let kind = |word: &str| match word {
        "gas" => Some(0),
        "dm" | "halo" => Some(1),
        "stars" | "star" => Some(4),
        "bh" => Some(5),
        _ => word.parse().ok().filter(|&kind| kind < TYPE_COUNT),
    };
    let types: Option<Vec<usize>> = words.filter(|word| !matches!(*word, "" | "none")).map(kind).collect();
    let mut types = types.ok_or_else(expected_types)?;
    types.sort_unstable();
    types.dedup();
    Ok(types)
}

pub fn some_types(value: &OsStr) -> Parsed<Vec<usize>> {
    Some(types(value)?).filter(|types| !types.is_empty()).ok_or_else(expected_types)
}

/// `[NUMBER] NAME[/h]`, where a name stands before any other that it ends with.
fn unit(value: &OsStr, names: &[(&str, f64)]) -> Option<Unit> {
    let text = lowercase(value);
    let (text, per_h) = text.strip_suffix("/h").map_or((text.as_str(), false), |rest| (rest.trim_end(), true));
    let (count, size) = names.iter().find_map(|&(name, size)| Some((text.strip_suffix(name)?.trim(), size)))?;
    let count = if count.is_empty() { 1.0 } else { number(count).filter(|&count| count > 0.0)? };
    Some(Unit { size: count * size, per_h })
}

pub fn length_unit(value: &OsStr) -> Parsed<Unit> {
    unit(value, &[("gpc", 1e3), ("mpc", 1.0), ("kpc", 1e-3), ("pc", 1e-6)])
        .ok_or_else(|| "a unit such as Mpc/h, kpc/h, Mpc or 100 pc/h".into())
}

pub fn mass_unit(value: &OsStr) -> Parsed<Unit> {
    let in_solar_masses = unit(value, &[("msun", 1.0)]).ok_or("a unit such as 1e10 Msun/h, Msun/h or Msun")?;
    Ok(Unit { size: in_solar_masses.size / 1e10, ..in_solar_masses })
}

pub fn velocity_unit(value: &OsStr) -> Parsed<f64> {
    let unit = unit(value, &[("km/s", 1.0), ("cm/s", 1e-5), ("m/s", 1e-3)]).filter(|unit| !unit.per_h);
    unit.map(|unit| unit.size).ok_or_else(|| "a unit such as km/s, cm/s or 100 km/s".into())
}
