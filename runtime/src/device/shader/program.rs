//! A recorded kernel, and its WGSL.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_128;

use super::tape::Tape;
use crate::device::Outlet;
use crate::device::Supply;

/// The words of the uniform buffer that holds a kernel's arguments.
pub const MOST_ARGUMENTS: usize = 1024;
/// The first thread of a dispatch, the end of all, and the number of the launch.
pub(crate) const FIXED_ARGUMENTS: usize = 3;
/// Of one workgroup.
pub(crate) const THREADS: u32 = 64;

/// Fills the first of some argument words.
pub(crate) type Need = Box<dyn Fn(&mut Supply<'_, '_>, &mut [u32]) + Send + Sync>;

pub(crate) struct Kernel {
    pub shader: Arc<Shader>,
    pub arguments: Vec<u32>,
    /// Each with its first word.
    pub needs: Vec<(usize, Need)>,
    /// Whether every device gives the processor's bits.
    pub is_exact: bool,
    pub outlets: Vec<Outlet>,
}

impl Kernel {
    pub(super) fn new(tape: Tape) -> Self {
        let main = tape.head + &tape.body;
        let shader = Shader {
            id: xxh3_128(main.as_bytes()),
            main,
            has_atomics: tape.has_atomics,
            has_f64: tape.has_f64,
            faults: tape.faults,
        };
        Self {
            shader: shader.into(),
            arguments: tape.arguments,
            needs: tape.needs,
            is_exact: !tape.is_inexact,
            outlets: tape.outlets,
        }
    }
}

/// The code of a kernel.
#[derive(Debug)]
pub struct Shader {
    id: u128,
    main: String,
    has_atomics: bool,
    pub(crate) has_f64: bool,
    pub(crate) faults: Vec<String>,
}

impl Shader {
    /// The same for two that have the same code.
    pub fn id(&self) -> u128 {
        self.id
    }

    /// Its WGSL, for a memory with this many pages.
    ///
    /// Binding 0 is the arguments, 1 is the four words of the alarm, and the pages follow.
    pub fn source(&self, pages: usize, page_words: u32) -> String {
        let word = if self.has_atomics { "atomic<u32>" } else { "u32" };
        let mut source = String::from(if self.has_f64 { "enable wgpu_f64;\n" } else { "" });
        source += &format!(
            "@group(0) @binding(0) var<uniform> arguments: array<vec4<u32>, {}>;\n",
            MOST_ARGUMENTS / 4
        );
        for page in 0..pages {
            source += &format!(
                "@group(0) @binding({}) var<storage, read_write> page{page}: array<{word}>;\n",
                page + 2
            );
        }
        let accesses: &[_] = match self.has_atomics {
            false => &[
                ("load(address: u32) -> u32", "return WORD;"),
                ("store(address: u32, value: u32)", "WORD = value;"),
            ],
            true => &[
                ("load(address: u32) -> u32", "return atomicLoad(&WORD);"),
                ("store(address: u32, value: u32)", "atomicStore(&WORD, value);"),
                ("atomic_add(address: u32, value: u32) -> u32", "return atomicAdd(&WORD, value);"),
                (
                    "atomic_raise(address: u32, value: u32) -> u32",
                    "return atomicMax(&WORD, value);",
                ),
            ],
        };
        for (signature, access) in accesses {
            let on = |page: usize| {
                access.replace(
                    "WORD",
                    &format!("page{page}[address - {}u]", page as u32 * page_words),
                )
            };
            let later: String = (1..pages)
                .rev()
                .map(|page| {
                    format!("if address >= {}u {{ {} }} else ", page as u32 * page_words, on(page))
                })
                .collect();
            source += &format!("fn {signature} {{ {later}{{ {} }} }}\n", on(0));
        }
        format!(
            "{source}{}
@compute @workgroup_size({THREADS})
fn main(@builtin(global_invocation_id) place: vec3<u32>) {{
let thread = arguments[0][0] + place.x;
if thread >= arguments[0][1] || atomicLoad(&alarm[0]) != 0u {{ return; }}
{}}}\n",
            include_str!("common.wgsl"),
            self.main
        )
    }
}
