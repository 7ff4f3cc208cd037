//! SCOM objects: their bytes, their times, and what starts and ends them.

use super::*;

const INTEL: i32 = 0x100;
const SBUS_2: i32 = 0x100_0000;
const VALUES: &str = "H20 = 0x11223344, H21 = 0x55667788";

/// The rows of 8 bytes are those of SEW's serial communication manual.
const FORMATS: [(i32, &str, &str); 7] = [
    (8, "5566778811223344", "H30=0x11223344 H31=0x55667788"),
    (INTEL | 8, "4433221188776655", "H30=0x11223344 H31=0x55667788"),
    (4, "11223344", "H30=0x11223344 H31=7"),
    (INTEL | 4, "44332211", "H30=0x11223344 H31=7"),
    (2, "3344", "H30=0x3344 H31=7"),
    (INTEL | 6, "443322118877", "H30=0x11223344 H31=0x7788"),
    (0, "", "H30=7 H31=7"),
];

fn once(number: i32) -> String {
    format!(
        "once.ObjectNo = {number}; once.Format = 4; once.DPointer = 20; \
         _SBusCommDef(SCD_TRACYCL, once); H40 = once.Result;\n"
    )
}

fn two_buses() -> Plant {
    let second = "sbus2 = { bus = 'can2', address = 1 }";
    Plant::new(&["[[sbus]]\nname = 'can2'\nsocketcand = 0\n".into(), mdx("a", 1, VALUES, second)])
}

/// A drive that stands, with nothing in its way.
fn standing() -> Plant {
    Plant::new(&[mdx("a", 1, "P301 = 0", "")])
}

#[test]
fn sent_bytes_in_both_orders() {
    for (format, data, _) in FORMATS {
        let plant = Plant::new(&[mdx("a", 1, VALUES, "")]);
        plant.run("a", &(cyclic(1025, 10, 0, format, 20) + START)).step(5);
        assert_eq!(plant.said(), [format!("401#{data}")]);
    }
}

#[test]
fn a_clients_bytes_in_both_orders() {
    for (format, data, variables) in FORMATS {
        let plant = Plant::new(&[mc07("a", 1, "H30 = 7, H31 = 7")]);
        plant.run("a", &(receive(1025, format, 30) + START)).can(1025, data);
        plant.has(&variables.replace('H', "a.H")).has("a.H522=1");
    }
}

#[test]
fn a_frame_of_another_length_is_ignored() {
    let plant = standing();
    plant.run("a", &(receive(1025, 8, 30) + START)).can(1025, "11223344");
    plant.has("a.H30=0 a.H522=0").has_warned("0x401: 4 bytes");
}

#[test]
fn one_sender_reaches_every_receiver_of_its_number_within_2_ms() {
    let plant =
        Plant::new(&[mdx("a", 1, "", ""), mdx("b", 2, "", ""), mc07("c", 3, ""), mc07("d", 4, "")]);
    for (name, number) in [("b", 1100), ("c", 1100), ("d", 1102)] {
        plant.run(name, &(receive(number, 8, 5) + START));
    }
    plant.run("a", &(cyclic(1100, 1, 0, 8, 8) + START)).set("a.H8=11111 a.H9=-2").step(2);
    plant.has("b.H5=11111 b.H6=-2 c.H5=11111 c.H6=-2 d.H5=0").has_not_warned();
}

#[test]
fn the_first_frame_leaves_at_the_offset_and_then_one_each_cycle() {
    for (table, [period, offset]) in [
        (mdx("a", 1, "", ""), [9, 8]),
        (mdx("a", 1, "", ""), [50, 20]),
        (mc07("a", 1, ""), [37, 11]),
    ] {
        let plant = Plant::new(&[table]);
        let objects = cyclic(1025, period, 0, 0, 20) + &cyclic(1026, period, offset, 0, 20);
        let sent = plant.start("a", &(objects + "H1 = 1;" + START)).step(1000).sent();
        let [first, second] = ["401", "402"].map(|id| times(&sent, id));
        assert_eq!(second[0] / 1000 - first[0] / 1000, offset as u64);
        for times in [first, second] {
            assert!(times.len() > 18 && gaps(&times).iter().all(|&us| us == 1000 * period as u64));
        }
    }
}

#[test]
fn nothing_is_sent_or_received_before_the_start() {
    let plant = standing();
    plant.run("a", &(cyclic(1025, 1, 0, 4, 20) + &receive(1026, 4, 30))).can(1026, "00000001");
    assert_eq!(plant.step(50).said(), [""; 0]);
    plant
        .has("a.H30=0")
        .is_held_by("a", "its program has SCOM objects on SBus 1, but has not started");
}

