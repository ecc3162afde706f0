//! GPUs, through wgpu and the system's Vulkan drivers.

mod context;
mod memory;

use std::sync::Arc;

use flambeau_runtime::Error;
use flambeau_runtime::device::{Adapter, Facts, Memory};
use wgpu::DeviceType;

use self::context::Context;
use self::memory::Pages;
use crate::platform;

/// A Vulkan device. Clones are the same device.
#[derive(Clone)]
pub struct Gpu {
    context: Arc<Context>,
    facts: Facts,
    page_words: u32,
}

/// Whether there may be any GPU to use. Unlike loading the drivers, asking takes no time.
pub fn may_have_hardware() -> bool {
    platform::has_vulkan() && platform::machine::may_have_gpu()
}

fn merit(kind: DeviceType) -> u8 {
    match kind {
        DeviceType::DiscreteGpu => 3,
        DeviceType::IntegratedGpu | DeviceType::VirtualGpu => 2,
        DeviceType::Other => 1,
        DeviceType::Cpu => 0,
    }
}

/// Which of the adapters of these kinds a process takes: the best ones, in turn.
fn pick(kinds: &[DeviceType], turn: usize) -> Option<usize> {
    let best = kinds.iter().copied().map(merit).max()?;
    let equals: Vec<usize> =
        (0..kinds.len()).filter(|&index| merit(kinds[index]) == best).collect();
    Some(equals[turn % equals.len()])
}

impl Gpu {
    /// One of the best adapters. The processes of a node spread over them by their `turn`, from 0.
    pub fn open(turn: usize) -> Result<Self, Error> {
        if !platform::has_vulkan() {
            return Err(Error::Input(
                "there is no GPU to run on: Flambeau has no Vulkan on this system; use `--device cpu`"
                    .into(),
            ));
        }
        let mut options = wgpu::InstanceDescriptor::new_without_display_handle();
        // A debug build would otherwise look for validation layers.
        (options.backends, options.flags) = (wgpu::Backends::VULKAN, wgpu::InstanceFlags::empty());
        let all = pollster::block_on(
            wgpu::Instance::new(options).enumerate_adapters(wgpu::Backends::VULKAN),
        );
        let (usable, others): (Vec<_>, Vec<_>) = all
            .into_iter()
            .partition(|adapter| adapter.features().contains(wgpu::Features::SHADER_INT64));
        let kinds: Vec<_> = usable.iter().map(|adapter| adapter.get_info().device_type).collect();
        let Some(adapter) = pick(&kinds, turn).map(|index| &usable[index]) else {
            let cause = match others.first() {
                Some(other) => format!("`{}` lacks 64-bit integers", other.get_info().name),
                None => "Vulkan finds no adapter".into(),
            };
            return Err(Error::Input(format!(
                "there is no GPU to run on: {cause}; install a Vulkan driver, or use `--device cpu`"
            )));
        };
        let (info, limits, mut facts) = (adapter.get_info(), adapter.limits(), Facts::default());
        let context = Context::new(adapter).map_err(|cause| {
            Error::Input(format!("cannot use the GPU `{}`: {cause}", info.name))
        })?;
        (facts.name, facts.is_software) = (info.name, info.device_type == DeviceType::Cpu);
        facts.has_f64 = adapter.features().contains(wgpu::Features::SHADER_F64);
        (facts.most_words, facts.most_workgroups) =
            (u32::MAX, limits.max_compute_workgroups_per_dimension);
        let gpu = Self { context: context.into(), facts, page_words: u32::MAX };
        // The alarm takes one storage buffer.
        let pages = limits
            .max_storage_buffers_per_shader_stage
            .min(limits.max_buffers_and_acceleration_structures_per_shader_stage.saturating_sub(1))
            .saturating_sub(1);
        Ok(gpu.limited(
            limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
            pages,
            u32::MAX,
        ))
    }

    /// The same device, used as if it had lower limits: on the bytes of a buffer, on the buffers
    /// of a run, and on the workgroups of a dispatch.
    #[must_use]
    #[doc(hidden)]
    pub fn limited(mut self, buffer_bytes: u64, buffers: u32, workgroups: u32) -> Self {
        self.page_words = (buffer_bytes / 4).clamp(1, self.page_words.into()) as u32;
        self.facts.most_words = self.facts.most_words.min(self.page_words.saturating_mul(buffers));
        self.facts.most_workgroups = workgroups.clamp(1, self.facts.most_workgroups);
        self
    }

    /// Gives the device back to the system at once. The runs that use it fail, as if it were lost.
    #[doc(hidden)]
    pub fn close(&self) {
        self.context.device.destroy();
    }
}

impl Adapter for Gpu {
    fn facts(&self) -> &Facts {
        &self.facts
    }

    fn open(&self) -> Result<Box<dyn Memory>, String> {
        Ok(Box::new(Pages::new(self.context.clone(), self.page_words)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ranks_of_a_node_take_its_best_adapters_in_turn() {
        use DeviceType::{Cpu, DiscreteGpu, IntegratedGpu};
        let kinds = [IntegratedGpu, DiscreteGpu, Cpu, DiscreteGpu];
        assert_eq!([0, 1, 2].map(|turn| pick(&kinds, turn)), [1, 3, 1].map(Some));
        assert_eq!((pick(&[Cpu, IntegratedGpu], 2), pick(&[], 0)), (Some(1), None));
    }
}
