//! Embeds what is compiled together with a user's policy, so that this works without the checkout.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Each with its place among the embedded files.
const SOURCES: [(&str, &str); 6] = [
    ("../../kmod/abi/src", "litmus_abi"),
    ("../../kmod/policy/src", "litmus_policy"),
    ("../analysis/src/arrivals.rs", "litmus_analysis/arrivals.rs"),
    ("../analysis/src/random.rs", "litmus_analysis/random.rs"),
    ("../analysis/src/time.rs", "litmus_analysis/time.rs"),
    ("src/machine", "litmus_sim/machine"),
];

fn main() -> io::Result<()> {
    // Set only where the embedded files are compiled.
    println!("cargo::rustc-check-cfg=cfg(before_rust_1_88)");
    let mut rows = String::new();
    for (source, place) in SOURCES {
        println!("cargo::rerun-if-changed={source}");
        embed(source.as_ref(), place.as_ref(), &mut rows)?;
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets it"));
    fs::write(out.join("sources.rs"), format!("&[{rows}]"))
}

fn embed(source: &Path, place: &Path, rows: &mut String) -> io::Result<()> {
    if source.is_dir() {
        let names = fs::read_dir(source)?.map(|entry| Ok(entry?.file_name()));
        let mut names = names.collect::<io::Result<Vec<_>>>()?;
        names.sort();
        for name in names {
            embed(&source.join(&name), &place.join(&name), rows)?;
        }
    } else if source.is_file() && source.extension().is_some_and(|it| it == "rs") {
        // Cargo keeps these rows when the checkout moves, so they hold no absolute path.
        let source = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {source:?})");
        writeln!(rows, "({place:?}, include_str!({source})),").expect("a string has room");
    }
    Ok(())
}
