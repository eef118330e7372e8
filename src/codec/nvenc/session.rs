//! One NVENC session, with its input and output buffer. Pixels go through host memory.

use std::ffi::{CStr, c_void};
use std::mem::MaybeUninit;
use std::ptr::null_mut;
use std::sync::Arc;

use moq_nvenc::sys::nvEncodeAPI::*;

use super::driver::Driver;
use super::{parameters, unavailable};
use crate::codec::settings::MAX_QP;
use crate::codec::{CodecError, EncoderSettings, FrameRate, Rate};

const NV12: NV_ENC_BUFFER_FORMAT = NV_ENC_BUFFER_FORMAT::NV_ENC_BUFFER_FORMAT_NV12;

/// Calls a function of the driver's table on the session.
macro_rules! call {
    ($session:expr, $name:ident($($argument:expr),*)) => {{
        let function = $session.driver.functions.$name.filter(|_| !$session.handle.is_null());
        // SAFETY: the handle is the driver's own, each pointer is to a live struct of the version
        // that it declares, and what such a struct points to outlives the call.
        let run = || function.map(|function| unsafe { function($session.handle, $($argument),*) });
        $session.driver.in_context(run).and_then(|status| $session.check(stringify!($name), status))
    }};
}

/// What goes in with one frame.
pub(super) struct Picture<'a> {
    pub frame: u64,
    pub is_key: bool,
    pub i420: &'a [u8],
    /// One per macroblock in raster order, as are the offsets.
    pub hints: &'a mut [u32],
    pub qp_offsets: &'a mut [i8],
}

pub(super) struct Coded {
    pub data: Vec<u8>,
    pub is_key: bool,
    /// Includes the offsets.
    pub mean_qp: u8,
}

pub(super) struct Session {
    driver: Arc<Driver>,
    handle: *mut c_void,
    input: NV_ENC_INPUT_PTR,
    output: NV_ENC_OUTPUT_PTR,
    settings: EncoderSettings,
    config: Option<Box<NV_ENC_CONFIG>>,
    pub has_hints: bool,
}

// SAFETY: a session may move between threads, and `&mut self` keeps its calls apart.
unsafe impl Send for Session {}

impl Session {
    pub fn open(
        driver: &Arc<Driver>,
        settings: &EncoderSettings,
        has_hints: bool,
    ) -> Result<Self, CodecError> {
        // From here on, dropping the session frees whatever exists.
        let mut session = Self {
            driver: Arc::clone(driver),
            handle: null_mut(),
            input: null_mut(),
            output: null_mut(),
            settings: settings.clone(),
            config: None,
            has_hints,
        };
        session.take_slot()?;
        session.initialise()?;
        session.create_buffers()?;
        Ok(session)
    }

    fn take_slot(&mut self) -> Result<(), CodecError> {
        let mut parameters = NV_ENC_OPEN_ENCODE_SESSION_EX_PARAMS {
            version: NV_ENC_OPEN_ENCODE_SESSION_EX_PARAMS_VER,
            deviceType: NV_ENC_DEVICE_TYPE::NV_ENC_DEVICE_TYPE_CUDA,
            device: self.driver.context,
            apiVersion: NVENCAPI_VERSION,
            ..Default::default()
        };
        let open = self.driver.functions.nvEncOpenEncodeSessionEx;
        // SAFETY: both pointers are to live values of the types that the header declares.
        let status = self
            .driver
            .in_context(|| open.map(|open| unsafe { open(&mut parameters, &mut self.handle) }))?;
        use NVENCSTATUS::*;
        match status {
            // Drivers report their limit on sessions in either way.
            Some(NV_ENC_ERR_OUT_OF_MEMORY | NV_ENC_ERR_INCOMPATIBLE_CLIENT_KEY) => {
                Err(unavailable("the GPU has no encoder slot free".to_owned()))
            }
            Some(NV_ENC_ERR_NO_ENCODE_DEVICE | NV_ENC_ERR_UNSUPPORTED_DEVICE) => {
                Err(unavailable("this GPU has no hardware encoder".to_owned()))
            }
            _ => self.check("nvEncOpenEncodeSessionEx", status),
        }
    }

    fn initialise(&mut self) -> Result<(), CodecError> {
        // Zero is no value of some of the bindings' enums, so the struct stays raw until filled.
        let mut preset = MaybeUninit::<NV_ENC_PRESET_CONFIG>::zeroed();
        let raw = preset.as_mut_ptr();
        // SAFETY: `raw` points to the whole struct.
        unsafe {
            ((*raw).version, (*raw).presetCfg.version) =
                (NV_ENC_PRESET_CONFIG_VER, NV_ENC_CONFIG_VER)
        };
        call!(
            self,
            nvEncGetEncodePresetConfigEx(
                NV_ENC_CODEC_H264_GUID,
                parameters::PRESET,
                parameters::TUNING,
                raw
            )
        )?;
        // SAFETY: the driver has filled it.
        let mut config = Box::new(unsafe { preset.assume_init() }.presetCfg);
        parameters::configure(&mut config, &self.settings);
        let mut initialisation = self.initialisation(&mut config)?;
        call!(self, nvEncInitializeEncoder(&mut initialisation))?;
        self.config = Some(config);
        Ok(())
    }

