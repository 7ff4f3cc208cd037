//! Random programs. They calculate in H1 to H6, H7 points at a variable, and H8 takes times.

use proptest::collection::vec;
use proptest::prelude::*;

use super::any_of;

#[derive(Debug, Clone)]
pub(super) struct Program {
    pub(super) name: &'static str,
    pub(super) text: String,
}

/// Statements that change nothing for as long as nothing comes from outside.
const POLLS: [&str; 16] = [
    r"while \(!?DI0[0-5]\);",
    r"while \(H[1-6] (==|!=|<|>=) (H[1-6]|[0-3])\);",
    r"if \(DI0[2-5] (&&|\|\|) H[1-6] > [0-2]\) H8 = H487;",
    r"H[1-6] = \(H[1-6] [-+*&|^] [1-9]\) [-+*&|] \(H[1-6] (<<|>>|/|%) [1-3]\);",
    r"H[1-6] = H[1-6] (<|==|>=) H[1-6] \? [0-3] : H[1-6];",
    r"if \(H1 != H2\) \{ H2 = H1; H8 = H487; \}",
    r"_GetSys\(po, GS_PODATA\); H[1-6] = po\.PO[1-3];",
    r"_GetSys\(H[1-6], GS_(ACTSPEED|SYSSTATE|ERROR|INPUTS|ACTPOS|IXT|DCVOLT)\);",
    r"_Bit(Set|Clear)\(StdOutpIPOS, 3\);",
    r"for \(H6 = 0; H6 < [1-9]; H6\+\+\) look\(\);",
    r"switch \(H[1-6] & 3\) \{ case 0: look\(\); break; case 1: H5 = 1; default: H4 = H[1-6]; \}",
    r"_WdOn\([1-9][0-9]{2,3}\);",
    r"_Wait\([1-9]0?\);",
    r"H[1-6] = [0-3]; _Wait\([1-9]\); H[1-6] = [0-3];",
    r"_AxisStop\(AS_PSTOP\);",
    r"H7 = [1-6]; H[1-6] = \*H7;",
];

/// Statements in which time counts.
const WAITS: [&str; 13] = [
    r"_Wait\([1-9][0-9]{1,3}\); H8 \+= H487;",
    r"_Wait\([1-9][0-9]{2}\); StdOutpIPOS \^= 8;",
    r"H48[89] = [1-9][0-9]{1,3};",
    r"H488 = [1-9][0-9]{2,3}; while \(H488( > [1-9]0)?\); H8 \+= H487;",
    r"while \(H487 - H8 < [1-9][0-9]{2,3}\); H8 = H487;",
    r"if \(H48[7-9] (&|==|>) (512|1024|2048)\) H[1-6] = [0-3];",
    r"H7 = 48[89]; \*H7 = [1-9][0-9]{2,3}; while \(\*H7 > 0\);",
    r"do _GetSys\(H[1-6], GS_TIMER[01]\); while \(H48[89] > 0\);",
    r"_Copy\(H4, H487, 3\);",
    r"H[1-6](\+\+|--| \^= 1);",
    r"_Go(Rel|Abs)\(GO_(NO)?WAIT, -?[1-9]000\);",
    r"_WaitSystem\(SC_N0?\);",
    r"_MoviLink\(link\); _Wait\([1-9][0-9]{2,3}\);",
];

const SET_UPS: [&str; 9] = [
    r"_SetTask\(ST2_START, second\);",
    r"_SetTask\(ST3_START, third\);",
    r"_SetTask\(ST2_START, second\); _SetTask\(ST3_START, third\);",
    r"T0_Reload = [1-9][0-9]{1,3}; _SetInterrupt\(SI_TIMER0, note\);",
    r"_SetInterrupt\(SI_ERROR, note\);",
    "_SetTask\\(ST3_START, third\\); watch\\.Control = 2; watch\\.SrcVar = (1|2|487|488|520); \
     watch\\.CompVar = (1|2|512); watch\\.Mode = ([1-9]|1[0-3]); watch\\.Priority = 1; \
     _SetVarInterrupt\\(watch, note\\);",
    "tx\\.ObjectNo = 102[56]; tx\\.CycleTime = [1-9]0{2,3}; tx\\.Format = 4; \
     tx\\.DPointer = (1|8|487); _SBusCommDef\\(SCD_TRCYCL, tx\\); _SBusCommState\\(SCS_STARTALL\\);",
    "rx\\.ObjectNo = 102[56]; rx\\.Format = 4; rx\\.DPointer = [12]; \
     _SBusCommDef\\(SCD_REC, rx\\); _SBusCommState\\(SCS_STARTALL\\);",
    r"_WdOn\([1-9][0-9]{3}\);",
];

