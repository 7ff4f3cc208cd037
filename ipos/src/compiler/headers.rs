//! The four built-in headers (IPOSplus manual 14.13) and the standard structures (14.8).

use crate::keywords;

/// The names of the system variables (IPOSplus manual 4.2 and 14.2). Each list names consecutive
/// variables from its number on; `-` skips one, and `/` separates names of the same variable.
const SYSTEM_VARIABLES: [(u16, &str); 2] = [
    (453, "ModuloCtrl ModTagPos ModActPos ModCount"),
    (
        473,
        "StatusWord Scope474 Scope475 DRS_Ctrl DRS_Status AnaOutpIPOS2/AnaOutIPOS2 AnaOutpIPOS \
         OptOutpIPOS StdOutpIPOS OutputLevel/OutpLevel InputLevel/InpLevel ControlWord T0_Reload \
         Reserve4 Timer_2 Timer_1 Timer_0 WdogTimer SetpointPos TargetPos PosWindow LagWindow \
         LagDistance SLS_right SLS_left RefOffset SetpPosBus TpPos2_VE/Reserve6 TpPos1_VE/Reserve7 \
         TpPos2_Abs TpPos1_Abs TpPos2_Ext TpPos2_Mot TpPos1_Ext TpPos1_Mot Reserve8 ActPos_Abs \
         ActPos_Ext ActPos_Mot",
    ),
];

/// The system variables that only `constb.h` names.
const B_SERIES_VARIABLES: [(u16, &str); 3] = [
    (
        516,
        "CCount_MotOn CCount_ExtOn CCount_Mot CCount_Ext InpLevelB OutpLevelB RecStatS1 RecStatS2 IPOS_Setp",
    ),
    (530, "VarIntReq/uVarEventRequest"),
    (
        540,
        "PID_Mode PID_K_p PID_Outp_P PID_Outp_I PID_Outp_D PID_Feedf PID_Command PID_CmdAdr \
         PID_CmdScale PID_ActAdr PID_ActScale PID_ActNorm PID_ActOffset PID_ActMin PID_ActMax \
         PID_LimitMin PID_Limit_Max/PID_LimitMax PID_SetpMin PID_SetpMax PID_Status",
    ),
];

/// The constants for the members of structures, listed like `SYSTEM_VARIABLES`. SEW publishes their
/// numbers (IPOSplus manual 17.3.8, 17.3.14 and 17.3.18).
const NUMBERS: [(u16, &str); 5] = [
    (
        1,
        "ML_BT_S0/GS_BT_S0 ML_BT_S1/GS_BT_S1 GS_BT_FBUS - ML_BT_SBUS/ML_BT_SBUS1/GS_BT_SBUS/GS_BT_SBUS1 - - ML_BT_SBUS2/GS_BT_SBUS2",
    ),
    (0, "ML_FT_PAR1 ML_FT_1 ML_FT_PAR2 ML_FT_2 ML_FT_PAR3 ML_FT_3 ML_FT_PAR"),
    (128, "ML_CFT_PAR1 ML_CFT_1 ML_CFT_PAR2 ML_CFT_2 ML_CFT_PAR3 ML_CFT_3 ML_CFT_PAR"),
    (1, "ML_S_RD ML_S_WR ML_S_WRV"),
    (0, "SCD_SBUS1"),
];

