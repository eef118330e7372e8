//! One NVENC session, with its input and output buffers.

use std::ffi::{CStr, c_void};
use std::mem::MaybeUninit;
use std::ptr::null_mut;
use std::sync::Arc;

use moq_nvenc::sys::nvEncodeAPI::*;

use super::driver::Driver;
use super::{parameters, unavailable};
use crate::codec::settings::MAX_QP;
use crate::codec::{CodecError, EncoderSettings, Rate};

/// NVENC needs only four, but devices copy aligned rows faster.
const PITCH_ALIGNMENT: u32 = 256;

/// The bytes from one row to the next.
pub(super) fn pitch_for(width: u32) -> u32 {
    width.next_multiple_of(PITCH_ALIGNMENT)
}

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

/// Where a frame's NV12 is, in rows of [`pitch_for`] its width.
#[derive(Clone, Copy)]
pub(super) enum PixelSource<'a> {
    Host(&'a [u8]),
    /// The number of one of the session's shared pictures.
    Shared(usize),
}

/// What goes in with one frame.
pub(super) struct PictureInput<'a> {
    pub frame: u64,
    pub is_key: bool,
    pub source: PixelSource<'a>,
    /// One per macroblock in raster order, as are the offsets.
    pub hints: &'a mut [u32],
    pub qp_offsets: &'a mut [i8],
}

pub(super) struct Bitstream {
    pub data: Vec<u8>,
    /// Includes the offsets.
    pub mean_qp: u8,
}

pub(super) struct EncodeSession {
    driver: Arc<Driver>,
    handle: *mut c_void,
    input: NV_ENC_INPUT_PTR,
    /// The CUDA addresses of the shared pictures, which take the place of `input`.
    addresses: Option<[u64; 2]>,
    registered: Vec<NV_ENC_REGISTERED_PTR>,
    output: NV_ENC_OUTPUT_PTR,
    settings: EncoderSettings,
    config: Option<Box<NV_ENC_CONFIG>>,
    pub has_hints: bool,
    has_encoded: bool,
}

// SAFETY: a session may move between threads, and `&mut self` keeps its calls apart.
unsafe impl Send for EncodeSession {}

