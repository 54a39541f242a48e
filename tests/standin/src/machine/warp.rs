//! One warp. Its lanes run together, part at a branch, and meet again where both paths lead.

use rand::Rng;

use super::exchange::{shuffle_source, tallied};
use super::{Block, Launch, Shape};
use crate::fault::{Code, Result};
use crate::ptx::lanewise::{has_vectors, with_vectors};
use crate::ptx::row::blend;
use crate::ptx::{Action, Instruction, Kernel, LANES, Operand, Row, Strength};

/// A warp that runs this many instructions is taken to be stuck.
const MOST_INSTRUCTIONS: u64 = 1 << 26;

pub enum Pause {
    /// It has touched a word that others may touch too, so another warp gets a turn.
    Yielded,
    AtBarrier(usize),
    Finished,
}

/// Lanes that are at the same instruction.
#[derive(Clone, Copy)]
struct Path {
    at: usize,
    lanes: u32,
    until: usize,
}

pub struct Warp {
    pub index: usize,
    pub rows: Vec<Row>,
    pub barriers_passed: u64,
    pub instructions_run: u64,
    pub all_lanes: u32,
    path: Path,
    suspended: Vec<Path>,
}

pub fn each_lane(mut lanes: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (lanes != 0).then(|| lanes.trailing_zeros() as usize % LANES);
        lanes &= lanes.wrapping_sub(1);
        lane
    })
}

impl Warp {
    pub fn new(kernel: &Kernel, mut rows: Vec<Row>, index: usize, block: [u32; 2], shape: Shape) -> Self {
        // In the order of `SPECIAL_REGISTERS`.
        (rows[0], rows[1]) = (Row::counting_from(index * LANES), Row::counting_from(0));
        for (row, value) in rows[2..].iter_mut().zip(block.into_iter().chain(shape.grid).chain([shape.threads])) {
            row.low = [value; LANES];
        }
        let all_lanes = !u32::MAX.unbounded_shl(shape.threads - (index * LANES) as u32);
        let path = Path { at: 0, lanes: all_lanes, until: kernel.instructions.len() };
        Self { index, rows, barriers_passed: 0, instructions_run: 0, all_lanes, path, suspended: Vec::new() }
    }

    pub(super) fn run(&mut self, launch: &mut Launch<'_>, block: &mut Block) -> Result<Pause> {
        with_vectors! {
            unsafe fn vector(warp: &mut Warp, launch: &mut Launch<'_>, block: &mut Block) -> Result<Pause> {
                warp.run_to_pause(launch, block)
            }
        }
        // SAFETY: the processor has the instructions.
        if has_vectors() { unsafe { vector(self, launch, block) } } else { self.run_to_pause(launch, block) }
    }

    #[inline(always)]
    fn run_to_pause(&mut self, launch: &mut Launch<'_>, block: &mut Block) -> Result<Pause> {
        let kernel = launch.kernel;
        loop {
            while self.path.at == self.path.until {
                let Some(path) = self.suspended.pop() else { return Ok(Pause::Finished) };
                self.path = path;
            }
            let at = self.path.at;
            self.path.at += 1;
            self.instructions_run += 1;
            launch.counts.warp_instructions += 1;
            launch.counts.active_lanes += u64::from(self.path.lanes.count_ones());
            match self.step(&kernel.instructions[at], launch, block) {
                Ok(None) => {}
                Ok(Some(pause)) => return Ok(pause),
                Err(fault) => {
                    let (name, source) = (&kernel.name, &kernel.source[at]);
                    return Err(fault.at(format!("{name}, block {:?}, warp {}: {source}", block.place, self.index)));
                }
            }
        }
    }

