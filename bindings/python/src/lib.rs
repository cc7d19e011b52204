//! The native part of the Python package. `python/strz/_native.pyi` describes it; the public API is in Python.

mod access;
mod bridge;
mod coders;
mod error;
mod options;
mod reader;
mod source;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<coders::Compressor>()?;
    module.add_class::<coders::Decompressor>()?;
    module.add_class::<reader::Reader>()?;
    module.add_class::<source::Source>()?;
    module.add_function(wrap_pyfunction!(coders::decompress, module)?)?;
    module.add_function(wrap_pyfunction!(access::build_index, module)?)?;
    module.add_function(wrap_pyfunction!(access::describe, module)?)?;
    module.add_function(wrap_pyfunction!(access::repair, module)?)?;
    module.add_function(wrap_pyfunction!(access::recover, module)?)
}
