//! Holds the source to the layers of `docs/architecture.md`.

mod sources;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use sources::{Module, imports};

const JOBS: &[&str] = &["pipeline", "history", "matching", "trees", "plot"];

/// The lowest first. Each folder may import from its own layer and from those before it.
const LAYERS: [&[&str]; 8] = [
    &["ground"],
    &["params", "snapshot", "catalogue", "runs", "tree_file"],
    &["backend"],
    &["halo", "subhalo", "tracking"],
    &["comm"],
    &["domain"],
    JOBS,
    &["cli", "library"],
];

/// Lower layers that a folder must not know of all the same.
fn is_foreign(folder: &str, other: &str) -> bool {
    ["backend", "halo", "subhalo", "tracking", "comm", "domain"].contains(&folder) && LAYERS[1].contains(&other)
}

fn layer(folder: &str) -> usize {
    LAYERS.iter().position(|layer| layer.contains(&folder)).unwrap_or_else(|| panic!("src/{folder} has no layer"))
}

fn upward_imports(imports: &BTreeSet<(Module, Module)>) -> Vec<String> {
    let is_upward = |(from, to): &&(Module, Module)| match (from.first(), to.first()) {
        (None, _) => false,
        (_, None) => true,
        (Some(from), Some(to)) => layer(from) < layer(to) || is_foreign(from, to),
    };
    imports.iter().filter(is_upward).map(|(from, to)| format!("{} -> {}", from.join("/"), to.join("/"))).collect()
}

/// A job may use of another only the files that the other's `mod.rs` itself names.
fn imports_of_insides(imports: &BTreeSet<(Module, Module)>) -> Vec<String> {
    let job = |module: &Module| module.first().filter(|folder| JOBS.contains(&folder.as_str())).cloned();
    let reaches_in = |(from, to): &&(Module, Module)| match (job(from), job(to)) {
        (Some(own), Some(other)) => own != other && to.len() > 1 && !imports.contains(&(vec![other], to.clone())),
        _ => false,
    };
    imports.iter().filter(reaches_in).map(|(from, to)| format!("{} -> {}", from.join("/"), to.join("/"))).collect()
}

/// The imports that lie on a circle among the entries of one folder, of which `mod.rs` is one.
fn circular_imports(imports: &BTreeSet<(Module, Module)>) -> Vec<String> {
    let entries = |(from, to): &(Module, Module)| {
        let depth = from.iter().zip(to).take_while(|(a, b)| a == b).count() + 1;
        [from, to]
            .map(|module| module[..depth.min(module.len())].join("/") + if module.len() < depth { "/mod" } else { "" })
    };
    let mut next: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for [from, to] in imports.iter().map(entries) {
        next.entry(from).or_default().insert(to);
    }
    let leads_back = |import: &&(Module, Module)| {
        let [from, to] = entries(import);
        let (mut seen, mut open) = (BTreeSet::new(), vec![&to]);
        while let Some(entry) = open.pop() {
            open.extend(next.get(entry).into_iter().flatten().filter(|&other| seen.insert(other)));
        }
        seen.contains(&from)
    };
    imports.iter().filter(leads_back).map(|(from, to)| format!("{} -> {}", from.join("/"), to.join("/"))).collect()
}

fn own_imports() -> BTreeSet<(Module, Module)> {
    imports(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"))
}

#[test]
fn no_file_imports_from_a_higher_layer() {
    let upward = upward_imports(&own_imports());
    assert!(upward.is_empty(), "{upward:#?}");
}

#[test]
fn no_job_imports_the_insides_of_another() {
    let reaching = imports_of_insides(&own_imports());
    assert!(reaching.is_empty(), "{reaching:#?}");
}

#[test]
fn no_imports_run_in_a_circle() {
    let circular = circular_imports(&own_imports());
    assert!(circular.is_empty(), "{circular:#?}");
}

#[test]
fn faults_are_found_behind_re_exports_and_inside_expressions() {
    let folder = tempfile::tempdir().unwrap();
    for (file, text) in [
        ("lib.rs", "mod ground; mod halo; mod plot; mod trees; pub use halo::Shape;"),
        ("ground.rs", "fn f() { println!(\"{}\", crate::Shape::SIDES); }"),
        ("halo/mod.rs", "mod a; mod b; mod c; pub use a::Shape; pub use b::Size;"),
        ("halo/a.rs", "use super::{Size, c}; pub struct Shape;"),
        ("halo/b.rs", "pub struct Size(super::a::Shape);"),
        ("halo/c.rs", "#[cfg(test)] mod tests { use crate::Shape; }"),
        ("plot.rs", "use crate::trees::{Trees, votes::Vote};"),
        ("trees/mod.rs", "mod table; pub mod votes; pub use table::Trees;"),
        ("trees/table.rs", "pub struct Trees(super::votes::Vote);"),
        ("trees/votes.rs", "pub struct Vote;"),
    ] {
        let path = folder.path().join(file);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let imports = imports(folder.path());
    assert_eq!(upward_imports(&imports), ["ground -> halo/a"]);
    assert_eq!(imports_of_insides(&imports), ["plot -> trees/votes"]);
    assert_eq!(circular_imports(&imports), ["halo/a -> halo/b", "halo/b -> halo/a"]);
}
