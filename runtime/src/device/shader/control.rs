//! Branches, loops and faults. WGSL has no labels, so a flag carries a jump out of several blocks.

use std::cell::Cell;

use super::tape::{capture, emit, with_tape};
use super::{Blank, Leaf, Operand, Traced, Val, argument, assign, read, unset, variable};

/// A block or loop that is being recorded.
#[derive(Default)]
pub(super) struct Frame {
    is_loop: bool,
    /// Set when it is left early.
    flag: Option<Leaf>,
    /// The flags of the outer blocks that are left from within it.
    passing: Vec<(usize, Leaf)>,
}

pub fn branch<T: Traced>(
    condition: Val<bool>,
    then: impl FnOnce() -> T,
    otherwise: impl FnOnce() -> T,
) -> T {
    let ((then, first), (otherwise, second)) = (capture(then), capture(otherwise));
    let result = unset(first);
    emit(format_args!("if {} {{\n{then}", condition.0));
    assign(result, first);
    emit(format_args!("}} else {{\n{otherwise}"));
    assign(result, second);
    emit(format_args!("}}"));
    result
}

pub fn when(condition: Val<bool>, then: impl FnOnce()) {
    emit(format_args!("if {} {{", condition.0));
    then();
    emit(format_args!("}}"));
}

/// The end of a [`block`].
#[derive(Clone, Copy)]
pub struct Exit(usize);

impl Exit {
    pub fn leave(self) {
        self.leave_if(Val::of(true));
    }

    pub(crate) fn leave_if(self, condition: Val<bool>) {
        let flag = with_tape(|tape| tape.frames[self.0].flag).unwrap_or_else(|| unset(condition).0);
        with_tape(|tape| {
            tape.frames[self.0].flag = Some(flag);
            for inner in &mut tape.frames[self.0 + 1..] {
                if inner.passing.iter().all(|(depth, _)| *depth != self.0) {
                    inner.passing.push((self.0, flag));
                }
            }
        });
        emit(format_args!("if {} {{ {flag} = true; break; }}", condition.0));
    }

    /// Leaves, in place of a value.
    pub fn diverge<T: Blank>(self) -> T {
        self.leave();
        T::blank()
    }
}

fn framed(is_loop: bool, body: impl FnOnce(Exit)) {
    let exit = open_frame(is_loop);
    close_frame(is_loop, &capture(|| body(exit)).0);
}

fn open_frame(is_loop: bool) -> Exit {
    with_tape(|tape| {
        tape.has_loops |= is_loop;
        tape.frames.push(Frame { is_loop, ..Frame::default() });
        Exit(tape.frames.len() - 1)
    })
}

fn close_frame(is_loop: bool, code: &str) {
    let frame = with_tape(|tape| tape.frames.pop()).expect("it was opened");
    frame.flag.iter().for_each(|flag| emit(format_args!("{flag} = false;")));
    match (is_loop, frame.flag) {
        (true, _) => emit(format_args!("loop {{\n{code}}}")),
        (false, Some(_)) => emit(format_args!("switch 0 {{ default {{\n{code}}} }}")),
        (false, None) => return emit(format_args!("{code}")),
    }
    frame.passing.iter().for_each(|(_, flag)| emit(format_args!("if {flag} {{ break; }}")));
}

pub fn block(body: impl FnOnce(Exit)) {
    framed(false, body);
}

/// `loop`. The body gets the exits for `break` and `continue`.
pub fn until_exit<T: Blank>(body: impl FnOnce(Exit, Exit)) -> T {
    framed(true, |exit| block(|next| body(exit, next)));
    T::blank()
}

pub(crate) fn repeat_while(holds: impl FnOnce() -> Val<bool>, body: impl FnOnce()) {
    framed(true, |exit| {
        exit.leave_if(!holds());
        body();
    });
}

pub(crate) fn count_up(
    start: impl Operand<u32>,
    end: impl Operand<u32>,
    body: impl FnOnce(Val<u32>),
) {
    let (next, end) = (variable(start.val()), read(end.val()));
    repeat_while(
        || next.lt(end),
        || {
            let number = read(next);
            assign(next, number + 1);
            body(number);
        },
    );
}

/// Whether what is recorded now can run several times in one thread.
pub(crate) fn is_repeated() -> bool {
    with_tape(|tape| tape.frames.iter().any(|frame| frame.is_loop))
}

/// The end of a [`function`].
pub struct Return<T> {
    exit: Exit,
    result: Cell<Option<T>>,
}

impl<T: Traced> Return<T> {
    fn keep(&self, value: T) -> T {
        let result = self.result.get().unwrap_or_else(|| unset(value));
        self.result.set(Some(result));
        assign(result, value);
        result
    }

    pub fn give<U: Blank>(&self, value: T) -> U {
        self.keep(value);
        self.exit.diverge()
    }
}

/// A body that may `return`.
pub fn function<T: Traced>(body: impl FnOnce(&Return<T>) -> T) -> T {
    let mut result = None;
    block(|exit| {
        let exit = Return { exit, result: None.into() };
        result = Some(exit.keep(body(&exit)));
    });
    result.expect("a block records its body")
}

/// Ends the thread, unless `condition` holds.
pub(crate) fn quit_unless(condition: Val<bool>) {
    emit(format_args!("if !{} {{ return; }}", condition.0));
}

/// Names the agent that later faults are blamed on.
pub(crate) fn suspect(id: Val<u64>) {
    emit(format_args!("culprit = {};", id.0));
}

/// Ends the run with this message, unless `condition` holds.
pub fn require(condition: Val<bool>, fault: &str) {
    let number = with_tape(|tape| {
        tape.faults.push(fault.into());
        tape.faults.len() - 1
    });
    emit(format_args!("if !{} {{ report({number}u); return; }}", condition.0));
}

pub fn panic<T: Blank>(fault: &str) -> T {
    require(Val::of(false), fault);
    T::blank()
}

/// Mesa's lavapipe gives all loops of a thread 65,535 rounds together, and then silently ends each
/// after its first. So one more loop, whose length no compiler knows, shows whether any was cut.
pub(super) fn check_loops() {
    let echo = variable(Val::of(0_u32));
    count_up(0, argument(3_u32), |round| assign(echo, echo * 10 + round + 1));
    require(
        echo.is(123),
        "the driver cut a loop short, as it allows each agent only so many rounds; run this function on the CPU",
    );
}
