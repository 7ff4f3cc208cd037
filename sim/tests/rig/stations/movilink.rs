//! MOVLNK to other stations, in the rig and outside it.

use super::*;

const RS485: i32 = 2;
const SBUS: i32 = 5;
const READ: i32 = 1;
const STORE: i32 = 2;
const WRITE: i32 = 3;
const NO_REPLY: &str = "a.H0=0x05000002";

/// Statements for one exchange, with its result in H0, and its data in H10 to H17.
fn link([bus, address, format]: [i32; 3], service: i32, index: i32) -> String {
    format!(
        "ml.BusType = {bus}; ml.Address = {address}; ml.Format = {format}; ml.Service = {service}; \
         ml.Index = {index}; ml.DPointer = 10; H1 = 1; _MoviLink(ml); H0 = ml.Result;\n"
    )
}

/// `a` is the master. `b` and `c` are in the groups 43 and 143, and `d` is not.
fn plant() -> Plant {
    let group = "P882 = 43, P811 = 143";
    Plant::new(&[
        mdx("a", 9, "", ""),
        mdx("b", 2, group, ""),
        mc07("c", 1, group),
        mc07("d", 4, ""),
    ])
}

/// How long the command keeps its task.
fn duration(plant: &Plant, statements: &str) -> u64 {
    plant.set("a.H1=0").start("a", statements).until("a.H1 == 1");
    // Two more commands follow it.
    plant.until("a.H199 == 1") - 3
}

#[test]
fn a_read_on_rs485_is_the_published_telegram() {
    let plant = plant();
    plant.run("a", &link([RS485, 2, 134], READ, 8489)).has("a.H0=0 a.H11=150000");
    assert_eq!(plant.said(), ["0202863100212900000000BF", "1D028631002129000249F01B"]);
}

#[test]
fn telegrams_take_their_characters_and_pauses() {
    let plant = plant();
    let ms = duration(&plant, &link([RS485, 2, 134], READ, 8489));
    // A pause of 3.44 ms and 12 characters of 11 bits at 9600 baud, each way.
    assert_eq!(gaps(&times(&plant.sent(), "")), [3440 + 13_750]);
    // The program sees the answer in the cycle after those 34.4 ms.
    assert_eq!(ms, 36);
}

#[test]
fn a_read_on_the_sbus() {
    let plant = plant();
    plant.set("b.H5=-7").run("a", &link([SBUS, 2, 134], READ, 11005)).has("a.H0=0 a.H11=-7");
    assert_eq!(plant.said(), ["213#31002AFD00000000", "214#31002AFDFFFFFFF9"]);
}

#[test]
fn a_write_is_stored_or_not_as_its_service_says() {
    for bus in [RS485, SBUS] {
        for (service, kept) in [(STORE, "2.5"), (WRITE, "2")] {
            let plant = plant();
            plant.set("a.H10=2500").run("a", &link([bus, 1, 134], service, 8470));
            plant.has("a.H0=0 c.P130=2.5").set("c.power=off").set("c.power=mains");
            plant.has(&format!("c.P130={kept}"));
        }
    }
}

#[test]
fn the_result_is_the_other_stations_return_code() {
    for bus in [RS485, SBUS] {
        let plant = plant();
        plant.set("a.H11=7").run("a", &link([bus, 2, 134], READ, 1)).has("a.H0=0x08000010 a.H11=7");
        plant.run("a", &link([bus, 2, 6], WRITE, 8300)).has("a.H0=0x08000012");
        plant.run("a", &link([bus, 2, 134], READ, 8470 + (3 << 16))).has("a.H0=0x08000010");
    }
}

#[test]
fn process_data_and_a_parameter_in_one_exchange() {
    for (bus, source) in [(RS485, "rs485"), (SBUS, "sbus")] {
        let slave = mdx("b", 2, &format!("P100 = '{source}', P101 = '{source}'"), "");
        let plant = Plant::new(&[mdx("a", 9, "H12 = 6, H13 = -3750", ""), slave]);
        plant.run("a", &link([bus, 2, 131], 0, 0)).step(600).has("b.speed=-750");
        // Enabled, ready and PO data on; -750 rpm in steps of 0.2.
        plant.run("a", &link([bus, 2, 132], READ, 8318));
        plant.has("a.H0=0 a.H11=-750000 a.H15=0x0407 a.H16=-3750");
    }
}

