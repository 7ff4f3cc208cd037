//! Listings, and the form in which SEW prints Assembler programs.

use crate::{assemble, commands, compile};

/// Every command, as a listing spells it.
const EVERY_COMMAND: &str = "\
M1:     NOP
SET H1 = -2147483648
SET H1 = H1023
SETI H1 = [H2]
SETI [H1] = H2
ADD H1 + -1
SUB H1 - H2
MUL H1 * 3
DIV H1 / 3
MOD H1 mod 3
AND H1 & FFFFFFF0 hex
OR H1 | B0 hex
XOR H1 XOR 0 hex
SHL H1 << 1
SHR H1 >> 1
ASHR H1 >> 1
CPEQ H1 == 1
CPNE H1 != 1
CPGE H1 >= 1
CPLE H1 <= 1
CPGT H1 > 1
CPLT H1 < -1
ANDL H1 && H2
ORL H1 || H2
NOT H1 = NOT (H2)
NOTL H1 = NOT (H2)
BSET H1.0 = 1
BCLR H1.31 = 0
BMOV H1.1 = H2.2
BMOVN H1.1 = NOT (H2.2)
COPY H1 = H20, 10
JMP HI I0010000000000011, M1
JMP N != 0, M1
JMP NOT TP2, M1
JMP H1 >= H2, M2
LOOPB 256
WAIT 32767
LOOPE
TASK TASK3 STOP M1
TASK2 START M1
SETINT TOUCH PROBE, M1
VARINT H1, M1
WDON 100
WDOFF
GETSYS H1 = ACT.SPEED EXT.
SETSYS POS.SPEED C(C)W = H1
SETFR #26 = E-STOP, WARNING
MEM STORE PROG.
ASTOP IPOS ENABLE
GO0 C,NW,CAM
GOA WAIT #-5 Inc
GOA NOWAIT H1
GOR NOWAIT [H1]
TOUCHP ENABLE 2_LO
MOVLNK H1
MOVCOM H1
MOVON
SCOM TRANSMIT ACYCLIC, H1
SCOMON
SCOMST STOP2
CALL M2
M2:     RET";

#[test]
fn every_command_is_listed_as_it_was_written() {
    assert_eq!(commands(&assemble(EVERY_COMMAND)), EVERY_COMMAND.lines().collect::<Vec<_>>());
}

#[test]
fn every_constant_of_the_headers_survives_its_listing() {
    let calls: [(&str, &str); 13] = [
        (
            "_GetSys(H1, #)",
            "GS_ACTCUR GS_ACTSPEED GS_SPSPEED GS_ERROR GS_SYSSTATE GS_ACTPOS GS_SPPOS GS_TPOS GS_INPUTS GS_DEVSTATE GS_OUTPUTS GS_IxT \
          GS_ANINPUTS GS_ANINPUTS3 GS_CAM GS_ANOUTPUTS GS_TIMER0 GS_TIMER1 GS_PODATA GS_DCVOLT GS_RELTORQUE GS_RELTORQUEVFC GS_ACTSPEEDEXT GS_SPEEDMONITOR",
        ),
        (
            "_SetSys(#, H1)",
            "SS_N11 SS_N12 SS_N13 SS_N21 SS_N22 SS_N23 SS_PIDATA SS_OPMODE SS_IMAX SS_POSRAMP SS_POSSPEED SS_OVERRIDE SS_BRAKE SS_RAMPTYPE SS_RESET SS_ACTPOS SS_SPLINE",
        ),
        ("_AxisStop(#)", "AS_RSTOP AS_HCTRL AS_PSTOP AS_ENABLE"),
        (
            "_FaultReaction(26, #)",
            "FR_NORESP FR_DISPLAY FR_SWOFF_F FR_ESTOP_F FR_RSTOP_F FR_SWOFF_W FR_ESTOP_W FR_RSTOP_W",
        ),
        (
            "_Go0(#)",
            "GO0_C_W_ZP GO0_U_W_ZP GO0_C_NW_ZP GO0_U_NW_ZP GO0_C_W_CAM GO0_U_W_CAM GO0_C_NW_CAM GO0_U_NW_CAM GO0_RESET",
        ),
        ("_GoAbs(#, *H1); _GoRel(#, -5)", "GO_WAIT GO_NOWAIT"),
        ("_Memorize(#)", "MEM_NOP MEM_STALL MEM_LDALL MEM_STPRG MEM_LDPRG MEM_STDATA MEM_LDDATA"),
        (
            "_SBusCommDef(#, H1); _SBusCommOn(); _MovCommDef(H1); _MovCommOn()",
            "SCD_REC SCD_TRCYCL SCD_TRACYCL",
        ),
        ("_SBusCommState(#)", "SCS_STARTALL SCS_STOPALL SCS_START1 SCS_STOP1 SCS_START2 SCS_STOP2"),
        ("_SetInterrupt(#, f)", "SI_DISABLE SI_ERROR SI_TIMER0 SI_TOUCHP1"),
        ("_SetTask(#, f)", "ST2_STOP ST2_START ST3_STOP ST3_START"),
        (
            "_WaitSystem(#); _SystemCall(#, f)",
            "SC_UC SC_N0 SC_N SC_NOTPOS SC_TP1 SC_NTP1 SC_TP2 SC_NTP2",
        ),
        ("_TouchProbe(#)", "TP_EN1 TP_DIS1 TP_EN2 TP_DIS2 TP_EN1_HI TP_EN1_LO TP_EN2_HI TP_EN2_LO"),
    ];
    let mut listings = std::collections::BTreeSet::new();
    for (call, constants) in calls {
        for constant in constants.split_whitespace() {
            let compiled = compile(&format!(
                "#include <const.h>\n#pragma list\nf() {{}}\nmain() {{ {}; }}",
                call.replace('#', constant)
            ));
            assert!(listings.insert(commands(&compiled).join("\n")), "{constant} is like another");
            assert!(
                assemble(&compiled.listing).program.unwrap().runs_like(&compiled.program.unwrap()),
                "{constant}"
            );
        }
    }
}

