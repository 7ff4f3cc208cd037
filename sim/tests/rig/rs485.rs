//! MOVILINK on RS-485.

use crate::bench::{Bench, bytes};

const ON_RS485: &str = "P100 = 'rs485', P101 = 'rs485'";

#[test]
fn published_telegrams() {
    let layout =
        "P871 = 'speed-percent', P872 = 'ramp', P874 = 'output-current', P875 = 'status-word-1'";
    let bench = Bench::new(&format!("{ON_RS485}, {layout}"));
    // The published answer is a MOVIMOT's, whose third word 0606 no inverter of ours has.
    let enable = bytes("02 01 85 00 06 20 00 0B B8 13");
    assert_eq!(bench.serial(&enable), bytes("1D 01 85 02 06 00 00 02 06 99"));
    assert_eq!(bench.until("speed", 750.0), 750);

    let bench = Bench::new(&format!("{ON_RS485}, P872 = 'ramp', P302 = 3000"));
    assert_eq!(
        bench.serial(&bytes("02 01 05 00 06 3A 98 01 F4 57")),
        bytes("1D 01 05 02 06 00 00 00 00 1D")
    );
    assert_eq!(bench.until("speed", 3000.0), 500);

    assert_eq!(
        bench.serial(&bytes("02 01 86 32 00 21 16 00 00 09 C4 4D")),
        bytes("1D 01 86 32 00 21 16 00 00 09 C4 52")
    );
    assert_eq!(
        bench.serial(&bytes("02 01 86 31 00 00 01 00 00 00 00 B5")),
        bytes("1D 01 86 B1 00 00 01 08 00 00 10 32")
    );
    bench.has("P130=2.5").set("P810=2");
    assert_eq!(
        bench.serial(&bytes("02 02 86 31 00 21 29 00 00 00 00 BF")),
        bytes("1D 02 86 31 00 21 29 00 02 49 F0 1B")
    );
}

#[test]
fn all_14_types() {
    let (read, value) = ("71 00 2116 00000000", "71 00 2116 000007D0");
    for (kind, parameter, words) in [
        (0, true, 1),
        (1, false, 1),
        (2, true, 2),
        (3, false, 2),
        (4, true, 3),
        (5, false, 3),
        (6, true, 0),
    ] {
        for kind in [kind, kind | 0x80] {
            let bench = Bench::new(ON_RS485);
            let body = |channel, all: &str| {
                format!(
                    "01 {kind:02X} {} {}",
                    if parameter { channel } else { "" },
                    &all[..4 * words]
                )
            };
            assert_eq!(
                bench.request(&body(read, "000607D00009")),
                bytes(&body(value, "020600000000"))
            );
            let po = ["PO1", "PO2", "PO3"].map(|word| bench.get(word));
            assert_eq!(po[..words], [6.0, 2000.0, 9.0][..words]);
        }
    }
}

#[test]
fn who_listens_and_who_answers() {
    for (address, acts, answers) in [
        (1, true, true),
        (2, false, false),
        (100, false, false),
        (105, true, false),
        (106, false, false),
        (253, false, false),
        (254, true, true),
        (255, true, false),
    ] {
        let bench = Bench::new(&format!("{ON_RS485}, P811 = 105"));
        let answer = bench.request(&format!("{address:02X} 01 0006"));
        assert_eq!(answer, if answers { vec![address, 1, 2, 6] } else { vec![] });
        assert_eq!(bench.step(1).get("state") == 4.0, acts, "{address}");
    }
    assert_eq!(Bench::new(ON_RS485).request("64 01 0006"), b"");
}

#[test]
fn a_cyclic_service_runs_only_when_the_handshake_bit_changes() {
    let bench = Bench::new("");
    let cyclic = |channel: &str| bench.request(&format!("01 06 {channel}"))[2..].to_vec();
    assert_eq!(cyclic("32 00 2116 00000064"), [0; 8]);
    bench.has("P130=2");
    assert_eq!(cyclic("72 00 2116 00000064"), bytes("72 00 2116 00000064"));
    assert_eq!(cyclic("72 00 2116 000000C8"), bytes("72 00 2116 00000064"));
    bench.has("P130=0.1").request("01 86 32 00 2116 0000012C");
    assert_eq!(cyclic("31 00 2116 00000000"), bytes("31 00 2116 0000012C"));
}

#[test]
fn a_broadcast_writes_parameters() {
    let bench = Bench::new("");
    assert_eq!(bench.request("FF 86 32 00 2116 00000064"), b"");
    bench.has("P130=0.1");
}