    fn initialisation(
        &self,
        config: &mut NV_ENC_CONFIG,
    ) -> Result<NV_ENC_INITIALIZE_PARAMS, CodecError> {
        let frame_rate = FrameRate::new(self.settings.fps)?;
        Ok(parameters::initialisation(&self.settings, frame_rate, config, self.has_hints))
    }

    fn create_buffers(&mut self) -> Result<(), CodecError> {
        let [width, height] = self.settings.size;
        let version = NV_ENC_CREATE_INPUT_BUFFER_VER;
        let mut input = NV_ENC_CREATE_INPUT_BUFFER {
            version,
            width,
            height,
            bufferFmt: NV12,
            ..Default::default()
        };
        call!(self, nvEncCreateInputBuffer(&mut input))?;
        self.input = input.inputBuffer;
        let version = NV_ENC_CREATE_BITSTREAM_BUFFER_VER;
        let mut output = NV_ENC_CREATE_BITSTREAM_BUFFER { version, ..Default::default() };
        call!(self, nvEncCreateBitstreamBuffer(&mut output))?;
        self.output = output.bitstreamBuffer;
        Ok(())
    }

    /// A session like this one but without hints. This one's slot is given up first.
    pub fn reopen_without_hints(&mut self) -> Result<(), CodecError> {
        self.close();
        *self = Self::open(&self.driver, &self.settings, false)?;
        Ok(())
    }

    /// Does nothing if the rate is the present one.
    pub fn set_rate(&mut self, rate: Rate) -> Result<(), CodecError> {
        let Some(mut config) = self.config.clone().filter(|_| rate != self.settings.rate) else {
            return Ok(());
        };
        parameters::set_rate(&mut config, rate, self.settings.fps);
        let mut change = NV_ENC_RECONFIGURE_PARAMS {
            version: NV_ENC_RECONFIGURE_PARAMS_VER,
            reInitEncodeParams: self.initialisation(&mut config)?,
            ..Default::default()
        };
        // Another kind of rate control needs a fresh start.
        let restarts = std::mem::discriminant(&rate) != std::mem::discriminant(&self.settings.rate);
        change.set_resetEncoder(restarts.into());
        change.set_forceIDR(restarts.into());
        call!(self, nvEncReconfigureEncoder(&mut change))?;
        (self.config, self.settings.rate) = (Some(config), rate);
        Ok(())
    }

    pub fn encode(&mut self, picture: &mut Picture) -> Result<Coded, CodecError> {
        let pitch = self.upload(picture.i420)?;
        let mut raw = MaybeUninit::<NV_ENC_PIC_PARAMS>::zeroed();
        // SAFETY: zero is a value of every other field.
        let parameters = unsafe {
            (&raw mut (*raw.as_mut_ptr()).pictureStruct)
                .write(NV_ENC_PIC_STRUCT::NV_ENC_PIC_STRUCT_FRAME);
            raw.assume_init_mut()
        };
        parameters.version = NV_ENC_PIC_PARAMS_VER;
        [parameters.inputWidth, parameters.inputHeight] = self.settings.size;
        (parameters.inputBuffer, parameters.inputPitch, parameters.bufferFmt) =
            (self.input, pitch, NV12);
        parameters.outputBitstream = self.output;
        parameters.inputTimeStamp = picture.frame;
        if picture.is_key {
            use NV_ENC_PIC_FLAGS::*;
            parameters.encodePicFlags =
                NV_ENC_PIC_FLAG_FORCEIDR as u32 | NV_ENC_PIC_FLAG_OUTPUT_SPSPPS as u32;
        }
        // The driver may read both arrays until the bitstream is locked, which `picture` outlives.
        if self.has_hints {
            parameters.meHintCountsPerBlock = parameters::hint_counts();
            parameters.meExternalHints = picture.hints.as_mut_ptr().cast();
        }
        if self.settings.adaptive {
            parameters.qpDeltaMap = picture.qp_offsets.as_mut_ptr();
            parameters.qpDeltaMapSize = picture.qp_offsets.len() as u32;
        }
        call!(self, nvEncEncodePicture(parameters))?;
        self.download()
    }