/// Each standard structure's names, and its members in the order of their variables (IPOSplus
/// manual 17.3, with each function). The member names of `MCPDATA` and `MCPARDATA` are assumed.
pub(super) const STRUCTURES: [(&str, &str); 21] = [
    ("GSAINPUT", "Input1 Input2"),
    ("GSAOUTPUT", "Output1 Output2"),
    (
        "GSCAM",
        "SourceVar DbPreCtrl DestVar BitPosition BitValue NumOfCam PosL1 PosR1 PosL2 PosR2 PosL3 PosR3 PosL4 PosR4",
    ),
    (
        "GSCAM_EXT",
        "CamControl CamReserved1 CamOutShiftLeft CamForceOn CamForceOff CamSource CamDestination \
         CamOutputs CamData1 CamData2 CamData3 CamData4 CamData5 CamData6 CamData7 CamData8",
    ),
    (
        "CAM_EXT_OUT",
        "DeadTime CamAreas LeftLimit1 RightLimit1 LeftLimit2 RightLimit2 LeftLimit3 RightLimit3 LeftLimit4 RightLimit4",
    ),
    ("GSPODATA3", "BusType Len PO1 PO2 PO3"),
    ("GSPODATA10", "BusType Len PO1 PO2 PO3 PO4 PO5 PO6 PO7 PO8 PO9 PO10"),
    ("GSACTSPEEDEXT/GS_ACTSPEEDEXT", "TimeBase EncType Numerator Denominator DPointer"),
    ("MOVCOM", "BusType Address Format PdPointer ParaPointer"),
    ("MCPDATA", "Result/PdResult PO1 PI1 PO2 PI2 PO3 PI3"),
    ("MCPARDATA/MCPARADATA", "ParaResult/Result StartPar Service Index Data"),
    ("MOVLNK", "BusType Address Format Service Index DPointer Result"),
    ("MLDATA", "WritePar ReadPar PO1 PO2 PO3 PI1 PI2 PI3"),
    ("SCREC", "ObjectNo Format DPointer"),
    ("SCTRACYCL", "ObjectNo Format DPointer Result"),
    ("SCTRCYCL", "ObjectNo CycleTime Offset Format DPointer Result"),
    ("SSPOSRAMP", "Up Down"),
    ("SSPOSSPEED", "CW CCW"),
    ("SSPIDATA3", "Len PI1 PI2 PI3"),
    ("SSPIDATA10", "Len PI1 PI2 PI3 PI4 PI5 PI6 PI7 PI8 PI9 PI10"),
    ("VARINT", "Control IntNum SrcVar/pSrcVar CompVar Mode Priority IntEvent"),
];

pub(super) const NAMES: [&str; 4] = ["const.h", "constb.h", "io.h", "iob.h"];

/// Yields each name in a list with its position.
pub(super) fn numbered(list: &'static str) -> impl Iterator<Item = (u16, &'static str)> {
    let slots = (0..).zip(list.split_whitespace()).filter(|&(_, names)| names != "-");
    slots.flat_map(|(at, names)| names.split('/').map(move |name| (at, name)))
}

/// The number of each system variable that the headers name, and the first of its names.
pub fn system_variables() -> impl Iterator<Item = (u16, &'static str)> {
    SYSTEM_VARIABLES.iter().chain(&B_SERIES_VARIABLES).flat_map(|&(first, list)| {
        (first..).zip(list.split_whitespace().filter_map(|names| names.split('/').next()))
    })
}

/// The text of a built-in header, by its name in lower case.
pub(super) fn text(name: &str) -> Option<String> {
    let list = |lists: &'static [(u16, &str)], prefix: &'static str| {
        lists.iter().flat_map(move |&(first, list)| {
            numbered(list)
                .map(move |(at, name)| (name.to_owned(), format!("{prefix}{}", first + at)))
        })
    };
    // A terminal word holds the basic unit's `own` terminals, and then the option card's eight
    // (IPOSplus manual 4.2).
    let terminals = |kind: &'static str, variable: u16, own: u32| {
        (0..own + 8).map(move |bit| {
            let number = if bit < own { bit } else { 10 + bit - own };
            let name = if (kind, bit) == ("DO", 0) {
                "DB00".to_owned()
            } else {
                format!("{kind}{number:02}")
            };
            (name, format!("(H{variable} & {:#x})", 1 << bit))
        })
    };
    let macros: Vec<(String, String)> = match name {
        "io.h" => terminals("DI", 483, 6).chain(terminals("DO", 482, 3)).collect(),
        "iob.h" => terminals("DI", 520, 8).chain(terminals("DO", 521, 6)).collect(),
        "const.h" | "constb.h" => {
            let b_series = if name == "constb.h" { &B_SERIES_VARIABLES[..] } else { &[] };
            let constants = keywords::constants().chain([("SCD_SBUS2", 1 << 24)]);
            let constants = constants.map(|(name, number)| (name.to_owned(), number.to_string()));
            list(&SYSTEM_VARIABLES, "H")
                .chain(list(b_series, "H"))
                .chain(list(&NUMBERS, ""))
                .chain(constants)
                .collect()
        }
        _ => return None,
    };
    let guard = format!("_{}", name.to_uppercase().replace('.', "_"));
    let lines: String =
        macros.iter().map(|(name, body)| format!("#define {name} {body}\n")).collect();
    Some(format!("#ifndef {guard}\n#define {guard}\n{lines}#endif\n"))
}
