//! The examples of the manual print what it shows.

use crate::common::*;
use std::path::Path;

#[test]
fn each_console_example_gives_its_output() {
    let mut count = 0;
    for page in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs")).unwrap() {
        let (text, folder) = (std::fs::read_to_string(page.unwrap().path()).unwrap(), Folder::with(&[]));
        for example in text.split("```console\n$ ").skip(1) {
            for step in example.split("```").next().unwrap().split("\n$ ") {
                let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
                let output = folder.shell(&format!("exec 2>&1; {command}")).stdout;
                assert_eq!(String::from_utf8(output).unwrap().trim_end(), shown.trim_end(), "{command}");
                count += 1;
            }
        }
    }
    assert!(count > 10);
}
