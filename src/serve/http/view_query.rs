//! The view that the query of `/still.png` or `/pick` asks for.

use std::collections::BTreeMap;

use crate::scene::suggest;
use crate::serve::state::server_state::ServerState;
use crate::serve::wire::protocol::{CheckedCamera, Size, WireCamera};
use crate::serve::wire::refusal::Refusal;
use crate::{Camera, Projection};

const KEYS: [&str; 11] = [
    "size",
    "position",
    "target",
    "up",
    "fov_y",
    "height",
    "near",
    "aperture",
    "focus_distance",
    "time",
    "token",
];
const DEFAULT_SIZE: [u32; 2] = [1280, 720];

pub(crate) struct Parameters(pub BTreeMap<String, String>);

#[derive(Clone, Copy)]
pub(crate) struct ViewQuery {
    pub camera: Camera,
    pub seconds: f64,
    pub size: [u32; 2],
}

/// A rolled camera keeps its `up`. That of an upright one may lean with its pitch, as a model's does,
/// and would roll any other view.
fn up_elsewhere(own: &Camera) -> [f64; 3] {
    let upright = Camera::new(own.position, own.target, own.fov_y);
    if own.basis().right.abs_diff_eq(upright.basis().right, 1e-3) { upright.up } else { own.up }
}

impl Parameters {
    /// A parameter of `N` numbers with commas between them, if it is there.
    pub fn numbers<const N: usize>(&self, key: &str) -> Result<Option<[f64; N]>, Refusal> {
        let parse = |text: &String| {
            let number = |it: &str| it.trim().parse().ok().filter(|it: &f64| it.is_finite());
            let numbers: Option<Vec<f64>> = text.split(',').map(number).collect();
            numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| {
                let expected = if N == 1 { "a number" } else { "three numbers, as in 0,1.5,4" };
                Refusal::Message(format!("`{key}` must be {expected}, not `{text}`"))
            })
        };
        self.0.get(key).map(parse).transpose()
    }

    /// `others` are the keys that the route takes beside those of a view.
    pub fn view(&self, shared: &ServerState, others: &[&str]) -> Result<ViewQuery, Refusal> {
        let known = KEYS.iter().chain(others).copied();
        if let Some(key) = self.0.keys().find(|key| known.clone().all(|it| it != *key)) {
            let hint = suggest(key, known);
            return Err(Refusal::Message(format!("there is no parameter `{key}`; {hint}")));
        }
        let [seconds] = self.numbers("time")?.unwrap_or([0.0]);
        let own = shared.scene.camera(seconds);
        let (position, target) = (self.numbers("position")?, self.numbers("target")?);
        let [fov_y] = self.numbers("fov_y")?.unwrap_or([own.fov_y]);
        let is_moved = position.or(target).is_some();
        let up = self
            .numbers("up")?
            .unwrap_or_else(|| if is_moved { up_elsewhere(&own) } else { own.up });
        let (position, target) = (position.unwrap_or(own.position), target.unwrap_or(own.target));
        // A camera that is placed anew takes no lens from the scene's own.
        let base = if is_moved { Camera::new(position, target, fov_y) } else { own };
        let number = |key| self.numbers(key).map(|it| it.map(|[number]| number));
        let camera = Camera {
            up,
            fov_y,
            projection: Projection::of_height(number("height")?.or(base.height())),
            near: number("near")?.unwrap_or(base.near),
            aperture: number("aperture")?.unwrap_or(base.aperture),
            focus_distance: number("focus_distance")?.or(base.focus_distance),
            ..base
        };
        let CheckedCamera(camera) =
            WireCamera::from(camera).try_into().map_err(Refusal::Message)?;
        let size = match self.0.get("size") {
            Some(text) => text.parse::<Size>()?.0,
            None => {
                crate::serve::devices::resolution::fit(DEFAULT_SIZE, shared.settings.stream.size)
            }
        };
        Ok(ViewQuery { camera, seconds, size })
    }
}

#[test]
fn a_roll_outlasts_a_move_and_a_lean_does_not() {
    let looking_down = |up| Camera { up, ..Camera::new([0.0, 1.0, 1.0], [0.0; 3], 40.0) };
    assert_eq!(up_elsewhere(&looking_down([0.0, 1.0, -1.0])), [0.0, 1.0, 0.0]);
    assert_eq!(up_elsewhere(&looking_down([1.0, 0.0, 0.0])), [1.0, 0.0, 0.0]);
}
