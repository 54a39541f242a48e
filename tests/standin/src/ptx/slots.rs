//! Gives each register a row. The compiler names hundreds, and a row for each would not fit in the cache.

use std::collections::{HashMap, HashSet};

use super::SPECIAL_REGISTERS;
use super::decode::SINK;

/// The statements in which a register appears.
struct Life {
    first: usize,
    last: usize,
    /// It is written before it is read, and all within one basic block.
    is_temporary: bool,
}

/// Temporaries take turns in the same rows. `targets` are the statements that have labels.
pub fn assign<'a>(statements: &[&'a str], targets: &HashSet<usize>) -> HashMap<&'a str, usize> {
    let mut slots: HashMap<_, _> = SPECIAL_REGISTERS.into_iter().zip(0..).collect();
    slots.insert(SINK, slots.len());
    // For each row, the last statement that needs what it holds.
    let mut busy_until = vec![usize::MAX; slots.len()];
    let mut lives = Vec::from_iter(lives(statements, targets));
    lives.sort_by_key(|&(name, Life { first, .. })| (first, name));
    for (name, life) in lives.into_iter().filter(|(name, _)| !SPECIAL_REGISTERS.contains(name)) {
        let free = busy_until.iter().position(|&last| life.is_temporary && last < life.first);
        let slot = free.unwrap_or(busy_until.len());
        busy_until.resize(busy_until.len().max(slot + 1), 0);
        busy_until[slot] = if life.is_temporary { life.last } else { usize::MAX };
        slots.insert(name, slot);
    }
    slots
}

fn lives<'a>(statements: &[&'a str], targets: &HashSet<usize>) -> HashMap<&'a str, Life> {
    let (mut lives, mut block_start) = (HashMap::new(), 0);
    for (at, statement) in statements.iter().enumerate() {
        if targets.contains(&at) {
            block_start = at;
        }
        let (written, read) = split_results(statement);
        for (text, is_written) in [(read, false), (written, true)] {
            let words = text.split(|c: char| c.is_whitespace() || ",;{}[]+|@!".contains(c));
            for name in words.filter(|word| word.starts_with('%')) {
                let life = lives.entry(name).or_insert(Life { first: at, last: at, is_temporary: is_written });
                life.last = at;
                life.is_temporary &= life.first >= block_start;
            }
        }
        if statement.split_whitespace().any(|word| word.starts_with("bra") || word.starts_with("ret")) {
            block_start = at + 1;
        }
    }
    lives
}

/// The part of a statement that names the registers which it is sure to write, and the rest.
fn split_results(statement: &str) -> (&str, &str) {
    let operands = statement.split_once(char::is_whitespace).map_or("", |(_, operands)| operands.trim_start());
    let results = match operands.chars().next() {
        _ if statement.starts_with('@') => None,
        Some('{') => operands.split_once('}'),
        Some('%') => operands.split_once(','),
        _ => None,
    };
    results.unwrap_or(("", statement))
}
