//! The register map of the fieldbus card.

use vdrive_sim::modbus::{Exception, Request, Response};

use crate::bench::Bench;

fn bench() -> Bench {
    Bench::new("P100 = 'fieldbus', P101 = 'fieldbus'")
}

fn read(bench: &Bench, connection: u64, address: u16, count: u16) -> Result<Vec<u16>, Exception> {
    match bench.modbus(connection, Request::Read { address, count })? {
        Response::Registers(words) => Ok(words),
        other => panic!("{other:?}"),
    }
}

fn both(address: u16, values: &[u16]) -> Request {
    let count = values.len() as u16;
    Request::ReadWrite {
        read_address: address,
        count,
        write_address: address,
        values: values.to_vec(),
    }
}

#[test]
fn process_data_are_exchanged_every_fifth_cycle() {
    let bench = bench();
    bench.step(1).write(4, &[6, 7500]).unwrap().step(4).has("state=16");
    assert_eq!(read(bench.step(4).has("state=4"), 1, 4, 2), Ok(vec![0x1006, 0]));
    // 7.5 rpm after five cycles.
    assert_eq!(read(bench.step(1), 1, 4, 2), Ok(vec![0x0407, 38]));
}

#[test]
fn ten_words_with_a_mirror_for_observers() {
    let bench = bench();
    let words = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];
    assert_eq!(
        bench.modbus(1, both(4, &words)),
        Ok(Response::Registers(vec![0x1006, 0, 0, 0, 0, 0, 0, 0, 0, 0]))
    );
    assert_eq!(read(&bench, 2, 0x104, 10), Ok(words.to_vec()));
    bench.write(5, &[77]).unwrap().has("PO1=0 PO2=77 PO10=9 P095=77");
}

#[test]
fn everything_else_is_a_bad_address() {
    let bench = bench();
    for (address, count) in [
        (0, 1),
        (3, 2),
        (4, 11),
        (14, 1),
        (0x100, 1),
        (0x10E, 1),
        (0x201, 4),
        (0x219E, 2),
        (0x300, 1),
        (0xFFFF, 2),
    ] {
        assert_eq!(read(&bench, 1, address, count), Err(Exception::Address), "{address:X}");
    }
    let lopsided =
        Request::ReadWrite { read_address: 4, count: 3, write_address: 4, values: vec![6, 0] };
    for request in [both(0x104, &[1]), both(0x200, &[0x3100, 8300]), both(0x219E, &[100]), lopsided]
    {
        assert_eq!(bench.modbus(1, request), Err(Exception::Address));
    }
    bench.has("PO1=0 P819=0.5");
}

#[test]
fn published_parameter_accesses() {
    let bench = bench();
    let firmware = Response::Registers(vec![0x3100, 0x206C, 0x3108, 0x072F]);
    assert_eq!(bench.modbus(1, both(0x200, &[0x3100, 0x206C, 0, 0])), Ok(firmware));
    bench.set("P819=2").write(0x200, &[0x3200, 0x219E, 0x0000, 0x01F4]).unwrap().has("P819=0.5");
    assert_eq!(read(&bench, 1, 0x219E, 1), Ok(vec![500]));
    bench.write(0x219E, &[1200]).unwrap().has("P819=1.2");
}

#[test]
fn each_connection_reads_its_own_parameter_result() {
    let bench = bench();
    bench.write(0x200, &[0x3100, 8470, 0, 0]).unwrap();
    bench.modbus(2, both(0x200, &[0x3100, 1, 0, 0])).unwrap();
    assert_eq!(read(&bench, 1, 0x200, 4), Ok(vec![0x3100, 8470, 0, 2000]));
    assert_eq!(read(&bench, 2, 0x200, 4), Ok(vec![0xB100, 1, 0x0800, 0x0010]));
}

#[test]
fn the_first_writer_controls_until_it_goes_and_the_timeout_runs_on() {
    let bench = bench();
    bench.write(4, &[6]).unwrap();
    assert_eq!(bench.modbus(2, both(4, &[0])), Err(Exception::Busy));
    bench.0.close_modbus(bench.0.modbus("d").unwrap(), 1);
    assert_eq!(bench.until("fault", 28.0), 500);
    assert!(bench.modbus(2, both(4, &[0])).is_ok());
}

#[test]
fn a_reset_pulse_between_two_exchanges_counts() {
    let bench = bench();
    bench.set("fault=1").write(4, &[0x40]).unwrap().write(4, &[0]).unwrap().step(5).has("fault=0");
}

#[test]
fn unit_ids() {
    let bench = bench();
    let drive = bench.0.modbus("d").unwrap();
    let ask = |unit| bench.0.send_modbus(drive, 1, unit, &Request::Read { address: 4, count: 1 });
    for unit in [0, 1, 254, 255] {
        assert_eq!(ask(unit), Some(Ok(Response::Registers(vec![0x1006]))));
    }
    assert_eq!(ask(2), Some(Err(Exception::NoPath)));
    bench.set("power=off");
    assert_eq!(ask(0), None);
}
