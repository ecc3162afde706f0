//! What release 0.1.0 computed and stored still holds. The digests here and the files under
//! `tests/data/release-0.1.0` are that program's, so a failure is mended in the product.

#[path = "../cli/desk.rs"]
#[allow(dead_code, reason = "the tests of the command line use the rest")]
mod desk;
mod digests;
mod resuming;
mod snapshots;

use std::fs;

use desk::Desk;

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data");

impl Desk {
    /// A desk as the release left it: its results, and the inputs that it made them from.
    fn of_the_release() -> Self {
        let desk = Self::new();
        desk.copy(&format!("{DATA}/release-0.1.0"), ".");
        desk.copy(&format!("{DATA}/flame"), "flame");
        desk
    }

    fn copy(&self, from: &str, to: &str) {
        for file in self.files(from) {
            self.write(&format!("{to}/{file}"), fs::read(self.path(from).join(&file)).unwrap());
        }
    }
}
