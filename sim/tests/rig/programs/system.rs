//! What a program can read and change in its drive.

use vdrive_sim::modbus::{Request, Response};

use super::{assembled, compiled};
use crate::bench::{Bench, ON_SBUS};

#[test]
fn getsys_has_the_published_units() {
    for (value, expected) in [
        ("ACTIVE CURRENT", "H1=-400"),
        ("ACT.SPEED", "H1=-15000"),
        ("SETP.SPEED", "H1=-15000"),
        ("ERROR", "H1=0"),
        ("SYSTEM STATUS", "H1=4"),
        ("DEVICE STATUS", "H1=0x0407"),
        ("ACT.POSITION", "H1=-102400"),
        ("TARGET POSITION", "H1=77"),
        ("INPUTS", "H1=0x010B"),
        ("OUTPUTS", "H1=7"),
        ("ANALOG INPUTS", "H1=2500 H2=-10000"),
        ("ANALOG OUTPUTS", "H1=-5000 H2=3333"),
        ("TIMER 0", "H1=500"),
        ("TIMER 1", "H1=1500"),
        ("DC-VOLTAGE", "H1=565"),
        ("REL. TORQUE VFC", "H1=-400"),
        ("SPEED MON. TIMER", "H1=0"),
    ] {
        let bench = Bench::with(ON_SBUS, "options = ['dio11b']\nmotor = { load_torque = 4 }")
            .assemble(&format!("GETSYS H1 = {value}"));
        bench
            .set("DI10=1 AI1=2.5 AI2=-10 H492=77 H489=2000 H488=3000")
            .command(6, -1500)
            .step(1500)
            .has(expected);
    }
    assembled("GETSYS H1 = ERROR").set("fault=7").step(1).has("H1=7");
    let stalled = Bench::with(ON_SBUS, "motor = { load_torque = 20 }")
        .assemble("GETSYS H1 = SPEED MON. TIMER / GETSYS H2 = IxT");
    // 150 % for a third of a second, with a time constant of 33.5 s.
    stalled.command(6, 100).step(336).has("H1=334 H2=15");
}

#[test]
fn the_torques_exist_only_in_their_modes() {
    for (mode, expected, warnings) in
        [("cfc", "H1=400 H2=400", 0), ("vfc", "H1=0 H2=400", 1), ("vfc-group", "H1=0 H2=0", 2)]
    {
        let bench =
            Bench::with(&format!("{ON_SBUS}, P700 = '{mode}'"), "motor = { load_torque = 4 }")
                .assemble("GETSYS H1 = RELATED TORQUE / GETSYS H2 = REL. TORQUE VFC");
        bench.command(6, 1500).step(1500).has(expected);
        assert_eq!(bench.events("warning").len(), warnings, "{mode}");
    }
}

#[test]
fn the_structure_of_the_external_speed_has_its_ranges() {
    for (values, fault) in [
        ("H2=-32768 H3=32767", 0),
        ("H1=1 H2=32767", 0),
        ("H0=4", 10),
        ("H0=32", 10),
        ("H1=2", 10),
        ("H2=32768", 10),
        ("H3=0", 10),
        ("H3=32768", 10),
    ] {
        let bench = assembled("GETSYS H0 = ACT.SPEED EXT.");
        bench.set("H0=5 H3=1 H4=10").set(values).step(2).has(&format!("fault={fault}"));
    }
}

#[test]
fn pi_data_need_a_bus_in_p101() {
    for (source, word, warnings) in [("fieldbus", 77, 0), ("terminals", 0, 1)] {
        let bench = Bench::new(&format!("P101 = '{source}', P819 = 0, P875 = 'ipos'"))
            .assemble("SETSYS PI-DATA = H10");
        bench.set("H10=3 H13=77").step(20);
        let answer = bench.modbus(1, Request::Read { address: 6, count: 1 });
        assert_eq!(answer, Ok(Response::Registers(vec![word])));
        assert_eq!(bench.events("warning").len(), warnings, "{source}");
    }
}

#[test]
fn a_command_that_does_less_than_it_says_gives_a_warning() {
    for (model, line, values, text) in [
        ("movidrive-b", "SETSYS IMAX = H1", "H1=500", "only in a CFC or servo mode"),
        ("movidrive-b", "SETSYS N11 = H1", "H1=70000", "wraps round"),
        ("movidrive-b", "SETSYS PI-DATA = H1", "H1=3 P101=sbus", "P873 to P875"),
        ("movidrive-b", "M1: VARINT H1, M1", "H1=1 H5=2 H6=11", "Priority is not 1 to 10"),
        ("movitrac-b", "SCOMST STOP1", "H1=0", "starts SBus 1, whatever"),
        ("movitrac-b", "GETSYS H1 = PO-DATA", "H1=1", "no bus of this drive"),
    ] {
        let bench = Bench::of(model, "", "").assemble(line);
        let warnings = bench.set(values).step(5).has("fault=0").events("warning");
        assert!(warnings.iter().any(|warning| warning.contains(text)), "{line}: {warnings:?}");
    }
}

