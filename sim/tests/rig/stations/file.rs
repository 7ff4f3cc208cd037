//! What a rig file says when the keys for several stations are wrong.

use super::*;

#[test]
fn errors_quote_the_line_and_suggest_a_remedy() {
    let bare =
        |model: &str, more: &str| format!("[[drive]]\nname = 'a'\nmodel = '{model}'\n{more}\n");
    let gateway = |more: &str| format!("[[gateway]]\nname = 'gw'\n{more}\n");
    let on_can = bare("movidrive-b", "sbus = { bus = 'can', address = 1 }");
    let cases = [
        format!("bitrate = 100000\njoin = 'host'\n{}", bare("movitrac-b", "")),
        format!("join = 'host:1/a b'\n{}", bare("movitrac-b", "options = ['drs11b']")),
        bare("movidrive-b", "options = ['drs11b', 'dip11b']"),
        bare(
            "movidrive-b",
            "parameters = { P700 = 'cfc-sync', P916 = 'cross-cutter', P888 = 0.011 }",
        ),
        bare("movidrive-b", "encoder_from = 'a'"),
        bare("movidrive-b", "encoder_from = 'b'\nmachine = { external_encoder = {} }"),
        bare("movitrac-b", "encoder_from = 'm1'\nfollow = {}") + &movimot(1),
        bare(
            "movidrive-b",
            "follow = { master = 'P130', virtual_speed = 'H1024', ratio = [1, 0] }",
        ),
        bare("movidrive-b", "follow = { curve = [1], cycle = 0, ratio = [1, 2, 3], slope = 1 }"),
        bare("mqx", "sbus = { bus = 'can', address = 1 }\nmotor = {}\noptions = ['dio11b']"),
        bare("mqx", "module = 'table'\ninputs = { DI06 = 1 }"),
        bare(
            "movimot",
            "modbus = 0\nrs485 = { bus = 'line', address = 16 }\ninputs = { DI00 = 1 }",
        ),
        on_can.clone() + &gateway("timeout = 651"),
        on_can.clone() + &gateway("sbus = 'can0'\ndrives = ['a']"),
        on_can.clone() + &gateway("sbus = 'can'\ndrives = []").replace("gw", "A"),
        on_can.clone() + &gateway(&format!("sbus = 'can'\ndrives = {:?}", ["a"; 9])),
        on_can + &movimot(1) + &gateway("sbus = 'can'\ndrives = ['a', 'a', 'm1', 'm2']"),
    ];
    let reports =
        cases.map(|text| Rig::from_toml(&format!("{BUSES}{text}")).unwrap_err().to_string());
    expect_test::expect_file!["../expected/station-errors.txt"]
        .assert_eq(&(reports.join("\n\n========\n\n") + "\n"));
}
