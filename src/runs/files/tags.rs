//! The snapshot tags of our own catalogues, which users name as they like.

use std::path::{Component, Path, PathBuf};

use super::names::FileName;

/// A catalogue's path without its piece number and extension.
pub fn prefix(path: &Path, is_split: bool) -> PathBuf {
    let name = FileName::of(path);
    path.with_file_name(match name.piece {
        // Not a piece, but a name such as `z0.5.hdf5`.
        Some(decimals) if decimals > 0 && !is_split => format!("{}.{decimals}", name.stem),
        _ => name.stem,
    })
}

/// The tag of a catalogue that has no others beside it: the number in its name, or else all of the name.
pub fn alone(prefix: &Path) -> String {
    let name = prefix.file_name().unwrap_or_default().to_string_lossy();
    let ends_in_digit = name.ends_with(is_digit);
    let last_number = digit_runs(&name).pop().filter(|run| ends_in_digit && !run.is_in_decimal);
    // `halos_100_b0.2` and `halos_007_dm` are numbered, but `box_256_dm` may well not be.
    let is_tag =
        |word: &&str| word.chars().all(is_digit) && !word.is_empty() && (ends_in_digit || word.starts_with('0'));
    last_number.map(|run| run.digits).or(name.rsplit('_').find(is_tag)).unwrap_or(&name).to_owned()
}

/// A tag for each of several catalogues, from what differs between their prefixes.
///
/// That is a number, if one tells them all apart. Otherwise each keeps its `usual` tag, unless another has it too.
pub fn among(prefixes: &[PathBuf], usual: &[String]) -> Vec<String> {
    let words: Vec<Vec<String>> = prefixes.iter().map(|prefix| words(prefix)).collect();
    if let Some(numbers) = distinct_numbers(&words) {
        return numbers;
    }
    let tag = |(own, tag): (&Vec<String>, &String)| {
        let is_shared = usual.iter().filter(|other| *other == tag).count() > 1;
        let differing = differing_words(own, &words);
        if is_shared && !differing.is_empty() { differing.join("_") } else { tag.clone() }
    };
    words.iter().zip(usual).map(tag).collect()
}

fn words(prefix: &Path) -> Vec<String> {
    let names = prefix.components().filter(|part| matches!(part, Component::Normal(_)));
    let split =
        |name: Component<'_>| name.as_os_str().to_string_lossy().split('_').map(String::from).collect::<Vec<_>>();
    names.flat_map(split).collect()
}

/// The whole numbers at the place nearest to the paths' ends where no two are equal.
fn distinct_numbers(paths: &[Vec<String>]) -> Option<Vec<String>> {
    let numbers_from_end = |words: &Vec<String>| -> Vec<String> {
        let runs = words.iter().flat_map(|word| digit_runs(word));
        runs.filter(|run| !run.is_in_decimal).map(|run| run.digits.to_owned()).rev().collect()
    };
    let numbers: Vec<_> = paths.iter().map(numbers_from_end).collect();
    let places = numbers.iter().map(Vec::len).min()?;
    let mut columns = (0..places).map(|place| numbers.iter().map(|own| own[place].clone()).collect::<Vec<_>>());
    columns.find(|column| column.iter().collect::<std::collections::BTreeSet<_>>().len() == column.len())
}

/// `own` without the words that all the paths begin or end with.
fn differing_words<'a>(own: &'a [String], paths: &[Vec<String>]) -> &'a [String] {
    let first = (0..own.len()).take_while(|&place| paths.iter().all(|other| other.get(place) == Some(&own[place])));
    let rest = &own[first.count()..];
    let last =
        (1..=rest.len()).take_while(|&count| paths.iter().all(|other| other.ends_with(&rest[rest.len() - count..])));
    &rest[..rest.len() - last.count()]
}

fn is_digit(letter: char) -> bool {
    letter.is_ascii_digit()
}

struct DigitRun<'a> {
    digits: &'a str,
    /// As on either side of `0.25` or `0p25`.
    is_in_decimal: bool,
}

fn digit_runs(text: &str) -> Vec<DigitRun<'_>> {
    const POINTS: [char; 2] = ['.', 'p'];
    let (mut runs, mut end) = (Vec::new(), 0);
    while let Some(start) = text[end..].find(is_digit).map(|skipped| end + skipped) {
        end = text.len() - text[start..].trim_start_matches(is_digit).len();
        let is_fraction = text[..start].strip_suffix(POINTS).is_some_and(|before| before.ends_with(is_digit));
        let has_fraction = text[end..].strip_prefix(POINTS).is_some_and(|after| after.starts_with(is_digit));
        runs.push(DigitRun { digits: &text[start..end], is_in_decimal: is_fraction || has_fraction });
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_catalogue_is_tagged_by_its_number_or_its_name() {
        for (name, tag) in [
            ("run7/halos_012", "012"),
            ("halos_64_snap3", "3"),
            ("halos_100_b0.2", "100"),
            ("halos_028_z000p000", "028"),
            ("halos_007_dm", "007"),
            ("box_256_dm", "box_256_dm"),
            ("halos_z0.5", "halos_z0.5"),
            ("é", "é"),
        ] {
            assert_eq!(alone(Path::new(name)), tag);
        }
    }

    #[test]
    fn several_catalogues_are_tagged_by_what_differs() {
        for (prefixes, tags) in [
            ("own/009/halos own/010/halos", "009 010"),
            ("/l25/out9/halos_np20 ./out10/halos_np20", "9 10"),
            ("halos_000_b0.2 halos_001_b0.2", "000 001"),
            ("halos_000_z2.0 halos_001_z1.0", "000 001"),
            ("000/halos_000 001/halos_001", "000 001"),
            ("own/z0.5/halos own/z0.25/halos", "z0.5 z0.25"),
            ("early/dm/halos late/dm/halos", "early late"),
            ("halos_0 halos_1 other_1", "0 halos_1 other_1"),
        ] {
            let prefixes: Vec<_> = prefixes.split(' ').map(PathBuf::from).collect();
            let usual: Vec<_> = prefixes.iter().map(|prefix| alone(prefix)).collect();
            assert_eq!(among(&prefixes, &usual).join(" "), tags);
        }
    }
}