/// Each line of a program has a label, and there are at least nine.
const COMMANDS: [&str; 16] = [
    r"SET H[1-6] = (H[1-6]|-?[0-9]|2147483647|-2147483648)",
    r"SET H[1-6] = H(48[7-9]|473|520)",
    r"SET H7 = ([1-6]|48[7-9])",
    r"SETI (H[1-6] = \[H7\]|\[H7\] = H[1-6])",
    r"(ADD H[1-6] \+|SUB H[1-6] -|MUL H[1-6] \*|DIV H[1-6] /|MOD H[1-6] mod) (H[1-6]|-?[0-3])",
    r"(AND H[1-6] &|XOR H[1-6] XOR|ASHR H[1-6] >>) (H[1-6]|[0-7])",
    r"(CPGE H[1-6] >=|CPEQ H[1-6] ==|CPLT H[1-6] <|ANDL H[1-6] &&) H[1-6]",
    r"SET H5 = H[1-6]\nAND H5 & [1-7]\nJMP H5 (==|!=) 0, M[1-9]",
    r"SET H5 = H[1-6]\nADD H5 \+ H[1-6]\nSET H[1-6] = H5",
    r"NOT H[1-6] = NOT \(H[1-6]\)",
    r"(BSET H[1-6]\.[0-2] = 1|BCLR H[1-6]\.[0-2] = 0)",
    r"JMP H[1-6] (==|!=|<|<=|>|>=) (H[1-6]|[0-2]), M[1-9]",
    r"JMP (UNCONDITIONED|H487 < [1-9]000|(HI|LO) I0000000000010000), M[1-9]",
    r"WAIT (0|1|2|7|1500) ms",
    r"LOOPB [1-5]\n(NOP|ADD H[1-6] \+ 1|WAIT 3 ms|CALL M99)\nLOOPE",
    r"(CALL M99|TASK TASK[23] START M[1-9])",
];

fn statements() -> impl Strategy<Value = String> {
    let statement = prop_oneof![3 => any_of(&POLLS), 1 => any_of(&WAITS)];
    vec(statement, 0..4).prop_map(|all| all.join("\n"))
}

fn compiler_text() -> impl Strategy<Value = String> {
    let parts = (vec(any_of(&SET_UPS), 0..4), [(); 3].map(|()| statements()));
    parts.prop_map(|(set_ups, [first, second, third])| {
        format!(
            "#include <constb.h>\n#include <iob.h>\n#pragma globals 130 200\n#pragma var 300 399
GSPODATA3 po; MOVLNK link; MLDATA data; VARINT watch; SCTRCYCL tx; SCREC rx;
look() {{ H5 = (H1 + 1) * (H2 + 2); }}
note() {{ H9++; H10 = H487; }}
second() {{ {second} }}
third() {{ {third} }}
main() {{
po.BusType = GS_BT_FBUS; po.Len = 3;
link.BusType = ML_BT_SBUS; link.Address = 2; link.Format = ML_FT_PAR; link.Service = ML_S_RD;
link.Index = 11487; link.DPointer = numof(data);
{}
while (1) {{ {first} }}
}}\n",
            set_ups.join("\n")
        )
    })
}

fn assembler_text() -> impl Strategy<Value = String> {
    vec(any_of(&COMMANDS), 9..20).prop_map(|commands| {
        let lines = (1..).zip(commands).map(|(number, command)| format!("M{number}: {command}\n"));
        lines.collect::<String>() + "JMP UNCONDITIONED, M1\nM99: SET H6 = H1\nRET\nEND\n"
    })
}

pub(super) fn program() -> impl Strategy<Value = Program> {
    prop_oneof![
        2 => compiler_text().prop_map(|text| Program { name: "p.ipc", text }),
        1 => assembler_text().prop_map(|text| Program { name: "p.asm", text }),
    ]
}
