//! One instruction, from text. `None` means that it is not supported.

use std::collections::HashMap;

use super::{Access, Action, Constant, Instruction, Operand, SHARED_SHIFT, SPECIAL_REGISTERS, Shuffle, Strength};
use super::{BlockVote, Element, Tally, conversions, floats, integers, slots};

/// The register for a result that is not wanted.
pub const SINK: &str = "_";

pub struct Decoder<'a> {
    parameters: &'a [(&'a str, usize)],
    shared: HashMap<&'a str, usize>,
    labels: HashMap<&'a str, usize>,
    end: usize,
    pub used_shared: Vec<(&'a str, usize)>,
    registers: HashMap<&'a str, usize>,
    pub register_count: usize,
    pub constants: Vec<Constant>,
}

impl<'a> Decoder<'a> {
    pub fn new(
        parameters: &'a [(&'a str, usize)],
        shared: HashMap<&'a str, usize>,
        labels: HashMap<&'a str, usize>,
        statements: &[&'a str],
    ) -> Self {
        let registers = slots::assign(statements, &labels.values().copied().collect());
        let (register_count, end) = (registers.values().fold(0, |count, &slot| count.max(slot + 1)), statements.len());
        Self {
            parameters,
            shared,
            labels,
            end,
            used_shared: Vec::new(),
            registers,
            register_count,
            constants: Vec::new(),
        }
    }

    pub fn instruction(&mut self, line: &'a str) -> Option<Instruction> {
        let separator = |c: char| c.is_whitespace() || ",{}".contains(c);
        let mut words = line.strip_suffix(';')?.split(separator).filter(|word| !word.is_empty()).peekable();
        let guard = match words.next_if(|word| word.starts_with('@')) {
            Some(word) => Some((self.operand(word.trim_start_matches(['@', '!']))?, !word.starts_with("@!"))),
            None => None,
        };
        let opcode: Vec<&str> = words.next()?.split('.').collect();
        Some(Instruction { guard, action: self.action(&opcode, &words.collect::<Vec<_>>())? })
    }

    fn action(&mut self, opcode: &[&str], operands: &[&'a str]) -> Option<Action> {
        Some(match (opcode, operands) {
            (["ret"], []) => Action::Branch { target: self.end, reconverge: self.end },
            (["bra"] | ["bra", "uni"], [label]) => {
                Action::Branch { target: *self.labels.get(label)?, reconverge: self.end }
            }
            (["bar" | "barrier", "sync"], ["0"]) => Action::BlockBarrier(None),
            (["bar", "red", mode @ ("popc" | "and" | "or"), _], [to, "0", vote]) => {
                let vote = BlockVote { tally: tally(mode)?, to: self.register(to)?, vote: self.operand(vote)? };
                Action::BlockBarrier(Some(vote))
            }
            (["bar", "warp", "sync"], [members]) => Action::WarpBarrier { members: self.operand(members)? },
            (["vote", "sync", mode @ ("ballot" | "any" | "all" | "uni"), _], [to, vote, members]) => Action::Vote {
                tally: tally(mode)?,
                to: self.register(to)?,
                vote: self.operand(vote)?,
                members: self.operand(members)?,
            },
            (["shfl", "sync", mode, "b32"], [to, value, lane, limits, members]) => {
                let results = self.each(&to.split('|').collect::<Vec<_>>(), Self::register)?;
                Action::Shuffle {
                    mode: match *mode {
                        "up" => Shuffle::Up,
                        "down" => Shuffle::Down,
                        "bfly" => Shuffle::Butterfly,
                        "idx" => Shuffle::Index,
                        _ => return None,
                    },
                    to: results[0],
                    in_range: results.get(1).copied(),
                    value: self.operand(value)?,
                    lane: self.operand(lane)?,
                    limits: self.operand(limits)?,
                    members: self.operand(members)?,
                }
            }
            (["ld", "param", .., kind], [to @ .., address]) => {
                self.load_parameters(element(kind, to.first()?)?, to, address)?
            }
            (["ld", qualifiers @ .., kind], [to @ .., address]) if to.len() <= 4 => Action::Load {
                access: self.access(qualifiers, element(kind, to.first()?)?, address)?,
                to: self.each(to, Self::register)?,
            },
            (["st", qualifiers @ .., kind], [address, from @ ..]) => Action::Store {
                access: self.access(qualifiers, whole_words(kind)?, address)?,
                from: self.each(from, Self::operand)?,
            },
            (["red", rest @ ..], _) => self.action(&[&["atom"], rest].concat(), &[&[SINK], operands].concat())?,
            (["atom", qualifiers @ .., name, kind], [to, address, from @ ..]) => Action::Atomic {
                access: Access { strength: Strength::Strong, ..self.access(qualifiers, whole_words(kind)?, address)? },
                update: integers::atomic_update(name, kind)?,
                to: self.register(to)?,
                from: self.padded(from)?,
            },
            (["mov", kind @ ("b32" | "b64")], [low, high, from]) if format!("b{}", register_bits(low)) != *kind => {
                let (to, bits) = ([self.register(low)?, self.register(high)?], if *kind == "b64" { 32 } else { 16 });
                Action::Unpack { to, bits, from: self.operand(from)? }
            }
            (_, [to, from @ ..]) => {
                let (operation, arity) = match opcode {
                    ["mov", kind] if from.len() == 2 => integers::packing(kind),
                    ["cvt", types @ ..] => conversions::operation(types),
                    _ => integers::operation(opcode).or_else(|| floats::operation(opcode)),
                }?;
                (from.len() == arity).then_some(())?;
                Action::Compute { operation, to: self.register(to)?, from: self.padded(from)? }
            }
            _ => return None,
        })
    }

    fn load_parameters(&mut self, element: Element, to: &[&'a str], address: &str) -> Option<Action> {
        let (name, start) = split_address(address)?;
        let index = self.parameters.iter().position(|&(parameter, _)| parameter == name)?;
        let copies = to.iter().enumerate().map(|(place, to)| {
            let offset = usize::try_from(start).ok()? + place * element.bytes;
            (offset + element.bytes <= self.parameters[index].1).then_some(())?;
            Some((self.register(to)?, self.constant(Constant::Parameter { index, offset, element })))
        });
        Some(Action::Copy(copies.collect::<Option<_>>()?))
    }

    fn access(&mut self, qualifiers: &[&str], element: Element, address: &'a str) -> Option<Access> {
        let (shared, strength) = match qualifiers {
            [rest @ .., "v2" | "v4"] => return self.access(rest, element, address),
            ["shared"] => (true, Strength::Weak),
            ["relaxed", "cta" | "gpu", "shared"] => (true, Strength::Strong),
            ["global"] => (false, Strength::Weak),
            ["global", "nc"] => (false, Strength::ReadOnly),
            ["relaxed", "gpu", "global"] => (false, Strength::Strong),
            _ => return None,
        };
        let (base, offset) = split_address(address)?;
        let base_bits = if register_bits(base) == 32 { u32::MAX.into() } else { u64::MAX };
        Some(Access { shared, strength, base: self.operand(base)?, base_bits, offset: offset as u64, element })
    }

    fn each<T>(&mut self, words: &[&'a str], decode: fn(&mut Self, &'a str) -> Option<T>) -> Option<Vec<T>> {
        words.iter().map(|word| decode(self, word)).collect()
    }

    /// Operands that an instruction does not have repeat its first.
    fn padded<const N: usize>(&mut self, words: &[&'a str]) -> Option<[Operand; N]> {
        let operands = self.each(words, Self::operand)?;
        let first = *operands.first()?;
        Some(std::array::from_fn(|index| operands.get(index).copied().unwrap_or(first)))
    }

    fn register(&mut self, word: &'a str) -> Option<usize> {
        let ordinary = ["%p", "%rs", "%r", "%rd", "%f", "%fd", SINK]
            .contains(&word.trim_end_matches(|c: char| c.is_ascii_digit()));
        (ordinary || SPECIAL_REGISTERS.contains(&word)).then(|| self.registers[word])
    }

    fn operand(&mut self, word: &'a str) -> Option<Operand> {
        let value = if word.starts_with('%') {
            return self.register(word);
        } else if let Some(&size) = self.shared.get(word) {
            (index_in(&mut self.used_shared, (word, size)) as u64 + 1) << SHARED_SHIFT
        } else if let Some(digits) = ["0f", "0d", "0x"].iter().find_map(|prefix| word.strip_prefix(prefix)) {
            u64::from_str_radix(digits.trim_end_matches('U'), 16).ok()?
        } else {
            word.trim_end_matches('U').parse::<i128>().ok()? as u64
        };
        Some(self.constant(Constant::Literal(value)))
    }

    fn constant(&mut self, constant: Constant) -> Operand {
        self.register_count + index_in(&mut self.constants, constant)
    }
}

/// Adds the item if it is new.
fn index_in<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

/// From `[base]` or `[base+offset]`.
fn split_address(address: &str) -> Option<(&str, i64)> {
    let inside = address.strip_prefix('[')?.strip_suffix(']')?;
    let (base, offset) = inside.split_once('+').unwrap_or((inside, "0"));
    Some((base, offset.parse().ok()?))
}

fn tally(mode: &str) -> Option<Tally> {
    Some(match mode {
        "ballot" => Tally::Ballot,
        "popc" => Tally::Count,
        "any" | "or" => Tally::Any,
        "all" | "and" => Tally::All,
        "uni" => Tally::Uniform,
        _ => return None,
    })
}

fn register_bits(register: &str) -> u32 {
    match register.trim_end_matches(|c: char| c.is_ascii_digit()) {
        "%rd" | "%fd" => 64,
        "%r" | "%f" => 32,
        "%rs" => 16,
        _ => 0,
    }
}

/// The type `kind`, as it is loaded into `register`.
fn element(kind: &str, register: &str) -> Option<Element> {
    let bytes = match kind {
        "u8" | "s8" | "b8" => 1,
        "u16" | "s16" | "b16" => 2,
        "u32" | "s32" | "b32" | "f32" => 4,
        "u64" | "s64" | "b64" | "f64" => 8,
        _ => return None,
    };
    let sign_bits = if kind.starts_with('s') { !u64::MAX.unbounded_shl(register_bits(register)) } else { 0 };
    Some(Element { bytes, sign_bits })
}

/// Races are tracked by the word, so nothing smaller can be written.
fn whole_words(kind: &str) -> Option<Element> {
    element(kind, SINK).filter(|element| element.bytes >= 4)
}
