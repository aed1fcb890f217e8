//! A bar on one line of a terminal. It takes no escape sequence, so it works in any console.

use std::io::{self, Write};
use std::sync::Mutex;

use crate::engine::memo::locked;

/// With the counts after it, this fits the narrowest terminal in common use.
const WIDTH: usize = 40;
/// How often it is drawn between its start and its end.
const STEPS: usize = 200;

#[derive(Default)]
pub struct Bar(Mutex<Option<Counts>>);

#[derive(Clone, Copy)]
struct Counts {
    done: usize,
    total: usize,
}

impl Counts {
    fn line(self) -> String {
        let filled: String = "#".repeat(WIDTH * self.done / self.total);
        format!("[{filled:WIDTH$}] {}/{} files", self.done, self.total)
    }
}

impl Bar {
    /// `total` is more than zero.
    pub fn start(&self, total: usize) {
        self.clear();
        *locked(&self.0) = Some(Counts { done: 0, total });
    }

    pub fn advance(&self) {
        if let Some(counts) = locked(&self.0).as_mut().filter(|counts| counts.done < counts.total) {
            counts.done += 1;
            if counts.done % counts.total.div_ceil(STEPS) == 0 {
                draw(&counts.line());
            }
        }
    }

    /// Leaves the line empty, and the bar hidden until it is started again.
    pub fn clear(&self) {
        if let Some(counts) = locked(&self.0).take() {
            draw(&" ".repeat(counts.line().len()));
        }
    }
}

fn draw(line: &str) {
    io::stderr().write_all(format!("{line}\r").as_bytes()).ok();
}
