//! Device memory that another API can import, through Vulkan's external memory on Linux.

use std::fs::File;

use super::{Buffer, Commands, Gpu};

/// An allocation as an opaque file descriptor. It is dedicated to its buffer.
pub(crate) struct ExportedMemory {
    pub file: File,
    pub bytes: u64,
}

#[derive(Clone, Copy)]
enum Towards {
    OtherApi,
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    Vulkan,
}

impl Commands {
    /// Submits what is recorded so far, and then hands an exported buffer to whoever has imported it.
    /// It need not be taken back before it is overwritten whole.
    pub(crate) fn release_to_other_api(&mut self, buffer: &Buffer) {
        let release = self.gpu.hand_over(buffer, Towards::OtherApi);
        self.flush_with(release);
    }

    /// Takes it back with what the other has written, which must be done. A copy out of it follows.
    #[cfg(feature = "python")]
    pub(crate) fn acquire_from_other_api(&mut self, buffer: &Buffer) {
        let acquisition = self.gpu.hand_over(buffer, Towards::Vulkan);
        self.flush_with(acquisition);
    }
}

#[cfg(not(target_os = "linux"))]
impl Gpu {
    pub(crate) fn device_uuid(&self) -> Option<[u8; 16]> {
        None
    }

    pub(crate) fn exported_buffer(&self, _: &str, _: u64) -> Option<(Buffer, ExportedMemory)> {
        None
    }

    fn hand_over(&self, _: &Buffer, _: Towards) -> Option<wgpu::CommandBuffer> {
        None
    }
}

#[cfg(target_os = "linux")]
impl Gpu {
    fn vulkan(&self) -> Option<impl std::ops::Deref<Target = wgpu::hal::vulkan::Device>> {
        // SAFETY: nothing here destroys the device.
        let device = unsafe { self.0.device.as_hal::<wgpu::hal::api::Vulkan>() }?;
        let has_calls = device.shared_instance().instance_api_version() >= ash::vk::API_VERSION_1_1;
        has_calls.then_some(device)
    }

    /// The name by which other APIs know the same device.
    pub(crate) fn device_uuid(&self) -> Option<[u8; 16]> {
        let device = self.vulkan()?;
        let mut ids = ash::vk::PhysicalDeviceIDProperties::default();
        let mut properties = ash::vk::PhysicalDeviceProperties2::default().push_next(&mut ids);
        let instance = device.shared_instance().raw_instance();
        // SAFETY: the physical device is this instance's, which has Vulkan 1.1.
        unsafe {
            instance.get_physical_device_properties2(device.raw_physical_device(), &mut properties);
        }
        Some(ids.device_uuid)
    }

    /// A buffer to copy to and from, and its memory, if the driver can export it. `bytes` is a multiple of
    /// four. The buffer is not zeroed.
    pub(crate) fn exported_buffer(
        &self,
        label: &str,
        bytes: u64,
    ) -> Option<(Buffer, ExportedMemory)> {
        let (raw, memory) = vulkan::export_buffer(&*self.vulkan()?, bytes)?;
        let descriptor = wgpu::BufferDescriptor {
            label: Some(label),
            size: bytes,
            usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::COPY_SRC,
            mapped_at_creation: false,
        };
        // SAFETY: it was made on this device with that size and usage, and any bytes are valid in it.
        let raw = unsafe {
            self.0.device.create_buffer_from_hal::<wgpu::hal::api::Vulkan>(raw, &descriptor)
        };
        Some((self.adopt_buffer(raw).ok()?, memory))
    }

    /// The barrier that passes a buffer to the external queue family after a copy into it, or back before a copy out of it.
    fn hand_over(&self, buffer: &Buffer, towards: Towards) -> Option<wgpu::CommandBuffer> {
        use ash::vk::{self, AccessFlags as Access, PipelineStageFlags as Stage};
        use wgpu::hal::api::Vulkan;
        let device = self.vulkan()?;
        // wgpu allows no raw command among its own.
        let mut encoder = self.0.device.create_command_encoder(&Default::default());
        // SAFETY: the buffer is this device's, and the copy beside this keeps it alive.
        unsafe {
            let whole = vk::BufferMemoryBarrier::default()
                .buffer(buffer.raw.as_hal::<Vulkan>()?.raw_handle())
                .size(vk::WHOLE_SIZE);
            let (own, other) = (device.queue_family_index(), vk::QUEUE_FAMILY_EXTERNAL);
            let (barrier, before, after) = match towards {
                Towards::OtherApi => (
                    whole
                        .src_access_mask(Access::TRANSFER_WRITE)
                        .src_queue_family_index(own)
                        .dst_queue_family_index(other),
                    Stage::TRANSFER,
                    Stage::BOTTOM_OF_PIPE,
                ),
                Towards::Vulkan => (
                    whole
                        .dst_access_mask(Access::TRANSFER_READ)
                        .src_queue_family_index(other)
                        .dst_queue_family_index(own),
                    Stage::TOP_OF_PIPE,
                    Stage::TRANSFER,
                ),
            };
            encoder.as_hal_mut::<Vulkan, _, _>(|raw| {
                let flags = vk::DependencyFlags::empty();
                device.raw_device().cmd_pipeline_barrier(
                    raw?.raw_handle(),
                    before,
                    after,
                    flags,
                    &[],
                    &[barrier],
                    &[],
                );
                Some(())
            })?;
        }
        Some(encoder.finish())
    }
}

