//! Keyword arguments as the library's options.

use crate::error::to_python;
use crate::interpreter::detach;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use strz::{Codec, DecodeOptions, Format, Options, Reference, Sorter};

/// The keywords that were not taken yet. `None` stands for the default.
struct Keywords<'py>(Bound<'py, PyDict>);

impl Keywords<'_> {
    fn take<T: for<'a, 'py> FromPyObject<'a, 'py, Error = PyErr>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)? else { return Ok(None) };
        self.0.del_item(name)?;
        if value.is_none() { Ok(None) } else { value.extract().map(Some) }
    }

    fn number<T: TryFrom<i64>>(&self, name: &str) -> PyResult<Option<T>> {
        let convert = |value: i64| {
            T::try_from(value).map_err(|_| PyValueError::new_err(format!("{name} cannot be {value}")))
        };
        self.take(name)?.map(convert).transpose()
    }

    /// `Some(None)` for `True`, and `None` for `False`.
    fn switch_or_number<T: TryFrom<i64>>(&self, name: &str) -> PyResult<Option<Option<T>>> {
        if self.0.get_item(name)?.is_some_and(|value| value.is_instance_of::<pyo3::types::PyBool>()) {
            return Ok((self.take(name)? == Some(true)).then_some(None));
        }
        Ok(self.number(name)?.map(Some))
    }

    fn one_of<T: Copy>(
        &self,
        name: &str,
        values: &[T],
        name_of: fn(T) -> &'static str,
    ) -> PyResult<Option<T>> {
        let find = |given: String| {
            values.iter().copied().find(|&value| name_of(value) == given).ok_or_else(|| {
                let names: Vec<_> = values.iter().map(|&value| name_of(value)).collect();
                PyValueError::new_err(format!("{name} is one of {}, not {given:?}", names.join(", ")))
            })
        };
        self.take(name)?.map(find).transpose()
    }

    fn format(&self) -> PyResult<Option<Format>> {
        self.one_of("format", &[Format::Strz, Format::Bz2], Format::name)
    }

    /// Opens the file that `reference` names. It comes before the threads and the memory are taken, which unpacking heeds.
    fn reference(&self) -> PyResult<Option<Reference>> {
        let Some(given) = self.0.get_item("reference")? else { return Ok(None) };
        self.0.del_item("reference")?;
        if given.is_none() {
            return Ok(None);
        }
        let py = self.0.py();
        let path: std::path::PathBuf = py.import("os")?.call_method1("fsdecode", (given,))?.extract()?;
        let limits = Self(self.0.copy()?);
        let mut options = set(DecodeOptions::new(), limits.number("threads")?, DecodeOptions::threads);
        options = set(options, limits.number("memory")?, DecodeOptions::memory_limit);
        detach(py, || Reference::open_with(path, &options).map(Some).map_err(to_python))
    }

    fn refuse_the_rest(&self, purpose: &str) -> PyResult<()> {
        match self.0.keys().iter().next() {
            Some(name) => Err(PyTypeError::new_err(format!("{name} is no option for {purpose}"))),
            None => Ok(()),
        }
    }
}

/// Applies `setter` if there is a value.
fn set<O, T>(options: O, value: Option<T>, setter: fn(O, T) -> O) -> O {
    match value {
        Some(value) => setter(options, value),
        None => options,
    }
}

pub fn for_compressing(keywords: &Bound<PyDict>) -> PyResult<Options> {
    let keywords = Keywords(keywords.copy()?);
    let max = (keywords.take("max")? == Some(true)).then(Options::max);
    let preset = (keywords.take("extreme")? == Some(true)).then(Options::extreme).or(max);
    let mut options = preset.unwrap_or_default();
    options = set(options, keywords.reference()?, Options::reference);
    options = set(options, keywords.format()?, Options::format);
    let codec = keywords.take::<String>("codec")?.map(|name| name.parse::<Codec>());
    options = set(options, codec.transpose().map_err(to_python)?, Options::codec);
    options = set(options, keywords.number("compresslevel")?, Options::level);
    options = set(options, keywords.number("level")?, Options::level);
    options = set(options, keywords.number("block_size")?, Options::block_size);
    options =
        set(options, keywords.one_of("sorter", &[Sorter::Auto, Sorter::Dc3], Sorter::name)?, Options::sorter);
    options = set(options, keywords.number("threads")?, Options::threads);
    options = set(options, keywords.number("memory")?, Options::memory_limit);
    options = match keywords.switch_or_number("long")? {
        Some(Some(span)) => options.long_span(span),
        Some(None) => options.long(),
        None => options,
    };
    options = set(
        options,
        keywords.switch_or_number("parity")?.map(|percent| percent.unwrap_or(5)),
        Options::parity,
    );
    options = set(options, keywords.take("fields")?, Options::fields);
    options = set(options, keywords.take("rsyncable")?, Options::rsyncable);
    options = set(options, keywords.take("searchable")?, Options::searchable);
    options = set(options, keywords.take("verify")?, Options::verify);
    keywords.refuse_the_rest("compressing")?;
    options.validate().map_err(to_python)?;
    Ok(options)
}

pub fn for_decompressing(keywords: &Bound<PyDict>) -> PyResult<DecodeOptions> {
    let keywords = Keywords(keywords.copy()?);
    let mut options = set(DecodeOptions::new(), keywords.format()?, DecodeOptions::format);
    options = set(options, keywords.reference()?, DecodeOptions::reference);
    options = set(options, keywords.number("threads")?, DecodeOptions::threads);
    options = set(options, keywords.number("memory")?, DecodeOptions::memory_limit);
    options = set(options, keywords.number("output_limit")?, DecodeOptions::output_limit);
    keywords.refuse_the_rest("decompressing").map(|()| options)
}
