//! The pages of the manual render as they are meant to, and the citation file is up to date.

use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn pages() -> Vec<(PathBuf, String)> {
    let entries = [".", "docs"].iter().flat_map(|folder| fs::read_dir(Path::new(ROOT).join(folder)).unwrap());
    let paths = entries.map(|entry| entry.unwrap().path());
    let pages = paths.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    pages.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// The lines of a page, with those of fenced code left empty.
fn prose(text: &str) -> Vec<&str> {
    let mut is_code = false;
    let blank_code = |line| {
        let is_fence = str::trim_start(line).starts_with("```");
        is_code ^= is_fence;
        if is_code || is_fence { "" } else { str::trim(line) }
    };
    text.lines().map(blank_code).collect()
}

/// As on GitHub, a bar parts cells even between backticks, unless it is escaped.
fn cells(row: &str) -> usize {
    row.replace("\\|", "").matches('|').count().saturating_sub(1)
}

fn is_rule(row: &str) -> bool {
    let is_dashes = |cell: &str| {
        let dashes = cell.trim().trim_matches(':');
        !dashes.is_empty() && dashes.chars().all(|letter| letter == '-')
    };
    row.trim_matches('|').split('|').all(is_dashes)
}

/// Each fault with the number of its line. A table stands between empty lines, since text right below it
/// would become a row.
fn broken_tables(text: &str) -> Vec<(usize, &'static str)> {
    let lines = Vec::from_iter((1..).zip(prose(text)));
    let mut faults = Vec::new();
    let is_row = |line: &str| line.starts_with('|') || line.ends_with('|');
    for block in lines.split(|(_, line)| line.is_empty()) {
        let Some(&(first, header)) = block.iter().find(|(_, line)| is_row(line)) else { continue };
        if !block.iter().any(|&(number, line)| number == first + 1 && is_rule(line)) {
            faults.push((first, "rows without a header and a rule"));
            continue;
        }
        for &(number, line) in block {
            if !line.starts_with('|') || !line.ends_with('|') {
                faults.push((number, "not a row, but joined to a table"));
            } else if cells(line) != cells(header) {
                faults.push((number, "not as many cells as the header"));
            } else if is_rule(line) && number != first + 1 {
                faults.push((number, "a second rule"));
            }
        }
    }
    faults
}

/// The anchors that GitHub gives to the headings.
fn anchors(text: &str) -> Vec<String> {
    let headings = prose(text).into_iter().filter(|line| line.starts_with('#'));
    let words = headings.map(|line| line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-"));
    let is_dropped = |letter: char| !letter.is_alphanumeric() && !"-_".contains(letter);
    words.map(|words| words.replace(is_dropped, "")).collect()
}

/// What the links and pictures of a page point to, apart from other sites.
fn targets(text: &str) -> Vec<String> {
    let prose = prose(text).join("\n");
    let without_code: String = prose.split('`').step_by(2).collect();
    let targets = without_code.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
    targets.filter(|target| !target.contains("://")).map(str::to_owned).collect()
}

/// The targets in `text`, the content of `page`, that name no file, or not exactly one heading.
fn broken_links(page: &Path, text: &str) -> Vec<String> {
    let leads_somewhere = |target: &str| match target.split_once('#') {
        None => !target.is_empty() && page.with_file_name(target).exists(),
        Some((file, anchor)) => {
            let other = fs::read_to_string(page.with_file_name(file)).unwrap_or_default();
            let anchors = anchors(if file.is_empty() { text } else { &other });
            anchors.iter().filter(|found| *found == anchor).count() == 1
        }
    };
    targets(text).into_iter().filter(|target| !leads_somewhere(target)).collect()
}

#[test]
fn every_table_is_whole() {
    for (page, text) in pages() {
        assert_eq!(broken_tables(&text), [], "in {}", page.display());
    }
}

#[test]
fn every_link_and_picture_leads_somewhere() {
    for (page, text) in pages() {
        assert_eq!(broken_links(&page, &text), [""; 0], "in {}", page.display());
    }
}

#[test]
fn every_page_and_picture_is_linked_from_another_page() {
    let mut linked = Vec::new();
    for (page, text) in pages() {
        let paths = targets(&text).into_iter().map(|to| page.with_file_name(to.split('#').next().unwrap()));
        linked.extend(paths.filter_map(|path| path.canonicalize().ok()));
    }
    for entry in fs::read_dir(Path::new(ROOT).join("docs")).unwrap() {
        let path = entry.unwrap().path().canonicalize().unwrap();
        assert!(linked.contains(&path), "nothing leads to {}", path.display());
    }
}

#[test]
fn broken_tables_are_found() {
    let table = "| a | b |\n|---|--:|\n| `x \\| y` | |\n";
    assert_eq!(broken_tables(&format!("Text\n\n{table}\n```\n| code\n```\n")), []);
    for (text, line, fault) in [
        (format!("{table}| 1 |\n"), 4, "not as many cells as the header"),
        (format!("{table}| `x | y` | 2 |\n"), 4, "not as many cells as the header"),
        (table.replace("--:|", ""), 2, "not as many cells as the header"),
        (format!("{table}\n| 1 | 2 |\n"), 5, "rows without a header and a rule"),
        (format!("{table}\nText\n| 1 | 2 |\n"), 6, "rows without a header and a rule"),
        (table.replace("|---|--:|\n", ""), 1, "rows without a header and a rule"),
        (format!("{table}Text\n"), 4, "not a row, but joined to a table"),
        (format!("Text\n{table}"), 1, "not a row, but joined to a table"),
        (format!("{table}| 1 | 2\n"), 4, "not a row, but joined to a table"),
        (format!("{table}{table}"), 5, "a second rule"),
    ] {
        assert_eq!(broken_tables(&text), [(line, fault)], "{text}");
    }
}

#[test]
fn broken_links_are_found() {
    let page = Path::new(ROOT).join("docs/new.md");
    let headings = "# What `z_r` does\n## Twice\n## Twice\n```sh\n# comment\n```\n";
    let sound = "[a](#what-z_r-does) [`b`](../README.md#licence) ![c](demo.png) `d[0](e)`";
    assert_eq!(broken_links(&page, &format!("{headings}{sound}")), [""; 0]);
    for target in ["", "no.md", "no.png", "no.md#twice", "../README.md#no", "#no", "#comment", "#twice"] {
        assert_eq!(broken_links(&page, &format!("{headings}![two\nlines]({target})")), [target]);
    }
}

#[test]
fn the_citation_file_has_the_version_of_the_program() {
    let citation = fs::read_to_string(Path::new(ROOT).join("CITATION.cff")).unwrap();
    let version = citation.lines().find_map(|line| line.strip_prefix("version: "));
    assert_eq!(version, Some(env!("CARGO_PKG_VERSION")), "the version in CITATION.cff, and in Cargo.toml");
}
