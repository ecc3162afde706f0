//! Compiles C for this machine, and finds its kernels.
#![expect(unsafe_code, reason = "it loads a shared library")]

use std::error::Error;
use std::fs;
use std::process::Command;

use flambeau::dynamic::{CKernel, HEADER};

/// Without `-ffp-contract=off`, the bits would depend on the machine.
const FLAGS: &str = "-std=c11 -O3 -march=native -ffp-contract=off -fno-math-errno -shared -fPIC";

/// It is never unloaded, so its kernels outlive every model.
pub struct Library(&'static libloading::Library);

impl Library {
    pub fn compile(source: &str) -> Result<Self, Box<dyn Error>> {
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join("flambeau.h"), HEADER)?;
        fs::write(folder.path().join("kernels.c"), source)?;
        let mut compiler = Command::new("cc");
        compiler.args(FLAGS.split(' ')).args(["kernels.c", "-lm", "-o", "kernels.so"]);
        let status = compiler.current_dir(&folder).status();
        if !status.map_err(|cause| format!("cannot start cc: {cause}"))?.success() {
            return Err("the kernels do not compile".into());
        }
        // SAFETY: the source has no code that runs as it is loaded.
        let library = unsafe { libloading::Library::new(folder.path().join("kernels.so"))? };
        Ok(Self(Box::leak(Box::new(library))))
    }

    pub fn kernel(&self, name: &str) -> Result<CKernel, libloading::Error> {
        // SAFETY: only kernels are exported.
        unsafe { self.0.get::<CKernel>(name.as_bytes()).map(|symbol| *symbol) }
    }
}
