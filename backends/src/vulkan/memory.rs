//! One run's memory as buffers of the largest size that can be bound, and its submissions.

use std::ops::Range;
use std::sync::{Arc, mpsc};

use flambeau_runtime::device::{Command, Memory, Outcome};
use wgpu::{Buffer, BufferUsages, CommandEncoder};

use super::context::{ARGUMENT_BYTES, Context};

const ALARM_BYTES: u64 = 16;
const FEWEST_WORDS: u32 = 1 << 14;

pub(super) struct Pages {
    context: Arc<Context>,
    page_words: u32,
    /// All but the last are full.
    pages: Vec<Buffer>,
    alarm: Buffer,
}

fn buffer(context: &Context, size: u64, usage: BufferUsages) -> Buffer {
    context.device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size,
        usage: usage | BufferUsages::COPY_DST,
        mapped_at_creation: false,
    })
}

fn storage(context: &Context, size: u64) -> Buffer {
    buffer(context, size, BufferUsages::STORAGE | BufferUsages::COPY_SRC)
}

fn append(bytes: &mut Vec<u8>, words: &[u32]) {
    bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
}

impl Pages {
    pub fn new(context: Arc<Context>, page_words: u32) -> Result<Self, String> {
        let alarm = context.guarded(|| Ok(storage(&context, ALARM_BYTES)))?;
        Ok(Self { context, page_words, pages: Vec::new(), alarm })
    }

    fn grow(&mut self, words: u32, encoder: &mut CommandEncoder) {
        for (page, first) in (0..words.max(1)).step_by(self.page_words as usize).enumerate() {
            let needed = u64::from((words - first).max(FEWEST_WORDS).min(self.page_words));
            if self.pages.get(page).is_none_or(|old| old.size() < 4 * needed) {
                let new =
                    storage(&self.context, 4 * (needed + needed / 2).min(self.page_words.into()));
                self.pages
                    .get(page)
                    .inspect(|old| encoder.copy_buffer_to_buffer(old, 0, &new, 0, old.size()));
                self.pages.splice(page..self.pages.len().min(page + 1), [new]);
            }
        }
    }

    /// A run of words as bytes of pages.
    fn pieces(&self, address: u32, words: usize) -> impl Iterator<Item = (&Buffer, Range<u64>)> {
        let (start, end, size) = (
            4 * u64::from(address),
            4 * (u64::from(address) + words as u64),
            4 * u64::from(self.page_words),
        );
        (start / size..end.div_ceil(size)).map(move |page| {
            (
                &self.pages[page as usize],
                start.saturating_sub(page * size)..size.min(end - page * size),
            )
        })
    }

    fn filled(&self, bytes: &[u8], usage: BufferUsages) -> Buffer {
        let buffer = buffer(&self.context, bytes.len() as u64, usage);
        self.context.queue.write_buffer(&buffer, 0, bytes);
        buffer
    }

    /// Kernels that follow each other share a pass.
    fn dispatch(&self, runs: &[Command], encoder: &mut CommandEncoder) -> Result<(), String> {
        let (context, mut bytes, mut launches) = (&self.context, Vec::new(), Vec::new());
        for run in runs {
            let Command::Run { shader, arguments, workgroups } = run else { continue };
            bytes.resize(
                bytes.len().next_multiple_of(
                    context.device.limits().min_uniform_buffer_offset_alignment as usize,
                ),
                0,
            );
            launches.push((
                context.pipeline(shader, self.pages.len(), self.page_words)?,
                bytes.len() as u32,
                *workgroups,
            ));
            append(&mut bytes, arguments);
        }
        bytes.resize(bytes.len() + ARGUMENT_BYTES as usize, 0);
        let arguments = self.filled(&bytes, BufferUsages::UNIFORM);
        let window = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &arguments,
            offset: 0,
            size: wgpu::BufferSize::new(ARGUMENT_BYTES),
        });
        let resources = [window, self.alarm.as_entire_binding()]
            .into_iter()
            .chain(self.pages.iter().map(Buffer::as_entire_binding));
        let entries: Vec<_> = (0..)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let group = context.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &context.layout(self.pages.len()),
            entries: &entries,
        });
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for (pipeline, offset, workgroups) in launches {
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[offset]);
            pass.dispatch_workgroups(workgroups, 1, 1);
        }
        Ok(())
    }

    fn copy_out(&self, source: &Buffer, bytes: Range<u64>, encoder: &mut CommandEncoder) -> Buffer {
        let target = buffer(&self.context, bytes.end - bytes.start, BufferUsages::MAP_READ);
        encoder.copy_buffer_to_buffer(source, bytes.start, &target, 0, target.size());
        target
    }

    /// Returns the buffers that will hold what is read.
    fn encode(
        &self,
        commands: &[Command],
        encoder: &mut CommandEncoder,
    ) -> Result<Vec<Buffer>, String> {
        let mut results = Vec::new();
        for group in commands
            .chunk_by(|one, next| matches!((one, next), (Command::Run { .. }, Command::Run { .. })))
        {
            match &group[0] {
                Command::Run { .. } => self.dispatch(group, encoder)?,
                Command::Read { address, words } => {
                    results.extend(
                        self.pieces(*address, *words as usize)
                            .map(|(page, bytes)| self.copy_out(page, bytes, encoder)),
                    );
                }
                Command::Write { address, words } => {
                    let mut rest = &words[..];
                    for (page, place) in self.pieces(*address, words.len()) {
                        let mut bytes = Vec::new();
                        append(
                            &mut bytes,
                            rest.split_off(..(place.end - place.start) as usize / 4)
                                .unwrap_or_default(),
                        );
                        // A direct write would overtake the kernels before it.
                        encoder.copy_buffer_to_buffer(
                            &self.filled(&bytes, BufferUsages::COPY_SRC),
                            0,
                            page,
                            place.start,
                            bytes.len() as u64,
                        );
                    }
                }
            }
        }
        results.push(self.copy_out(&self.alarm, 0..ALARM_BYTES, encoder));
        Ok(results)
    }

    fn submit(&mut self, words: u32, commands: &[Command]) -> Result<Outcome, String> {
        let mut encoder = self.context.device.create_command_encoder(&Default::default());
        self.grow(words, &mut encoder);
        let results = self.encode(commands, &mut encoder)?;
        let submission_index =
            Some(self.context.queue.submit([encoder.finish()]).ok_or("it refused a submission")?);
        let (sender, mapped) = mpsc::channel();
        for (result, sender) in results.iter().zip(std::iter::repeat(sender)) {
            result.map_async(wgpu::MapMode::Read, .., move |outcome| _ = sender.send(outcome));
        }
        self.context
            .device
            .poll(wgpu::PollType::Wait { submission_index, timeout: None })
            .map_err(|cause| cause.to_string())?;
        // Another thread's poll may be the one that calls back.
        mapped
            .iter()
            .take(results.len())
            .collect::<Result<(), _>>()
            .map_err(|cause| cause.to_string())?;
        let mut words = Vec::new();
        for result in results {
            let bytes = result.get_mapped_range(..).map_err(|cause| cause.to_string())?;
            words.extend(bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)));
        }
        let alarm = words.split_off(words.len() - ALARM_BYTES as usize / 4);
        Ok(Outcome { alarm: std::array::from_fn(|word| alarm[word]), words })
    }
}

impl Memory for Pages {
    fn execute(&mut self, words: u32, commands: &[Command]) -> Result<Outcome, String> {
        self.context.clone().guarded(|| self.submit(words, commands))
    }
}
