//! Tests of loading, from files on disk to scene data.

mod shared;

use std::path::{Path, PathBuf};

fn shared(path: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path);
    assert!(path.exists(), "this test needs {}", path.display());
    path
}
