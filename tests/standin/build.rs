fn main() {
    // Under the driver's name, a copy loaded by its path also answers a later search for `libcuda.so.1`.
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libcuda.so.1");
    }
}