impl EncodeSession {
    /// The memory at `addresses` must outlive the session.
    pub fn open(
        driver: &Arc<Driver>,
        settings: &EncoderSettings,
        has_hints: bool,
        addresses: Option<[u64; 2]>,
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
            addresses,
            registered: Vec::new(),
            has_encoded: false,
        };
        session.take_slot()?;
        session.initialise()?;
        match addresses {
            Some(addresses) => addresses.into_iter().try_for_each(|at| session.register(at))?,
            None => session.create_input()?,
        }
        session.create_output()?;
        Ok(session)
    }

    fn take_slot(&mut self) -> Result<(), CodecError> {
        let mut parameters = NV_ENC_OPEN_ENCODE_SESSION_EX_PARAMS {
            version: NV_ENC_OPEN_ENCODE_SESSION_EX_PARAMS_VER,
            deviceType: NV_ENC_DEVICE_TYPE::NV_ENC_DEVICE_TYPE_CUDA,
            device: self.driver.cuda.context,
            apiVersion: NVENCAPI_VERSION,
            ..Default::default()
        };
        let open = self.driver.functions.nvEncOpenEncodeSessionEx;
        // SAFETY: both pointers are to live values of the types that the header declares.
        let status = self
            .driver
            .in_context(|| open.map(|open| unsafe { open(&mut parameters, &mut self.handle) }))?;
        use NVENCSTATUS::*;
        let meaning = match status {
            // Drivers report their limit on sessions in either way.
            Some(NV_ENC_ERR_OUT_OF_MEMORY | NV_ENC_ERR_INCOMPATIBLE_CLIENT_KEY) => {
                "; the GPU has no encoder slot free"
            }
            Some(NV_ENC_ERR_NO_ENCODE_DEVICE | NV_ENC_ERR_UNSUPPORTED_DEVICE) => {
                "; a GPU without NVENC answers so, and so do drivers 570 and 580 in a container \
                 that holds only some of its host's GPUs"
            }
            _ => "",
        };
        self.check("nvEncOpenEncodeSessionEx", status).map_err(|error| match error {
            CodecError::Hardware(answer) if !meaning.is_empty() => unavailable(answer + meaning),
            other => other,
        })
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
        let mut initialisation =
            parameters::initialisation(&self.settings, &mut config, self.has_hints);
        call!(self, nvEncInitializeEncoder(&mut initialisation))?;
        self.config = Some(config);
        Ok(())
    }

    fn register(&mut self, address: u64) -> Result<(), CodecError> {
        let [width, height] = self.settings.size;
        let mut resource = NV_ENC_REGISTER_RESOURCE {
            version: NV_ENC_REGISTER_RESOURCE_VER,
            resourceType: NV_ENC_INPUT_RESOURCE_TYPE::NV_ENC_INPUT_RESOURCE_TYPE_CUDADEVICEPTR,
            width,
            height,
            pitch: pitch_for(width),
            resourceToRegister: address as *mut c_void,
            bufferFormat: NV12,
            bufferUsage: NV_ENC_BUFFER_USAGE::NV_ENC_INPUT_IMAGE,
            ..Default::default()
        };
        call!(self, nvEncRegisterResource(&mut resource))?;
        self.registered.push(resource.registeredResource);
        Ok(())
    }

    fn create_input(&mut self) -> Result<(), CodecError> {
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
        Ok(())
    }

    fn create_output(&mut self) -> Result<(), CodecError> {
        let version = NV_ENC_CREATE_BITSTREAM_BUFFER_VER;
        let mut output = NV_ENC_CREATE_BITSTREAM_BUFFER { version, ..Default::default() };
        call!(self, nvEncCreateBitstreamBuffer(&mut output))?;
        self.output = output.bitstreamBuffer;
        Ok(())
    }

    /// Starts afresh, with a key frame. This session's slot is given up first.
    pub fn reopen(&mut self, has_hints: bool) -> Result<(), CodecError> {
        self.close();
        *self = Self::open(&self.driver, &self.settings, has_hints, self.addresses)?;
        Ok(())
    }

    /// Does nothing if the rate is the present one.
    pub fn set_rate(&mut self, rate: Rate) -> Result<(), CodecError> {
        let Some(mut config) = self.config.clone().filter(|_| rate != self.settings.rate) else {
            return Ok(());
        };
        let mode = config.rcParams.rateControlMode;
        parameters::set_rate(&mut config, rate, self.settings.fps());
        let mut change = NV_ENC_RECONFIGURE_PARAMS {
            version: NV_ENC_RECONFIGURE_PARAMS_VER,
            reInitEncodeParams: parameters::initialisation(
                &self.settings,
                &mut config,
                self.has_hints,
            ),
            ..Default::default()
        };
        // Another mode of rate control needs a fresh start.
        let restarts = config.rcParams.rateControlMode != mode;
        change.set_resetEncoder(restarts.into());
        change.set_forceIDR(restarts.into());
        let outcome = call!(self, nvEncReconfigureEncoder(&mut change));
        (self.config, self.settings.rate) = (Some(config), rate);
        outcome.or_else(|_| self.reopen(self.has_hints))
    }

    pub fn encode(&mut self, picture: &mut PictureInput) -> Result<Bitstream, CodecError> {
        let index = match picture.source {
            PixelSource::Host(nv12) => {
                let pitch = self.upload(nv12)?;
                return self.encode_from(self.input, pitch, picture);
            }
            PixelSource::Shared(index) => index,
        };
        let mut mapping = NV_ENC_MAP_INPUT_RESOURCE {
            version: NV_ENC_MAP_INPUT_RESOURCE_VER,
            registeredResource: self.registered.get(index).copied().unwrap_or(null_mut()),
            ..Default::default()
        };
        call!(self, nvEncMapInputResource(&mut mapping))?;
        let coded =
            self.encode_from(mapping.mappedResource, pitch_for(self.settings.size[0]), picture);
        call!(self, nvEncUnmapInputResource(mapping.mappedResource)).and(coded)
    }

    fn encode_from(
        &mut self,
        input: NV_ENC_INPUT_PTR,
        pitch: u32,
        picture: &mut PictureInput,
    ) -> Result<Bitstream, CodecError> {
        let mut parameters = blank_picture();
        [parameters.inputWidth, parameters.inputHeight] = self.settings.size;
        (parameters.inputBuffer, parameters.inputPitch, parameters.bufferFmt) =
            (input, pitch, NV12);
        parameters.outputBitstream = self.output;
        parameters.inputTimeStamp = picture.frame;
        if picture.is_key || !self.has_encoded {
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
        call!(self, nvEncEncodePicture(&mut parameters))?;
        self.has_encoded = true;
        self.download()
    }

    /// Fills the input buffer, and returns its pitch.
    fn upload(&mut self, nv12: &[u8]) -> Result<u32, CodecError> {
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
                std::slice::from_raw_parts_mut(
                    lock.bufferDataPtr.cast::<u8>(),
                    pitch * height * 3 / 2,
                )
            };
            let rows = nv12.chunks(pitch_for(width as u32) as usize);
            for (from, to) in rows.zip(buffer.chunks_mut(pitch)) {
                to[..width].copy_from_slice(&from[..width]);
            }
        }
        call!(self, nvEncUnlockInputBuffer(self.input))?;
        is_usable
            .then_some(lock.pitch)
            .ok_or_else(|| CodecError::Hardware("its input buffer is too small".to_owned()))
    }

    fn download(&mut self) -> Result<Bitstream, CodecError> {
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
            Bitstream {
                data: bytes.as_ref().unwrap_or_default().to_vec(),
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
        if std::mem::take(&mut self.has_encoded) {
            let mut end = blank_picture();
            end.encodePicFlags = NV_ENC_PIC_FLAGS::NV_ENC_PIC_FLAG_EOS as u32;
            let _ = call!(self, nvEncEncodePicture(&mut end));
        }
        for resource in std::mem::take(&mut self.registered) {
            let _ = call!(self, nvEncUnregisterResource(resource));
        }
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

impl Drop for EncodeSession {
    fn drop(&mut self) {
        self.close();
    }
}

fn blank_picture() -> NV_ENC_PIC_PARAMS {
    let mut raw = MaybeUninit::<NV_ENC_PIC_PARAMS>::zeroed();
    // SAFETY: zero is a value of every other field.
    let blank = unsafe {
        (&raw mut (*raw.as_mut_ptr()).pictureStruct)
            .write(NV_ENC_PIC_STRUCT::NV_ENC_PIC_STRUCT_FRAME);
        raw.assume_init()
    };
    NV_ENC_PIC_PARAMS { version: NV_ENC_PIC_PARAMS_VER, ..blank }
}