#[test]
fn storing_in_a_loop_is_told_where_it_wears_out_the_eeprom() {
    for (model, program, warnings) in [
        ("movitrac-b", "MEM STORE DATA / WAIT 100", 1),
        ("movitrac-b", "MOVLNK H0 / WAIT 100", 1),
        ("movitrac-b", "SET H3 = 3 / MOVLNK H0 / WAIT 100", 0),
        ("movitrac-b", "MEM STORE DATA / WAIT 1100", 0),
        ("movidrive-b", "MEM STORE DATA / WAIT 100", 0),
    ] {
        let bench = Bench::of(model, "", "").assemble(program);
        bench.set("H1=253 H2=134 H3=2 H4=11020 H5=10").step(10_000);
        if warnings == 0 {
            bench.step(60_000);
        }
        assert_eq!(bench.events("warning").len(), warnings, "{model}: {program}");
    }
}

#[test]
fn a_movitrac_has_its_second_analog_input_in_third_place() {
    let bench = Bench::of("movitrac-b", "", "options = ['fio11b']")
        .compile("main() { _GetSys(H1, GS_ANINPUTS3); _GetSys(H5, GS_ANINPUTS); }");
    bench.set("AI1=1 AI2=-2").step(2).has("H1=1000 H2=0 H3=-2000 H5=1000 H6=0");
}

#[test]
fn setsys_writes_parameters_in_ram_despite_lock_and_enable() {
    for (setting, values, expected) in [
        ("N11", "H1=1235", "P160=123.5"),
        ("N13", "H1=-20000", "P162=-2000"),
        ("N22", "H1=10", "P171=1"),
        ("N11", "H1=70000", "P160=-6107.2"),
        ("OP. MODE", "H1=12", "P700=12"),
        ("OP. MODE", "H1=16", "P700=11"),
        ("IMAX", "H1=755", "P304=75.5"),
        ("IMAX", "H1=1501", "P304=150"),
        ("POS. RAMP", "H1=300 H2=400", "P911=0.3 P912=0.4"),
        ("POS.SPEED C(C)W", "H1=14000 H2=12500", "P913=1400 P914=1250"),
        ("OVERRIDE ON", "H1=1", "P930=1"),
        ("BRAKE FUNC. ON", "H1=0", "P730=0"),
        ("RAMP TYPE", "H1=4", "P916=4"),
        ("ACT. POSITION", "H1=-5", "H511=-5"),
    ] {
        let bench = Bench::on_sbus("P700 = 'cfc'").assemble(&format!("SETSYS {setting} = H1"));
        bench.set(values).set("P803=1").command(0xE, 0).step(5).has(expected).has("fault=0");
        assert_eq!(bench.service(0x39, 8489, 0), Ok(150_000));
    }
}

#[test]
fn a_program_runs_the_motor_by_control_word_and_setpoint() {
    let program = "main() { _AxisStop(AS_RSTOP); IPOS_Setp = 3000; while (!H1); _AxisStop(AS_ENABLE); while (H1 == 1); _AxisStop(AS_HCTRL); while (1); }";
    let bench = Bench::new("P100 = 'ipos'").compile(program);
    bench
        .step(500)
        .has("state=2 H484=2")
        .set("H1=1")
        .step(500)
        .has("speed=600 H484=0")
        .set("H1=2")
        .step(500)
        .has("state=7 speed=0");
}

#[test]
fn variables_that_are_parameters_keep_their_range() {
    let bench = compiled(
        "main() { PosWindow = 70; LagWindow = PosWindow * 2; PosWindow = -1; while (1); }",
    );
    bench.step(10).has("P922=70 P923=140");
    assert!(
        bench
            .events("warning")
            .last()
            .unwrap()
            .contains("H493 (PosWindow) is ignored: the value is too small")
    );
}

#[test]
fn ten_words_each_way() {
    let program = "#pragma globals 200 249\nGSPODATA10 o; SSPIDATA10 i;\n\
        echo() { _GetSys(o.BusType, GS_PODATA); _Copy(i.PI1, o.PO1, 10); i.PI10 = o.PO2 / 2; _SetSys(SS_PIDATA, i.Len); }\n\
        main() { o.BusType = GS_BT_FBUS; o.Len = i.Len = 10; _SetTask(ST3_START, echo); while (1); }";
    let bench =
        Bench::new("P101 = 'fieldbus', P819 = 0, P871 = 'ipos', P872 = 'ipos', P874 = 'ipos'")
            .compile(program);
    bench.write(4, &[0, 0xFFF6, 3, 4, 5, 6, 7, 8, 9, 10]).unwrap().step(20).has("H203=-10 H211=10");
    // Words 1 and 3 keep their factory meaning.
    let words = vec![0x0206, 0xFFF6, 0, 4, 5, 6, 7, 8, 9, 0xFFFB];
    assert_eq!(
        bench.modbus(1, Request::Read { address: 4, count: 10 }),
        Ok(Response::Registers(words))
    );
}

