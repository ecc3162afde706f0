//! Uses every item that the documentation of Flambeau 0.1.0 shows, with its types spelt out.
//!
//! **Never edit this crate to make it compile.** It stands for the programs of users, which nobody
//! can edit. If it fails, restore what has changed. A later release gets a crate of its own.
//!
//! It is only compiled, so values come from parameters and from [`any`].

// A new lint or a deprecation breaks no program, and must not call for an edit.
#![allow(warnings, clippy::all)]

mod builder;
mod coupling;
mod geometry;
mod handles;
mod library;
mod macros;
mod platforms;
mod running;
mod scheduler;
mod values;

fn any<T>() -> T {
    unreachable!("nothing here is run")
}

/// `implements!(A, B: Clone + Send)`
macro_rules! implements {
    ($($ty:ty),+ : $($bounds:tt)+) => {
        const _: () = {
            fn check<T: $($bounds)+>() {}
            fn all() {
                $(check::<$ty>();)+
            }
        };
    };
}
use implements;