#[test]
fn sbus_2_is_bus_type_8() {
    let on_can2 = |address| format!("sbus2 = {{ bus = 'can2', address = {address} }}");
    let tables = [mdx("a", 9, "", &on_can2(1)), mdx("b", 2, "H5 = 3", &on_can2(33))];
    let plant = Plant::new(&["[[sbus]]\nname = 'can2'\n".into(), tables.concat()]);
    plant.run("a", &link([8, 33, 134], READ, 11005)).has("a.H0=0 a.H11=3");
    // SEW's check values for address 33 are 779 and 780.
    assert_eq!(plant.said(), ["30B#31002AFD00000000", "30C#31002AFD00000003"]);
}

#[test]
fn a_group_is_written_to_and_does_not_answer() {
    for (bus, sent) in [(SBUS, "35E#33002AFD00000009"), (RS485, "028F8633002AFD00000009E6")] {
        let plant = plant();
        plant.set("a.H10=9").run("a", &link([bus, 143, 134], WRITE, 11005));
        assert_eq!(plant.has("a.H0=0 b.H5=9 c.H5=9 d.H5=0").said(), [sent]);
    }
}

#[test]
fn a_broadcast_reaches_all_and_is_followed_by_25_ms_of_silence() {
    let plant = plant();
    let ms = duration(plant.set("a.H10=9"), &link([RS485, 255, 134], WRITE, 11005));
    assert_eq!((ms, plant.has("a.H0=0 a.H5=0 b.H5=9 c.H5=9 d.H5=9").said().len()), (18 + 25, 1));
}

#[test]
fn point_to_point_needs_a_line_of_two() {
    let pair = Plant::new(&[
        mdx("a", 9, "", ""),
        mc07("b", 77, "H5 = 3").replace("can', address = 77", "can', address = 2"),
    ]);
    pair.run("a", &link([RS485, 254, 134], READ, 11005)).has("a.H0=0 a.H11=3");
    plant()
        .run("a", &link([RS485, 254, 134], READ, 11005))
        .has(NO_REPLY)
        .has_warned("sent at once");
}

#[test]
fn a_station_that_is_not_there_is_given_100_ms() {
    for (bus, ms) in [(SBUS, 100), (RS485, 18 + 100)] {
        let plant = plant();
        assert_eq!(duration(&plant, &link([bus, 30, 134], READ, 8300)), ms);
        plant.has(NO_REPLY).has("a.fault=0").has_warned("MOVLNK got no answer");
    }
}

#[test]
fn a_structure_that_is_wrong_sends_nothing() {
    for (target, service, result) in [
        ([1, 2, 134], READ, "0x05000012"),
        ([3, 2, 134], READ, "0x05000012"),
        ([SBUS, 64, 134], READ, "0x0500000B"),
        ([SBUS, 164, 134], READ, "0x0500000B"),
        ([SBUS, 255, 134], READ, "0x0500000B"),
        ([RS485, 256, 134], READ, "0x0500000B"),
        ([RS485, 2, 7], READ, "0x05000004"),
        ([RS485, 2, 134], 16, "0x05000001"),
    ] {
        let plant = plant();
        plant.run("a", &link(target, service, 8300)).has(&format!("a.H0={result}"));
        assert_eq!(plant.said(), [""; 0]);
    }
    plant().run("c", &link([8, 2, 134], READ, 8300)).has("c.H0=0x05000012");
}

#[test]
fn a_station_outside_answers_on_the_sbus() {
    let plant = plant();
    plant.start("a", &link([SBUS, 7, 134], READ, 8300)).step(50);
    assert_eq!(plant.said(), ["23B#3100206C00000000"]);
    plant.can(572, "3100206D00000001");
    plant.step(5).has("a.H199=0").can(572, "3100206C00001234");
    plant.step(5).has("a.H199=1 a.H0=0 a.H11=0x1234");
}

