//! The command line: one file per subcommand.

mod btf;
pub(crate) mod choices;
mod coded_film;
mod completions;
mod console;
mod doctor;
mod encode;
mod interrupt;
mod output;
mod profile;
mod progress;
mod render;
mod serve;
mod shared_args;
pub(crate) mod sinks;
mod y4m;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::gpu::{Gpu, GpuError, GpuOptions, Rays};
use crate::input_guard;

/// Any typed error of the layers below. Each one's message already names its cause.
pub(crate) type Failure = Box<dyn std::error::Error + Send + Sync>;

/// A failure that has been reported in another form than text.
#[derive(Debug, thiserror::Error)]
#[error("see the log")]
struct Logged;

#[derive(Parser)]
#[command(name = "lightwire", version, about)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    gpu: GpuArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Render a scene to a video or a still
    Render(Box<render::RenderArgs>),
    /// Encode Y4M video or raw pictures as H.264
    Encode(Box<encode::EncodeArgs>),
    /// Stream a scene live to browsers
    Serve(Box<serve::ServeArgs>),
    /// Time every kernel of a frame
    Profile(Box<profile::ProfileArgs>),
    /// Print a script that completes lightwire's arguments in a shell
    Completions(completions::CompletionsArgs),
    /// Score, compress and inspect measured materials
    #[command(subcommand)]
    Btf(btf::BtfCommand),
    /// Name the adapter in use, or say what to install; with --check, test it
    Doctor(doctor::DoctorArgs),
}

#[derive(Args)]
#[command(next_help_heading = "GPU")]
struct GpuArgs {
    /// The adapter's index or part of its name, as `lightwire doctor` lists them, or `hardware` for any real GPU
    #[arg(long, global = true, env = "LIGHTWIRE_ADAPTER")]
    adapter: Option<String>,
    /// Run the WGSL in DIR/kernels and DIR/wgsl in place of the embedded files
    #[arg(long, global = true, env = "LIGHTWIRE_KERNELS", value_name = "DIR")]
    kernels: Option<PathBuf>,
    /// What traces shadow rays and photons
    #[arg(long, global = true, env = "LIGHTWIRE_RAYS", value_parser = choices::one_of(choices::RAYS), default_value = "auto")]
    rays: Rays,
}

impl GpuArgs {
    fn options(&self) -> GpuOptions {
        GpuOptions {
            adapter: self.adapter.clone(),
            kernels: self.kernels.clone(),
            rays: self.rays,
            ..GpuOptions::default()
        }
    }

    fn open(&self) -> Result<Gpu, GpuError> {
        Gpu::open(&self.options())
    }

    /// Kernels are read when they are first needed. DIR may also be one of the two folders.
    fn note_inputs(&self) {
        for root in self.kernels.iter().flat_map(|folder| [folder.clone(), folder.join("..")]) {
            ["kernels", "wgsl"].iter().for_each(|folder| note_wgsl_in(&root.join(folder)));
        }
    }
}

fn note_wgsl_in(folder: &Path) {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            note_wgsl_in(&entry.path());
        } else if entry.path().extension().is_some_and(|extension| extension == "wgsl") {
            input_guard::note_input(&*entry.path());
        }
    }
}

/// A mistake in the arguments that their parser cannot see. It exits with status 2.
fn usage_error(message: impl std::fmt::Display) -> Failure {
    clap::Error::raw(clap::error::ErrorKind::ValueValidation, format!("{message}\n")).into()
}

/// Runs the command line. Not part of the library's interface.
pub fn main() -> ExitCode {
    run(std::env::args_os()).into()
}

/// Gives the exit status. The first of the `words` is the program's name.
pub(crate) fn run(words: impl IntoIterator<Item = std::ffi::OsString>) -> u8 {
    let CommandLine { command, gpu } = CommandLine::parse_from(words);
    crate::gpu::silence_caught_panics();
    input_guard::start();
    gpu.note_inputs();
    let outcome = match command {
        Command::Render(args) => render::run(&args, &gpu),
        Command::Encode(args) => encode::run(&args, &gpu),
        Command::Serve(args) => serve::run(&args, &gpu),
        Command::Profile(args) => profile::run(&args, &gpu),
        Command::Completions(args) => completions::run(&args),
        Command::Btf(command) => btf::run(&command, &gpu),
        Command::Doctor(args) => doctor::run(&args, &gpu),
    };
    match outcome.map_err(|failure| input_guard::check().map_or_else(usage_error, |()| failure)) {
        Ok(()) => 0,
        // A mistake that only shows once the arguments are taken together is still wrong usage.
        Err(failure) => match failure.downcast::<clap::Error>() {
            Ok(usage) => usage.exit(),
            Err(failure) if failure.is::<Logged>() => 1,
            Err(failure) => {
                console::say(format!("error: {failure}"));
                1
            }
        },
    }
}
