//! `GET /pick`, and a viewer's picks in its own view.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::{Query, State};
use axum::response::Response;
use glam::DVec2;
use tokio::sync::{Mutex, Semaphore};

use super::control::{blocking, json_response};
use super::pacer::Pacer;
use super::placement::Device;
use super::protocol::Picked;
use super::refusal::Refusal;
use super::room::Room;
use super::routes::Site;
use super::view_query::{Parameters, ViewQuery};

const PICKS_PER_SECOND: u32 = 60;
const MAX_UNDER_WAY: usize = 16;

/// Picks share the viewers' device. They go one at a time, so that none pile up before a frame.
pub(super) struct PickQueue {
    pacer: Pacer,
    places: Semaphore,
    turn: Mutex<()>,
}

impl Default for PickQueue {
    fn default() -> Self {
        let pacer = Pacer::new("picks", PICKS_PER_SECOND);
        Self { pacer, places: Semaphore::new(MAX_UNDER_WAY), turn: Mutex::default() }
    }
}

pub(super) async fn pick(room: &Arc<Room>, view: ViewQuery, at: DVec2) -> Result<Picked, Refusal> {
    if let Some((key, value)) =
        ["x", "y"].into_iter().zip(at.to_array()).find(|it| !(0.0..=1.0).contains(&it.1))
    {
        return Err(Refusal::Message(format!("`{key}` must be from 0 to 1, not {value}")));
    }
    let PickQueue { pacer, places, turn } = &room.picks;
    pacer.await_turn().await?;
    let busy = |_| Refusal::Busy(format!("{MAX_UNDER_WAY} picks are under way already"));
    let _place = places.try_acquire().map_err(busy)?;
    let _turn = turn.lock().await;
    blocking(room, move |room| {
        let stage = room.slot.stage(Device::Main);
        let stage = stage.ok_or(Refusal::Failed("the GPU was lost".to_owned()))?;
        Ok(stage.pick(&view.camera, view.seconds, view.size, at.as_vec2())?.into())
    })
    .await
}

pub(super) async fn answer(
    State(Site { room, .. }): State<Site>,
    Query(query): Query<BTreeMap<String, String>>,
) -> Result<Response, Refusal> {
    let query = Parameters(query);
    let share = |key: &str| {
        let missing = || Refusal::Message(format!("`{key}` is missing; it runs from 0 to 1"));
        query.numbers(key)?.map(|[share]| share).ok_or_else(missing)
    };
    let outcome = async {
        pick(&room, query.view(&room, &["x", "y"])?, DVec2::new(share("x")?, share("y")?)).await
    };
    Ok(json_response(&outcome.await.map_err(|why| room.refuse(why))?))
}
