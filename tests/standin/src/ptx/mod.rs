//! Decodes the text of a PTX module once, so that running it needs no parsing. Anything unknown is an error.

mod conversions;
mod decode;
mod floats;
mod integers;
pub mod lanewise;
mod parse;
mod reconverge;
pub mod row;
mod scopes;
mod slots;

use lanewise::Operation;
pub use parse::parse_module;
pub use row::{LANES, Row};

/// The first registers of every kernel.
pub const SPECIAL_REGISTERS: [&str; 7] =
    ["%tid.x", "%laneid", "%ctaid.x", "%ctaid.y", "%nctaid.x", "%nctaid.y", "%ntid.x"];

/// Shared variable `v` is at `(v + 1) << SHARED_SHIFT`, so that an overrun never lands in another.
pub const SHARED_SHIFT: u32 = 24;

#[derive(Default)]
pub struct Kernel {
    pub name: String,
    pub parameter_sizes: Vec<usize>,
    pub max_threads: u32,
    pub shared_sizes: Vec<usize>,
    /// The rows that a warp needs for them. Those of the constants follow.
    pub register_count: usize,
    pub constants: Vec<Constant>,
    pub instructions: Vec<Instruction>,
    /// The text of each instruction, for diagnoses.
    pub source: Vec<String>,
}

/// A value that is the same for all threads of a launch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Constant {
    Literal(u64),
    Parameter { index: usize, offset: usize, element: Element },
}

/// The row of a register or a constant.
pub type Operand = usize;

pub struct Instruction {
    /// A predicate, and the value that lets a lane take part.
    pub guard: Option<(Operand, bool)>,
    pub action: Action,
}

pub enum Action {
    Compute {
        operation: Operation,
        to: usize,
        from: [Operand; 4],
    },
    /// One load of several parameters.
    Copy(Vec<(usize, Operand)>),
    /// Splits a value into halves of `bits` bits.
    Unpack {
        to: [usize; 2],
        bits: u32,
        from: Operand,
    },
    /// Lanes that part here meet again at `reconverge`. A return is a branch past the last instruction.
    Branch {
        target: usize,
        reconverge: usize,
    },
    Load {
        access: Access,
        to: Vec<usize>,
    },
    Store {
        access: Access,
        from: Vec<Operand>,
    },
    /// `update` takes the old value and the two operands.
    Atomic {
        access: Access,
        update: fn(u64, u64, u64) -> u64,
        to: usize,
        from: [Operand; 2],
    },
    Shuffle {
        mode: Shuffle,
        to: usize,
        in_range: Option<usize>,
        value: Operand,
        lane: Operand,
        limits: Operand,
        members: Operand,
    },
    Vote {
        tally: Tally,
        to: usize,
        vote: Operand,
        members: Operand,
    },
    WarpBarrier {
        members: Operand,
    },
    /// It may take a vote of the whole block.
    BlockBarrier(Option<BlockVote>),
}

#[derive(Clone, Copy)]
pub struct BlockVote {
    pub tally: Tally,
    pub to: usize,
    pub vote: Operand,
}

/// What a vote returns.
#[derive(Clone, Copy)]
pub enum Tally {
    Ballot,
    Count,
    Any,
    All,
    Uniform,
}

#[derive(Clone, Copy)]
pub enum Shuffle {
    Up,
    Down,
    Butterfly,
    Index,
}

#[derive(Clone, Copy)]
pub struct Access {
    pub shared: bool,
    pub strength: Strength,
    pub base: Operand,
    /// The bits of `base` that count.
    pub base_bits: u64,
    pub offset: u64,
    pub element: Element,
}

/// The type of a value in memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Element {
    pub bytes: usize,
    /// The bits of the register that take the sign: none, if the type has no sign.
    pub sign_bits: u64,
}

impl Element {
    /// What a register holds after loading the element from the low bytes of `value`.
    #[inline(always)]
    pub fn extended(self, value: u64) -> u64 {
        let spare = 64 - 8 * self.bytes as u32;
        value << spare >> spare | ((value << spare) as i64 >> spare) as u64 & self.sign_bits
    }
}

/// What an access may overlap with, under the PTX memory model.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strength {
    /// `ld.global.nc`: nothing may write the word during the launch.
    ReadOnly,
    /// A barrier must separate it from another thread's write.
    Weak,
    /// Relaxed or atomic at the scope of the device: it may overlap with other strong accesses.
    Strong,
}
