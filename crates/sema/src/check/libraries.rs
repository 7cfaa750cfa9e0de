//! Names from libraries whose sources are not there.

use scanback_syntax::Code;
use scanback_syntax::ast::Name;

use super::Checker;

/// Namespaces whose contents, as far as programs commonly use them, are in the standard library.
pub(super) const BUILT_IN: [&str; 8] = [
    "__SYSTEM",
    "Standard",
    "Standard64",
    "Tc2_Standard",
    "Tc2_System",
    "Tc2_Utilities",
    "Tc2_Math",
    "SysMem",
];
/// How the namespaces of vendor libraries start.
const VENDOR_PREFIXES: [&str; 6] = ["TC2_", "TC3_", "SM3_", "CAA", "CMP", "SYS"];

/// How the names of well-known libraries start, in upper case.
const KNOWN: &[(&str, &str)] = &[
    ("MC_ AXIS_REF", "a motion library (Tc2_MC2, or SM3_Basic)"),
    ("SMC_", "SM3_Basic"),
    (
        "ADS FB_FILE T_AMS FOPEN_ E_OPENPATH GETCURTASKINDEX GETCPU GETSYSTEMTIME TWINCAT_SYSTEMINFO _TASKINFO _APPINFO",
        "Tc2_System",
    ),
    (
        "FB_FORMATSTRING FB_LOCALSYSTEMTIME FB_MEMRINGBUFFER NT_ T_ARG TIMESTRUCT LREAL_TO_FMTSTR",
        "Tc2_Utilities",
    ),
    ("FB_DYNMEM", "Tc3_DynamicMemory"),
    ("FB_SOCKET", "Tc2_TcpIp"),
    ("FB_ECCOE FB_ECGET FB_ECSET EC_DEVICE_", "Tc2_EtherCAT"),
    ("FB_JSON FB_XMLDOM", "Tc3_JsonXml"),
    ("FB_TCALARM FB_TCMESSAGE", "Tc3_EventLogger"),
    ("SYSFILE", "SysFile"),
    ("SYSTIME", "SysTime"),
    ("SYSSOCK", "SysSocket"),
    ("SF_", "the PLCopen safety library"),
];

pub(super) fn is_vendor_namespace(name: &str) -> bool {
    VENDOR_PREFIXES.iter().any(|prefix| name.to_ascii_uppercase().starts_with(prefix))
}

impl Checker<'_> {
    /// Whether a name is spelt like `DEFAULT_TIMEOUT` or `eMode_Fast`, and unlike anything that is declared.
    pub(super) fn looks_like_foreign_constant(&self, name: &Name) -> bool {
        let is_shouted = name.text.contains('_') && name.text == name.text.to_ascii_uppercase();
        let is_value = matches!(name.text.as_bytes(), [b'e', b'A'..=b'Z', ..]) && name.text.contains('_');
        (is_shouted || is_value)
            && !self.project.absent_libraries.is_empty()
            && super::names::closest(&name.text, self.variable_names()).is_none()
    }

    /// If an unknown name is most likely a library's, notes that as an obstacle and says so. One that
    /// `is_definition`, a type or a POU, may be from any library that is absent.
    pub(super) fn blame_library(&mut self, name: &Name, is_definition: bool) -> bool {
        let (qualifier, plain) = name.text.rsplit_once('.').unzip();
        let plain = plain.unwrap_or(&name.text);
        let upper = plain.to_ascii_uppercase();
        let known = KNOWN.iter().find(|(starts, _)| starts.split(' ').any(|start| upper.starts_with(start)));
        let absent = Vec::from_iter(
            self.project
                .absent_libraries
                .iter()
                .map(String::as_str)
                .filter(|name| !name.contains("Standard")),
        );
        let library = match (qualifier, known) {
            (Some(qualifier), _) if !self.names.is_present(qualifier) => qualifier.to_owned(),
            (None, Some((_, library))) if is_definition || !absent.is_empty() => (*library).to_owned(),
            (None, None) if is_definition && (1..=4).contains(&absent.len()) => absent.join(" or "),
            (None, None) if is_definition && !absent.is_empty() => {
                "one of the project's libraries".to_owned()
            }
            _ => return false,
        };
        let message = format!("`{plain}` is not declared; it seems to be from {library}, which is not here");
        self.report(Code::MissingLibrary, name.span, message);
        self.defer();
        true
    }
}
