use vdrive_sim::{Error, Value};

use crate::assert_says;
use crate::bench::Bench;

#[test]
fn signals_and_expressions_keep_their_order() {
    let bench = Bench::new("H1 = 7, H2 = 3");
    let names = ["d.H1", "d.H2", "d.H1 - d.H2", "d.H2", "d.H2*d.H2>d.H1", "1 + 1", "d.H1"];
    let values: Vec<_> = bench.0.get(&names).unwrap().values.iter().map(Value::to_string).collect();
    assert_eq!(values, ["7", "3", "4", "3", "1", "2", "7"]);
}

#[test]
fn a_selection_is_worked_out_anew_for_each_sample() {
    let bench = Bench::new("");
    let selection = bench.0.select(&["time + d.H1"]).unwrap();
    bench.set("H1=5").step(20);
    assert_eq!(bench.0.sample(&selection).values, [Value::Number(25.0)]);
}

#[test]
fn an_error_names_its_expression() {
    let rig = Bench::new("").0;
    assert_says(rig.get(&["d.H1", "(d.H1"]).unwrap_err(), "`(d.H1`: a `)` is missing");
    assert!(matches!(rig.get(&["d.H1 - e.H1"]), Err(Error::Unknown(_))));
    assert_says(rig.get(&["speed"]).unwrap_err(), "a signal is named OWNER.SIGNAL");
    assert_says(rig.get(&["d.H1 + 1"; 8193]).unwrap_err(), "at most 64 KiB");
    assert_says(rig.set(&[("d.H1 + 1", 1.into())]).unwrap_err(), "no such signal");
}
