//! The container of a GeoTIFF: a little-endian TIFF with one tiled image.

use std::collections::BTreeMap;

use super::header::Written;

pub const WIDTH: u16 = 256;
pub const HEIGHT: u16 = 257;
pub const TILE_WIDTH: u16 = 322;
pub const TILE_HEIGHT: u16 = 323;
const TILE_OFFSETS: u16 = 324;
const TILE_SIZES: u16 = 325;
/// 32 bits a sample, deflate, black is zero, one sample a cell, interleaved, no predictor, floating point.
pub const ONE_DEFLATED_FLOAT: [(u16, u16); 7] =
    [(258, 32), (259, 8), (262, 1), (277, 1), (284, 1), (317, 1), (339, 3)];
/// The size of a cell, the tie point, the transformation, and the keys with their numbers and texts.
pub const GEOREFERENCE: [u16; 6] = [33550, 33922, 34264, 34735, 34736, 34737];
/// GDAL's own two tags, which most readers know.
pub const METADATA: u16 = 42112;
pub const NO_DATA: u16 = 42113;

/// The types of values.
const TEXT: u16 = 2;
const SHORT: u16 = 3;
const LONG: u16 = 4;
const DOUBLE: u16 = 12;

/// The bytes of an entry in a directory. Its last four hold the values, or their offset if they need more.
const ENTRY: usize = 12;
const LITTLE_ENDIAN_TIFF: &[u8] = b"II*\0";
/// By these promises after the file's header, GDAL knows that one request can fetch a tile with its size.
const LAYOUT: &str = "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n\
                      BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n ";

/// The tags of an image, by their numbers.
pub type Directory = BTreeMap<u16, Values>;

/// The values of one tag.
#[derive(Clone, Debug)]
pub struct Values {
    kind: u16,
    count: u32,
    bytes: Vec<u8>,
}

impl Values {
    pub fn short(value: u16) -> Values {
        Values { kind: SHORT, count: 1, bytes: value.to_le_bytes().into() }
    }

    pub fn longs(values: impl IntoIterator<Item = u32>) -> Values {
        let bytes = Vec::from_iter(values.into_iter().flat_map(u32::to_le_bytes));
        Values { kind: LONG, count: bytes.len() as u32 / 4, bytes }
    }

    pub fn text(text: &str) -> Values {
        Values { kind: TEXT, count: text.len() as u32 + 1, bytes: text.bytes().chain([0]).collect() }
    }
}

/// The tags of the first image of `file`, as far as they hold text, shorts or doubles.
pub fn directory(file: &[u8]) -> Option<Directory> {
    let short = |at: usize| Some(u16::from_le_bytes(*file.get(at..)?.first_chunk()?));
    let long = |at: usize| Some(u32::from_le_bytes(*file.get(at..)?.first_chunk()?));
    let first = long(LITTLE_ENDIAN_TIFF.len())? as usize;
    let mut tags = Directory::new();
    for entry in (0..short(first)?).map(|number| first + 2 + ENTRY * usize::from(number)) {
        let (kind, count) = (short(entry + 2)?, long(entry + 4)?);
        let size = match kind {
            TEXT => count as usize,
            SHORT => 2 * count as usize,
            DOUBLE => 8 * count as usize,
            _ => continue,
        };
        let at = if size <= 4 { entry + 8 } else { long(entry + 8)? as usize };
        tags.insert(short(entry)?, Values { kind, count, bytes: file.get(at..at + size)?.into() });
    }
    Some(tags)
}

/// A file with `tags` at its start, and then the compressed `tiles`.
pub fn cloud_optimised(mut tags: Directory, tiles: &[Vec<u8>]) -> Written<Vec<u8>> {
    let sizes = Values::longs(tiles.iter().map(|tile| tile.len() as u32));
    // The sizes stand in for the offsets, which take as much room, until the length of the head is known.
    tags.extend([(TILE_OFFSETS, sizes.clone()), (TILE_SIZES, sizes)]);
    let (mut end, mut offsets) = (head(&tags).len(), Vec::new());
    for tile in tiles {
        offsets.push(end as u32 + 4);
        end += 4 + tile.len() + 4;
        u32::try_from(end).map_err(|_| "a GeoTIFF cannot hold more than 4 GB")?;
    }
    tags.insert(TILE_OFFSETS, Values::longs(offsets));
    let mut file = head(&tags);
    file.reserve(end - file.len());
    for tile in tiles {
        file.extend((tile.len() as u32).to_le_bytes());
        file.extend_from_slice(tile);
        file.extend_from_slice(&tile[tile.len() - 4..]);
    }
    Ok(file)
}

/// All that comes before the tiles. The directory and every value begin at an even offset.
fn head(tags: &Directory) -> Vec<u8> {
    let layout = format!("GDAL_STRUCTURAL_METADATA_SIZE={:06} bytes\n{LAYOUT}", LAYOUT.len());
    let first = (LITTLE_ENDIAN_TIFF.len() + 4 + layout.len()).next_multiple_of(2);
    let mut head = [LITTLE_ENDIAN_TIFF, &(first as u32).to_le_bytes(), layout.as_bytes()].concat();
    head.resize(first, 0);
    head.extend((tags.len() as u16).to_le_bytes());
    let no_next_image = [0; 4];
    let (after, mut outside) = (head.len() + ENTRY * tags.len() + no_next_image.len(), Vec::new());
    for (tag, Values { kind, count, bytes }) in tags {
        let mut inside = [0; 4];
        match inside.get_mut(..bytes.len()) {
            Some(room) => room.copy_from_slice(bytes),
            None => {
                inside = ((after + outside.len()) as u32).to_le_bytes();
                outside.extend_from_slice(bytes);
                outside.resize(outside.len().next_multiple_of(2), 0);
            }
        }
        head.extend([&tag.to_le_bytes()[..], &kind.to_le_bytes(), &count.to_le_bytes(), &inside].concat());
    }
    [&head[..], &no_next_image, &outside].concat()
}