#[test]
fn no_object_is_taken_or_changed_after_the_start() {
    let plant = standing();
    let late = cyclic(1026, 1, 0, 4, 20) + &receive(1027, 4, 30);
    plant.run("a", &(cyclic(1025, 10, 0, 1, 20) + START + &late)).can(1027, "00000001");
    let sent = plant.listen(100);
    assert_eq!((times(&sent, "401#00").len(), sent.len()), (10, 10));
    plant.has("a.H30=0").has_warned("has been started already");
}

#[test]
fn each_action_starts_and_stops_its_buses() {
    for (actions, runs) in [
        ("_SBusCommOn();", [true, false]),
        ("_SBusCommState(SCS_START1);", [true, false]),
        ("_SBusCommState(SCS_START2);", [false, true]),
        ("_SBusCommState(0);", [true, true]),
        ("_SBusCommState(0); _SBusCommState(1);", [false, false]),
        ("_SBusCommState(0); _SBusCommState(3);", [false, true]),
        ("_SBusCommState(0); _SBusCommState(5);", [true, false]),
        ("_SBusCommState(0); _SBusCommState(1); _SBusCommState(2);", [true, false]),
    ] {
        let plant = two_buses();
        let objects = cyclic(1025, 10, 0, 0, 20) + &cyclic(SBUS_2 | 1025, 10, 0, 0, 20);
        plant.run("a", &(objects + actions)).sent();
        let traffic = plant.step(20).0.take_traffic();
        let counts = ["can", "can2"].map(|name| {
            let bus = plant.0.sbus(name).unwrap();
            traffic
                .iter()
                .filter(|it| matches!(it.message, Message::Can(on, _) if on == bus))
                .count()
        });
        assert_eq!(counts, runs.map(|runs| if runs { 2 } else { 0 }), "{actions}");
    }
}

#[test]
fn any_action_starts_a_movitrac() {
    let plant = Plant::new(&[mc07("a", 1, "")]);
    plant.run("a", &(cyclic(1025, 10, 0, 0, 20) + "_SBusCommState(SCS_STOPALL);"));
    assert_eq!(plant.listen(100).len(), 10);
}

#[test]
fn the_transfer_ends_with_the_program_and_starts_afresh_with_it() {
    let plant = Plant::new(&[mc07("a", 1, "H0 = 1025")]);
    let object = "tx.ObjectNo = H0; tx.CycleTime = 10; _SBusCommDef(SCD_TRCYCL, tx);";
    plant.run("a", &(object.to_owned() + START)).0.stop_program("a").unwrap();
    assert_eq!(plant.listen(100), []);
    plant.set("a.H0=1030").0.start_program("a").unwrap();
    assert_eq!(times(&plant.step(10).listen(100), "406#").len(), 10);
    assert_eq!(plant.set("a.ipos_enable=off").listen(100), []);
}

#[test]
fn each_bus_marks_its_receive_objects_in_their_order() {
    let plant = two_buses();
    let numbers = [1030, SBUS_2 | 1031, 1020, SBUS_2 | 1030];
    let objects: String =
        numbers.into_iter().zip(30..).map(|(id, at)| receive(id, 1, at)).collect();
    plant.run("a", &(objects + START)).can(1020, "05");
    plant.has("a.H522=2 a.H523=0 a.H32=5").can_on("can2", 1030, "06");
    plant.has("a.H522=2 a.H523=2 a.H33=6 a.H30=0").can(1030, "07");
    plant.step(100).has("a.H522=3 a.H523=2 a.H30=7");
}

#[test]
fn a_variable_interrupt_runs_once_for_each_frame() {
    for (bus, number, status) in [("can", 1025, 522), ("can2", SBUS_2 | 1025, 523)] {
        let plant = two_buses();
        let functions = format!(
            "Idle() {{ _Nop(); }}\nOnFrame() {{ H41 += H30; H40++; _BitClear(H{status}, 1); }}"
        );
        // Mode 8 is the rising edge of the bit in CompVar.
        let interrupt = format!(
            "_SetTask2(T2_START, Idle); vi.Control = 1; vi.IntNum = 0; vi.SrcVar = {status}; \
             vi.CompVar = 2; vi.Mode = 8; vi.Priority = 5; _SetVarInterrupt(vi, OnFrame);"
        );
        let objects = receive(number + 1, 1, 31) + &receive(number, 1, 30);
        plant.start_with("a", &functions, &(objects + START + &interrupt)).until("a.H199 == 1");
        for (id, data) in [(1025, "03"), (1026, "40"), (1025, "04")] {
            plant.can_on(bus, id, data);
            plant.step(5);
        }
        plant.has(&format!("a.H40=2 a.H41=7 a.H{status}=1"));
    }
}

#[test]
fn received_values_are_not_stored() {
    let plant = Plant::new(&[mdx("a", 1, "H30 = 7", "")]);
    plant.run("a", &(receive(1025, 1, 30) + START)).can(1025, "09");
    plant.has("a.H30=9").set("a.power=off").set("a.power=mains").has("a.H30=7");
}

