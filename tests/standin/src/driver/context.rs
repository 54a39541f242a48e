//! A context: its memory, modules, streams and events.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::order::{Clock, Order, Ticket};
use super::pool::Pool;
use super::tape::Tape;
use super::transfer::Pinned;
use crate::counts::Counts;
use crate::fault::{Code, Fault, Result};
use crate::machine::{Machine, Shape};
use crate::ptx::{Kernel, parse_module};
use crate::settings;

/// No two devices have the same addresses.
const DEVICE_SHIFT: u32 = 59;

/// Unique in the process, so that one context refuses another's handles.
pub fn new_handle() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(0x1000);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

pub struct Event {
    pub timed: bool,
    pub recorded: Option<Clock>,
}

pub struct Context {
    pub machine: Machine,
    pub order: Order,
    pub pinned: Pinned,
    pub pool: Pool,
    pub counts: Counts,
    pub tape: Tape,
    pub events: HashMap<usize, Event>,
    /// The handles of each module's functions.
    pub modules: HashMap<usize, Vec<usize>>,
    pub functions: HashMap<usize, Arc<Kernel>>,
    pub total_bytes: usize,
    /// After a fault on the device, every call fails, as it does on hardware.
    pub broken: Option<Fault>,
    /// Whether `cuProfilerStart` has been called, which the program does after its self-test.
    pub at_work: bool,
    pub last_launch: Option<Ticket>,
    allocations: HashMap<u64, usize>,
}

impl Context {
    pub fn new(device: i32) -> Result<Self> {
        let resident_blocks = settings::get("STANDIN_RESIDENT_BLOCKS")?.map_or(8, std::num::NonZero::get);
        let mut machine = Machine::new(settings::get("STANDIN_SEED")?.unwrap_or(0), resident_blocks);
        machine.memory.base = (device as u64) << DEVICE_SHIFT;
        Ok(Self {
            machine,
            order: Order::with_default_streams(),
            pinned: Pinned::default(),
            pool: Pool::default(),
            counts: Counts { device, ..Counts::default() },
            tape: Tape::from_settings()?,
            events: HashMap::new(),
            modules: HashMap::new(),
            functions: HashMap::new(),
            total_bytes: settings::memory()?,
            broken: None,
            at_work: false,
            last_launch: None,
            allocations: HashMap::new(),
        })
    }

    pub fn used_bytes(&self) -> usize {
        self.allocations.values().sum()
    }

    pub fn holds(&self, address: u64) -> bool {
        self.allocations.iter().any(|(&start, &bytes)| (start..start + bytes as u64).contains(&address))
    }

    pub fn free_bytes(&self) -> Result<usize> {
        let taken: usize = settings::get("STANDIN_TAKEN")?.unwrap_or(0);
        Ok(self.total_bytes.saturating_sub(taken + self.used_bytes() + self.pool.idle_bytes))
    }

    /// `reused` of the bytes are the pool's already.
    pub fn allocate(&mut self, bytes: usize, reused: usize) -> Result<u64> {
        Code::InvalidValue.unless(bytes > 0, "an allocation of no bytes")?;
        let is_refused = bytes - reused > self.free_bytes()?
            || self.counts.refused_allocations < settings::get("STANDIN_REFUSALS")?.unwrap_or(0);
        self.counts.refused_allocations += usize::from(is_refused);
        Code::OutOfMemory.unless(!is_refused, "out of memory")?;
        self.counts.buffers += 1;
        self.counts.allocations += usize::from(reused < bytes);
        let used = self.used_bytes() + bytes;
        self.counts.peak_device_bytes = self.counts.peak_device_bytes.max(used);
        self.tape.note(format_args!("allocate {bytes} bytes"))?;
        let address = self.machine.memory.allocate(if self.tape.is_replay() { 0 } else { bytes });
        self.allocations.insert(address, bytes);
        Ok(address)
    }

    /// A real driver may or may not wait for the device first, so the stand-in does not.
    pub fn free(&mut self, address: u64) -> Result<()> {
        let in_use = self.order.in_use(self.machine.memory.allocation_at(address));
        Code::LaunchFailed.unless(!in_use, "device memory is freed while queued work uses it")?;
        self.release(address).map(drop)
    }

