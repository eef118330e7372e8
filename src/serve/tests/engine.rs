//! The engine on a real device, stepped by hand.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use glam::Vec3;

use crate::scene::{Material, Mesh, SceneBuilder};
use crate::serve::ServerSettings;
use crate::serve::devices::placement::Device;
use crate::serve::engine::Engine;
use crate::serve::state::server_state::{Readiness, ServerState};
use crate::serve::state::session::{Outgoing, SessionKind};
use crate::serve::state::session_handle::SessionHandle;
use crate::serve::wire::protocol::{ClientMessage, FrameHeader, Size, VideoFormat, ViewChange};
use crate::{Camera, GpuOptions, Indirect, Lighting, Patch, StreamSettings};

fn start(indirect: Indirect) -> (Arc<ServerState>, Engine, SessionHandle) {
    let mut builder = SceneBuilder::default();
    let material = builder.material(Material::default());
    builder.mesh(Mesh::cuboid(Vec3::NEG_ONE, Vec3::ONE), material);
    builder.sky(Vec3::splat(0.5));
    builder.camera(Camera::new([2.0, 2.0, 4.0], [0.0; 3], 50.0));
    let settings = ServerSettings {
        layered: false,
        control: true,
        title: String::new(),
        gpu: GpuOptions::default(),
        lighting: Lighting { indirect, shadows: false, anchors: Some(64) },
        stream: StreamSettings::new(64, 48),
        qp: 26,
        max_bitrate: 1_000_000,
        max_viewers: 1,
        broadcast: None,
        max_spectators: 0,
    };
    let shared = Arc::new(ServerState::new(builder.build_unstaged().unwrap(), settings));
    let view = ViewChange { size: Some(Size([64, 48])), ..ViewChange::default() };
    let handle =
        SessionHandle::admit(&shared, SessionKind::Live(VideoFormat::H264), &view).unwrap();
    (Arc::clone(&shared), Engine::new(shared).unwrap(), handle)
}

/// Runs the engine until it has something for the viewer.
fn next_delivery(engine: &mut Engine, handle: &mut SessionHandle) -> Outgoing {
    let deadline = Instant::now() + Duration::from_secs(240);
    while Instant::now() < deadline {
        if let Some(outgoing) = handle.receive().now_or_never() {
            return outgoing;
        }
        engine.step();
        std::thread::sleep(Duration::from_millis(2));
    }
    panic!("the engine delivers nothing");
}

fn next_frame(engine: &mut Engine, handle: &mut SessionHandle) -> FrameHeader {
    match next_delivery(engine, handle) {
        Outgoing::Frame(frame) => {
            handle.acknowledge(frame.header.frame).unwrap();
            frame.header
        }
        Outgoing::Notice(notice) => panic!("{notice}"),
        Outgoing::Close(refusal) => panic!("{refusal}"),
        _ => panic!("nothing asked for that"),
    }
}

fn until_settled(engine: &mut Engine, handle: &mut SessionHandle) -> FrameHeader {
    (0..200).map(|_| next_frame(engine, handle)).find(|frame| frame.settled).unwrap()
}

fn stop(shared: &ServerState, engine: Engine) {
    shared.close();
    engine.run();
}

#[test]
fn a_viewer_and_the_patches_outlast_the_loss_of_the_device() {
    let (shared, mut engine, mut handle) = start(Indirect::Off);
    let mut patch = Patch::default();
    patch.material("material").color = Some(Vec3::X);
    shared.slot.apply(|_| Ok(patch.clone())).unwrap();
    let last = until_settled(&mut engine, &mut handle);
    shared.slot.stage(Device::Main).unwrap().gpu().lose_device();
    assert!(matches!(next_delivery(&mut engine, &mut handle), Outgoing::Notice(_)));
    assert_eq!(shared.readiness(), Readiness::Recovering);
    patch.material("material").roughness = Some(0.9);
    patch.material("material").color = None;
    shared.slot.apply(|_| Ok(patch.clone())).unwrap();

    let frame = next_frame(&mut engine, &mut handle);
    assert_eq!((frame.frame, frame.revision), (last.frame + 1, Some(2)));
    assert!(frame.key && frame.stream.is_some());
    let material = &shared.slot.stage(Device::Main).unwrap().properties(0.0).materials["material"];
    assert_eq!((material.color, material.roughness), (Some(Vec3::X), Some(0.9)));
    assert_eq!(shared.readiness(), Readiness::Ready);
    let report = shared.metrics.report([1, 1, 0]).to_string();
    assert!(report.contains("\nlightwire_device_losses_total 1\n"));
    stop(&shared, engine);
}

#[test]
fn the_most_extreme_cameras_that_pass_do_no_harm() {
    let (shared, mut engine, mut handle) = start(Indirect::Cache);
    for (input, (position, target, fov_y)) in (1..).zip([
        ("1e15,-1e15,1e15", "0,0,0", 0.001),
        ("0,0,0", "1e-150,0,0", 179.0),
        ("0,1,0", "0,-1e15,0", 0.001),
        ("1,1,1", "1,0,1", 179.0),
        ("2,2,4", "0,0,0", 50.0),
    ]) {
        let text = format!(
            r#"{{"type":"view","input":{input},"camera":{{"position":[{position}],"target":[{target}],"up":[0,0,0],"fov_y":{fov_y}}}}}"#
        );
        let Ok(ClientMessage::View(change)) = ClientMessage::parse(&text) else { panic!("{text}") };
        handle.change_view(&change);
        while next_frame(&mut engine, &mut handle).input != input {}
    }
    let last = until_settled(&mut engine, &mut handle);
    assert!((0.01..1.0).contains(&last.stats.unwrap().mean_threshold));
    stop(&shared, engine);
}
