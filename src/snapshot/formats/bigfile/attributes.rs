//! A block's attributes: `attr-v2`, which is text, and the older binary `attr`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::number::Number;
use crate::snapshot::formats::text;
use crate::snapshot::stored::piece::DAMAGED;
use crate::{Error, Result};

const MOST_BYTES: u64 = 16 << 20;

#[derive(Default)]
pub struct Attributes {
    pub files: Vec<PathBuf>,
    /// Text has no numbers.
    values: HashMap<String, Vec<f64>>,
}

impl Attributes {
    /// Empty if the block has neither file.
    pub fn of(block: &Path) -> Result<Self> {
        let (mut own, old, new) = (Self::default(), block.join("attr"), block.join("attr-v2"));
        if old.exists() {
            let bytes = text::start_of(&old, MOST_BYTES)?;
            own.add_binary(&bytes).ok_or_else(|| Error::damaged(&old, "an attribute is truncated", DAMAGED))?;
            own.files.push(old);
        }
        if new.exists() {
            for (line, number) in
                text::read(&new, MOST_BYTES)?.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty())
            {
                let cause = || format!("line {number} is not a name, a type, a count and that many values in hex");
                own.add_line(line).ok_or_else(|| Error::damaged(&new, cause(), DAMAGED))?;
            }
            own.files.push(new);
        }
        Ok(own)
    }

    /// The comment that follows the hex is rounded.
    fn add_line(&mut self, line: &str) -> Option<()> {
        let mut words = line.split_ascii_whitespace();
        let (name, number, count) =
            (words.next()?, Number::parse(words.next()?)?, words.next()?.parse::<usize>().ok()?);
        let hex = if count == 0 { "" } else { words.next()? };
        let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
        let bytes: Vec<u8> = hex.as_bytes().chunks_exact(2).map(byte).collect::<Option<_>>()?;
        (bytes.len() == count.checked_mul(number.width)?).then(|| self.add(name, number, &bytes))
    }

    /// Each has its count, the length of its name, eight bytes of type, the name and the values.
    fn add_binary(&mut self, mut rest: &[u8]) -> Option<()> {
        while !rest.is_empty() {
            let [count, name_len]: [u32; 2] = bytemuck::pod_read_unaligned(rest.split_off(..8)?);
            let number = Number::parse(str::from_utf8(rest.split_off(..8)?.split(|&byte| byte == 0).next()?).ok()?)?;
            let name = String::from_utf8_lossy(rest.split_off(..name_len as usize)?);
            self.add(&name, number, rest.split_off(..number.width.checked_mul(count as usize)?)?);
        }
        Some(())
    }

    fn add(&mut self, name: &str, number: Number, bytes: &[u8]) {
        // nbodykit writes some values as JSON.
        let from_json = || {
            let json = str::from_utf8(bytes).ok()?.strip_prefix("json://")?.trim_end_matches('\0');
            serde_json::from_str(json).or_else(|_| serde_json::from_str(json).map(|one| vec![one])).ok()
        };
        self.values.insert(name.to_owned(), number.values(bytes).or_else(from_json).unwrap_or_default());
    }

    pub fn has(&self, name: &str) -> bool {
        self.values.contains_key(name)
    }

    pub fn all(&self, name: &str) -> &[f64] {
        self.values.get(name).map_or(&[], Vec::as_slice)
    }

    /// The value of the first of these names that has one.
    pub fn first(&self, names: &[&str]) -> Option<f64> {
        names.iter().find_map(|name| self.all(name).first().copied())
    }
}
