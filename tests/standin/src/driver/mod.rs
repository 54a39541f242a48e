//! The part of the CUDA driver API that the program uses.

pub mod api;
mod calls;
mod context;
mod order;
mod peers;
mod pool;
mod tape;
mod transfer;