#[test]
fn three_words_are_read_from_the_bus_that_is_named() {
    let bench = assembled("GETSYS H0 = PO-DATA");
    bench.po([1, 2, 3]).request("01 85 0004 0005 0006");
    bench.set("H0=5 H1=2 H5=99").step(5).has("H2=1 H3=2 H4=3 H5=99");
    bench.set("H0=2").step(1).has("H2=4 H4=6").set("H0=1 H2=0").step(1).has("H2=4");
    bench.set("H0=5 P876=0").po([7, 7, 7]).step(5).has("H2=1");
}

fn movilink(members: &str) -> Bench {
    let bench = compiled(&format!(
        "MOVLNK m; MLDATA d;\nmain() {{ m.BusType = ML_BT_S1; m.Address = 253; m.Format = ML_CFT_PAR; m.DPointer = numof(d); m.Result = -1;\n\
         {members} _MoviLink(m); H1 = m.Result; H2 = d.ReadPar; while (1); }}"
    ));
    bench.set("AI1=1.5").step(30);
    bench
}

#[test]
fn movilink_to_the_own_address() {
    movilink("m.Service = ML_S_RD; m.Index = 8331;").has("H1=0 H2=1500");
    movilink("m.Service = ML_S_RD; m.Index = 10071 + (1 << 16);").has("H1=0");
    movilink("m.Service = ML_S_RD; m.Index = 1;").has("H1=0x08000010 H2=0");
    movilink("m.Service = ML_S_WRV; m.Index = 8470; d.WritePar = -1;").has("H1=0x08000016");
    movilink("m.Service = ML_S_RD; m.Index = 8470; m.Address = 2;")
        .step(200)
        .has("H1=0x05000002 H2=0");
    for (service, stored) in [("ML_S_WR", 700), ("ML_S_WRV", 2000)] {
        let bench = movilink(&format!("m.Service = {service}; m.Index = 8470; d.WritePar = 700;"));
        assert_eq!(bench.has("H1=0 P130=0.7").service(0x39, 8470, 0), Ok(stored));
    }
}

#[test]
fn movilink_takes_a_slice_of_5_ms() {
    let bench = assembled("MOVLNK H0 / ADD H20 + 1");
    bench.set("H1=253 H2=6 H3=1 H4=8470 H5=10").step(501).has("H20=100 H11=2000");
}

#[test]
fn a_program_sets_the_response_to_a_fault_until_a_restart() {
    let bench = Bench::on_sbus("").compile("main() { if (!H1) { _FaultReaction(26, FR_SWOFF_W); _FaultReaction(8, FR_DISPLAY); } while (1); }");
    bench.command(6, 300).step(10).has("P830=5").set("fault=8").step(1).has("fault=8 state=4");
    assert_eq!(bench.service(0x32, 11001, 1), Ok(1));
    bench.set("fault=1 P840=1").step(10).has("P830=3").set("fault=8").step(1).has("state=1");
}

#[test]
fn a_program_resets_the_fault_whose_number_it_gives() {
    let bench = Bench::new("P830 = 'rapid-warning'").assemble("SETSYS RESET ERROR = H1");
    bench.set("fault=26 H1=27").step(10).has("fault=26").set("H1=26").step(2).has("fault=0");
}

#[test]
fn travel_commands_outside_a_mode_with_ipos_say_that_they_do_nothing() {
    let bench = assembled("GOA WAIT #4096 / GO0 U,W,ZP / ADD H1 + 1");
    bench.step(4).has("H1=1 fault=0");
    assert_eq!(bench.events("warning").len(), 2);
}

#[test]
fn movlnk_ends_though_an_interrupt_has_the_task_in_every_slice() {
    for phase in 1..=10 {
        let program = format!(
            "MOVLNK m; MLDATA d;\ntick() {{ H2++; H2++; H2++; H2++; H2++; }}\nmain() {{ m.Address = 253; m.Format = 134; m.Service = 1; \
             m.Index = 8300; m.DPointer = numof(d); T0_Reload = 10; Timer_0 = {phase}; _SetInterrupt(SI_TIMER0, tick); while (1) {{ _MoviLink(m); H1++; }} }}"
        );
        assert!(compiled(&program).step(2000).get("H1") > 100.0, "{phase}");
    }
}

#[test]
fn a_new_program_finds_no_probe_of_the_last() {
    let bench = compiled("main() { _TouchProbe(TP_EN1); while (1); }");
    bench.step(10).set("DI02=1").step(10);
    bench.compile("seen() { H1 = 1; }\nmain() { _SystemCall(SC_TP1, seen); }").step(10).has("H1=0");
}
