//! One warp. Its lanes run together, part at a branch, and meet again where both paths lead.

use rand::Rng;

use super::exchange::{shuffle_source, tallied};
use super::{Block, Launch, Shape};
use crate::fault::{Code, Result};
use crate::ptx::lanewise::{has_vectors, with_vectors};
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
    pub registers: Vec<Row>,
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

#[inline(always)]
pub fn lanes_where(predicate: &Row) -> u32 {
    (0..LANES).fold(0, |lanes, lane| lanes | (predicate[lane] & 1) << lane) as u32
}

/// Copies the values of some lanes.
#[inline(always)]
pub fn blend(to: &mut Row, from: &Row, lanes: u32) {
    if lanes == u32::MAX {
        *to = *from;
        return;
    }
    for lane in 0..LANES {
        let taken = (u64::from(lanes) >> lane & 1).wrapping_neg();
        to[lane] ^= (to[lane] ^ from[lane]) & taken;
    }
}

impl Warp {
    pub fn new(kernel: &Kernel, mut registers: Vec<Row>, index: usize, block: [u32; 2], shape: Shape) -> Self {
        registers.resize(registers.len().max(kernel.register_count), [0; LANES]);
        // In the order of `SPECIAL_REGISTERS`.
        registers[0] = std::array::from_fn(|lane| (index * LANES + lane) as u64);
        registers[1] = std::array::from_fn(|lane| lane as u64);
        for (register, value) in
            registers[2..].iter_mut().zip(block.into_iter().chain(shape.grid).chain([shape.threads]))
        {
            *register = [value.into(); LANES];
        }
        let all_lanes = !u32::MAX.unbounded_shl(shape.threads - (index * LANES) as u32);
        let path = Path { at: 0, lanes: all_lanes, until: kernel.instructions.len() };
        Self { index, registers, barriers_passed: 0, instructions_run: 0, all_lanes, path, suspended: Vec::new() }
    }

    #[inline(always)]
    pub fn row<'a>(&'a self, operand: Operand, constants: &'a [Row]) -> &'a Row {
        match operand {
            Operand::Register(index) => &self.registers[index],
            Operand::Constant(index) => &constants[index],
        }
    }

    #[inline(always)]
    pub fn set(&mut self, register: usize, values: &Row, lanes: u32) {
        blend(&mut self.registers[register], values, lanes);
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
        let mut scratch = [0; LANES];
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
            match self.step(&kernel.instructions[at], launch, block, &mut scratch) {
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
    fn step(
        &mut self,
        instruction: &Instruction,
        launch: &mut Launch<'_>,
        block: &mut Block,
        scratch: &mut Row,
    ) -> Result<Option<Pause>> {
        let constants = &launch.constants[..];
        let mut lanes = self.path.lanes;
        if let Some((predicate, wanted)) = instruction.guard {
            let set = lanes_where(self.row(predicate, constants));
            lanes &= if wanted { set } else { !set };
            if lanes == 0 {
                return Ok(None);
            }
        }
        match instruction.action {
            Action::Compute { operation, to, from: [a, b, c, d] } => {
                let row = |operand| self.row(operand, constants);
                // SAFETY: the decoder chose an operation that this processor can run.
                unsafe { operation(scratch, [row(a), row(b), row(c), row(d)]) };
                self.set(to, scratch, lanes);
            }
            Action::Copy(ref copies) => {
                for &(to, from) in copies {
                    *scratch = *self.row(from, constants);
                    self.set(to, scratch, lanes);
                }
            }
            Action::Unpack { to, bits, from } => {
                let whole = *self.row(from, constants);
                self.set(to[0], &whole.map(|value| value & ((1 << bits) - 1)), lanes);
                self.set(to[1], &whole.map(|value| value >> bits & ((1 << bits) - 1)), lanes);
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
                self.set(to, &old, lanes);
                return Ok(Some(Pause::Yielded));
            }
            Action::Shuffle { mode, to, in_range, value, lane: choice, limits, members } => {
                self.check_members(members, lanes, constants)?;
                let [values, choices, limits] = [value, choice, limits].map(|operand| self.row(operand, constants));
                let mut found = [0; LANES];
                for lane in each_lane(lanes) {
                    let source = shuffle_source(mode, lane as i32, choices[lane] as i32, limits[lane] as i32);
                    found[lane] = source.is_some().into();
                    let source = source.unwrap_or(lane);
                    Code::LaunchFailed.unless(lanes >> source & 1 == 1, "a shuffle from a lane outside its mask")?;
                    scratch[lane] = values[source] & u64::from(u32::MAX);
                }
                self.set(to, scratch, lanes);
                in_range.inspect(|&register| self.set(register, &found, lanes));
            }
            Action::Vote { tally, to, vote, members } => {
                self.check_members(members, lanes, constants)?;
                let votes = lanes_where(self.row(vote, constants)) & lanes;
                self.set(to, &[tallied(tally, votes, votes.count_ones(), lanes.count_ones()); LANES], lanes);
            }
            Action::WarpBarrier { members } => {
                self.check_members(members, lanes, constants)?;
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
    fn check_members(&self, members: Operand, lanes: u32, constants: &[Row]) -> Result<()> {
        let masks = self.row(members, constants);
        let mut wrong = [0; LANES];
        for lane in 0..LANES {
            wrong[lane] = u64::from(masks[lane] as u32 & self.all_lanes != lanes);
        }
        let agreed = lanes_where(&wrong) & lanes == 0;
        Code::LaunchFailed.unless(agreed, "a wrong mask: it does not name exactly the lanes that are here")
    }
}