    /// Returns the allocation's bytes.
    pub fn release(&mut self, address: u64) -> Result<usize> {
        let bytes = self.allocations.remove(&address);
        let bytes = bytes.ok_or_else(|| Code::InvalidValue.because("not an allocation of this context"))?;
        self.machine.memory.free(address);
        Ok(bytes)
    }

    pub fn event(&mut self, event: usize) -> Result<&mut Event> {
        self.events.get_mut(&event).ok_or_else(|| Code::InvalidHandle.because("not an event of this context"))
    }

    pub fn wait_for(&mut self, clock: &Clock) -> Result<()> {
        self.counts.host_waits += usize::from(!self.order.host.covers(clock));
        self.order.host_has_waited_for(clock);
        self.pool.trim(self.pool.threshold.saturating_sub(self.used_bytes()), &self.order.host);
        self.pinned.settle(&self.order.host)
    }

    /// A replay has only the names and parameters of the kernels.
    pub fn load_module(&mut self, text: &str) -> Result<Vec<Kernel>> {
        let call = format!("load the PTX with hash {:x}", BuildHasherDefault::<DefaultHasher>::new().hash_one(text));
        if let Some(recorded) = self.tape.replay(&call)? {
            let signatures: Vec<(String, Vec<usize>, u32)> =
                serde_json::from_slice(recorded).map_err(|_| Code::Unknown.because("the recording is damaged"))?;
            let kernel = |(name, parameter_sizes, max_threads)| Kernel {
                name,
                parameter_sizes,
                max_threads,
                ..Kernel::default()
            };
            return Ok(signatures.into_iter().map(kernel).collect());
        }
        let mut kernels = parse_module(text)?;
        if let Some(path) = settings::get::<PathBuf>("STANDIN_PTX")? {
            let unreadable = |error| Code::Unknown.because(format!("cannot read {}: {error}", path.display()));
            let others = parse_module(&std::fs::read_to_string(&path).map_err(unreadable)?)?;
            kernels.retain(|kernel| others.iter().all(|other| other.name != kernel.name));
            kernels.extend(others);
        }
        let signatures =
            Vec::from_iter(kernels.iter().map(|kernel| (&kernel.name, &kernel.parameter_sizes, kernel.max_threads)));
        self.tape.record(call, &serde_json::to_vec(&signatures).unwrap())?;
        Ok(kernels)
    }

    pub fn launch(&mut self, kernel: &Kernel, shape: Shape, arguments: &[&[u8]], stream: usize) -> Result<()> {
        let ([width, height], threads) = (shape.grid, shape.threads);
        let grid_fits = (1..1 << 31).contains(&width) && (1..1 << 16).contains(&height);
        Code::InvalidValue.unless(grid_fits, "a grid that is empty or too large")?;
        Code::InvalidValue.unless((1..=kernel.max_threads).contains(&threads), "a block that is empty or too large")?;
        let counts = self.counts.kernels.entry(kernel.name.clone()).or_default();
        self.tape.note(format_args!("launch {} on {width} x {height} x {threads} with {arguments:x?}", kernel.name))?;
        counts.launches += 1;
        if !self.tape.is_replay() {
            let before = counts.warp_instructions;
            self.machine.launch(kernel, shape, arguments, counts)?;
            counts.largest_launch = counts.largest_launch.max(counts.warp_instructions - before);
            let in_time = counts.largest_launch <= settings::get("STANDIN_WATCHDOG")?.unwrap_or(u64::MAX);
            Code::LaunchTimeout.unless(in_time, "a launch runs too long").map_err(|fault| fault.at(&kernel.name))?;
        }
        let ticket = self.order.enqueue(stream, self.machine.memory.take_touches());
        self.last_launch = Some(ticket.map_err(|fault| fault.at(&kernel.name))?);
        Ok(())
    }

    /// Appends a line in one write, so that several ranks can share the file.
    pub fn write_counts(&mut self) -> Result<()> {
        let Some(path) = settings::get::<PathBuf>("STANDIN_COUNTS")? else { return Ok(()) };
        self.counts.leaked_bytes = self.used_bytes() + self.pool.idle_bytes + self.pinned.bytes();
        let line = serde_json::to_string(&self.counts).unwrap() + "\n";
        let file = std::fs::File::options().create(true).append(true).open(&path);
        let written = file.and_then(|mut file| file.write_all(line.as_bytes()));
        written.map_err(|error| Code::Unknown.because(format!("cannot write {}: {error}", path.display())))
    }
}
