//! Our settings in NVENC's terms.

use moq_nvenc::sys::nvEncodeAPI::*;

use crate::codec::{Colour, EncoderSettings, Profile, Rate, VideoSignal};

pub(super) const PRESET: GUID = NV_ENC_PRESET_P4_GUID;
pub(super) const TUNING: NV_ENC_TUNING_INFO =
    NV_ENC_TUNING_INFO::NV_ENC_TUNING_INFO_ULTRA_LOW_LATENCY;

/// One 16x16 candidate in list 0: the only arrangement of hints whose order is beyond doubt.
pub(super) fn hint_counts() -> [NVENC_EXTERNAL_ME_HINT_COUNTS_PER_BLOCKTYPE; 2] {
    let mut counts = [NVENC_EXTERNAL_ME_HINT_COUNTS_PER_BLOCKTYPE::default(); 2];
    counts[0].set_numCandsPerBlk16x16(1);
    counts
}

/// The session's parameters. They point to `config`, which must outlive their use.
pub(super) fn initialisation(
    settings: &EncoderSettings,
    config: &mut NV_ENC_CONFIG,
    has_hints: bool,
) -> NV_ENC_INITIALIZE_PARAMS {
    let [width, height] = settings.size;
    let [across, down] = settings.signal.pixel_aspect.unwrap_or([1, 1]).map(u32::from);
    let mut parameters = NV_ENC_INITIALIZE_PARAMS {
        version: NV_ENC_INITIALIZE_PARAMS_VER,
        encodeGUID: NV_ENC_CODEC_H264_GUID,
        presetGUID: PRESET,
        tuningInfo: TUNING,
        encodeWidth: width,
        encodeHeight: height,
        darWidth: width * across,
        darHeight: height * down,
        frameRateNum: settings.frame_rate.numerator,
        frameRateDen: settings.frame_rate.denominator,
        enablePTD: 1,
        encodeConfig: config,
        ..Default::default()
    };
    if has_hints {
        parameters.set_enableExternalMEHints(1);
        parameters.maxMEHintCountsPerBlock = hint_counts();
    }
    parameters
}

/// Turns a preset into a stream without delay whose key frames come only when forced.
pub(super) fn configure(config: &mut NV_ENC_CONFIG, settings: &EncoderSettings) {
    config.version = NV_ENC_CONFIG_VER;
    config.gopLength = NVENC_INFINITE_GOPLENGTH;
    config.frameIntervalP = 1;
    config.rcParams.set_zeroReorderDelay(1);
    config.rcParams.set_enableLookahead(0);
    config.rcParams.set_enableAQ(0);
    // Drivers' presets differ in this, and it changes what the hints are worth.
    config.rcParams.multiPass = NV_ENC_MULTI_PASS::NV_ENC_TWO_PASS_QUARTER_RESOLUTION;
    if settings.adaptive {
        config.rcParams.qpMapMode = NV_ENC_QP_MAP_MODE::NV_ENC_QP_MAP_DELTA;
    }
    set_rate(config, settings.rate, settings.fps());

    // SAFETY: the preset was asked for H.264, so that is the union's member.
    let h264 = unsafe { &mut config.encodeCodecConfig.h264Config };
    use {NV_ENC_H264_ADAPTIVE_TRANSFORM_MODE::*, NV_ENC_H264_ENTROPY_CODING_MODE::*};
    (config.profileGUID, h264.entropyCodingMode, h264.adaptiveTransformMode) =
        match settings.profile {
            Profile::High => (
                NV_ENC_H264_PROFILE_HIGH_GUID,
                NV_ENC_H264_ENTROPY_CODING_MODE_CABAC,
                NV_ENC_H264_ADAPTIVE_TRANSFORM_ENABLE,
            ),
            Profile::Baseline => (
                NV_ENC_H264_PROFILE_BASELINE_GUID,
                NV_ENC_H264_ENTROPY_CODING_MODE_CAVLC,
                NV_ENC_H264_ADAPTIVE_TRANSFORM_DISABLE,
            ),
        };
    h264.idrPeriod = NVENC_INFINITE_GOPLENGTH;
    // Hints describe the previous frame, so no other may be a reference.
    h264.maxNumRefFrames = 1;
    h264.set_repeatSPSPPS(1);
    h264.set_enableFillerDataInsertion(0);
    if let Some(interval) = settings.sweep_interval() {
        h264.set_enableIntraRefresh(1);
        h264.set_outputRecoveryPointSEI(1);
        h264.intraRefreshPeriod = interval.max(2);
        h264.intraRefreshCnt = h264.intraRefreshPeriod - 1;
    }
    describe_signal(&mut h264.h264VUIParameters, settings.signal);
}

