//! `--help`, `--completions`, `--man`, and the messages for wrong usage.

use std::io::{self, IsTerminal};

/// The flags that make a command describe itself.
#[derive(Debug, Default, clap::Args)]
#[group(skip)]
pub struct Manual {
    /// Print a completion script
    #[arg(long, value_name = "SHELL")]
    completions: Option<clap_complete::Shell>,
    /// Print the manual page
    #[arg(long)]
    man: bool,
}

impl Manual {
    /// The text that was asked for, if any was.
    pub fn render(&self, command: impl FnOnce() -> clap::Command) -> io::Result<Option<String>> {
        let mut text = Vec::new();
        if let Some(shell) = self.completions {
            let mut command = command();
            let name = command.get_name().to_owned();
            clap_complete::generate(shell, &mut command, name, &mut text);
        } else if self.man {
            // An empty date would be left out of the page's header, and the version would take its place.
            clap_mangen::Man::new(command()).date("\"\"").manual("User Commands").render(&mut text)?;
        }
        Ok((!text.is_empty()).then(|| String::from_utf8_lossy(&text).into_owned()))
    }
}

/// The help or version text that clap hands over as an error. clap would print it and ignore a failed write.
pub fn help_text(help: &clap::Error) -> String {
    let is_styled = io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none()
        && std::env::var_os("TERM").is_some_and(|term| term != "dumb");
    if is_styled { help.render().ansi().to_string() } else { help.render().to_string() }
}

/// The text of the `error` that `command` has found in `arguments`. clap quotes those as they are, so it is asked again
/// with their control characters escaped.
pub fn usage_error(error: &clap::Error, command: clap::Command, arguments: &[std::ffi::OsString]) -> String {
    let escaped = arguments.iter().map(|argument| super::escape(argument.as_encoded_bytes()));
    match command.try_get_matches_from(escaped) {
        Err(again) if again.use_stderr() => {
            again.render().to_string().trim_start_matches("error: ").trim_end().to_owned()
        }
        _ => error.kind().to_string(),
    }
}