#[test]
fn a_listing_shows_variables_and_size() {
    let build = compile(
        "initial long kept;\nSSPOSRAMP ramp;\n#pragma list\nmain()\n{\n    ramp.Up = kept * 2; // twice\n}",
    );
    expect_test::expect![[r#"
        NUMERATOR: 1 DENOMINATOR: 1 UNIT: Inc
        REM p.ipc
        REM Memory: 4 commands, about 11 words, 0.1 % of a big drive
        REM H0          kept
        REM H400        (auxiliary, of task 1)
        REM H420-H421   ramp

        REM main
                REM 6: ramp.Up = kept * 2; // twice
                SET H400 = H0
                MUL H400 * 2
                SET H420 = H400
                REM 7: }
                RET
                END
    "#]]
    .assert_eq(&build.listing);
}

#[test]
fn statements_take_no_more_commands_than_a_plain_compilers() {
    for (statement, count) in [
        ("H1 = 5;", 1),
        ("H1 = H2;", 1),
        ("H1++;", 1),
        ("H1 = H1 + 2;", 1),
        ("H1 = 2 * H1;", 1),
        ("H1 |= 1 << 3;", 1),
        ("H1 = !H2;", 1),
        ("H1 = *H2;", 1),
        ("*H1 = H2;", 1),
        ("H1 = H2 + H3;", 3),
        ("H1 = H2 = H3 * 10;", 4),
        ("H1 = H2 * H3 + H4 * H5;", 6),
        ("if (H1 == 3) H2 = 1;", 2),
        ("if (H1 && !H2) H2 = 1; else H2 = 2;", 5),
        ("while (1) {}", 1),
        ("while (H1 < 5) H1++;", 3),
        ("do H1++; while (H1 < 5);", 2),
        ("for (H1 = 0; H1 < 5; H1++) H2 += H1;", 5),
    ] {
        assert_eq!(
            commands(&compile(&format!("main() {{ {statement} }}"))).len() - 1,
            count,
            "{statement}"
        );
    }
}

#[test]
fn the_printed_form_with_header_and_bare_remarks() {
    let text = "\
        NUMERATOR: 2048000 DENOMINATOR: 15708 UNIT: mm\n\
        ******************************************\n\
        Program: shuttle\n\
        Date: 24.12.26\n\
        DI00 Controller inhibit\n\
        DI11 2'1\n\
        SEW-EURODRIVE style\n\
        H310 = speed forward (1/10 rpm)\n\
        H316 - H319 = scratch\n\
        Set the speed first\n\
        Wait for the start input\n\
        IPOS in position\n\
        M7 is the main loop\n\
        End\n\
        ------------------------------------------\n\
        M007 :SETSYS POS. RAMP = H312\n\
        \x20   JMP LO I0001000000000000, M101 // DI16\n\
        \x20   GO0 U,NW, ZP\n\
        \x20   GOA WAIT #1000 mm\n\
        \x20   gor nowait #-1 mm\n\
        M101: OR H319 ¦ H497\n\
        \x20   ASHR H320 > > 6\n\
        \x20   AND H320 & F hex ; low bits\n\
        \x20   REM SET H1 = 1\n\
        M5 JMP UNCONDITIONED , M7\n\
        END";
    let build = assemble(text);
    let expected = [
        "M1:     SETSYS POS. RAMP = H312",
        "JMP LO I0001000000000000, M2",
        "GO0 U,NW,ZP",
        "GOA WAIT #130379 Inc",
        "GOR NOWAIT #-130 Inc",
        "M2:     OR H319 | H497",
        "ASHR H320 >> 6",
        "AND H320 & F hex",
        "JMP UNCONDITIONED, M1",
    ];
    assert_eq!((commands(&build), build.warnings), (expected.to_vec(), 0));
    let units = assemble("NUMERATOR: 12376\nDENOMINATOR: 120\nUNIT: rev.\nGOA WAIT #120 rev.");
    assert_eq!(commands(&units), ["GOA WAIT #12376 Inc"]);
}
