//! Makes a program load the stand-in CUDA driver. `tests/standin/src/lib.rs` lists its settings.
#![allow(dead_code, reason = "each test program uses its own part of this module")]

use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::Command;

/// A folder in which the stand-in has the name of the real driver, `libcuda.so.1`.
pub fn library_folder() -> PathBuf {
    // Cargo builds the stand-in beside the test programs. That folder is on every test's library path, so the link
    // must not go there.
    let programs = std::env::current_exe().unwrap().with_file_name("");
    let folder = programs.join("standin-driver");
    std::fs::create_dir_all(&folder).unwrap();
    match std::os::unix::fs::symlink("../libstandin.so", folder.join("libcuda.so.1")) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => panic!("cannot link the stand-in: {error}"),
        _ => assert!(folder.join("libcuda.so.1").exists(), "the stand-in is not built in {}", programs.display()),
    }
    folder
}

/// Puts the stand-in ahead of any real driver. Ranks that `mpirun` starts on this machine inherit it.
pub fn on_standin(command: &mut Command) -> &mut Command {
    let inherited = std::env::var_os("LD_LIBRARY_PATH");
    let folders = std::iter::once(library_folder()).chain(inherited.iter().flat_map(std::env::split_paths));
    command.env("LD_LIBRARY_PATH", std::env::join_paths(folders).unwrap())
}