#[test]
fn a_receive_object_feeds_the_timeout() {
    let plant = Plant::new(&[mdx("a", 1, "", ""), mdx("b", 2, "P883 = 0.05", "")]);
    plant.run("b", &(receive(1025, 4, 30) + START));
    plant.run("a", &(cyclic(1025, 1, 0, 4, 20) + START)).step(500).has("b.fault=0");
    plant.set("a.power=off");
    assert_eq!(plant.until("b.fault == 47"), 50);
}

#[test]
fn an_acyclic_object_leaves_once_and_may_be_sent_again() {
    let plant = Plant::new(&[mdx("a", 1, VALUES, "")]);
    plant.run("a", &(START.to_owned() + &once(1025) + "H20 = 5;" + &once(1025))).step(50);
    assert_eq!(plant.has("a.H40=2").said(), ["401#11223344", "401#00000005"]);
}

#[test]
fn an_acyclic_object_needs_the_start_and_a_right_number() {
    for statements in [once(1025), START.to_owned() + &once(2048)] {
        let plant = standing();
        assert_eq!(plant.run("a", &statements).has("a.H40=10").said(), [""; 0]);
    }
}

#[test]
fn with_no_other_station_a_movidrive_waits_10_ms_and_a_movitrac_for_ever() {
    let alone = |table: String| {
        let other = drive("movitrac-b", "b", 2, "", "power = 'off'");
        let plant = Plant::of(&(BUSES.replace("socketcand = 0", "") + &table + &other));
        plant.start("a", &(START.to_owned() + &once(1025))).until("a.H309 == 1");
        plant
    };
    assert_eq!(alone(mdx("a", 1, "", "")).until("a.H309 == 10"), 10);
    let plant = alone(mc07("a", 1, ""));
    plant.step(5000).has("a.H309=1 a.H199=0").has_warned("a: its frames do not leave");
    assert_eq!(plant.set("b.power=24v").step(5).has("a.H40=2").said(), ["401#00000000"]);
}

#[test]
fn a_sync_follows_the_position_that_was_set_up_before_it() {
    let plant = standing();
    plant.run("a", &(cyclic(1025, 5, 0, 1, 20) + &cyclic(1, 5, 0, 0, 20) + START));
    assert_eq!(plant.said(), ["401#00", "001#"]);
}

#[test]
fn the_assembler_sets_up_the_same_objects() {
    let structures = "H0 = 1025, H1 = 10, H3 = 8, H4 = 8, H8 = 11111, H10 = 1026, H11 = 1, H12 = 8";
    let plant =
        Plant::new(&[mdx("a", 1, structures, ""), mdx("b", 2, "H0 = 1025, H1 = 8, H2 = 5", "")]);
    plant.load("b", "b.asm", "SCOM RECEIVE, H0\nSCOMON\nM1: JMP UNCONDITIONED, M1").step(5);
    let sender = "SCOM TRANSMIT CYCLIC, H0\nSCOMST START1\nSCOM TRANSMIT ACYCLIC, H10\nM1: JMP UNCONDITIONED, M1";
    plant.load("a", "a.asm", sender).step(5).has("b.H5=11111 a.H13=2");
    assert_eq!(plant.said(), ["401#0000000000002B67", "402#67"]);
}

#[test]
fn why_tells_of_objects_that_carry_nothing() {
    for (statements, cause) in [
        (receive(1025, 4, 30) + START, "nothing has come for its SCOM object 1025 on SBus 1"),
        (receive(1025, 4, 30) + START + "_SBusCommState(3);", "its program has stopped SCOM"),
        (receive(SBUS_2 | 9, 4, 30) + START, "its program has SCOM objects on SBus 2, to which"),
        (cyclic(1025, 15, 0, 4, 20), "SCOM 1025: the object is refused (-1)"),
    ] {
        standing().run("a", &statements).is_held_by("a", cause);
    }
    let plant = standing();
    plant.run("a", &(receive(1025, 1, 30) + START)).can(1025, "00");
    assert_eq!(plant.causes("a"), ["the setpoint is 0"]);
}

#[test]
fn a_cycle_with_scom_allocates_nothing() {
    let plant = Plant::new(&[mdx("a", 1, "", ""), mdx("b", 2, "", "")]);
    plant.run("b", &(receive(1025, 8, 30) + &cyclic(1026, 10, 0, 4, 20) + START));
    let forever = format!("while (1) {{ H20++; {} }}", once(1027));
    plant.start("a", &(cyclic(1025, 1, 0, 8, 20) + START + &forever)).step(200);
    plant.allocates_nothing();
    assert!(plant.get("b.H30") > 200.0);
}
