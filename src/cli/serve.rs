//! `lightwire serve`: a scene, live in a browser.

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

use super::shared_args::{CodingArgs, SceneArgs, parse_bitrate, parse_size};
use super::{Failure, GpuArgs, Logged, console, interrupt};
use crate::Rate;
use crate::serve::{
    self, Access, DRAIN_TIMEOUT, MAX_SIDE, Server, ServerSettings, parse_address, parse_host,
    parse_origin, parse_token,
};

const SIGNAL_CHECK: Duration = Duration::from_millis(100);
/// How long the devices may take to close. Work that takes longer is of use to nobody by then.
const ENGINE_TIMEOUT: Duration = Duration::from_secs(1);
// The docs promise five seconds from the signal to the end.
const _: () = assert!(
    SIGNAL_CHECK.as_millis() + DRAIN_TIMEOUT.as_millis() + ENGINE_TIMEOUT.as_millis() < 5000
);

#[derive(clap::Args)]
pub(super) struct ServeArgs {
    /// The address and port; any address but loopback needs a token
    #[arg(long, default_value = "127.0.0.1:8080", value_name = "ADDRESS:PORT", value_parser = parse_address)]
    listen: SocketAddr,
    /// The secret that viewers must give [default: none on loopback, otherwise generated]
    #[arg(long, env = "LIGHTWIRE_TOKEN", hide_env_values = true, value_parser = parse_token)]
    token: Option<String>,
    /// A name that viewers reach this server by, such as a proxy's; may be repeated
    #[arg(long, value_name = "NAME", value_parser = parse_host)]
    allow_host: Vec<String>,
    #[arg(
        help = "A site whose pages may embed or frame this server, such as https://shop.example.com; may be repeated"
    )]
    #[arg(long, value_name = "ORIGIN", value_parser = parse_origin)]
    allow_origin: Vec<String>,
    /// Let whoever has the control token read and change the scene, at /scene
    #[arg(long)]
    control: bool,
    /// The secret that changes the scene with --control [default: generated]
    #[arg(long, value_name = "TOKEN", env = "LIGHTWIRE_CONTROL_TOKEN", hide_env_values = true, value_parser = parse_token)]
    control_token: Option<String>,
    /// The form of the log on standard error; LIGHTWIRE_LOG sets its level
    #[arg(long, value_enum, default_value = "text", value_name = "FORMAT")]
    log: LogFormat,
    /// Let browsers with WebGPU light part of the picture, which saves bits but sends them the model
    #[arg(long)]
    layered: bool,
    /// Render the scene's camera once at this size, for all who open /broadcast or /broadcast.mp4
    #[arg(long, value_name = "WxH", value_parser = parse_broadcast_size)]
    broadcast: Option<[u32; 2]>,
    /// How many may watch the broadcast at once
    #[arg(long, default_value_t = ServerSettings::SPECTATORS, value_name = "N", value_parser = clap::value_parser!(u16).range(1..), help_heading = "Limits")]
    max_spectators: u16,
    /// How many viewers may watch at once
    #[arg(long, default_value_t = ServerSettings::VIEWERS, value_name = "N", value_parser = clap::value_parser!(u16).range(1..), help_heading = "Limits")]
    max_viewers: u16,
    /// No viewer's picture has more pixels than this
    #[arg(long, default_value = "1920x1080", value_name = "WxH", value_parser = parse_max_size, help_heading = "Limits")]
    max_size: [u32; 2],
    /// No viewer's stream has a higher bit rate than this
    #[arg(long, default_value = "20M", value_name = "RATE", value_parser = parse_bitrate, help_heading = "Limits")]
    max_bitrate: u32,
    /// The quantiser of a moving view while its link allows it, from 0 (finest) to 51
    #[arg(long, default_value_t = Rate::DEFAULT_QP, value_name = "N", value_parser = clap::value_parser!(u8).range(0..=51), help_heading = "Encoding")]
    qp: u8,
    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    coding: CodingArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

fn parse_max_size(text: &str) -> Result<[u32; 2], String> {
    let size = parse_size(text)?;
    size.iter().all(|&side| side >= 16).then_some(size).ok_or("the least is 16x16".to_owned())
}

