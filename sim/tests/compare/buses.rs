//! RS-485, cards, gateways, the sync, SCOM and CANopen.

use vdrive_bus::device::Target;
use vdrive_bus::fieldbus::CardEvent;
use vdrive_bus::movilink::parameter::{Service, Telegram};

use super::capture::{bytes, card, service};
use super::*;

const REQUEST: u8 = 0x02;
const RESPONSE: u8 = 0x1D;

/// The capture is equal with the factory's ramp, and its ramp is found with another.
#[track_caller]
fn assert_ramp_counts(rig: impl Fn(&str) -> String, capture: &Capture) -> Report {
    assert_eq!(kinds(&run(&rig("P130 = 4"), capture)), [Kind::Speed]);
    let report = run(&rig(""), capture);
    assert_equal(&report);
    report
}

#[test]
fn rs485_with_the_parameter_channel_in_its_cyclic_telegrams() {
    let mut capture = Capture::default();
    for ms in (0..2000).step_by(50) {
        let (outputs, inputs) = start(ms, 2000.0);
        // The handshake bit starts a read, which the real drive ends one telegram later.
        let request = if ms < 1000 { service(0, 0, 0) } else { service(0x71, 8471, 0) };
        let answer = if ms < 1050 { service(0, 0, 0) } else { service(0x71, 8471, 2000) };
        capture.rs485(ms, [REQUEST, 1, 0x02], &[request, bytes(&outputs)].concat());
        capture.rs485(ms + 25, [RESPONSE, 1, 0x02], &[answer, bytes(&inputs)].concat());
    }
    let rig = |parameters: &str| {
        "[[rs485]]\nname = 'line0'\n".to_owned()
            + &drive("a", "rs485 = { bus = 'line0', address = 1 }", "rs485", parameters)
    };
    assert_eq!(assert_ramp_counts(rig, &capture).drives[0].answers, 1);
    assert_eq!(kinds(&run(&rig("P131 = 3"), &capture)), [Kind::Parameter]);
}

#[test]
fn each_fieldbus() {
    let ports = [
        ("modbus", "modbus = 0"),
        ("ethernet_ip", "ethernet_ip = '127.0.0.2'"),
        ("profinet", "profinet = { interface = 'eth9', station = 'a' }"),
    ];
    for (protocol, port) in ports {
        let card = card(0, protocol, "192.168.10.4:502");
        let mut capture = Capture::default();
        for ms in (700..2000).step_by(10) {
            let (outputs, inputs) = start(ms, 2000.0);
            capture.exchange(ms, &card, &outputs, &inputs);
        }
        assert_ramp_counts(|parameters| drive("a", port, "fieldbus", parameters), &capture);
    }
}

fn gateway(parameters: &str) -> String {
    let table = "[[gateway]]\nname = 'gw'\nmodbus = 0\nsbus = 'can0'\ndrives = ['a', 'b']\n";
    rig("") + &on_sbus("b", 2, parameters) + table
}

#[test]
fn drives_behind_a_gateway_whose_sbus_is_captured_too() {
    let card = card(0, "modbus", "192.168.10.4:502");
    let mut capture = Capture::default();
    for ms in (0..2000).step_by(10) {
        let ([control, setpoint], [status, speed]) = start(ms, 2000.0);
        capture.exchange(
            ms,
            &card,
            &[RAPID_STOP, 0, 0, control, setpoint, 0],
            &[NO_ENABLE, 0, 0, status, speed],
        );
    }
    // These words would start the drive, if they were given to the rig.
    capture.poll(1, (5..2000).step_by(2), |_| ([RUN, word(900.0)], [NO_ENABLE, 0]));
    capture.poll(2, (5..2000).step_by(2), |ms| start(ms, 2000.0));
    let (target, request) = (Target::Behind(2), Telegram::request(Service::Read, 8471, 0, 0));
    capture.event(900, &card, CardEvent::ParameterRequest { target, request });
    let answer = Some(request.response(Ok(2000)));
    capture.event(905, &card, CardEvent::ParameterAnswer { target, request, answer });

    let report = assert_ramp_counts(gateway, &capture);
    assert_told(
        &report,
        "not given to the rig: what its own drives or gateways send as masters on can0 (1996 times",
    );
    let report = run(&gateway("P131 = 3"), &capture);
    assert_eq!(report.drives.iter().map(|it| it.differences.len()).collect::<Vec<_>>(), [0, 1]);
}

