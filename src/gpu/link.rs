//! Joins a kernel and its imports into one WGSL module, and maps errors back to their files.
//!
//! Two things are added to plain WGSL. A line `#import topic` brings in `wgsl/topic.wgsl`, once.
//! A resource declared at the start of a line needs no `@group` or `@binding`: it is numbered
//! here and bound by name.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::GpuError;

const EMBEDDED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/wgsl_files.rs"));

/// The names of all embedded kernels, such as `gpu/copy`, in a fixed order.
pub(crate) fn kernel_names() -> impl Iterator<Item = &'static str> {
    EMBEDDED.iter().filter_map(|(path, _)| path.strip_prefix("kernels/")?.strip_suffix(".wgsl"))
}

/// Where WGSL files come from: a folder of edited files first, then the embedded ones.
#[derive(Default)]
pub(crate) struct Sources {
    overrides: Option<PathBuf>,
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
        kind.starts_with("texture_") || kind.starts_with("sampler")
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
        Ok(Self { overrides: Some(root) })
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
                let mut prefix = String::new();
                if let Some(topic) = code.strip_prefix("#import ") {
                    let path = format!("wgsl/{}.wgsl", topic.trim());
                    if !linked.files.contains(&path) {
                        texts.push(self.read(&path).map_err(|message| GpuError::Shader {
                            location: format!("{}:{line}", linked.files[file]),
                            message,
                        })?);
                        linked.files.push(path);
                    }
                    code = "";
                } else if is_resource(code) {
                    prefix = format!("@group(0) @binding({bindings}) ");
                    bindings += 1;
                }
                linked.origins.push(Origin { file, line, inserted: prefix.len() });
                linked.text.extend([&prefix, code, "\n"]);
            }
            file += 1;
        }
        let index = kernel_names().take_while(|known| *known != name).count();
        linked.text += &format!("const KERNEL_INDEX = {index}u;\n");
        Ok(linked)
    }
}

impl Linked {
    /// Parses and validates the module. An error names the file and line that it is in.
    pub fn compile(&self) -> Result<(naga::Module, naga::valid::ModuleInfo), GpuError> {
        use naga::valid::{Capabilities, ValidationFlags, Validator};
        let module = naga::front::wgsl::parse_str(&self.text).map_err(|error| {
            let labels = error.labels().map(|(_, label)| label).chain(error.notes());
            let parts = [error.message()].into_iter().chain(labels.filter(|text| !text.is_empty()));
            self.error(error.location(&self.text), parts.collect::<Vec<_>>().join(": "))
        })?;
        let mut validator = Validator::new(ValidationFlags::all(), Capabilities::default());
        let info = validator.validate(&module).map_err(|error| {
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
