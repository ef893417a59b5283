//! 64-bit XCOFF, the format of AIX.
//! <https://www.ibm.com/docs/en/aix/7.3?topic=formats-xcoff-object-file-format>

use object::ReadRef;
use object::read::xcoff::{FileHeader, SectionHeader};
use object::xcoff::{self, FileHeader64};

use super::{Binary, Parsed, Role, Slice, require_range};

/// The loader's header has 110 bytes, which linkers pad.
const AUXILIARY_HEADER_SIZES: std::ops::RangeInclusive<u16> = 110..=128;

pub(super) fn parse<'data>(data: impl ReadRef<'data>) -> Parsed {
    // Two bytes of magic are little to go by, so any data may have led here.
    let mut offset = 0;
    let Ok(header) = FileHeader64::parse(data, &mut offset) else {
        return Ok(None);
    };
    let has_flag = |flag: xcoff::FileFlags| header.f_flags().0 & flag.0 != 0;
    if !has_flag(xcoff::F_EXEC) || !AUXILIARY_HEADER_SIZES.contains(&header.f_opthdr()) {
        return Ok(None);
    }
    offset += u64::from(header.f_opthdr());
    for section in header.sections(data, &mut offset)?.iter() {
        if let Some((start, size)) = section.file_range() {
            require_range(data, start, size)?;
        }
    }
    let role = if has_flag(xcoff::F_SHROBJ) {
        Role::Library
    } else {
        Role::Program
    };
    let slice = Slice {
        cpu: "ppc64".to_owned(),
        least_os: None,
    };
    Ok(Some(Binary::new("XCOFF", role, "aix", slice)))
}
