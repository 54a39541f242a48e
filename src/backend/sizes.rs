//! The constants of `kernels/sizes.cuh`.

include!(concat!(env!("OUT_DIR"), "/sizes.rs"));
