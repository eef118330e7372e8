//! Joins a kernel and its imports into one WGSL module, and maps errors back to their files.
//!
//! Three things are added to plain WGSL. A line `#import topic` brings in `wgsl/topic.wgsl`, once,
//! and `#import topic if CAPABILITY else other` chooses by what the device can do.
//! A resource declared at the start of a line needs no `@group` or `@binding`: it is numbered
//! here and bound by name. And a `pub const` is one that the host has too; see `build.rs`.
//!
//! `naga_oil` has imports too, but does not number bindings.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::GpuError;

const EMBEDDED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/wgsl_files.rs"));

/// The names of all embedded kernels, such as `gpu/copy`, in a fixed order.
pub(crate) fn kernel_names() -> impl Iterator<Item = &'static str> {
    EMBEDDED.iter().filter_map(|(path, _)| path.strip_prefix("kernels/")?.strip_suffix(".wgsl"))
}

/// What differs between devices in ways that an `override` cannot express.
#[derive(Clone, Copy, Debug)]
pub(super) struct Capabilities {
    pub ray_queries: bool,
    /// wgpu's OpenGL back end cannot store to a format of two channels.
    pub rg_stores: bool,
    /// A subgroup has at least this many lanes, in the order of `local_invocation_index`; or zero.
    pub subgroups: u32,
}

/// Those of every WebGPU device.
impl Default for Capabilities {
    fn default() -> Self {
        Self { ray_queries: false, rg_stores: true, subgroups: 0 }
    }
}

impl Capabilities {
    /// The topic that the rest of an `#import` line names.
    fn topic(self, import: &str) -> Result<&str, String> {
        match import.split_whitespace().collect::<Vec<_>>()[..] {
            [topic] => Ok(topic),
            [topic, "if", capability, "else", other] => {
                let is_present = match capability {
                    "RAY_QUERIES" => self.ray_queries,
                    "RG_STORES" => self.rg_stores,
                    "SUBGROUPS_OF_4" => self.subgroups >= 4,
                    "SUBGROUPS_OF_8" => self.subgroups >= 8,
                    _ => return Err(format!("there is no capability {capability}")),
                };
                Ok(if is_present { topic } else { other })
            }
            _ => Err("expected `#import topic [if CAPABILITY else other]`".to_owned()),
        }
    }
}

/// Where WGSL files come from: a folder of edited files first, then the embedded ones.
#[derive(Clone, Default)]
pub(crate) struct Sources {
    overrides: Option<PathBuf>,
    capabilities: Capabilities,
}

/// One WGSL module, and the origin of each of its lines.
pub(crate) struct Linked {
    pub text: String,
    files: Vec<String>,
    origins: Vec<Origin>,
}

struct Origin {
    file: usize,
    line: usize,
    /// Characters that were put in front of the line.
    inserted: usize,
}

fn is_resource(line: &str) -> bool {
    let is_handle = |rest: &str| {
        let kind = rest.split_once(':').map_or("", |(_, kind)| kind.trim_start());
        ["texture_", "sampler", "acceleration_structure"].iter().any(|name| kind.starts_with(name))
    };
    line.starts_with("var<uniform")
        || line.starts_with("var<storage")
        || line.strip_prefix("var ").is_some_and(is_handle)
}

impl Sources {
    /// `folder` holds `kernels/` and `wgsl/`, or is the `kernels/` folder itself.
    pub fn new(folder: Option<&Path>) -> Result<Self, GpuError> {
        let Some(folder) = folder else {
            return Ok(Self::default());
        };
        let holds_sources =
            |root: &Path| root.join("kernels").is_dir() || root.join("wgsl").is_dir();
        let root = [folder.to_owned(), folder.join("..")]
            .into_iter()
            .find(|root| folder.is_dir() && holds_sources(root))
            .ok_or_else(|| GpuError::Shader {
                location: folder.display().to_string(),
                message: "expected a folder that holds kernels/ or wgsl/".to_owned(),
            })?;
        Ok(Self { overrides: Some(root), ..Self::default() })
    }

    /// The same files, linked for a device with `capabilities`.
    pub(super) fn with(&self, capabilities: Capabilities) -> Self {
        Self { capabilities, ..self.clone() }
    }

    pub(super) fn capabilities(&self) -> Capabilities {
        self.capabilities
    }

