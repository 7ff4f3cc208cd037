//! Choices in SEW's words. The codes are those of the Serial Communication manual, p. 72-82.

use super::assert_has;
use crate::bench::Bench;

#[test]
fn sews_words_choose_in_a_rig_and_in_a_write() {
    for (name, text, code) in [
        ("P700", "CFC & IPOS", 13),
        ("P700", "VFC-n-CTRL & IPOS", 9),
        ("P700", "VFC-n-Reg. & IPOS", 9),
        ("P700", "SERVO & M-CONTROL", 17),
        ("P700", "VFC 1 & HOIST", 2),
        ("P700", "CFC", 11),
        ("P831", "RAPID STOP/WARN.", 7),
        ("P831", "EMERG. STOP/FAULT", 3),
        ("P831", "IMM. STOP/FAULT", 2),
        ("P831", "No response", 0),
        ("P831", "DISPLAY ERROR", 1),
        ("P870", "CTRL. WORD 1", 9),
        ("P870", "Control word 2", 10),
        ("P871", "SPEED [%]", 11),
        ("P871", "SETPOINT SPEED", 1),
        ("P872", "IPOS PO-DATA", 12),
        ("P873", "STATUS WORD1", 6),
        ("P874", "POSITION HI", 5),
        ("P100", "UNIPOL/FIX.SETPT", 1),
        ("P100", "FIX SETP*ANALOG1", 7),
        ("P100", "MOTORPOT+ANALOG1", 5),
        ("P100", "SBus 1", 10),
        ("P101", "RS-485", 1),
        ("P600", "CW/STOP", 2),
        ("P601", "/LIM. SWITCH CCW", 15),
        ("P602", "/EXT. FAULT", 11),
        ("P603", "n11/n21", 4),
        ("P604", "IPOS INPUT", 16),
        ("P620", "/FAULT", 1),
        ("P621", "IPOS IN POSITION", 19),
        ("P500", "MOT. & REGEN.MODE", 3),
        ("P730", "YES", 1),
        ("P884", "500 kBaud", 2),
        ("P884", "250 kbit/s", 1),
        ("P956", "1 Mbaud", 3),
        ("P730", "AUS", 0),
        ("P620", "IPOSplus® output", 21),
        ("P600", "REF.-FAHRT START", 18),
        ("P916", "I-synchronous operation", 6),
        ("P941", "absolute encoder (X62)", 2),
        ("P860", "16 kHz", 3),
        ("P941", "Absolute encoder (DIP)", 2),
    ] {
        let options = "options = ['dip11b']";
        Bench::of("movidrive-b", &format!("{name} = '{text}'"), options)
            .has(&format!("{name}={code}"));
        let bench = Bench::of("movidrive-b", "", options);
        bench.0.set(&[(format!("d.{name}").as_str(), text.into())]).unwrap();
        bench.has(&format!("{name}={code}"));
    }
}

#[test]
fn a_slip_is_no_abbreviation() {
    let bench = Bench::inhibited();
    let refusal = |name, text: &str| bench.0.set(&[(name, text.into())]).unwrap_err().to_string();
    for (name, text) in
        [("d.P100", "fieldbu"), ("d.P831", "RAPID STOP"), ("d.P870", "CTRL. WORD"), ("d.P700", "&")]
    {
        assert_has(&refusal(name, text), &["is no choice"]);
    }
    assert_has(&refusal("d.P101", "SBus 3"), &["is no choice"]);
    assert_has(&refusal("d.P600", "C."), &["ambiguous; write cw or ccw"]);
}
