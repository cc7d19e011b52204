//! Serves a file, compressed, over a loopback socket, and prints what a client makes of it. Both run on one thread.
//!
//! `cargo run --features tokio --example serve FILE`

use std::io::{self, Write};
use strz::{AsyncDecoder, AsyncEncoder};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

async fn serve(listener: &TcpListener, data: &[u8]) -> io::Result<()> {
    let (socket, _) = listener.accept().await?;
    let mut encoder = AsyncEncoder::new(socket);
    encoder.write_all(data).await?;
    // Without this the client would get an error, and not the end.
    encoder.shutdown().await
}

async fn fetch(listener: &TcpListener) -> io::Result<()> {
    let mut decoder = AsyncDecoder::new(TcpStream::connect(listener.local_addr()?).await?);
    while let bytes @ [_, ..] = decoder.fill_buf().await? {
        io::stdout().write_all(bytes)?;
        let len = bytes.len();
        decoder.consume(len);
    }
    eprintln!("{} bytes came as {}", decoder.total_out(), decoder.total_in());
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<()> {
    let data =
        std::fs::read(std::env::args_os().nth(1).ok_or_else(|| io::Error::other("usage: serve FILE"))?)?;
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    tokio::try_join!(serve(&listener, &data), fetch(&listener)).map(drop)
}
