//! State that goes to another thread for each step, and comes back.

use crate::error::{Error, ErrorKind, Result};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use tokio::runtime::Handle;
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
        let lost = || Error::new(ErrorKind::Io, "no thread could do the work, or the runtime has shut down");
        Poll::Ready(self.here().ok_or_else(lost))
    }

    pub fn here(&mut self) -> Option<&mut T> {
        if let Self::Here(state) = self { Some(state) } else { None }
    }

    /// Starts `step` on the state, which is here.
    pub fn start(&mut self, step: impl FnOnce(&mut T) + Send + 'static) {
        let (sender, receiver) = oneshot::channel();
        let Self::Here(mut state) = std::mem::replace(self, Self::Away(receiver)) else { return };
        let work = move || {
            step(&mut state);
            _ = sender.send(state);
        };
        match Handle::try_current() {
            Ok(runtime) => drop(runtime.spawn_blocking(work)),
            // If this fails, the sender is dropped, and the next poll says so.
            Err(_) => drop(std::thread::Builder::new().spawn(work)),
        }
    }
}