#[test]
fn a_station_outside_answers_on_the_line() {
    let plant = Plant::new(&[mdx("a", 9, "H12 = 6, H13 = 0x2000, H14 = 3000", "")]);
    plant.start("a", &link([RS485, 1, 133], 0, 0)).step(50);
    assert_eq!(plant.said(), ["020185000620000BB813"]);
    // The answers of another address, and of another type, are not its own.
    plant.serial("1D0285020600000606");
    plant.serial("1D0105020600000606");
    plant.step(5).has("a.H199=0").serial("1D0185020600000606");
    plant.step(5).has("a.H199=1 a.H0=0 a.H15=0x0206 a.H16=0 a.H17=0x0606");
}

#[test]
fn cyclic_services_toggle_the_handshake_bit() {
    let plant = plant();
    plant.run("a", &link([RS485, 2, 6], READ, 8489).repeat(2)).has("a.H11=150000");
    let starts: Vec<_> = plant.said().iter().map(|raw| raw[..8].to_owned()).collect();
    assert_eq!(starts, ["02020671", "1D020671", "02020631", "1D020631"]);
}

#[test]
fn a_cyclic_service_runs_whatever_happened_to_either_station() {
    let write = link([RS485, 2, 6], WRITE, 11005);
    for name in ["a", "b"] {
        let plant = plant();
        for value in 1..=4 {
            plant
                .set(&format!("a.H10={value}"))
                .run("a", &write)
                .has(&format!("a.H0=0 b.H5={value}"));
            plant.set(&format!("{name}.power=off")).set(&format!("{name}.power=mains"));
        }
    }
    let (plant, read) = (plant(), link([RS485, 2, 6], READ, 11005));
    for value in 1..=4 {
        plant.set(&format!("b.H5={value}")).run("a", &read).has(&format!("a.H11={value}"));
    }
    let cut = plant.0.inject("b unplug line").unwrap();
    plant.run("a", &read).has(NO_REPLY).0.undo(&cut.to_string()).unwrap();
    plant.set("b.H5=9").run("a", &read).has("a.H0=0 a.H11=9");
}

#[test]
fn only_cyclic_frame_types_feed_the_slaves_timeout() {
    for (format, fault) in [(3, 0), (131, 43)] {
        let plant = Plant::new(&[mdx("a", 9, "", ""), mdx("b", 2, "P812 = 0.2", "")]);
        let again = format!("while (1) {{ {} }}", link([RS485, 2, format], 0, 0));
        plant.start("a", &(link([RS485, 2, 3], 0, 0) + &again)).step(1000);
        plant.has(&format!("b.fault={fault}"));
    }
}

#[test]
fn exchanges_of_two_tasks_give_a_warning_when_they_overlap() {
    let second =
        "second() { H61 = 2; H62 = 134; H63 = 1; H64 = 8300; H65 = 70; H60 = 5; _MoviLink(H60); }";
    let first = format!("while (1) {{ {} }}", link([5, 1, 134], 1, 8300));
    plant().start("a", &first).step(200).has_not_warned();
    plant()
        .start_with("a", second, &format!("_SetTask2(T2_START, second); {first}"))
        .step(200)
        .has_warned("two MOVLNK commands overlap");
}

#[test]
fn two_masters_on_a_line_collide() {
    let (plant, read) = (plant(), link([RS485, 4, 134], READ, 8300));
    plant.start("b", &read).run("a", &read).has(NO_REPLY).has_warned("line: a and b sent at once");
}

#[test]
fn exchanges_allocate_nothing() {
    let plant = plant();
    let both = link([RS485, 2, 4], READ, 8300) + &link([SBUS, 2, 132], READ, 8300);
    plant.start("a", &format!("while (1) {{ {both} H2++; }}")).step(200).allocates_nothing();
    assert!(plant.get("a.H2") > 20.0);
}
