//! Draws moving triangles with plain wgpu, and encodes them with their motion vectors.
//!
//! `cargo run --release --example triangles -- triangles.h264`

use std::error::Error;
use std::io::Write;

use lightwire::{VideoEncoder, VideoSettings, wgpu};

const SIZE: [u32; 2] = [640, 360];
const FRAMES: u32 = 90;
const TRIANGLES: u32 = 12;
const FORMATS: [wgpu::TextureFormat; 2] =
    [wgpu::TextureFormat::Rgba8UnormSrgb, wgpu::TextureFormat::Rg16Float];

/// The instance's number is the frame's, so no buffer is needed.
const SHADER: &str = "
struct Corner {
    @builtin(position) position: vec4f,
    @location(0) previous: vec2f,
    @location(1) on_triangle: vec2f,
    @location(2) tint: vec3f,
}

struct Targets {
    @location(0) colour: vec4f,
    @location(1) motion: vec2f,
}

override WIDTH: f32;
override HEIGHT: f32;

fn turn(angle: f32) -> vec2f {
    return vec2f(cos(angle), sin(angle));
}

// In pixels, with y down.
fn place(triangle: f32, corner: f32, frame: f32) -> vec2f {
    let orbit = turn(triangle * 2.4 + frame * 0.01 * (1.0 + triangle % 3.0));
    let centre = vec2f(WIDTH, HEIGHT) * (0.5 + orbit * (0.1 + 0.025 * triangle));
    return centre + 0.2 * HEIGHT * turn(corner * 2.094 + frame * 0.004 * (triangle - 6.0));
}

@vertex
fn corner(@builtin(vertex_index) vertex: u32, @builtin(instance_index) frame: u32) -> Corner {
    let triangle = f32(vertex / 3u);
    let corner = f32(vertex % 3u);
    let clip = place(triangle, corner, f32(frame)) / vec2f(WIDTH, -HEIGHT) * 2.0 + vec2f(-1.0, 1.0);
    let tint = 0.5 + 0.4 * cos(triangle + vec3f(0.0, 2.0, 4.0));
    return Corner(vec4f(clip, 0.0, 1.0), place(triangle, corner, f32(frame) - 1.0), turn(corner * 2.094), tint);
}

@fragment
fn shade(in: Corner) -> Targets {
    let weave = sin(in.on_triangle * 25.0);
    return Targets(vec4f(in.tint * (0.7 + 0.3 * weave.x * weave.y), 1.0), in.previous - in.position.xy);
}
";

fn target(device: &wgpu::Device, format: wgpu::TextureFormat) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: SIZE[0], height: SIZE[1], depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    })
}

fn pipeline(device: &wgpu::Device) -> wgpu::RenderPipeline {
    let source = wgpu::ShaderSource::Wgsl(SHADER.into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    let constants = &[("WIDTH", SIZE[0].into()), ("HEIGHT", SIZE[1].into())];
    let options = wgpu::PipelineCompilationOptions { constants, ..Default::default() };
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: options.clone(),
            buffers: &[],
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: options,
            targets: &FORMATS.map(|format| Some(format.into())),
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    })
}

fn draw(
    device: &wgpu::Device,
    pipeline: &wgpu::RenderPipeline,
    targets: &[wgpu::Texture; 2],
    frame: u32,
) -> wgpu::CommandBuffer {
    let views = targets.each_ref().map(|texture| texture.create_view(&Default::default()));
    // Both are cleared to zero: the background is black and still.
    let color_attachments = &views.each_ref().map(|view| {
        let ops = Default::default();
        Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })
    });
    let mut commands = device.create_command_encoder(&Default::default());
    let mut pass = commands
        .begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() });
    pass.set_pipeline(pipeline);
    pass.draw(0..3 * TRIANGLES, frame..frame + 1);
    drop(pass);
    commands.finish()
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("usage: triangles OUT.h264")?;
    let adapter =
        pollster::block_on(wgpu::Instance::default().request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let (pipeline, targets) = (pipeline(&device), FORMATS.map(|format| target(&device, format)));
    let [picture, motion] = &targets;

    let mut encoder = VideoEncoder::new(&device, &queue, &VideoSettings::new(SIZE[0], SIZE[1]))?;
    let mut file = std::fs::File::create(&path)?;
    for frame in 0..FRAMES {
        queue.submit([draw(&device, &pipeline, &targets, frame)]);
        file.write_all(&encoder.encode(picture, Some(motion))?.data)?;
    }
    println!("{} wrote {} bytes to {path}", encoder.name(), file.metadata()?.len());
    Ok(())
}
