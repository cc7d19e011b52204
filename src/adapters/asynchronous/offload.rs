//! State that goes to another thread for each step, and comes back.

use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::spawn;
use std::pin::Pin;
use std::sync::mpsc;
use std::task::{Context, Poll, ready};
use tokio::sync::oneshot;

/// It belongs to the adapter and not to a future, so dropping a future loses nothing.
pub enum Offload<T> {
    Here(Box<T>),
    Away(oneshot::Receiver<Box<T>>),
    Lost,
}

impl<T: Send + 'static> Offload<T> {
    /// The state, once it is back. The thread that has it wakes the task.
    pub fn poll(&mut self, context: &mut Context) -> Poll<Result<&mut T>> {
        if let Self::Away(receiver) = self {
            *self = ready!(Pin::new(receiver).poll(context)).map_or(Self::Lost, Self::Here);
        }
        let lost =
            || Error::new(ErrorKind::Internal, "internal error: a thread has ended in the middle of a step");
        Poll::Ready(self.here().ok_or_else(lost))
    }

    pub fn here(&mut self) -> Option<&mut T> {
        if let Self::Here(state) = self { Some(state) } else { None }
    }

    /// Starts `step` on the state, which is here. Where no thread can start, the caller's does the work. That is why
    /// the thread is not one of tokio's, whose `spawn_blocking` then panics.
    pub fn start(&mut self, step: impl FnOnce(&mut T) + Send + 'static) {
        let (sender, receiver) = oneshot::channel();
        let Self::Here(mut state) = std::mem::replace(self, Self::Away(receiver)) else { return };
        let work = move || {
            step(&mut state);
            _ = sender.send(state);
        };
        if let Err(work) = hand_over(work) {
            work();
        }
    }
}

/// Has a new thread do `work`, or gives it back.
fn hand_over<F: FnOnce() + Send + 'static>(work: F) -> Result<(), F> {
    let (sender, receiver) = mpsc::sync_channel::<F>(1);
    // If the thread does not start, the receiver is dropped, and so the sending fails.
    spawn(move || _ = receiver.recv().map(|work| work()));
    sender.send(work).map_err(|refused| refused.0)
}