    /// Fills the input buffer, and returns its pitch.
    fn upload(&mut self, i420: &[u8]) -> Result<u32, CodecError> {
        let [width, height] = self.settings.size.map(|pixels| pixels as usize);
        let version = NV_ENC_LOCK_INPUT_BUFFER_VER;
        let mut lock =
            NV_ENC_LOCK_INPUT_BUFFER { version, inputBuffer: self.input, ..Default::default() };
        call!(self, nvEncLockInputBuffer(&mut lock))?;
        let pitch = lock.pitch as usize;
        let is_usable = pitch >= width && !lock.bufferDataPtr.is_null();
        if is_usable {
            // SAFETY: a locked NV12 buffer has this many rows of `pitch` bytes, for us alone.
            let buffer = unsafe {
                std::slice::from_raw_parts_mut(lock.bufferDataPtr.cast(), pitch * height * 3 / 2)
            };
            copy_as_nv12(i420, width, buffer, pitch);
        }
        call!(self, nvEncUnlockInputBuffer(self.input))?;
        is_usable
            .then_some(lock.pitch)
            .ok_or_else(|| CodecError::Hardware("its input buffer is too small".to_owned()))
    }

    fn download(&mut self) -> Result<Coded, CodecError> {
        let mut lock = MaybeUninit::<NV_ENC_LOCK_BITSTREAM>::zeroed();
        let raw = lock.as_mut_ptr();
        // SAFETY: `raw` points to the whole struct.
        unsafe {
            ((*raw).version, (*raw).outputBitstream) = (NV_ENC_LOCK_BITSTREAM_VER, self.output)
        };
        call!(self, nvEncLockBitstream(raw))?;
        // SAFETY: the driver has filled these fields, and its bytes stay put until the unlock.
        let coded = unsafe {
            let bytes = std::ptr::slice_from_raw_parts(
                (*raw).bitstreamBufferPtr.cast::<u8>(),
                (*raw).bitstreamSizeInBytes as usize,
            );
            Coded {
                data: bytes.as_ref().unwrap_or_default().to_vec(),
                is_key: (*raw).pictureType == NV_ENC_PIC_TYPE::NV_ENC_PIC_TYPE_IDR,
                mean_qp: (*raw).frameAvgQP.min(MAX_QP.into()) as u8,
            }
        };
        call!(self, nvEncUnlockBitstream(self.output))?;
        Ok(coded)
    }

    /// `status` is absent if the driver lacks the function or the session is closed.
    fn check(&self, function: &str, status: Option<NVENCSTATUS>) -> Result<(), CodecError> {
        let problem = match status {
            Some(NVENCSTATUS::NV_ENC_SUCCESS) => return Ok(()),
            Some(status) => format!("{function} gave {status:?} {}", self.last_error()),
            None => format!("{function} cannot be called"),
        };
        Err(CodecError::Hardware(problem.trim_end().to_owned()))
    }

    fn last_error(&self) -> String {
        let describe =
            self.driver.functions.nvEncGetLastErrorString.filter(|_| !self.handle.is_null());
        // SAFETY: the handle is open, and the result is null or a C string that the driver keeps.
        let text = describe.and_then(|describe| unsafe {
            describe(self.handle).as_ref().map(|text| CStr::from_ptr(text))
        });
        text.map(|text| text.to_string_lossy().into_owned()).unwrap_or_default()
    }

    /// Frees all that exists, whatever fails on the way.
    fn close(&mut self) {
        if !self.input.is_null() {
            let _ = call!(self, nvEncDestroyInputBuffer(self.input));
        }
        if !self.output.is_null() {
            let _ = call!(self, nvEncDestroyBitstreamBuffer(self.output));
        }
        if let Some(destroy) =
            self.driver.functions.nvEncDestroyEncoder.filter(|_| !self.handle.is_null())
        {
            // SAFETY: the handle is open, and is forgotten below.
            let _ = self.driver.in_context(|| unsafe { destroy(self.handle) });
        }
        (self.handle, self.input, self.output) = (null_mut(), null_mut(), null_mut());
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.close();
    }
}

fn copy_as_nv12(i420: &[u8], width: usize, nv12: &mut [u8], pitch: usize) {
    let (luma, chroma) = i420.split_at(i420.len() * 2 / 3);
    let (cb, cr) = chroma.split_at(chroma.len() / 2);
    let mut rows = nv12.chunks_mut(pitch);
    for (from, to) in luma.chunks(width).zip(&mut rows) {
        to[..width].copy_from_slice(from);
    }
    for ((cb, cr), to) in cb.chunks(width / 2).zip(cr.chunks(width / 2)).zip(rows) {
        for ((&cb, &cr), pair) in cb.iter().zip(cr).zip(to.chunks_exact_mut(2)) {
            pair.copy_from_slice(&[cb, cr]);
        }
    }
}
