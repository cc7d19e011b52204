//! Reads the plainest command lines without clap, whose setting up takes as long as compressing a small file.

use crate::args::{Args, Flags};
use std::ffi::OsString;

const LEVELS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

/// What clap would make of `arguments`, if they are only files and the commonest short flags.
pub fn parse(arguments: &[OsString]) -> Option<Args> {
    let (mut flags, mut given) = (Flags::default(), Vec::new());
    for argument in arguments.get(1..)? {
        let letters = match argument.as_encoded_bytes() {
            [] => return None,
            [b'-', letters @ ..] if !letters.is_empty() => letters,
            _ => {
                flags.files.push(argument.into());
                continue;
            }
        };
        for letter in letters {
            let (id, flag) = match letter {
                b'z' => ("compress", &mut flags.compress),
                b'd' => ("decompress", &mut flags.decompress),
                b't' => ("test", &mut flags.test),
                b'c' => ("stdout", &mut flags.stdout),
                b'k' => ("keep", &mut flags.keep),
                b'f' => ("force", &mut flags.force),
                b'q' => ("quiet", &mut flags.quiet),
                b'1'..=b'9' => (LEVELS[usize::from(letter - b'1')], &mut false),
                _ => return None,
            };
            *flag = true;
            given.retain(|earlier| earlier != id);
            given.push(id.to_owned());
        }
    }
    Some(Args { flags, given })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_clap() {
        let (words, mut rng) =
            (["-z", "-dc", "-t", "-kf", "-q", "-1", "-9c5", "a", "b c", "-"], fastrand::Rng::with_seed(1));
        for _ in 0..300 {
            let line = (0..rng.usize(..6)).map(|_| words[rng.usize(..words.len())]);
            let line: Vec<OsString> = ["strz"].into_iter().chain(line).map(Into::into).collect();
            let by_clap = Args::of(&crate::args::command().get_matches_from(&line)).unwrap();
            assert_eq!(format!("{:?}", parse(&line).unwrap()), format!("{by_clap:?}"));
        }
        assert!(
            ["--", "-x", "--max", "", "-dT2"]
                .iter()
                .all(|word| parse(&["strz".into(), word.into()]).is_none())
        );
    }
}
