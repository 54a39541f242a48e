//! Removes the braces within an entry. The registers that they declare may hide outer ones, so those get new names.

/// Above the number of any register that the compiler names.
const FIRST_FRESH_NUMBER: usize = 1 << 24;

/// Takes the lines of an entry up to its closing brace.
pub fn flatten<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut flat = Vec::new();
    // The declared and the new name of each inner register, and how many there were when each open scope began.
    let (mut renamed, mut scopes) = (Vec::<(&str, String)>::new(), Vec::new());
    for line in lines.flat_map(statements) {
        match line {
            "{" => scopes.push(renamed.len()),
            "}" if scopes.len() <= 1 => break,
            "}" => renamed.truncate(scopes.pop().unwrap()),
            _ if scopes.len() > 1 && line.starts_with(".reg") => {
                let mut words = line.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty()).skip(1);
                let prefix = words.next().map_or("", register_prefix);
                for name in words {
                    renamed.push((name, format!("{prefix}{}", FIRST_FRESH_NUMBER + renamed.len())));
                }
            }
            _ => flat.push(with_names(line, &renamed)),
        }
    }
    flat
}

/// A scope may be written on one line.
fn statements(line: &str) -> impl Iterator<Item = &str> {
    let (brace, rest) = line.split_at(usize::from(line.starts_with('{')));
    std::iter::once(brace).chain(rest.split_inclusive(';')).map(str::trim).filter(|text| !text.is_empty())
}

fn register_prefix(kind: &str) -> &'static str {
    match kind {
        ".pred" => "%p",
        _ if kind.ends_with("64") => "%rd",
        _ if kind.ends_with("16") => "%rs",
        _ => "%r",
    }
}

fn with_names(line: &str, renamed: &[(&str, String)]) -> String {
    let ends_word = |c: char| c.is_whitespace() || ",;{}[]+|@!".contains(c);
    let pieces = line.split_inclusive(ends_word).flat_map(|piece| {
        let (word, end) = piece.split_at(piece.trim_end_matches(ends_word).len());
        [renamed.iter().rfind(|(name, _)| *name == word).map_or(word, |(_, new)| new), end]
    });
    pieces.collect()
}
