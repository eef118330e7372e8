//! Whether a device's subgroups can stand in for workgroup memory.
//!
//! Kernels take the lanes of a subgroup to be consecutive invocations. Drivers lay them out so, but no
//! API promises it, so one workgroup is asked.

use wgpu::BufferUsages as Usage;

use super::adapter;

const ORDER_TEST: &str = "
@group(0) @binding(0) var<storage, read_write> ordered: atomic<u32>;

@compute @workgroup_size(64)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(subgroup_size) size: u32) {
    let last_of_quad = quadBroadcast(lane, 3u);
    let in_next_quad = subgroupShuffleXor(lane, 4u);
    atomicAdd(&ordered, u32(last_of_quad == (lane | 3u) && (size < 8u || in_next_quad == (lane ^ 4u))));
}";

/// The fewest lanes that a subgroup has, or zero if there are none to rely on.
pub(super) fn ordered_lanes(device: &wgpu::Device, queue: &wgpu::Queue) -> u32 {
    let info = device.adapter_info();
    // The tests check lavapipe, whose start would pay for the test's compilation.
    let are_ordered = device.features().contains(wgpu::Features::SUBGROUP)
        && (adapter::is_lavapipe(&info) || passes_order_test(device, queue));
    if are_ordered { info.subgroup_min_size } else { 0 }
}

fn passes_order_test(device: &wgpu::Device, queue: &wgpu::Queue) -> bool {
    let (label, source) = (Some("subgroup test"), wgpu::ShaderSource::Wgsl(ORDER_TEST.into()));
    let errors = device.push_error_scope(wgpu::ErrorFilter::Validation);
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: None,
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let [count, readback] = [Usage::STORAGE | Usage::COPY_SRC, Usage::MAP_READ | Usage::COPY_DST]
        .map(|usage| {
            let descriptor =
                wgpu::BufferDescriptor { label, size: 4, usage, mapped_at_creation: false };
            device.create_buffer(&descriptor)
        });
    let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &[wgpu::BindGroupEntry { binding: 0, resource: count.as_entire_binding() }],
    });
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &group, &[]);
    pass.dispatch_workgroups(1, 1, 1);
    drop(pass);
    encoder.copy_buffer_to_buffer(&count, 0, &readback, 0, 4);
    encoder.map_buffer_on_submit(&readback, wgpu::MapMode::Read, .., drop);
    let submission_index = queue.submit([encoder.finish()]);
    let has_run = device.poll(wgpu::PollType::Wait { submission_index, timeout: None }).is_ok();
    let is_ordered = readback.get_mapped_range(..).is_ok_and(|bytes| *bytes == 64u32.to_le_bytes());
    pollster::block_on(errors.pop()).is_none() && has_run && is_ordered
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_test_finds_this_adapters_subgroups_in_order() {
        let gpu = crate::gpu::testing::private_gpu();
        let has_subgroups = gpu.0.device.features().contains(wgpu::Features::SUBGROUP);
        assert_eq!(super::passes_order_test(&gpu.0.device, &gpu.0.queue), has_subgroups);
    }
}
