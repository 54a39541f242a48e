//! Which code wrote a file. Tools that cut or copy files drop groups, so any one of a code's marks will do.

use super::attributes::text;
use super::columns;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::snapshot::stored::piece::Quantity;

pub const SWIFT_LENGTH: &str = "Unit length in cgs (U_L)";
pub const SWIFT_TO_CGS: &str = "Conversion factor to CGS (not including cosmological corrections)";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Gadget,
    Gadget4,
    Arepo,
    Gizmo,
    Eagle,
    Swift,
    Pkdgrav,
}

impl Code {
    pub fn of(file: &Hdf5File) -> Self {
        const MARKS: [(&str, &str, Code); 13] = [
            ("Units", SWIFT_LENGTH, Code::Swift),
            ("InternalCodeUnits", SWIFT_LENGTH, Code::Swift),
            ("Parameters", "InternalUnitSystem:UnitLength_in_cgs", Code::Swift),
            ("Header", "PKDGRAV version", Code::Pkdgrav),
            ("Units", "KpcUnit", Code::Pkdgrav),
            ("Header", "GIZMO_version", Code::Gizmo),
            ("Header", "UnitLength_In_CGS", Code::Gizmo),
            ("Parameters", "Hubble", Code::Gadget4),
            ("Config", "NTYPES", Code::Gadget4),
            ("Header", "ExpansionFactor", Code::Eagle),
            ("RuntimePars", "SofteningHalo", Code::Eagle),
            ("Header", "UnitLength_in_cm", Code::Arepo),
            ("Parameters", "SofteningTypeOfPartType0", Code::Arepo),
        ];
        if let Some((.., code)) = MARKS.into_iter().find(|(group, name, _)| file.has_attribute(group, name)) {
            return code;
        }
        let is_named = ["Header", "Code"].iter().any(|group| text(file, group, "Code").as_deref() == Some("SWIFT"));
        let positions = columns::find_any(file, Quantity::Position);
        if is_named || positions.is_some_and(|name| file.has_attribute(&name, SWIFT_TO_CGS)) {
            Self::Swift
        } else {
            Self::Gadget
        }
    }

    pub fn name(self) -> &'static str {
        ["GADGET", "GADGET-4", "AREPO", "GIZMO", "EAGLE/BAHAMAS", "SWIFT", "PKDGRAV3"][self as usize]
    }
}