#[cfg(target_os = "linux")]
mod vulkan {
    use std::os::fd::FromRawFd;

    use ash::{khr::external_memory_fd, vk};
    use wgpu::hal::vulkan::{Buffer, Device};

    use super::{ExportedMemory, File};

    const HANDLE: vk::ExternalMemoryHandleTypeFlags = vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD;
    const USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::from_raw(
        vk::BufferUsageFlags::TRANSFER_DST.as_raw() | vk::BufferUsageFlags::TRANSFER_SRC.as_raw(),
    );

    fn can_export(device: &Device) -> bool {
        let info = vk::PhysicalDeviceExternalBufferInfo::default().usage(USAGE).handle_type(HANDLE);
        let mut answer = vk::ExternalBufferProperties::default();
        let (instance, physical) =
            (device.shared_instance().raw_instance(), device.raw_physical_device());
        // SAFETY: the physical device is this instance's, which has Vulkan 1.1.
        unsafe {
            instance.get_physical_device_external_buffer_properties(physical, &info, &mut answer)
        };
        let features = answer.external_memory_properties.external_memory_features;
        features.contains(vk::ExternalMemoryFeatureFlags::EXPORTABLE)
            && device.enabled_device_extensions().contains(&external_memory_fd::NAME)
    }

    pub fn export_buffer(device: &Device, bytes: u64) -> Option<(Buffer, ExportedMemory)> {
        can_export(device).then_some(())?;
        let (instance, raw) = (device.shared_instance().raw_instance(), device.raw_device());
        let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(HANDLE);
        let info =
            vk::BufferCreateInfo::default().size(bytes).usage(USAGE).push_next(&mut external);
        // SAFETY: the extension is enabled and allows this export. The buffer and its memory are
        // either handed to wgpu or destroyed here, and the descriptor is new and ours.
        unsafe {
            let buffer = raw.create_buffer(&info, None).ok()?;
            let needs = raw.get_buffer_memory_requirements(buffer);
            let kinds =
                instance.get_physical_device_memory_properties(device.raw_physical_device());
            let kind = (0..kinds.memory_type_count).find(|&kind| {
                let flags = kinds.memory_types[kind as usize].property_flags;
                needs.memory_type_bits >> kind & 1 == 1
                    && flags.contains(vk::MemoryPropertyFlags::DEVICE_LOCAL)
            });
            let memory = kind.and_then(|kind| {
                let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(HANDLE);
                let mut dedicated = vk::MemoryDedicatedAllocateInfo::default().buffer(buffer);
                let info = vk::MemoryAllocateInfo::default()
                    .allocation_size(needs.size)
                    .memory_type_index(kind);
                raw.allocate_memory(&info.push_next(&mut export).push_next(&mut dedicated), None)
                    .ok()
            });
            let descriptor = memory.and_then(|memory| {
                raw.bind_buffer_memory(buffer, memory, 0).ok()?;
                let info = vk::MemoryGetFdInfoKHR::default().memory(memory).handle_type(HANDLE);
                external_memory_fd::Device::new(instance, raw).get_memory_fd(&info).ok()
            });
            let Some((memory, descriptor)) = memory.zip(descriptor.filter(|&it| it >= 0)) else {
                raw.destroy_buffer(buffer, None);
                raw.free_memory(memory.unwrap_or_default(), None);
                return None;
            };
            Some((
                Buffer::from_raw_managed(buffer, memory, 0, needs.size),
                ExportedMemory { file: File::from_raw_fd(descriptor), bytes: needs.size },
            ))
        }
    }
}
