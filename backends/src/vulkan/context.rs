//! A device with its compiled kernels, and its errors as messages.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use flambeau_runtime::device::{MOST_ARGUMENTS, Shader};
use parking_lot::Mutex;
use wgpu::{BindGroupLayout, BufferBindingType, ComputePipeline, ErrorFilter, Features};

pub(super) const ARGUMENT_BYTES: u64 = 4 * MOST_ARGUMENTS as u64;

pub(super) struct Context {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    name: String,
    lost: Arc<OnceLock<String>>,
    /// By shader, number of pages and words of a page.
    pipelines: Mutex<HashMap<(u128, usize, u32), ComputePipeline>>,
}

impl Context {
    pub fn new(adapter: &wgpu::Adapter) -> Result<Self, wgpu::RequestDeviceError> {
        let wish = wgpu::DeviceDescriptor {
            required_features: adapter.features() & (Features::SHADER_INT64 | Features::SHADER_F64),
            required_limits: adapter.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let ((device, queue), lost) =
            (pollster::block_on(adapter.request_device(&wish))?, Arc::new(OnceLock::new()));
        let told = lost.clone();
        device.set_device_lost_callback(move |reason, message| {
            _ = told.set(format!("{reason:?} {message}").trim().to_lowercase())
        });
        Ok(Self { device, queue, name: adapter.get_info().name, lost, pipelines: Mutex::default() })
    }

    /// Runs `code`. An error of the device's comes before any that follows from it.
    pub fn guarded<R>(&self, code: impl FnOnce() -> Result<R, String>) -> Result<R, String> {
        let scopes = [ErrorFilter::Validation, ErrorFilter::Internal, ErrorFilter::OutOfMemory]
            .map(|filter| self.device.push_error_scope(filter));
        let outcome = code();
        let errors: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        if outcome.is_err() || !errors.is_empty() {
            // A loss is told only while the device is polled.
            let _ = self.device.poll(wgpu::PollType::Poll);
        }
        let (name, advice) =
            (&self.name, "go on from a checkpoint with `--resume`, or use `--device cpu`");
        match (errors.first(), self.lost.get()) {
            (Some(wgpu::Error::OutOfMemory { .. }), _) => Err(format!(
                "the memory of `{name}` is exhausted; use fewer agents, more ranks, or `--device cpu`"
            )),
            (_, Some(cause)) => Err(format!("the GPU `{name}` was lost ({cause}); {advice}")),
            (Some(error), _) => Err(format!(
                "the GPU `{name}` has failed: {}; {advice}",
                error.to_string().split_whitespace().collect::<Vec<_>>().join(" ")
            )),
            (None, None) => {
                outcome.map_err(|cause| format!("the GPU `{name}` has failed: {cause}; {advice}"))
            }
        }
    }

    /// The arguments, the alarm, and the pages.
    pub fn layout(&self, pages: usize) -> BindGroupLayout {
        let entry = |binding: u32| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty: if binding == 0 {
                    BufferBindingType::Uniform
                } else {
                    BufferBindingType::Storage { read_only: false }
                },
                has_dynamic_offset: binding == 0,
                min_binding_size: None,
            },
            count: None,
        };
        let entries: Vec<_> = (0..2 + pages as u32).map(entry).collect();
        self.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &entries,
        })
    }

    pub fn pipeline(
        &self,
        shader: &Shader,
        pages: usize,
        page_words: u32,
    ) -> Result<ComputePipeline, String> {
        let (mut known, key) = (self.pipelines.lock(), (shader.id(), pages, page_words));
        if let Some(pipeline) = known.get(&key) {
            return Ok(pipeline.clone());
        }
        let source = shader.source(pages, page_words);
        tracing::trace!("compiling {source}");
        let module = self.device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: None,
            source: wgpu::ShaderSource::Wgsl(source.into()),
        });
        let findings = pollster::block_on(module.get_compilation_info()).messages;
        if let Some(finding) = findings
            .into_iter()
            .find(|finding| finding.message_type == wgpu::CompilationMessageType::Error)
        {
            tracing::debug!("{}", finding.message);
            return Err(finding.message);
        }
        let layout = wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&self.layout(pages))],
            immediate_size: 0,
        };
        let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(&self.device.create_pipeline_layout(&layout)),
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        Ok(known.entry(key).or_insert(pipeline).clone())
    }
}
