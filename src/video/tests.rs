//! The public encoder, on a device that the test opens as a caller would.

use glam::Vec2;
use half::f16;
use wgpu::util::DeviceExt;
use wgpu::{TextureFormat as Format, TextureUsages as Usage};

use super::{VideoEncoder, VideoFrame, VideoSettings};
use crate::codec::tests::{clips, ffmpeg};
use crate::scene::linear_from_srgb;
use crate::{Backend, PixelFormat, Rate, RawLayout};

const SIZE: [u32; 2] = [160, 96];

/// Its handler panics, so an error that Lightwire lets through fails the test.
fn device() -> (wgpu::Device, wgpu::Queue) {
    let instance = wgpu::Instance::default();
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    pollster::block_on(adapter.request_device(&Default::default())).unwrap()
}

fn texture(
    device: &wgpu::Device,
    size: [u32; 2],
    format: Format,
    usage: Usage,
    bytes: &[u8],
) -> wgpu::Texture {
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: size[0], height: size[1], depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    };
    device.create_texture_with_data(&device.queue(), &descriptor, Default::default(), bytes)
}

fn sampled<T: bytemuck::Pod>(device: &wgpu::Device, format: Format, texels: &[T]) -> wgpu::Texture {
    texture(device, SIZE, format, Usage::TEXTURE_BINDING, bytemuck::cast_slice(texels))
}

fn settings(rate: Rate) -> VideoSettings {
    VideoSettings { rate, encoder: Backend::Wgsl, ..VideoSettings::new(SIZE[0], SIZE[1]) }
}

#[test]
fn every_kind_of_format_gives_the_same_picture() {
    let (device, queue) = device();
    let pixels = clips::pan(SIZE, Vec2::ZERO, 0).pixels;
    let swapped: Vec<_> = pixels.iter().map(|&[r, g, b, a]| [b, g, r, a]).collect();
    let light = |byte: u8| f16::from_f32(linear_from_srgb(f32::from(byte) / 255.0));
    let linear: Vec<_> = pixels.iter().map(|pixel| pixel.map(light)).collect();
    let mut encoder = VideoEncoder::new(&device, &queue, &settings(Rate::Qp(0))).unwrap();
    let mut decode = |picture| {
        encoder.request_key_frame();
        ffmpeg::decode(&encoder.encode(&picture, None).unwrap().data, ".h264")
    };
    let plain = decode(sampled(&device, Format::Rgba8Unorm, &pixels));
    for picture in [
        sampled(&device, Format::Bgra8UnormSrgb, &swapped),
        sampled(&device, Format::Rgba16Float, &linear),
    ] {
        assert!(crate::likeness::psnr(&plain, &decode(picture)) > 55.0);
    }
}

#[test]
fn true_vectors_or_a_search_find_a_fast_pan() {
    let ((device, queue), speed) = (device(), Vec2::new(-21.25, 7.5));
    let field = |vector: Vec2| sampled(&device, Format::Rg32Float, &vec![vector; 160 * 96]);
    let [told, searched, misled] = [Some(speed), None, Some(Vec2::NAN)].map(|vector| {
        let mut encoder = VideoEncoder::new(&device, &queue, &settings(Rate::Qp(26))).unwrap();
        let packets = [0, 1].map(|frame| {
            let picture =
                sampled(&device, Format::Rgba8Unorm, &clips::pan(SIZE, speed, frame).pixels);
            encoder.encode(&picture, vector.map(field).as_ref()).unwrap().data
        });
        assert_eq!(ffmpeg::decode(&packets.concat(), ".h264").len(), 160 * 96 * 3);
        packets[1].len()
    });
    assert!(told.max(searched) * 3 < misled * 2, "{told} {searched} {misled}");
}

#[test]
fn the_quantiser_map_follows_the_rate_and_the_masking() {
    let (device, queue) = device();
    let half_plain =
        clips::shot(SIZE, |at| (if at.x < 80.0 { [128; 4] } else { clips::wall(at, 0) }, 0));
    let picture = sampled(&device, Format::Rgba8Unorm, &half_plain.pixels);
    let [even, adapted] = [false, true].map(|adaptive_quantiser| {
        let settings = VideoSettings { adaptive_quantiser, ..settings(Rate::Qp(20)) };
        let mut encoder = VideoEncoder::new(&device, &queue, &settings).unwrap();
        encoder.set_rate(Rate::Qp(31)).unwrap();
        encoder.encode(&picture, None).unwrap();
        assert_eq!((encoder.quantiser_map().width(), encoder.quantiser_map().height()), (10, 6));
        encoder.gpu.download_texture::<i32>(&encoder.inputs.quantiser.qp).unwrap()
    });
    assert_eq!(even, [31; 60]);
    assert!(adapted[0] < 31 && adapted[9] > 31, "{adapted:?}");
}

