//! Reads a text file that a person saved: the one place where bytes are decoded.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// The largest file that is read.
const MAX_BYTES: u64 = 1 << 30;

/// How much of a file's start is examined to tell its kind.
const HEAD_BYTES: usize = 4096;

const FROM_R: &str = "an R binary file (RData or rds); write it with cmdstanr::write_stan_json, \
                      dump or write.csv";

/// The first bytes of formats that people pass by mistake, and what to say of each.
const SIGNATURES: &[(&[u8], &str)] = &[
    (b"PK\x03\x04", "a zip archive or a workbook (xlsx, ods); unpack it or save it as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Office document (xls, doc); save it as CSV or plain text"),
    (b"\x1F\x8B", "compressed with gzip; unpack it or, if it is RData or rds, use dump in R"),
    (b"\xFD7zXZ\0", "compressed with xz; unpack it or, if it is RData or rds, use dump in R"),
    (b"BZh91AY", "compressed with bzip2; unpack it or, if it is RData or rds, use dump in R"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it"),
    (b"RDX2\n", FROM_R),
    (b"RDX3\n", FROM_R),
    (b"X\n\0\0\0", FROM_R),
    (b"PAR1\x15", "a Parquet file; save it as CSV"),
    (b"\x93NUMPY", "a NumPy array; save it as JSON"),
    (b"\x89HDF", "an HDF5 or NetCDF file; save it as JSON"),
    (b"%PDF-", "a PDF document"),
    (b"{\\rtf", "a rich text document; save it as plain text"),
];

/// The text of the file or pipe at `path`, without a byte-order mark and with `\n` line ends.
pub fn read(path: &Path) -> Result<String> {
    read_bytes(path, MAX_BYTES)
        .and_then(decode)
        .map_err(|cause| Error::input(format!("cannot read {}: {cause}", path.display())))
}

fn read_bytes(path: &Path, limit: u64) -> std::result::Result<Vec<u8>, String> {
    if path.is_dir() {
        return Err("it is a folder, not a file".into());
    }
    let too_large = || format!("it is larger than the limit of {} MiB", limit >> 20);
    let file = File::open(path).map_err(|cause| cause.to_string())?;
    // A pipe reports no length, so the limit is enforced again while reading.
    let length = file.metadata().map_or(0, |metadata| metadata.len());
    if length > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(limit + 1).read_to_end(&mut bytes).map_err(|cause| cause.to_string())?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

fn decode(bytes: Vec<u8>) -> std::result::Result<String, String> {
    if let Some((_, kind)) = SIGNATURES.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(format!("it is not text but {kind}"));
    }
    if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
        return Err("it is encoded as UTF-32; save it as UTF-8".into());
    }
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let mut text = match marked.or_else(|| evident_utf16(&bytes)) {
        Some(encoding) => match encoding.decode_with_bom_removal(&bytes) {
            (_, true) if encoding != UTF_8 => {
                return Err("it is cut short or damaged: not valid UTF-16".into());
            }
            (text, _) => text.into_owned(),
        },
        None => String::from_utf8(bytes).unwrap_or_else(|invalid| {
            WINDOWS_1252.decode_without_bom_handling(invalid.as_bytes()).0.into_owned()
        }),
    };
    if text.contains('\0') {
        return Err("it is a binary file, not text (it holds NUL bytes)".into());
    }
    // Some tools add a second mark when saving again, and DOS tools end a file with Ctrl-Z.
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    text.truncate(text.trim_end_matches('\u{1A}').len());
    if text.contains('\r') {
        // Python's csv module writes CR CR LF on Windows unless told otherwise.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

/// Mostly ASCII text in UTF-16 has a zero in every other byte.
fn evident_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    let mostly_ascii = |low: usize| {
        let ascii = |unit: &&[u8]| unit[1 - low] == 0 && matches!(unit[low], b'\t'..=b'~');
        head.chunks_exact(2).filter(ascii).count() > head.len() / 4
    };
    [UTF_16LE, UTF_16BE].into_iter().enumerate().find(|&(low, _)| mostly_ascii(low)).map(|x| x.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let clean = "// größe in €\nreal y;\n";
        for line_end in ["\n", "\r\n", "\r", "\r\r\n"] {
            let plain = clean.replace('\n', line_end);
            let mut files = vec![WINDOWS_1252.encode(&plain).0.into_owned()];
            for text in [format!("\u{FEFF}{plain}"), plain] {
                files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
                files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
                files.push(text.into_bytes());
            }
            for bytes in files {
                assert_eq!(decode(bytes).unwrap(), clean);
            }
        }
    }

    #[test]
    fn binary_files_are_named_for_what_they_are() {
        for (bytes, word) in [
            (&b"PK\x03\x04\x14\0"[..], "xlsx"),
            (b"\x1F\x8B\x08\0", "gzip"),
            (b"RDX3\nX\n\0\0", "RData"),
            (b"\x7FELF\x02\x01\x01\0\0\0\0", "binary"),
            (b"\xFF\xFEa\0b", "UTF-16"),
        ] {
            assert!(decode(bytes.to_vec()).unwrap_err().contains(word), "{word}");
        }
    }

    #[test]
    fn folders_and_oversized_files_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        assert!(read(folder.path()).unwrap_err().to_string().contains("folder"));
        let path = folder.path().join("five");
        std::fs::write(&path, "12345").unwrap();
        assert!(read_bytes(&path, 5).is_ok());
        assert!(read_bytes(&path, 4).unwrap_err().contains("limit"));
    }
}
