use std::io::{Cursor, Write};

use super::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut packed = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_ustar();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_size(bytes.len() as u64);
        header.set_cksum();
        archive.append(&header, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The name within the file and the text or the error of each input that a file of these bytes stands for.
fn contents(bytes: &[u8]) -> Result<Vec<String>> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("packed");
    std::fs::write(&path, bytes).unwrap();
    let content = |name: PathBuf| {
        assert_eq!(holder(&name), path);
        let text = stream(&name).and_then(|bytes| io::read_to_string(bytes).reading(&name));
        let local = Local::of(&name).map(|local| std::fs::read_to_string(local.path()).unwrap());
        assert_eq!(text.as_ref().ok(), local.as_ref().ok());
        let said = text.map_or_else(|error| error.to_string(), |text| format!("{}={text}", name.display()));
        said.replace(&*path.to_string_lossy(), "")
    };
    let contents = members(&path)?.into_iter().map(content).collect();
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    Ok(contents)
}

#[test]
fn containers_nest() {
    for packed in [b"rain".to_vec(), gzip(b"rain"), bzip2(b"rain"), gzip(&bzip2(b"rain"))] {
        assert_eq!(contents(&packed).unwrap(), ["=rain"]);
    }
    let day = gzip(&tar(&[("./0005", b"b"), ("0000.bz2", &bzip2(b"a"))]));
    let month = bzip2(&tar(&[("june/01.tgz", &day), ("june/02.zip", &zip(&[("x/0000", b"c")]))]));
    assert_eq!(
        contents(&month).unwrap(),
        ["/june/01.tgz/0000.bz2=a", "/june/01.tgz/0005=b", "/june/02.zip/x/0000=c"]
    );
}

#[test]
fn names_stay_inside_their_archive_and_hidden_ones_are_passed_over() {
    let members: [(&str, &[u8]); 3] = [("../up", b"a"), ("/root", b"b"), ("__MACOSX/._up", b"c")];
    for packed in [tar(&members), zip(&members)] {
        assert_eq!(contents(&packed).unwrap(), ["/root=b", "/up=a"]);
    }
}

#[test]
fn an_archive_of_one_file_stands_for_it_and_a_workbook_stays_whole() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let read = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        first_bytes(&path).map_err(|error| error.to_string())
    };
    assert_eq!(read(&zip(&[("a.csv", b"rain")])).unwrap(), b"rain");
    assert_eq!(io::read_to_string(file(&path).unwrap()).unwrap(), "rain");
    assert!(read(&zip(&[("a", b"1"), ("b", b"2")])).unwrap_err().contains("an archive of 2 files"));
    assert!(first_bytes(&path.join("c")).unwrap_err().to_string().contains("holds no such file"));
    for mark in ["[Content_Types].xml", "mimetype"] {
        assert!(read(&zip(&[(mark, b""), ("sheet.xml", b"")])).unwrap().starts_with(b"PK"));
        assert_eq!(members(&path).unwrap(), [path.to_path_buf()]);
    }
}

#[test]
fn damage_is_told_of_the_archive_or_of_the_one_member() {
    let text = Vec::from_iter((0..3000).flat_map(|number: u32| number.to_string().into_bytes()));
    for packed in [tar(&[("a", &text)]), zip(&[("a", &text)]), bzip2(&tar(&[("a", &text)]))] {
        let error = contents(&packed[..packed.len() / 2]).unwrap_err().to_string();
        assert!(error.contains("packed: truncated or damaged"), "{error}");
    }
    let found = contents(&tar(&[("a.gz", &gzip(&text)[..40]), ("b", b"dry")])).unwrap();
    assert!(found[0].starts_with("/a.gz: truncated or damaged gzip") && found[1] == "/b=dry", "{found:?}");
    let mut changed = zip(&[("a", &text)]);
    changed[2000] ^= 1;
    assert!(contents(&changed).unwrap()[0].starts_with("/a: truncated or damaged zip"));
}

#[test]
fn nesting_and_inflating_are_bounded() {
    let deep = (0..=NESTING.most).fold(b"rain".to_vec(), |inner, _| zip(&[("z", &inner)]));
    assert!(contents(&deep).unwrap()[0].contains("too many containers"));
    let deep = (0..=NESTING.most).fold(b"rain".to_vec(), |inner, _| gzip(&inner));
    assert!(contents(&deep).unwrap_err().to_string().contains("too many containers"));
    let endless = io::copy(&mut compression::Inflating::new("gzip", io::repeat(0)), &mut io::sink());
    assert!(endless.unwrap_err().to_string().contains("too many bytes after decompression"));
}