fn describe_signal(vui: &mut NV_ENC_CONFIG_H264_VUI_PARAMETERS, signal: VideoSignal) {
    use {
        NV_ENC_VUI_COLOR_PRIMARIES::*, NV_ENC_VUI_MATRIX_COEFFS::*,
        NV_ENC_VUI_TRANSFER_CHARACTERISTIC::*,
    };
    vui.videoSignalTypePresentFlag = 1;
    vui.videoFormat = NV_ENC_VUI_VIDEO_FORMAT::NV_ENC_VUI_VIDEO_FORMAT_UNSPECIFIED;
    vui.videoFullRangeFlag = signal.is_full_range.into();
    vui.colourDescriptionPresentFlag = 1;
    (vui.colourPrimaries, vui.colourMatrix) = match signal.colour {
        Colour::SRGB | Colour::BT709 => {
            (NV_ENC_VUI_COLOR_PRIMARIES_BT709, NV_ENC_VUI_MATRIX_COEFFS_BT709)
        }
        Colour::BT601 => (NV_ENC_VUI_COLOR_PRIMARIES_SMPTE170M, NV_ENC_VUI_MATRIX_COEFFS_SMPTE170M),
        _ => (NV_ENC_VUI_COLOR_PRIMARIES_UNSPECIFIED, NV_ENC_VUI_MATRIX_COEFFS_UNSPECIFIED),
    };
    vui.transferCharacteristics = match signal.colour {
        Colour::SRGB => NV_ENC_VUI_TRANSFER_CHARACTERISTIC_SRGB,
        Colour::BT709 => NV_ENC_VUI_TRANSFER_CHARACTERISTIC_BT709,
        Colour::BT601 => NV_ENC_VUI_TRANSFER_CHARACTERISTIC_SMPTE170M,
        _ => NV_ENC_VUI_TRANSFER_CHARACTERISTIC_UNSPECIFIED,
    };
    vui.chromaSampleLocationFlag = 1;
    vui.chromaSampleLocationTop = signal.chroma_location as u32;
    vui.chromaSampleLocationBot = signal.chroma_location as u32;
    vui.bitstreamRestrictionFlag = 1;
}

pub(super) fn set_rate(config: &mut NV_ENC_CONFIG, rate: Rate, fps: f64) {
    use NV_ENC_PARAMS_RC_MODE::*;
    let every_type =
        |qp: u8| NV_ENC_QP { qpInterP: qp.into(), qpInterB: qp.into(), qpIntra: qp.into() };
    let control = &mut config.rcParams;
    control.averageBitRate = rate.bits_per_second().unwrap_or(0);
    control.maxBitRate = control.averageBitRate;
    control.vbvBufferSize = rate.buffer_bits(fps).unwrap_or(0.0) as u32;
    control.vbvInitialDelay = control.vbvBufferSize;
    control.set_enableMinQP(matches!(rate, Rate::Capped { .. }).into());
    match rate {
        Rate::Qp(qp) => {
            (control.rateControlMode, control.constQP) = (NV_ENC_PARAMS_RC_CONSTQP, every_type(qp))
        }
        // Without filler data, a constant rate with a least QP is a cap. One mode for both lets a
        // stream change between them without a key frame.
        Rate::Capped { qp, .. } => {
            (control.rateControlMode, control.minQP) = (NV_ENC_PARAMS_RC_CBR, every_type(qp))
        }
        Rate::Constant(_) => control.rateControlMode = NV_ENC_PARAMS_RC_CBR,
    }
}
