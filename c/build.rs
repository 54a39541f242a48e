fn main() {
    // It is never unloaded, since its threads may still be ending when the last finder has been destroyed.
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libmatchmaker.so.0,-z,nodelete");
    }
}
