//! One Modbus port for the drives of an SBus.

use super::*;
use crate::bench::ON_SBUS;

/// Drives named by their addresses, as `d7`, in this order.
fn gateway(addresses: &[u8], parameters: &str, more: &str) -> Plant {
    let names: Vec<_> = addresses.iter().map(|address| format!("d{address}")).collect();
    let parameters = format!("{ON_SBUS}, {parameters}");
    let drives =
        names.iter().zip(addresses).map(|(name, &address)| mdx(name, address, &parameters, ""));
    let table =
        format!("[[gateway]]\nname = 'gw'\nmodbus = 0\nsbus = 'can'\ndrives = {names:?}\n{more}");
    Plant::new(&[drives.collect(), table])
}

fn service(plant: &Plant, unit: u8, words: [u16; 4]) -> Result<Response, Exception> {
    let (read_address, write_address) = (0x200, 0x200);
    let request =
        Request::ReadWrite { read_address, count: 4, write_address, values: words.into() };
    plant.modbus("gw", unit, request)
}

fn registers(words: [u16; 4]) -> Result<Response, Exception> {
    Ok(Response::Registers(words.into()))
}

#[test]
fn eight_drives_have_three_words_each_in_the_order_of_the_list() {
    let addresses = [33, 7, 1, 2, 3, 4, 5, 63];
    for rate in ["125-kbit", "500-kbit"] {
        let plant = gateway(&addresses, &format!("P884 = '{rate}'"), "");
        let words: Vec<_> = (1..=8).flat_map(|n| [6, 500 * n, 0]).collect();
        plant.hold("gw", &words, 1000).has("d33.speed=100 d7.speed=200 d63.speed=800");
        let expected: Vec<_> = (1..=8).flat_map(|n| [0x0407, 500 * n, 300]).collect();
        assert_eq!(plant.has_not_warned().read("gw", 24), expected);
        let beyond = Request::Read { address: 4, count: 25 };
        assert_eq!(plant.modbus("gw", 255, beyond), Err(Exception::Address));
    }
}

#[test]
fn its_telegrams_are_frames_on_the_bus() {
    let plant = gateway(&[33, 7], "", "timeout = 0");
    let said = plant.write("gw", &[0, 1, 2, 0, 3, 4]).step(4).said();
    // SEW's check values: 267 and 268, 59 and 60.
    assert_eq!(
        said,
        ["10B#000000010002", "10C#020600000000", "03B#000000030004", "03C#020600000000"]
    );
    plant.allocates_nothing();
}

#[test]
fn the_unit_id_names_the_drive_of_a_parameter_service() {
    let plant = gateway(&[33, 7], "", "");
    assert_eq!(service(&plant, 7, [0x3200, 8470, 0, 2500]), registers([0x3200, 8470, 0, 2500]));
    plant.has("d7.P130=2.5 d33.P130=2");
    assert_eq!(service(&plant, 33, [0x7100, 8470, 0, 0]), registers([0x7100, 8470, 0, 2000]));
    assert_eq!(service(&plant, 33, [0x3100, 1, 0, 0]), registers([0xB100, 1, 0x0800, 0x0010]));
    for unit in [8, 64] {
        assert_eq!(service(&plant, unit, [0x3100, 8470, 0, 0]), Err(Exception::NoPath));
    }
    assert_eq!(
        plant.modbus("gw", 7, Request::Read { address: 4, count: 3 }),
        Err(Exception::NoPath)
    );
}

#[test]
fn units_0_and_254_are_the_gateway_itself() {
    let plant = gateway(&[7], "", "");
    assert_eq!(service(&plant, 0, [0x3100, 0x219E, 0, 0]), registers([0x3100, 0x219E, 0, 500]));
    assert_eq!(service(&plant, 254, [0x3200, 0x219E, 0, 200]), registers([0x3200, 0x219E, 0, 200]));
    let timeout = plant.modbus("gw", 255, Request::Read { address: 0x219E, count: 1 });
    assert_eq!(timeout, Ok(Response::Registers(vec![200])));
    assert_eq!(service(&plant, 0, [0x3100, 8470, 0, 0]), registers([0xB100, 8470, 0x0800, 0x0010]));
}

#[test]
fn a_drive_that_is_gone_is_fault_111_while_the_others_carry_on() {
    let (plant, words) = (gateway(&[1, 2], "", ""), [6, 500, 0, 6, 1000, 0]);
    plant.hold("gw", &words, 500).set("d1.power=off").hold("gw", &words, 200);
    assert_eq!(plant.read("gw", 6), [111 << 8 | 0x20, 0, 0, 0x0407, 1000, 300]);
    plant.has_warned("gw: F111").has_warned("address 1 does not answer");
    assert_eq!(service(&plant, 1, [0x3100, 8470, 0, 0]), Err(Exception::NoPath));
    plant.set("d1.power=mains").hold("gw", &words, 500);
    assert_eq!(plant.read("gw", 3), [0x0407, 500, 300]);
}

#[test]
fn a_fieldbus_timeout_stops_every_drive() {
    let plant = gateway(&[1, 2], "", "timeout = 0.3");
    plant.write("gw", &[6, 500, 0, 6, 1000, 0]).step(299).has("d1.PO1=6 d2.speed=200");
    plant.step(6).has("d1.PO1=0 d2.PO1=0").has_warned("gw: fieldbus timeout");
    plant.step(1000).has("d2.speed=0").hold("gw", &[6, 500, 0], 500).has("d1.speed=100 d2.speed=0");
}
