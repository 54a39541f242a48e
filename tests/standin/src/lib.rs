//! A stand-in for `libcuda.so` that interprets PTX, so that kernels can be run, checked and tuned with no GPU.
//!
//! `driver` is the CUDA driver API with its rules, `ptx` decodes a module, and `machine` runs a launch.
//!
//! It runs a warp at a
//! time, starts blocks in a random order, and picks another warp after each atomic, relaxed access or store to global
//! memory. A fault names the kernel, block, warp and instruction.
//!
//! | It refuses | In detail |
//! |---|---|
//! | Bad addresses | Out of bounds, misaligned, freed or uninitialised, in global and shared memory |
//! | Data races | Two accesses to a word, one a write, with no barrier between, unless both are relaxed or atomic. Lanes of one warp get no exemption |
//! | Bad synchronisation | A barrier that part of a block misses, a mask that is not exactly the lanes present, an endless loop |
//! | Misuse of the driver | No current context, another context's handle, a launch beyond the limits, two streams on the same memory with no event between, memory freed or a pinned buffer changed while in use. A download is garbage until the host has waited for it |
//! | Anything unknown | An instruction, directive or flag that it does not implement. That includes floating point whose bits the ISA leaves open (`.approx`, or no `.rn`), and stores of less than 32 bits |
//!
//! It does not model caches, weak ordering between relaxed accesses, or time. Its events all measure zero, and the program
//! shows no kernel times for it.
//!
//! | Variable | Default | Meaning |
//! |---|---|---|
//! | `STANDIN_DEVICES` | 1 | Number of devices |
//! | `STANDIN_MEMORY` | 2 GiB | Bytes of device memory for each context. The host needs six times what is used |
//! | `STANDIN_TAKEN`, `STANDIN_REFUSALS` | 0, 0 | Bytes that others hold, and allocations that it refuses before it grants one |
//! | `STANDIN_POOLS`, `STANDIN_CAPTURE` | true, false | Whether it has memory pools, and whether another thread is capturing a graph |
//! | `STANDIN_SHARED` | true | Whether all who retain a device get one context, as from a real driver. Tests in one process turn it off |
//! | `STANDIN_WATCHDOG` | | Warp instructions after which a launch times out |
//! | `STANDIN_SEED`, `STANDIN_RESIDENT_BLOCKS` | 0, 8 | Seed of the interleaving, and blocks that run at once |
//! | `STANDIN_COUNTS` | | A file to which each context appends its counts since the self-test, as a line of JSON |
//! | `STANDIN_PTX` | | A file of kernels that replace those of the same names |
//! | `STANDIN_RECORD` | | A file in which to store each allocation, copy and launch, and what each download returned. Under a launcher, rank r uses `FILE.r`. A second context on one file is refused |
//! | `STANDIN_REPLAY` | | Such a file, from which to serve the downloads. No kernel runs and no device memory is kept, so the run's time is the host's share. The PTX, the order of the calls, their sizes and each launch's shape and arguments must be as recorded; the bytes uploaded are not compared |
//! | `STANDIN_VERSION`, `STANDIN_CAPABILITY` | 12000, 80 | The driver version and compute capability that it reports |
//! | `STANDIN_FAIL` | | A driver function that fails, such as `cuLaunchKernel`, or `results` to corrupt downloads. With `@work` appended, only after the self-test |
//! | `STANDIN_FAIL_DEVICE` | all | The one device to which `STANDIN_FAIL` applies |
//! | `STANDIN_GARBLE`, `STANDIN_GARBAGE` | none, 165 | A download to overwrite, counted from 1 after the self-test, and the byte to do it with |
//! | `CUDA_VISIBLE_DEVICES` | | Only sets the devices' UUIDs |

mod counts;
mod driver;
mod fault;
mod machine;
mod ptx;
mod settings;

pub use counts::{Counts, KernelCounts};
pub use driver::api::*;
