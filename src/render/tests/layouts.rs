//! The host's records against naga's layout of their WGSL twins. Uniforms are checked when bound.

use super::super::clustering::NodeSeed;
use super::super::lightcuts::CUT_POINT_BYTES;
use super::super::photons::PHOTON_BYTES;
use super::super::reflections::HIT_REQUEST_BYTES;
use super::super::sources::PhotonSource;
use super::super::targets::Target;
use crate::gpu::testing::{assert_layout, struct_layout};

#[test]
fn storage_structs_match() {
    assert_layout!(
        "render/fit_light_tree",
        "NodeSeed",
        NodeSeed { emission, link, place, radius, group, most_flux }
    );
    assert_layout!(
        "render/emit_photons",
        "PhotonSource",
        PhotonSource {
            nominal,
            steps_at_rest,
            first_path,
            paths,
            kind,
            first,
            leaves,
            first_target,
            targets
        }
    );
    assert_layout!("render/emit_photons", "Target", Target { center, radius, outward, share });
    assert_eq!(struct_layout("render/emit_photons", "Photon").0, PHOTON_BYTES);
    assert_eq!(struct_layout("render/solve_cuts", "CutPoint").0, CUT_POINT_BYTES);
    assert_eq!(struct_layout("render/solve_hit_cuts", "HitRequest").0, HIT_REQUEST_BYTES);
}