    fn read(&self, path: &str) -> Result<Cow<'static, str>, String> {
        if let Some(file) = self.overrides.as_ref().map(|root| root.join(path))
            && file.is_file()
        {
            return std::fs::read_to_string(&file)
                .map(|text| Cow::Owned(text.trim_start_matches('\u{feff}').to_owned()))
                .map_err(|error| format!("cannot read {}: {error}", file.display()));
        }
        let found = EMBEDDED.iter().find(|(name, _)| *name == path);
        found.map(|(_, text)| Cow::Borrowed(*text)).ok_or_else(|| format!("there is no {path}"))
    }

    /// Links `kernels/<name>.wgsl`.
    pub fn link(&self, name: &str) -> Result<Linked, GpuError> {
        let path = format!("kernels/{name}.wgsl");
        let text = (self.read(&path))
            .map_err(|message| GpuError::Shader { location: path.clone(), message })?;
        self.link_text(name, &text)
    }

    /// Links `text` as if it were the file of the kernel `name`.
    pub fn link_text(&self, name: &str, text: &str) -> Result<Linked, GpuError> {
        let files = vec![format!("kernels/{name}.wgsl")];
        let mut linked = Linked { text: String::new(), files, origins: Vec::new() };
        let mut texts = vec![Cow::Borrowed(text)];
        let mut bindings = 0;
        let mut file = 0;
        while let Some(text) = texts.get(file).cloned() {
            for (line, mut code) in (1..).zip(text.lines()) {
                let (mut prefix, mut inserted) = (String::new(), 0);
                if let Some(import) = code.strip_prefix("#import ") {
                    let failure = |message| GpuError::Shader {
                        location: format!("{}:{line}", linked.files[file]),
                        message,
                    };
                    let topic = self.capabilities.topic(import).map_err(failure)?;
                    let path = format!("wgsl/{topic}.wgsl");
                    if !linked.files.contains(&path) {
                        texts.push(self.read(&path).map_err(failure)?);
                        linked.files.push(path);
                    }
                    code = "";
                } else if code.starts_with("enable ") {
                    // WGSL wants these before all declarations.
                    linked.text.insert_str(0, &format!("{code}\n"));
                    linked.origins.insert(0, Origin { file, line, inserted: 0 });
                    continue;
                } else if let Some(constant) = code.strip_prefix("pub ") {
                    // Blanks in its place keep the columns of errors.
                    (prefix, code) = (" ".repeat("pub ".len()), constant);
                } else if is_resource(code) {
                    prefix = format!("@group(0) @binding({bindings}) ");
                    inserted = prefix.len();
                    bindings += 1;
                }
                linked.origins.push(Origin { file, line, inserted });
                linked.text.extend([&prefix, code, "\n"]);
            }
            file += 1;
        }
        let index = kernel_names().take_while(|known| *known != name).count();
        linked.text += &format!("const KERNEL_INDEX = {index}u;\n");
        Ok(linked)
    }
}

pub(super) fn validator() -> naga::valid::Validator {
    use naga::valid::{Capabilities, ValidationFlags, Validator};
    let allowed = Capabilities::default() | Capabilities::RAY_QUERY | Capabilities::SUBGROUP;
    Validator::new(ValidationFlags::all(), allowed)
}

impl Linked {
    /// Parses and validates the module. An error names the file and line that it is in.
    pub fn compile(&self) -> Result<(naga::Module, naga::valid::ModuleInfo), GpuError> {
        let module = naga::front::wgsl::parse_str(&self.text).map_err(|error| {
            let labels = error.labels().map(|(_, label)| label).chain(error.notes());
            let parts = [error.message()].into_iter().chain(labels.filter(|text| !text.is_empty()));
            self.error(error.location(&self.text), parts.collect::<Vec<_>>().join(": "))
        })?;
        let info = validator().validate(&module).map_err(|error| {
            let first: &dyn std::error::Error = error.as_inner();
            let causes = std::iter::successors(Some(first), |cause| cause.source());
            let message = causes.map(ToString::to_string).collect::<Vec<_>>().join(": ");
            // Spans run from the whole function down to the offending expression.
            self.error(error.spans().last().map(|(span, _)| span.location(&self.text)), message)
        })?;
        Ok((module, info))
    }

    pub(super) fn error(&self, at: Option<naga::SourceLocation>, message: String) -> GpuError {
        let place = at.and_then(|at| {
            let origin = self.origins.get(at.line_number as usize - 1)?;
            let column = (at.line_position as usize).saturating_sub(origin.inserted).max(1);
            Some(format!("{}:{}:{column}", self.files[origin.file], origin.line))
        });
        GpuError::Shader { location: place.unwrap_or_else(|| self.files[0].clone()), message }
    }
}