    #[inline(always)]
    fn step(&mut self, instruction: &Instruction, launch: &mut Launch<'_>, block: &mut Block) -> Result<Option<Pause>> {
        let mut lanes = self.path.lanes;
        if let Some((predicate, wanted)) = instruction.guard {
            let set = self.rows[predicate].true_lanes();
            lanes &= if wanted { set } else { !set };
            if lanes == 0 {
                return Ok(None);
            }
        }
        match instruction.action {
            // SAFETY: the decoder chose an operation that this processor can run.
            Action::Compute { operation, to, ref from } => unsafe { operation(&mut self.rows, to, from, lanes) },
            Action::Copy(ref copies) => {
                for &(to, from) in copies {
                    let value = self.rows[from];
                    self.rows[to].blend(&value, lanes);
                }
            }
            Action::Unpack { to, bits, from } => {
                let Row { low, high } = self.rows[from];
                let upper = if bits == 32 { high } else { low.map(|value| value >> bits) };
                blend(&mut self.rows[to[0]].low, &low, lanes);
                blend(&mut self.rows[to[1]].low, &upper, lanes);
            }
            Action::Branch { target, reconverge } => {
                Code::LaunchFailed.unless(self.instructions_run < MOST_INSTRUCTIONS, "a loop that does not end")?;
                self.branch(lanes, target, reconverge, &mut launch.machine.random);
            }
            Action::Load { access, ref to } => {
                self.load(access, to, lanes, launch, block)?;
                return Ok((access.strength == Strength::Strong).then_some(Pause::Yielded));
            }
            Action::Store { access, ref from } => {
                self.store(access, from, lanes, launch, block)?;
                return Ok((!access.shared).then_some(Pause::Yielded));
            }
            Action::Atomic { access, update, to, from } => {
                let old = self.atomic(access, update, from, lanes, launch, block)?;
                self.rows[to].blend(&old, lanes);
                return Ok(Some(Pause::Yielded));
            }
            Action::Shuffle { mode, to, in_range, value, lane: choice, limits, members } => {
                self.check_members(members, lanes)?;
                let [values, choices, limits] = [value, choice, limits].map(|operand| &self.rows[operand].low);
                let (mut taken, mut found, mut sources) = ([0; LANES], [0; LANES], 0);
                for lane in 0..LANES {
                    let source = shuffle_source(mode, lane as i32, choices[lane] as i32, limits[lane] as i32);
                    found[lane] = source.is_some().into();
                    let source = source.unwrap_or(lane) % LANES;
                    sources |= (lanes >> lane & 1) << source;
                    taken[lane] = values[source];
                }
                Code::LaunchFailed.unless(sources & !lanes == 0, "a shuffle from a lane outside its mask")?;
                blend(&mut self.rows[to].low, &taken, lanes);
                in_range.inspect(|&register| blend(&mut self.rows[register].low, &found, lanes));
            }
            Action::Vote { tally, to, vote, members } => {
                self.check_members(members, lanes)?;
                let votes = self.rows[vote].true_lanes() & lanes;
                self.rows[to].blend(&Row::splat(tallied(tally, votes, votes.count_ones(), lanes.count_ones())), lanes);
            }
            Action::WarpBarrier { members } => {
                self.check_members(members, lanes)?;
                // A barrier among only some lanes is not credited with ordering anything.
                self.barriers_passed += u64::from(lanes == self.all_lanes);
            }
            Action::BlockBarrier(_) => {
                let divergent = "a divergent barrier: some lanes of the warp do not reach it";
                Code::LaunchFailed.unless(lanes == self.all_lanes, divergent)?;
                return Ok(Some(Pause::AtBarrier(self.path.at - 1)));
            }
        }
        Ok(None)
    }

    fn branch(&mut self, taken: u32, target: usize, reconverge: usize, random: &mut impl Rng) {
        let Path { at: next, lanes, .. } = self.path;
        if taken == lanes {
            self.path.at = target;
            return;
        }
        let mut sides =
            [(target, taken), (next, lanes & !taken)].map(|(at, lanes)| Path { at, lanes, until: reconverge });
        // Hardware promises no order between the two sides.
        if random.random() {
            sides.reverse();
        }
        self.suspended.extend([Path { at: reconverge, ..self.path }, sides[0]]);
        self.path = sides[1];
    }

    /// Stricter than hardware, which would wait for named lanes that are on another path.
    #[inline(always)]
    fn check_members(&self, members: Operand, lanes: u32) -> Result<()> {
        let agreed = self.rows[members].lanes_where(|mask| mask & self.all_lanes != lanes) & lanes == 0;
        Code::LaunchFailed.unless(agreed, "a wrong mask: it does not name exactly the lanes that are here")
    }
}
