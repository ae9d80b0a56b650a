//! The manual and the example configurations agree with the code.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use isohyet::Config;

fn files(folder: &str, ending: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|found| found == ending)).collect()
}

fn quoted(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

/// What the program offers when these settings have `probe` in place of a key or of a choice.
fn offered(what: &str, settings: &str) -> Vec<String> {
    let refusal = Config::parse(settings, ".").err().map(|error| error.to_string()).unwrap_or_default();
    let offers = refusal.split_once(&format!("unknown {what} `probe`")).map_or("", |(_, offers)| offers);
    quoted(offers).map(str::to_owned).collect()
}

/// Every key and every method below `prefix`, learnt from the program's refusals.
fn explore(prefix: &str, keys: &mut BTreeSet<String>, methods: &mut BTreeSet<String>) {
    let mut names = BTreeSet::from_iter(offered("key", &format!("{prefix}probe = 1")));
    for method in offered("choice", &format!("{prefix}method = 'probe'")) {
        names.extend(offered("key", &format!("{prefix}method = '{method}'\n{prefix}probe = 1")));
        names.insert("method".into());
        methods.insert(method);
    }
    if names.is_empty() {
        keys.insert(prefix.trim_end_matches('.').to_owned());
    }
    for name in names {
        explore(&format!("{prefix}{name}."), keys, methods);
    }
}

#[test]
fn the_manual_lists_every_key_and_method_and_no_other_key() {
    let (mut keys, mut methods) = Default::default();
    explore("", &mut keys, &mut methods);
    assert!(keys.contains("radar.z_r.a") && methods.contains("kr-alt"));

    let manual: String = files("docs", "md").iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    let rows: Vec<_> = manual.lines().filter(|line| line.starts_with('|')).collect();
    let listed: BTreeSet<_> =
        rows.iter().flat_map(|row| quoted(row)).map(|word| word.trim_matches('"')).collect();
    let unlisted: Vec<_> =
        keys.iter().chain(&methods).filter(|name| !listed.contains(name.as_str())).collect();
    assert!(unlisted.is_empty(), "not in a table of the manual: {unlisted:#?}");

    let tables = offered("key", "probe = 1");
    let is_key = |word: &&str| {
        word.split_once('.').is_some_and(|(table, _)| tables.iter().any(|known| known == table))
    };
    let first_cells = rows.iter().flat_map(|row| quoted(row.split('|').nth(1).unwrap()));
    let first_cells = first_cells.map(|word| word.split('=').next().unwrap());
    let unknown: Vec<_> =
        first_cells.filter(is_key).filter(|word| !keys.iter().any(|key| key.starts_with(word))).collect();
    assert!(unknown.is_empty(), "not in the code: {unknown:#?}");
}

#[test]
fn every_example_configuration_loads() {
    let examples = files("configs", "toml");
    assert_eq!(examples.len(), 4);
    for path in examples {
        Config::load(path).unwrap();
    }
}

#[test]
fn every_set_up_of_several_networks_in_the_manual_loads() {
    let manual: String = files("docs", "md").iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    let blocks = manual.split("```toml").skip(1).filter_map(|rest| rest.split("```").next());
    let set_ups = Vec::from_iter(blocks.filter(|block| block.contains("[[gauges]]")));
    assert_eq!(set_ups.len(), 2);
    set_ups.into_iter().for_each(|text| drop(Config::parse(text, ".").unwrap()));
}
