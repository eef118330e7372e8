//! Builds `nvenc_stand_in.c` as NVIDIA's two libraries, in a folder of its own.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

const SOURCE: &str = include_str!("nvenc_stand_in.c");

fn output_of(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// The folder of NVIDIA's header, which ships with the bindings that were made from it.
fn headers() -> PathBuf {
    let metadata = output_of(
        Command::new(env!("CARGO"))
            .args(["metadata", "--offline", "--format-version=1", "--filter-platform=host-tuple"])
            .current_dir(env!("CARGO_MANIFEST_DIR")),
    );
    let metadata: serde_json::Value = serde_json::from_slice(&metadata).unwrap();
    let packages = metadata["packages"].as_array().unwrap();
    let bindings = packages.iter().find(|package| package["name"] == "moq-nvenc").unwrap();
    Path::new(bindings["manifest_path"].as_str().unwrap()).with_file_name("src/sys/headers")
}

pub struct StandIn(tempfile::TempDir);

impl StandIn {
    /// `faults` are macros that the C file lists, such as `SLOTS=0`.
    pub fn build(faults: &[&str]) -> Self {
        static HEADERS: OnceLock<PathBuf> = OnceLock::new();
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("stand_in.c"), SOURCE).unwrap();
        output_of(
            Command::new("cc")
                .args(["-shared", "-fPIC", "stand_in.c", "-o", "libnvidia-encode.so.1", "-I"])
                .arg(HEADERS.get_or_init(headers))
                .arg(format!("-DLOG={:?}", folder.path().join("log")))
                .args(faults.iter().map(|fault| format!("-D{fault}")))
                .current_dir(&folder),
        );
        let cuda = folder.path().join("libcuda.so.1");
        std::os::unix::fs::symlink("libnvidia-encode.so.1", cuda).unwrap();
        Self(folder)
    }

    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    /// What follows `word` on each line of the log that starts with it. No rule may be broken.
    pub fn logged(&self, word: &str) -> Vec<String> {
        let log = std::fs::read_to_string(self.folder().join("log")).unwrap();
        assert!(!log.contains("violation"), "{log}");
        log.lines().filter_map(|line| Some(line.strip_prefix(word)?.trim().to_owned())).collect()
    }
}
