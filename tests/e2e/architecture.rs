//! The rules of docs/architecture.md that the compiler does not enforce.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// What each thing uses directly.
type Graph = BTreeMap<String, BTreeSet<String>>;

fn reachable<'a>(graph: &'a Graph, from: &str) -> BTreeSet<&'a str> {
    let (mut found, mut open) = (BTreeSet::new(), Vec::from_iter(&graph[from]));
    while let Some(next) = open.pop() {
        if found.insert(next.as_str()) {
            open.extend(graph.get(next).into_iter().flatten());
        }
    }
    found
}

#[test]
fn the_pipeline_and_the_wheel_link_no_library_of_file_formats() {
    let lock: toml::Table = fs::read_to_string(format!("{ROOT}/Cargo.lock")).unwrap().parse().unwrap();
    let name = |entry: &toml::Value| entry.as_str().unwrap().split(' ').next().unwrap().to_owned();
    let mut graph = Graph::new();
    for package in lock["package"].as_array().unwrap() {
        let uses = package.get("dependencies").and_then(toml::Value::as_array).into_iter().flatten();
        graph.entry(name(&package["name"])).or_default().extend(uses.map(name));
    }
    for library in ["gdal-sys", "netcdf-sys", "hdf5-metno-sys"] {
        assert!(reachable(&graph, "isohyet-io").contains(library));
        for package in ["isohyet-pipeline", "isohyet-python"] {
            assert!(!reachable(&graph, package).contains(library), "{package} links {library}");
        }
    }
}

/// The code of a module and its submodules, without comments and tests.
fn code(path: &Path) -> String {
    if path.file_stem().unwrap().to_string_lossy().starts_with("test") {
        return String::new();
    } else if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|line| !line.ends_with("mod tests {"));
    lines.filter(|line| !line.trim_start().starts_with("//")).collect()
}

/// The words in the paths that follow `prefix`: one word, or all in a pair of braces.
fn words_after<'a>(prefix: &'a str, code: &'a str) -> impl Iterator<Item = &'a str> {
    let is_gap = |letter: char| !letter.is_alphanumeric() && letter != '_';
    code.split(prefix).skip(1).flat_map(move |rest| {
        let end = if rest.starts_with('{') { rest.find(';') } else { rest.find(is_gap) };
        rest[..end.unwrap()].split(is_gap)
    })
}

#[test]
fn no_modules_of_a_crate_import_each_other_in_a_circle() {
    let mut imports = 0;
    // The vocabulary of `core` refers to itself: a duration gives a rate, and a rate a depth.
    for name in [
        "conventions",
        "io",
        "links",
        "mapping",
        "operations",
        "pipeline",
        "python",
        "radar",
        "report",
        "sim",
    ] {
        let folder = Path::new(ROOT).join("crates").join(name).join("src");
        let paths = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
        let modules: BTreeMap<_, _> =
            paths.map(|path| (path.file_stem().unwrap().display().to_string(), code(&path))).collect();
        let is_home = |module: &str, word: &str| {
            let prefix = format!("pub use {module}::");
            module == word
                || words_after(&prefix, &modules["lib"]).any(|item| item == word && !item.is_empty())
        };
        let uses = |(own, code): (&String, &String)| {
            let words = BTreeSet::from_iter(words_after("crate::", code));
            let used =
                modules.keys().filter(|other| *other != own && words.iter().any(|word| is_home(other, word)));
            (own.clone(), used.cloned().collect())
        };
        let graph: Graph = modules.iter().map(uses).collect();
        let circling =
            Vec::from_iter(graph.keys().filter(|own| reachable(&graph, own).contains(own.as_str())));
        assert!(circling.is_empty(), "in {name}, {circling:?} are in a circle: {graph:?}");
        imports += graph.values().flatten().count();
    }
    assert!(imports > 100, "only {imports} imports were found");
}