#[test]
fn an_sbus_without_the_fieldbus_of_its_gateway_is_told() {
    let report = run(&gateway(""), &Capture::polled(0..1000, |ms| start(ms, 2000.0)));
    assert_told(&report, "the rig's gateway gw sends PO data of 0");
}

#[test]
fn synchronous_process_data() {
    let mut capture = Capture::default();
    for ms in (700..2000).step_by(5) {
        let (outputs, inputs) = start(ms, 2000.0);
        capture.can(ms, 13, &bytes(&outputs));
        capture.can(ms + 2, 0, &[]);
        capture.can(ms + 3, 12, &bytes(&inputs));
    }
    assert_ramp_counts(
        |parameters| rig(&format!("P883 = 0.05\n{parameters}")),
        &capture.without(1500..1800, None),
    );
}

#[test]
fn a_canopen_node_that_is_operational_already() {
    let low_first =
        |[first, second]: [u16; 2]| [first.to_le_bytes(), second.to_le_bytes(), [0, 0]].concat();
    let mut capture = Capture::default();
    for ms in (0..2000).step_by(10) {
        let (outputs, inputs) = start(ms, 2000.0);
        capture.can(ms, 0x203, &low_first(outputs));
        capture.can(ms, 0x080, &[]);
        capture.can(ms, 0x183, &low_first(inputs));
    }
    capture.can(900, 0x603, &[0x40, 0x17, 0x21, 0, 0, 0, 0, 0]);
    capture.can(901, 0x583, &[0x43, 0x17, 0x21, 0, 0xD0, 0x07, 0, 0]);
    capture.can(950, 0x703, &[0x05]);
    let node =
        |parameters: &str| rig(&format!("P880 = 'canopen'\nP886 = 3\nP875 = 'none'\n{parameters}"));
    assert_told(&assert_ramp_counts(node, &capture), "so the rig's was started");
    assert_eq!(first(&run(&node("P131 = 3"), &capture), Kind::Parameter).quantity, "P131");
}

/// It sends twice what it receives, in every 50 ms.
const DOUBLING: &str = "#include <constb.h>\n#pragma globals 300 350\nSCTRCYCL tx; SCREC rx;\nmain() {\n\
    tx.ObjectNo = 1025; tx.CycleTime = 50; tx.Offset = 0; tx.Format = 4; tx.DPointer = 20; _SBusCommDef(SCD_TRCYCL, tx);\n\
    rx.ObjectNo = 1026; rx.Format = 4; rx.DPointer = 30; _SBusCommDef(SCD_REC, rx);\n\
    _SBusCommState(SCS_STARTALL);\nwhile (1) { H20 = 2 * H30; }\n}\n";

#[test]
fn a_programs_objects_are_given_to_it_and_compared() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("doubling.ipc");
    std::fs::write(&path, DOUBLING).unwrap();
    let rig = rig("").replace("inputs =", &format!("program = '{}'\ninputs =", path.display()));
    let against = |factor: u32| {
        let mut capture = Capture::default();
        for ms in (0..2000).step_by(50) {
            let value = ms as u32 / 500;
            capture.can(ms, 1026, &value.to_be_bytes());
            capture.can(ms + 17, 1025, &(factor * value).to_be_bytes());
        }
        run(&rig, &capture)
    };
    assert_equal(&against(2));
    assert_eq!(first(&against(3), Kind::Word).quantity, "H20 in object 1025");
}
