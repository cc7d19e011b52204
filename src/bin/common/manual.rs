//! `--completions` and `--man`.

use std::io;

/// The flags that make a command describe itself.
#[derive(Debug, clap::Args)]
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
    pub fn render(&self, command: impl FnOnce() -> clap::Command) -> io::Result<Option<Vec<u8>>> {
        let mut text = Vec::new();
        if let Some(shell) = self.completions {
            let mut command = command();
            let name = command.get_name().to_owned();
            clap_complete::generate(shell, &mut command, name, &mut text);
        } else if self.man {
            clap_mangen::Man::new(command()).render(&mut text)?;
        }
        Ok((!text.is_empty()).then_some(text))
    }
}
