//! The structure of a module: entries, their directives, and their labels.

use std::collections::HashMap;

use super::Kernel;
use super::decode::Decoder;
use super::reconverge::mark_reconvergence;
use super::scopes::flatten;
use crate::fault::{Code, Fault, Result};

pub fn parse_module(text: &str) -> Result<Vec<Kernel>> {
    let mut lines = text.lines().map(|line| line.split("//").next().unwrap().trim()).filter(|line| !line.is_empty());
    let mut shared = HashMap::new();
    let mut kernels = Vec::new();
    while let Some(line) = lines.next() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            // The compiler emits its constants as global variables. An instruction that named one would be refused.
            [".version" | ".target" | ".global", ..] | [".address_size", "64"] => {}
            [".shared", ..] => shared.extend([declaration(line)?]),
            [".visible", ".entry", name] => {
                let entry = flatten(lines.by_ref());
                kernels.push(parse_entry(name.trim_end_matches('('), &entry, shared.clone())?);
            }
            _ => return Err(unsupported(line)),
        }
    }
    Ok(kernels)
}

fn parse_entry<'a>(name: &str, lines: &'a [String], mut shared: HashMap<&'a str, usize>) -> Result<Kernel> {
    let mut parameters = Vec::new();
    let mut max_threads = 1024;
    let mut labels = HashMap::new();
    let mut statements = Vec::new();
    for line in lines.iter().map(String::as_str) {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [")" | ".reg" | ".pragma" | ".minnctapersm", ..] => {}
            [".param", ..] => parameters.push(declaration(line)?),
            [".shared", ..] => shared.extend([declaration(line)?]),
            [".maxntid", threads, "1,", "1"] => {
                max_threads = threads.trim_end_matches(',').parse().map_err(|_| unsupported(line))?;
            }
            [label] if label.ends_with(':') => labels.extend([(label.trim_end_matches(':'), statements.len())]),
            _ => statements.push(line),
        }
    }

    let mut decoder = Decoder::new(&parameters, shared, labels, &statements);
    let decoded = statements.iter().map(|&line| decoder.instruction(line).ok_or_else(|| unsupported(line).at(name)));
    let mut instructions = decoded.collect::<Result<Vec<_>>>()?;
    mark_reconvergence(&mut instructions);
    Ok(Kernel {
        name: name.to_owned(),
        parameter_sizes: parameters.iter().map(|&(_, size)| size).collect(),
        max_threads,
        shared_sizes: decoder.used_shared.iter().map(|&(_, size)| size).collect(),
        register_count: decoder.register_count,
        constants: decoder.constants,
        instructions,
        source: statements.iter().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect(),
    })
}

/// The name and the bytes of a variable, from a line like `.param .align 8 .b8 grid[32],`.
fn declaration(line: &str) -> Result<(&str, usize)> {
    let parsed = || {
        let mut words = line.trim_end_matches([',', ';', ']']).split_whitespace().rev();
        let variable = words.next()?;
        let (name, length) = variable.split_once('[').unwrap_or((variable, "1"));
        let bits: usize = words.next()?.get(2..)?.parse().ok()?;
        Some((name, bits / 8 * length.parse::<usize>().ok()?))
    };
    parsed().ok_or_else(|| unsupported(line))
}

fn unsupported(line: &str) -> Fault {
    Code::InvalidPtx.because(format!("the stand-in does not support `{line}`"))
}
