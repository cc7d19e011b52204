//! The native part of the Python package. `python/strz/_native.pyi` describes it; the public API is in Python.

mod access;
mod buffer;
mod collected;
mod compressing;
mod compressor;
mod decompressor;
mod error;
mod interpreter;
mod lock;
mod options;
mod reader;
#[cfg(unix)]
mod scatter;
mod source;
mod writer;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    // A panic becomes an exception, and prints nothing. The hook belongs to this module's own standard library.
    std::panic::set_hook(Box::new(|_| {}));
    error::import_class(module.py())?;
    module.add_class::<compressor::Compressor>()?;
    module.add_class::<decompressor::Decompressor>()?;
    module.add_class::<writer::Writer>()?;
    module.add_class::<reader::Reader>()?;
    module.add_class::<source::Source>()?;
    module.add_function(wrap_pyfunction!(decompressor::decompress, module)?)?;
    #[cfg(unix)]
    module.add_function(wrap_pyfunction!(scatter::scatter, module)?)?;
    module.add_function(wrap_pyfunction!(lock::note_fork, module)?)?;
    module.add_function(wrap_pyfunction!(access::build_index, module)?)?;
    module.add_function(wrap_pyfunction!(access::describe, module)?)?;
    module.add_function(wrap_pyfunction!(access::repair, module)?)?;
    module.add_function(wrap_pyfunction!(access::recover, module)?)
}
