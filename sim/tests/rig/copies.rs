//! Tables with a `count`.

use std::path::Path;

use vdrive_sim::{Rig, RigFile, Value};

const BUSES: &str = "[[sbus]]\ncount = 63\nname = 'can{n}'\nsocketcand = '{29535 + n}'\n";

fn drives(count: u32, more: &str) -> String {
    format!("[[drive]]\ncount = {count}\nname = 'axis{{n}}'\nmodel = 'movidrive-b'\n{more}\n")
}

fn parse(text: &str) -> Result<RigFile, vdrive_sim::Error> {
    RigFile::parse(Path::new("rig.toml"), text.as_bytes())
}

#[test]
fn a_thousand_drives_get_their_own_names_addresses_ports_and_variables() {
    let more = "group_size = 16
        sbus = { bus = 'can{group}', address = '{member}' }
        modbus = '127.0.0.1:{5019 + n}'
        parameters = { H0 = '{1100 + member}', H1 = '{1101 + member % 16}', P130 = '0.{group:2}' }
        machine = { start = '{-n}' }
        [[gateway]]
        count = 63
        name = 'gw{n}'
        sbus = 'can{n}'
        drives = ['axis{16 * n - 15}']";
    let file = parse(&(BUSES.to_owned() + &drives(1000, more))).unwrap();
    let place =
        |name| format!("{:?}", file.ports().iter().find(|it| it.name() == name).unwrap().endpoint);
    assert!(place("can63.socketcand").contains("port: 29598"));
    assert!(place("axis1000.modbus").contains("port: 6019"));

    let rig = Rig::new(&file);
    let names = ["axis16.H1", "axis17.P881", "axis17.H0", "axis1000.P881", "axis1000.P130"];
    let expected: [Value; 5] = [1101.into(), 1.into(), 1101.into(), 8.into(), 0.63.into()];
    assert_eq!(rig.get(&names).unwrap().values, expected);
    assert_eq!(rig.get(&["axis7.machine_position"]).unwrap().values[0].as_f64(), Some(-7.0));
    assert!(rig.modbus("gw63").is_ok());
    assert!(rig.get(&["axis1001.H0"]).is_err());
}

#[test]
fn a_rig_holds_20000_drives() {
    assert!(parse(&drives(20_000, "modbus = '127.1.{n / 256}.{n % 256}:502'")).is_ok());
}

#[test]
fn errors_name_the_first_copy_that_has_them() {
    let on_bus = |bus, address| format!("sbus = {{ bus = '{bus}', address = '{address}' }}");
    let cases = [
        drives(0, ""),
        drives(2, "").replace("= 2", "= 2.5"),
        drives(3, "").replace("{n}", ""),
        drives(3, "").replace("count", "group_size"),
        drives(3, "modbus = 5020"),
        drives(3, "modbus = '{65533 + n}'\n[[gateway]]\nname = 'g'\nsbus = 'x'\ndrives = []"),
        drives(
            3,
            "parameters = { H0 = '{m}', H1 = '{n', H2 = '{(n}', H3 = '{n:x}', H4 = '{1.5}' }",
        ),
        drives(3, "parameters = { H0 = '{6 / (n - 2)}', H1 = '{n * 0x7000000000000000 % 2}' }"),
        BUSES.to_owned() + &drives(99, &on_bus("can1", "{n}")),
        BUSES.to_owned() + &drives(99, &on_bus("can{n}", "1")),
        BUSES.to_owned()
            + &drives(99, &("group_size = 9\n".to_owned() + &on_bus("can1", "{member}"))),
        BUSES.replace("{n}", "{x}") + &drives(99, &on_bus("can{n}", "1")),
        drives(1, "").replace("axis", "other") + &drives(20_000, ""),
        drives(20_000, &format!("include = '{}'", "a".repeat(4000))),
    ];
    let reports = cases.map(|text| parse(&text).unwrap_err().to_string());
    expect_test::expect_file!["expected/copy-errors.txt"]
        .assert_eq(&(reports.join("\n\n========\n\n") + "\n"));
}
