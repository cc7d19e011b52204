//! The adapters for tokio, on a runtime of one thread.

use crate::adapters::{FailingOnce, Moody, cases};
use crate::common::*;
use std::io::{self, Read, Write};
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use strz::{AsyncDecoder, AsyncEncoder, ErrorKind, Options};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf, duplex};

fn pending_if_not_ready<T>(context: &Context, result: io::Result<T>) -> Poll<io::Result<T>> {
    if result.as_ref().is_err_and(|error| error.kind() != io::ErrorKind::Other) {
        context.waker().wake_by_ref();
        return Poll::Pending;
    }
    Poll::Ready(result)
}

impl AsyncRead for Moody {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let read = Read::read(self.get_mut(), buffer.initialize_unfilled());
        pending_if_not_ready(context, read.map(|len| buffer.advance(len)))
    }
}

impl AsyncWrite for Moody {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        pending_if_not_ready(context, Write::write(self.get_mut(), bytes))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// Polls `future` once, and drops it.
fn once<T>(future: impl Future<Output = io::Result<T>>) -> Option<T> {
    let poll = pin!(future).poll(&mut Context::from_waker(Waker::noop()));
    std::thread::yield_now();
    if let Poll::Ready(result) = poll { Some(result.unwrap()) } else { None }
}

#[tokio::test]
async fn short_transfers_lose_nothing_and_errors_stay() {
    for (options, data, packed) in cases() {
        for limit in [usize::MAX, packed.len() / 2] {
            let mut encoder = AsyncEncoder::with_options(Moody::new(b"", limit), &options).unwrap();
            _ = encoder.write_all(&data).await;
            assert_eq!(encoder.shutdown().await.is_ok(), limit == usize::MAX);
            assert!(encoder.write(b"more").await.is_err());
            assert!(encoder.get_ref().bytes == packed[..limit.min(packed.len())]);
            assert_eq!(encoder.total_out(), limit.min(packed.len()) as u64);

            let (mut decoder, mut out) = (AsyncDecoder::new(Moody::new(&packed, limit)), Vec::new());
            assert_eq!(decoder.read_to_end(&mut out).await.is_ok(), limit == usize::MAX);
            assert_eq!(decoder.fill_buf().await.is_ok(), limit == usize::MAX);
            assert!(
                data.starts_with(&out) && out.len() >= if limit == usize::MAX { data.len() } else { 300_000 }
            );
        }
        let cut = AsyncDecoder::new(&packed[..packed.len() - 1]).read_to_end(&mut Vec::new()).await;
        assert_eq!(strz::Error::from(cut.unwrap_err()).kind(), ErrorKind::Truncated);
    }
}

#[test]
fn dropped_futures_lose_no_byte_even_outside_a_runtime() {
    for (options, data, _) in cases() {
        let mut encoder = AsyncEncoder::with_options(Moody::new(b"", usize::MAX), &options).unwrap();
        while let rest @ [_, ..] = &data[encoder.total_in() as usize..] {
            once(encoder.write(&rest[..rest.len().min(70_000)]));
            once(encoder.flush());
        }
        while once(encoder.shutdown()).is_none() {}
        let (mut decoder, mut out) =
            (AsyncDecoder::new(Moody::new(&encoder.get_ref().bytes, usize::MAX)), Vec::new());
        while once(decoder.read_buf(&mut out)) != Some(0) {}
        assert!(out == data && decoder.total_in() == encoder.total_out());
    }
}

#[tokio::test]
async fn a_flushed_message_arrives_while_the_connection_stays_open() {
    let (near, far) = duplex(10);
    let (mut encoder, mut lines) = (AsyncEncoder::new(near), AsyncDecoder::new(far).lines());
    for message in ["one", "two"] {
        encoder.write_all(format!("{message}\n").as_bytes()).await.unwrap();
        let (flushed, line) = tokio::join!(encoder.flush(), lines.next_line());
        assert_eq!(flushed.and(line).unwrap().unwrap(), message);
    }
}

#[tokio::test]
async fn a_peer_that_takes_nothing_stalls_the_writer() {
    let ((near, mut far), data) = (duplex(1), noise(1, 30_000_000));
    let mut encoder = AsyncEncoder::with_options(near, &Options::new().level(1).threads(2)).unwrap();
    tokio::select! {
        _ = encoder.write_all(&data) => panic!("all was accepted"),
        // The peer takes a byte at a time, and gives up long before the first block is through.
        _ = async { far.read_exact(&mut [0; 20_000]).await } => {}
    }
    assert!(encoder.total_in() < 10_000_000, "{}", encoder.total_in());
}

impl AsyncWrite for FailingOnce {
    fn poll_write(mut self: Pin<&mut Self>, _: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Poll::Ready(Write::write(&mut *self, bytes))
    }

    fn poll_flush(mut self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Write::flush(&mut *self))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.poll_flush(context)
    }
}

#[test]
fn a_failed_shutdown_is_not_forgotten() {
    let mut encoder = AsyncEncoder::new(FailingOnce(Some(io::ErrorKind::StorageFull)));
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
        assert!(encoder.shutdown().await.is_err() && encoder.shutdown().await.is_err());
    });
}
