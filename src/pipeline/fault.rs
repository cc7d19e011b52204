//! Makes a chosen job panic, to show that every user of the pipeline survives that.

use crate::codec::Workspace;
use crate::{DecodeOptions, Encoder, ErrorKind, Format, Options, samples};
use std::cell::Cell;
use std::io::Write;

thread_local! {
    /// How many more jobs this thread pushes before the one that panics.
    static COUNTDOWN: Cell<Option<usize>> = const { Cell::new(None) };
}

pub fn inject<T>(job: impl FnOnce(&mut Workspace) -> T) -> impl FnOnce(&mut Workspace) -> T {
    let panics = COUNTDOWN.replace(COUNTDOWN.get().and_then(|left| left.checked_sub(1))) == Some(0);
    move |work| if panics { panic!("injected") } else { job(work) }
}

#[test]
fn a_worker_panic_is_an_error_and_leaves_no_complete_stream() {
    let data = samples::log(1, 350_000);
    for (format, threads) in [(Format::Strz, 1), (Format::Strz, 3), (Format::Bz2, 1), (Format::Bz2, 3)] {
        let options = Options::new().format(format).level(1).threads(threads);
        let packed = options.compress(&data).unwrap();
        for block in 0..3 {
            COUNTDOWN.set(Some(block));
            let mut partial = Vec::new();
            let mut encoder = Encoder::with_options(&mut partial, &options).unwrap();
            let _ = encoder.write_all(&data);
            assert_eq!(encoder.finish().unwrap_err().kind(), ErrorKind::Internal);
            assert_eq!(crate::decompress(&partial).unwrap_err().kind(), ErrorKind::Truncated);

            COUNTDOWN.set(Some(block));
            assert_eq!(
                DecodeOptions::new().threads(threads).decompress(&packed).unwrap_err().kind(),
                ErrorKind::Internal
            );
        }
    }
}
