//! The README's and the manual's examples, wherever they need only the repository.
#![cfg(all(feature = "mpi", feature = "fits", feature = "hdf5"))]

use std::path::Path;
use std::process::Command;

use tempfile::{TempDir, tempdir};

use crate::common::{matchmaker, on_ranks, python, repo, succeeds};
use crate::{find, formats};

/// The code blocks of a page that are in `language`.
fn examples(page: &str, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(repo(page)).unwrap();
    text.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap().to_owned()).collect()
}

/// A folder with the inputs of a checkout.
fn checkout() -> TempDir {
    let folder = tempdir().unwrap();
    for name in ["sample", "tests", "param_sample.toml"] {
        std::os::unix::fs::symlink(repo(name), folder.path().join(name)).unwrap();
    }
    folder
}

/// A line's command, if it is ours and names a file in `folder`.
fn runnable(line: &str, folder: &Path) -> Option<Command> {
    let words: Vec<_> = line.split_whitespace().take_while(|word| *word != "#").collect();
    let (mut command, arguments) = match &words[..] {
        ["matchmaker", arguments @ ..] => (matchmaker(), arguments),
        ["mpirun", "-np", ranks, "matchmaker", arguments @ ..] => (on_ranks(ranks.parse().unwrap()), arguments),
        _ => return None,
    };
    command.args(arguments).current_dir(folder);
    arguments.iter().any(|argument| folder.join(argument).exists()).then_some(command)
}

/// Runs those of a page's commands that can run in `folder`, and counts them.
fn run_commands(page: &str, folder: &Path) -> usize {
    let blocks = examples(page, "sh");
    let commands = blocks.iter().flat_map(|block| block.lines()).filter_map(|line| runnable(line, folder));
    commands.map(|mut command| succeeds(&mut command)).count()
}

#[test]
fn the_commands_run() {
    let folder = checkout();
    let pages = ["README.md", "docs/parameters.md", "docs/inputs.md", "docs/outputs.md", "docs/matching.md"];
    assert_eq!(pages.map(|page| run_commands(page, folder.path())), [7, 2, 1, 1, 1]);
}

#[test]
#[ignore = "needs Python with numpy, astropy and h5py"]
fn python_reads_each_format() {
    let folder = tempdir().unwrap();
    for (format, _) in formats() {
        succeeds(find(1, folder.path(), "halos", format).arg(format!("--labels={}", format == "hdf5")));
    }
    let checks = "for masses in text['MASS'], table['MASS'], binary['MASS'], mass: print(len(masses), f'{masses[0]:.3e}')\n\
                  print(len(members_of_first), is_in_first.sum())";
    let example = examples("docs/outputs.md", "python").concat() + checks;
    // MatchMaker's count of halos, and the mass and the members of the first.
    let expected = "95 1.584e+13\n".repeat(4) + "1483 1483\n";
    assert_eq!(succeeds(python().current_dir(&folder).args(["-c", &example])), expected);
}

#[test]
#[ignore = "needs Python with numpy"]
fn python_reads_the_matches() {
    let folder = checkout();
    run_commands("docs/matching.md", folder.path());
    let example = examples("docs/matching.md", "python").concat() + "print(pairs.shape, 0 < len(secure) <= 43)";
    assert_eq!(succeeds(python().current_dir(&folder).args(["-c", &example])), "(43, 2) True\n");
}
