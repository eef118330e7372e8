//! Embeds every WGSL file, so that adding a kernel needs no entry in a list, and copies out the
//! constants that they declare with `pub`, each of which is a line of Rust too.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn collect(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            collect(&path, found)?;
        } else if path.extension().is_some_and(|extension| extension == "wgsl") {
            found.push(path);
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let mut paths = Vec::new();
    for folder in ["kernels", "wgsl"] {
        println!("cargo::rerun-if-changed={folder}");
        collect(Path::new(folder), &mut paths)?;
    }
    paths.sort();
    let mut table = String::from("&[\n");
    let mut constants = String::new();
    for path in paths {
        let text = fs::read_to_string(&path)?;
        constants.extend(text.split_inclusive('\n').filter(|line| line.starts_with("pub const ")));
        let name = path.to_string_lossy().replace('\\', "/");
        table += &format!(
            "({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {name:?}))),\n"
        );
    }
    let out_dir = env::var_os("OUT_DIR").ok_or_else(|| io::Error::other("OUT_DIR is not set"))?;
    fs::write(Path::new(&out_dir).join("wgsl_constants.rs"), constants)?;
    fs::write(Path::new(&out_dir).join("wgsl_files.rs"), table + "]")
}
