//! `lightwire doctor`: is there an adapter, and does it run a kernel?

use super::{Failure, GpuArgs};
use crate::gpu::{Format, Gpu, GpuError};

#[derive(clap::Args)]
pub(super) struct DoctorArgs {}

fn copies_a_plane(gpu: &Gpu) -> Result<bool, GpuError> {
    let plane = |label| gpu.texture(label, [8, 8], Format::R32Float);
    let (source, destination) = (plane("source")?, plane("destination")?);
    let values: Vec<f32> = (0..64u8).map(f32::from).collect();
    gpu.write_texture(&source, &values);
    let copy = gpu.dispatch("gpu/copy", &[("source", &source), ("destination", &destination)])?;
    let mut commands = gpu.commands()?;
    commands.run(&copy, source.size());
    commands.submit()?.wait()?;
    Ok(gpu.download_texture::<f32>(&destination)? == values)
}

pub(super) fn run(_args: &DoctorArgs, gpu: &GpuArgs) -> Result<(), Failure> {
    let gpu = gpu.open()?;
    println!("adapter:    {}", gpu.adapter());
    if !copies_a_plane(&gpu)? {
        return Err("a test kernel gave a wrong result on this adapter".into());
    }
    println!("kernels:    run correctly");
    println!("timestamps: {}", if gpu.has_timestamps() { "yes" } else { "no" });
    if gpu.is_software() {
        println!(
            "note:       this adapter runs on the CPU; install a GPU's Vulkan driver for real time"
        );
    }
    println!("choices for --adapter:");
    for (index, name) in Gpu::list_adapters().iter().enumerate() {
        println!("  {index}: {name}");
    }
    Ok(())
}
