//! The one place that touches the file system. It reads regular files and nothing else.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::error::{Problem, invalid};
use super::{limits, text};
use crate::input_guard;

pub(super) fn read(path: &Path) -> Result<Vec<u8>, Problem> {
    input_guard::note_input(path);
    // Asked before opening, because opening a pipe would wait for a writer.
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        let kind = if metadata.is_dir() { "a folder" } else { "a device, pipe or socket" };
        return Err(invalid!("it is {kind}, not a regular file"));
    }
    limits::FILE_BYTES.check(metadata.len())?;
    let mut bytes = limits::reserve(metadata.len() as usize)?;
    // Some kernel files claim to be empty and never end.
    File::open(path)?.take(metadata.len()).read_to_end(&mut bytes)?;
    if bytes.starts_with(b"version https://git-lfs") {
        return Err(invalid!("it is only a Git LFS pointer; `git lfs pull` fetches the file"));
    }
    Ok(bytes)
}

pub(super) fn read_text(path: &Path) -> Result<String, Problem> {
    text::decode(&read(path)?)
}

/// Finds the file that `owner` calls `name`, allowing for the habits of other machines: backslashes,
/// the wrong letter case, and folders that did not come along.
pub(super) fn find(owner: &Path, name: &str) -> Result<PathBuf, Problem> {
    let folder = owner.parent().unwrap_or(Path::new(""));
    let local = name.strip_prefix("file://").unwrap_or(name);
    if local.contains("://") && local.find(':') != Some(1) {
        return Err(invalid!("`{name}` is a URL, and only local files are read"));
    }
    if local.contains(text::UNREADABLE) {
        return Err(invalid!("the name `{name}` is not UTF-8; {}", text::SAVE_AS_UTF_8));
    }
    search(folder, local)
        // A texture belongs to its model even if this scene has no use for it.
        .inspect(|path| input_guard::note_input(&**path))
        .ok_or_else(|| invalid!("cannot find `{name}`"))
}

fn search(folder: &Path, name: &str) -> Option<PathBuf> {
    let name = name.replace('\\', "/");
    // On Windows, merely looking at `//host/share` would connect to that host.
    if !name.is_empty() && !name.starts_with("//") && folder.join(&name).exists() {
        return Some(folder.join(&name));
    }
    let parts: Vec<&str> = name.split('/').filter(|part| !["", "."].contains(part)).collect();
    let file = *parts.last()?;
    let tails = (parts.len().saturating_sub(16)..parts.len()).map(|start| parts[start..].to_vec());
    let usual_places = [vec!["textures", file], vec!["..", "textures", file]];
    tails.chain(usual_places).find_map(|parts| follow_loosely(folder, &parts))
}

fn follow_loosely(folder: &Path, parts: &[&str]) -> Option<PathBuf> {
    // macOS stores an accent apart from its letter.
    let fold = |name: &str| name.nfc().collect::<String>().to_lowercase();
    let mut path = folder.to_owned();
    for part in parts {
        // On Windows, pushing a drive letter would replace the path.
        if part.contains(':') {
            return None;
        }
        if path.join(part).exists() {
            path.push(part);
            continue;
        }
        let wanted = fold(part);
        let is_wanted = |name: &OsString| fold(&name.to_string_lossy()) == wanted;
        let entries = fs::read_dir(path.join(".")).ok()?.flatten().map(|entry| entry.file_name());
        path.push(entries.filter(is_wanted).min()?);
    }
    path.is_file().then_some(path)
}

/// In lower case, and empty if there is none.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
