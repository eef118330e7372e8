//! The one place that touches the file system. It reads regular files and nothing else.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::error::{Problem, invalid};
use super::limits;

pub(super) fn read(path: &Path) -> Result<Vec<u8>, Problem> {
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
    Ok(bytes)
}

/// Finds the file that `owner` calls `name`, allowing for the habits of other machines:
/// backslashes, the wrong letter case, and folders that did not come along.
pub(super) fn find(owner: &Path, name: &str) -> Result<PathBuf, Problem> {
    let folder = owner.parent().unwrap_or(Path::new(""));
    let slashed = name.replace('\\', "/");
    let local = slashed.strip_prefix("file://").unwrap_or(&slashed);
    if local.contains("://") && local.find(':') != Some(1) {
        return Err(invalid!("`{name}` is a URL, and only local files are read"));
    }
    // On Windows, merely looking at `//host/share` would connect to that host.
    if !local.starts_with("//") && folder.join(local).exists() {
        return Ok(folder.join(local));
    }

    let parts: Vec<&str> = local.split('/').filter(|part| !["", "."].contains(part)).collect();
    let tails = (parts.len().saturating_sub(16)..parts.len()).map(|start| parts[start..].to_vec());
    let usual_places = parts
        .last()
        .into_iter()
        .flat_map(|&file| [vec!["textures", file], vec!["..", "textures", file]]);
    (tails.chain(usual_places).find_map(|parts| follow_ignoring_case(folder, &parts)))
        .ok_or_else(|| invalid!("cannot find `{name}`"))
}

fn follow_ignoring_case(folder: &Path, parts: &[&str]) -> Option<PathBuf> {
    let mut path = folder.to_owned();
    for part in parts {
        if part.contains(':') {
            return None;
        }
        if path.join(part).exists() {
            path.push(part);
            continue;
        }
        let wanted = part.to_lowercase();
        let entries = fs::read_dir(path.join(".")).ok()?.flatten().map(|entry| entry.file_name());
        path.push(entries.filter(|name| name.to_string_lossy().to_lowercase() == wanted).min()?);
    }
    path.is_file().then_some(path)
}

/// In lower case, and empty if there is none.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
