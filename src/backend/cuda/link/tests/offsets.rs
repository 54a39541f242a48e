//! An offset in bytes that is worked out in 32 bits goes wrong only past 4 GiB, which no test can afford to reach. So
//! this reads the PTX instead: no array has items of one byte, so an index must be widened before it is scaled.

use std::collections::{HashMap, HashSet};

use crate::backend::cuda::kernels::PTX;

/// An opcode and its operands.
fn words(line: &str) -> Vec<&str> {
    let words = line.split(|c: char| c.is_whitespace() || ",;{}".contains(c));
    words.filter(|word| !word.is_empty() && !word.starts_with('@')).collect()
}

/// The statements that put a term of 32 bits straight into an address in global memory.
fn narrow_offsets(kernel: &str) -> Vec<String> {
    let statements: Vec<Vec<&str>> = kernel.lines().map(words).filter(|words| words.len() > 2).collect();
    let mut writers: HashMap<&str, Vec<&[&str]>> = HashMap::new();
    statements.iter().for_each(|statement| writers.entry(statement[1]).or_default().push(statement));

    let accesses = statements.iter().filter(|statement| statement[0].contains(".global."));
    let addresses = accesses.flatten().filter_map(|word| word.strip_prefix('[')?.split(['+', ']']).next());
    let (mut terms, mut seen, mut narrow) = (Vec::from_iter(addresses), HashSet::new(), Vec::new());
    let is_word_mask = |mask: &str| mask.parse::<u64>().is_ok_and(|mask| mask >> 31 == 1);
    while let Some(term) = terms.pop() {
        for &statement in writers.get(term).filter(|_| seen.insert(term)).into_iter().flatten() {
            match statement {
                ["add.s64" | "sub.s64" | "mov.u64" | "selp.b64" | "cvta.to.global.u64", _, from @ ..] => {
                    terms.extend(from)
                }
                ["cvt.u64.u32" | "cvt.s64.s32", ..] => narrow.push(statement.join(" ")),
                ["and.b64", .., mask] if is_word_mask(mask) => narrow.push(statement.join(" ")),
                _ => {}
            }
        }
    }
    narrow
}

#[test]
fn no_kernel_cuts_an_offset_to_32_bits() {
    for kernel in PTX.split(".entry ").skip(1) {
        assert_eq!(narrow_offsets(kernel), [""; 0], "in {}", kernel.lines().next().unwrap());
    }
}

#[test]
fn a_narrow_offset_is_found_and_a_narrow_index_is_not() {
    let found = |offset: &str| {
        narrow_offsets(&format!("{offset};\nadd.s64 %rd3, %rd1, %rd2;\nst.global.u32 [%rd3+4], %r1;")).len()
    };
    assert_eq!(found("shl.b32 %r2, %r1, 2;\ncvt.u64.u32 %rd2, %r2"), 1);
    assert_eq!(found("mul.wide.u32 %rd4, %r1, 4;\nand.b64 %rd2, %rd4, 4294967292"), 1);
    assert_eq!(found("cvt.u64.u32 %rd4, %r1;\nshl.b64 %rd2, %rd4, 2"), 0);
}
