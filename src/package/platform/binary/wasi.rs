//! WebAssembly commands for WASI preview 1, which is what `node:wasi` runs.
//! <https://github.com/WebAssembly/WASI/blob/wasi-0.1/application-abi.md>

use std::io::Read;
use std::path::Path;

use wasmparser::{Encoding, Parser, Payload};

use super::{Binary, Role, Slice};
use crate::base::limits;

const SYSTEM_MODULE: &str = "wasi_snapshot_preview1";

/// `read_binary` takes WebAssembly for data, since to a native program that is what it is.
pub(crate) fn read_wasi(path: &Path) -> Option<Binary> {
    let mut file = fs_err::File::open(path).ok()?;
    let mut bytes = vec![0; 4];
    file.read_exact(&mut bytes).ok()?;
    if bytes != b"\0asm" {
        return None;
    }
    file.take(limits::FILE_BYTES).read_to_end(&mut bytes).ok()?;
    if !is_command(&bytes).ok()? {
        return None;
    }
    let slice = Slice {
        cpu: "wasm32".to_owned(),
        least_os: None,
    };
    Some(Binary::new("WebAssembly", Role::Program, "wasi", slice))
}

/// It reads to the end, so that a cut file is an error.
fn is_command(bytes: &[u8]) -> wasmparser::Result<bool> {
    let mut has_start = false;
    for payload in Parser::new(0).parse_all(bytes) {
        match payload? {
            Payload::Version { encoding, .. } if encoding != Encoding::Module => return Ok(false),
            Payload::ImportSection(imports) => {
                for import in imports.into_imports() {
                    if import?.module != SYSTEM_MODULE {
                        return Ok(false);
                    }
                }
            }
            Payload::ExportSection(exports) => {
                for export in exports {
                    has_start |= export?.name == "_start";
                }
            }
            _ => {}
        }
    }
    Ok(has_start)
}
