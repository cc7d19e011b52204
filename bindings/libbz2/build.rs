//! Gives the shared library the name that programs ask for, and keeps it loaded.

fn main() {
    let is_apple = std::env::var("CARGO_CFG_TARGET_VENDOR").is_ok_and(|vendor| vendor == "apple");
    if std::env::var_os("CARGO_CFG_UNIX").is_some() && !is_apple {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libbz2.so.1.0");
        // A worker thread may still be on its way out when the host calls `dlclose`.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