#[test]
fn a_wrong_texture_is_named_and_costs_no_frame() {
    let (device, queue) = device();
    let bytes = vec![0u8; 160 * 96 * 4];
    let good = sampled(&device, Format::Rgba8Unorm, &bytes);
    let destroyed = sampled(&device, Format::Rgba8Unorm, &bytes);
    destroyed.destroy();
    let small = texture(&device, [16, 16], Format::Rgba8Unorm, Usage::TEXTURE_BINDING, &bytes);
    let unbound = texture(&device, SIZE, Format::Rgba8Unorm, Usage::COPY_SRC, &bytes);
    let mut encoder = VideoEncoder::new(&device, &queue, &settings(Rate::default())).unwrap();
    for (picture, motion, message) in [
        (&small, None, "the picture texture is 16x16, not 160x96"),
        (&unbound, None, "lacks the usage TEXTURE_BINDING"),
        (&sampled(&device, Format::Rgba8Uint, &bytes), None, "is Rgba8Uint"),
        (&good, Some(&good), "the motion texture is Rgba8Unorm"),
        (&destroyed, None, "destroyed"),
    ] {
        let error = encoder.encode(picture, motion).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    let packet = encoder.encode(&good, None).unwrap();
    assert!(packet.is_key && packet.frame == 0);
    let odd = VideoEncoder::new(&device, &queue, &VideoSettings::new(15, 16)).unwrap_err();
    assert!(odd.to_string().contains("even width and height"));
}

/// What ffmpeg makes of `rgba` in another of its formats.
fn converted(rgba: &[u8], size: [u32; 2], format: &str) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, rgba).unwrap();
    let [width, height] = size;
    let words = format!(
        "-v error -f rawvideo -pix_fmt rgba -s {width}x{height} -i {} -vf scale=out_color_matrix=bt709 \
         -pix_fmt {format} -f rawvideo -",
        file.path().display()
    );
    std::process::Command::new("ffmpeg").args(words.split_whitespace()).output().unwrap().stdout
}

#[test]
fn bytes_and_buffers_in_every_format_give_the_picture_that_ffmpeg_converts() {
    let ((device, queue), size) = (device(), [70, 38]);
    let rgba = clips::pan(size, Vec2::ZERO, 0).pixels.into_flattened();
    let settings = VideoSettings { size, ..settings(Rate::Qp(0)) };
    let mut encoder = VideoEncoder::new(&device, &queue, &settings).unwrap();
    let mut encode = |frame: VideoFrame| {
        encoder.request_key_frame();
        ffmpeg::decode(&encoder.encode_frame(frame).unwrap().data, ".h264")
    };
    let expected = converted(&rgba, size, "yuv420p");
    use PixelFormat::*;
    for (format, name) in [(Rgb24, "rgb24"), (Rgba, "rgba"), (Nv12, "nv12"), (I420, "yuv420p")] {
        let (bytes, packed) = (converted(&rgba, size, name), RawLayout::packed(format, size[0]));
        let plain = encode(VideoFrame::Bytes(&bytes, packed));
        let least = if format.is_rgb() { 48.0 } else { 58.0 };
        assert!(crate::likeness::psnr(&plain, &expected) > least, "{format:?}");
        if format != I420 {
            let rows = bytes.chunks(packed.row_bytes as usize).map(|row| [row, &[9; 5]].concat());
            let contents: Vec<u8> = [9; 3].into_iter().chain(rows.flatten()).collect();
            let (label, usage) = (None, wgpu::BufferUsages::STORAGE);
            let descriptor = wgpu::util::BufferInitDescriptor { label, contents: &contents, usage };
            let padded = RawLayout { offset: 3, row_bytes: packed.row_bytes + 5, format };
            let buffer = device.create_buffer_init(&descriptor);
            assert_eq!(encode(VideoFrame::Buffer(&buffer, padded)), plain, "{format:?}");
        }
    }
    let short = VideoFrame::Bytes(&rgba[1..], RawLayout::packed(Rgba, size[0]));
    let error = encoder.encode_frame(short).unwrap_err().to_string();
    assert!(error.contains("takes 10640 bytes, and there are 10639"), "{error}");
}

#[test]
fn a_cut_is_a_key_frame_and_the_bytes_are_the_same_alone_overlapped_and_together() {
    let gpu = crate::gpu::testing::gpu();
    let shot = |frame: u32| {
        let wall = |at| (clips::wall(at + Vec2::splat(frame as f32), 7 * (frame / 3)), 0);
        clips::shot(SIZE, wall).pixels.into_flattened()
    };
    let shots: Vec<_> = (0..8).map(shot).collect();
    let frames = || {
        shots.iter().map(|it| VideoFrame::Bytes(it, RawLayout::packed(PixelFormat::Rgba, SIZE[0])))
    };
    let new = || VideoEncoder::on(&gpu, &settings(Rate::Qp(26))).unwrap();
    let mut encoder = new();
    let alone: Vec<_> = frames().map(|frame| encoder.encode_frame(frame).unwrap()).collect();
    let keys: Vec<_> = alone.iter().filter(|it| it.is_key).map(|it| it.frame).collect();
    assert_eq!(keys, [0, 3, 6]);
    let film =
        |from: usize| alone[from..].iter().flat_map(|it| it.data.clone()).collect::<Vec<_>>();
    assert!(ffmpeg::decode(&film(0), ".h264").ends_with(&ffmpeg::decode(&film(3), ".h264")));

    let (mut encoder, mut overlapped) = (new(), Vec::new());
    for (number, frame) in frames().enumerate() {
        encoder.begin_frame(frame).unwrap();
        overlapped.extend((number > 0).then(|| encoder.end_frame().unwrap()));
    }
    overlapped.push(encoder.end_frame().unwrap());
    assert_eq!(overlapped, alone);

    let [mut first, mut second] = [new(), new()];
    let still = frames().next().unwrap();
    for (frame, expected) in frames().zip(&alone) {
        let packets =
            VideoEncoder::encode_together(&mut [(&mut first, still), (&mut second, frame)]);
        assert_eq!(&packets.unwrap()[1], expected);
    }
}
