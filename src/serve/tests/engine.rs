//! The engine on a real device, stepped by hand.

use std::sync::Arc;

use futures_util::FutureExt;
use glam::Vec3;

use crate::scene::{Material, Mesh, SceneBuilder};
use crate::serve::ServerSettings;
use crate::serve::engine::Engine;
use crate::serve::protocol::{ClientMessage, Format, FrameHeader, Size, ViewChange};
use crate::serve::room::{Condition, Room};
use crate::serve::seat::{Audience, Delivery, Guest};
use crate::{Camera, GpuOptions, Indirect, Lighting, Patch, StreamSettings};

fn start(indirect: Indirect) -> (Arc<Room>, Engine, Guest) {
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
    };
    let room = Arc::new(Room::new(builder.build_unstaged().unwrap(), settings));
    let view = ViewChange { size: Some(Size([64, 48])), ..ViewChange::default() };
    let guest = room.admit(Audience::Live(Format::H264), &view).unwrap();
    (Arc::clone(&room), Engine::new(room).unwrap(), guest)
}

fn next_delivery(engine: &mut Engine, guest: &mut Guest) -> Delivery {
    for _ in 0..10 {
        std::thread::sleep(engine.step());
        if let Some(delivery) = guest.receive().now_or_never() {
            return delivery;
        }
    }
    panic!("the engine delivers nothing");
}

fn next_frame(engine: &mut Engine, guest: &mut Guest) -> FrameHeader {
    match next_delivery(engine, guest) {
        Delivery::Frame(frame) => {
            guest.acknowledge(frame.header.frame).unwrap();
            frame.header
        }
        Delivery::Notice(notice) => panic!("{notice}"),
        Delivery::Assets(_) | Delivery::Pick(..) => panic!("nothing asked for that"),
        Delivery::Dismissal(refusal) => panic!("{refusal}"),
    }
}

#[test]
fn a_viewer_outlasts_the_loss_of_the_device() {
    let (room, mut engine, mut guest) = start(Indirect::Off);
    next_frame(&mut engine, &mut guest);
    let mut patch = Patch::default();
    patch.material("material").color = Some(Vec3::X);
    room.slot.apply(&patch).unwrap();
    room.slot.stage().unwrap().gpu().lose_device();
    assert!(matches!(next_delivery(&mut engine, &mut guest), Delivery::Notice(_)));
    assert_eq!(room.condition(), Condition::Recovering);
    patch.material("material").roughness = Some(0.9);
    patch.material("material").color = None;
    room.slot.apply(&patch).unwrap();

    let frame = next_frame(&mut engine, &mut guest);
    assert!(frame.frame == 1 && frame.key && frame.stream.is_some() && frame.revision == Some(2));
    let material = &room.slot.stage().unwrap().properties(0.0).materials["material"];
    assert_eq!((material.color, material.roughness), (Some(Vec3::X), Some(0.9)));
    assert_eq!(room.condition(), Condition::Ready);
    assert!(room.metrics.report(1, 1).to_string().contains("\nlightwire_device_losses_total 1\n"));
}

#[test]
fn the_most_extreme_cameras_that_pass_do_no_harm() {
    let (_, mut engine, mut guest) = start(Indirect::Cache);
    for (position, target, fov_y) in [
        ("1e15,-1e15,1e15", "0,0,0", 0.001),
        ("0,0,0", "1e-150,0,0", 179.0),
        ("0,1,0", "0,-1e15,0", 0.001),
        ("1,1,1", "1,0,1", 179.0),
        ("2,2,4", "0,0,0", 50.0),
    ] {
        let text = format!(
            r#"{{"type":"view","camera":{{"position":[{position}],"target":[{target}],"up":[0,0,0],"fov_y":{fov_y}}}}}"#
        );
        let Ok(ClientMessage::View(change)) = ClientMessage::parse(&text) else { panic!("{text}") };
        guest.change_view(&change);
        next_frame(&mut engine, &mut guest);
    }
    let last = (0..100).map(|_| next_frame(&mut engine, &mut guest)).find(|frame| frame.settled);
    assert!((0.01..1.0).contains(&last.unwrap().stats.unwrap().mean_threshold));
}
