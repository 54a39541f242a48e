//! Hands the crate its PTX and the sizes that it shares with the kernels.
//!
//! The PTX is the committed one, if that is current, or else compiled here when `MATCHMAKER_NVCC` names an `nvcc`.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use sha2::{Digest, Sha256};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const COMMITTED: &str = "kernels/generated/kernels.ptx";

fn main() {
    println!("cargo::rerun-if-changed=kernels");
    println!("cargo::rerun-if-env-changed=MATCHMAKER_NVCC");
    // The mark of a slow test is `#[cfg_attr(unoptimised, ignore = "slow")]`.
    println!("cargo::rustc-check-cfg=cfg(unoptimised)");
    if env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        println!("cargo::rustc-cfg=unoptimised");
    }
    // HDF5's property for file locks came with 1.10.7, but is not in 1.12.0.
    let has_hdf5 = |version| env::var_os(format!("DEP_HDF5_VERSION_{version}")).is_some();
    println!("cargo::rustc-check-cfg=cfg(hdf5_lock_property)");
    if has_hdf5("1_12_1") || (has_hdf5("1_10_7") && !has_hdf5("1_12_0")) {
        println!("cargo::rustc-cfg=hdf5_lock_property");
    }
    if let Err(error) = build() {
        println!("cargo::error={error}");
    }
}

fn build() -> Result<()> {
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set; build with Cargo")?);
    fs::write(out.join("sizes.rs"), sizes()?)?;
    match env::var_os("MATCHMAKER_NVCC").filter(|nvcc| !nvcc.is_empty()) {
        Some(nvcc) => compile(&nvcc, &out.join("kernels.ptx")),
        None => Ok(fs::write(out.join("kernels.ptx"), committed_ptx()?)?),
    }
}

fn sizes() -> Result<String> {
    let header = fs::read_to_string("kernels/sizes.cuh")?;
    let sizes = header.lines().filter_map(|line| line.strip_prefix("constexpr unsigned ")?.split_once(" = "));
    Ok(sizes.map(|(name, value)| format!("pub const {name}: usize = {value}\n")).collect())
}

fn committed_ptx() -> Result<String> {
    let mut sources = fs::read_dir("kernels")?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    sources.retain(|path| path.extension().is_some_and(|extension| extension == "cu" || extension == "cuh"));
    sources.sort();
    // scripts/ptx computes the same digest. Line endings are left out, since a checkout may change them.
    let mut digest = Sha256::new();
    for path in sources {
        digest.update(fs::read_to_string(path)?.replace('\r', ""));
    }
    let ptx = fs::read_to_string(COMMITTED).unwrap_or_default();
    if !ptx.contains(&format!("// Sources: {:x}", digest.finalize())) {
        let remedy = "run `scripts/ptx generate`, or set MATCHMAKER_NVCC=nvcc to compile them in this build";
        return Err(format!("{COMMITTED} was not made from the present sources in kernels/; {remedy}").into());
    }
    Ok(ptx)
}

/// For compute capability 7.5, the oldest that both CUDA 12 and CUDA 13 compile for.
fn compile(nvcc: &OsStr, ptx: &Path) -> Result<()> {
    let mut command = Command::new(nvcc);
    command.args(["--ptx", "-arch=compute_75", "--fmad=false", "--std=c++17", "kernels/kernels.cu", "-o"]).arg(ptx);
    let cannot_run = |error| format!("cannot run {}: {error}; correct or unset MATCHMAKER_NVCC", nvcc.display());
    let output = command.output().map_err(cannot_run)?;
    for line in String::from_utf8_lossy(&output.stderr).lines() {
        println!("cargo::warning={line}");
    }
    if !output.status.success() {
        return Err(format!("{} cannot compile the kernels; see its messages", nvcc.display()).into());
    }
    Ok(())
}