fn parse_broadcast_size(text: &str) -> Result<[u32; 2], String> {
    let size = parse_size(text)?;
    let fits = size.iter().all(|side| side % 2 == 0 && (16..=MAX_SIDE).contains(side));
    fits.then_some(size).ok_or(format!("both sides must be even, and from 16 to {MAX_SIDE}"))
}

fn start_log(format: LogFormat) {
    let filter = std::env::var("LIGHTWIRE_LOG").ok().and_then(|text| text.parse().ok());
    let filter =
        filter.unwrap_or_else(|| Targets::new().with_target("lightwire", LevelFilter::INFO));
    let log = tracing_subscriber::fmt::layer()
        .with_target(false)
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    let log = match format {
        LogFormat::Text => log.with_ansi(std::io::stderr().is_terminal()).boxed(),
        LogFormat::Json => log.json().flatten_event(true).with_span_list(false).boxed(),
    };
    tracing_subscriber::registry().with(log).with(filter).init();
}

impl ServeArgs {
    /// In one piece, so that a program that has read the link has the control token too.
    fn links(&self, access: &Access) -> String {
        // The operator's own token stays out of whatever collects the output.
        let is_for_people = std::io::stdout().is_terminal();
        let mut lines = vec![access.link(self.token.is_none() || is_for_people)];
        if let Some(token) = access.control_token().filter(|_| self.control_token.is_none()) {
            lines.push(format!("control token: {token}"));
        }
        if self.broadcast.is_some() && is_for_people {
            let link = access.link(true);
            let (root, token) = link.split_at(link.find('#').unwrap_or(link.len()));
            lines.push(format!("for spectators: {root}broadcast{token}"));
        }
        if let Some(name) = self.allow_host.first().filter(|_| is_for_people) {
            let link = access.link_to(&format!("https://{name}"), true);
            lines.push(format!("through a proxy with TLS: {link}"));
        }
        lines.join("\n")
    }

    fn settings(&self, gpu: &GpuArgs) -> ServerSettings {
        // Only the file's name: viewers have no business with the server's folders.
        let name = self.scene.scene.as_ref().and_then(|path| path.file_name());
        ServerSettings {
            title: name.map_or("Built-in scene".into(), |name| name.to_string_lossy().into()),
            gpu: gpu.options(),
            lighting: self.scene.lighting(),
            stream: self.coding.settings(self.max_size),
            qp: self.qp,
            max_bitrate: self.max_bitrate,
            max_viewers: self.max_viewers.into(),
            broadcast: self.broadcast,
            max_spectators: self.max_spectators.into(),
            layered: self.layered,
            control: self.control,
        }
    }
}

pub(super) fn run(args: &ServeArgs, gpu: &GpuArgs) -> Result<(), Failure> {
    start_log(args.log);
    serve(args, gpu).map_err(|failure| match args.log {
        LogFormat::Text => failure,
        LogFormat::Json => {
            tracing::error!("{failure}");
            Logged.into()
        }
    })
}

fn serve(args: &ServeArgs, gpu: &GpuArgs) -> Result<(), Failure> {
    let is_starting = interrupt::exit_at_once()?;
    let listener = serve::listen(args.listen)?;
    let address = listener.local_addr()?;
    let mut access = Access::new(address, args.token.clone(), args.allow_host.clone())?
        .with_origins(args.allow_origin.clone());
    if args.control {
        access = access.with_control(args.control_token.clone())?;
    } else if args.control_token.is_some() {
        tracing::warn!("a control token is set, but has no effect without --control");
    }
    let scene = args.scene.load()?;
    scene.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    tracing::info!(%address, "lighting the scene and compiling kernels");
    let server = Server::new(scene, args.settings(gpu))?;

    let stop = interrupt::stop_flag()?;
    is_starting.store(false, Ordering::Relaxed);
    let stopped = async move {
        while !stop.load(Ordering::Relaxed) {
            tokio::time::sleep(SIGNAL_CHECK).await;
        }
    };
    if let Err(error) = console::print(args.links(&access)) {
        tracing::warn!(%error, "cannot print the link");
    }
    let runtime = serve::runtime()?;
    let outcome = runtime.block_on(server.run(listener, access, stopped));
    runtime.shutdown_timeout(ENGINE_TIMEOUT);
    outcome?;
    // Threads may still be inside the driver, whose exit handlers would wait for them or crash them.
    signal_hook::low_level::exit(0)
}
