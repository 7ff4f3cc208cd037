use vdrive_sim::ipos::{Bundle, Project};
use vdrive_sim::modbus::{PARAMETER_CHANNEL, Request};
use vdrive_sim::{Error, Rig, RigFile, Scenario, Value};

use crate::assert_says;
use crate::bench::Bench;

/// `pallets` is H200, and `job` H201 and H202.
const PROGRAM: &str = "#include <constb.h>
#pragma globals 200 210
#define limit H10
typedef struct { long place; long flags; } Job;
long pallets;
Job job;
main() { while (1) { H11 = pallets; } }";
/// `pallets` is H300 here.
const MOVED: &str = "#define pallets H300\nmain() { while (1) { H12 = pallets; } }";

fn folder(program: &str, more: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let rig = format!(
        "[[drive]]\nname = 'd'\nmodel = 'movidrive-b'\nmodbus = 0\nprogram = 'p.ipc'\n{more}"
    );
    std::fs::write(folder.path().join("rig.toml"), rig).unwrap();
    std::fs::write(folder.path().join("p.ipc"), program).unwrap();
    folder
}

fn open(program: &str, more: &str) -> Result<Bench, Error> {
    Ok(Bench(Rig::new(&RigFile::load(&folder(program, more).path().join("rig.toml"))?)))
}

fn load(bench: &Bench, name: &str, text: &str) {
    let mut files = Bundle::default();
    files.insert(name, text);
    let project = Project { sources: vec![name.into()], include: vec![] };
    bench.0.load_program("d", &project, &files, true).unwrap();
}

#[test]
fn the_rig_file_presets_them() {
    let presets = "limit = 4, pallets = 5, job.place = 6, job.flags.3 = 1, ControlWord.1 = 1";
    let bench = open(PROGRAM, &format!("parameters = {{ {presets} }}")).unwrap();
    bench.has("H10=4 H200=5 H201=6 H202=8 H484=2");
    let error = |more| open(PROGRAM, more).unwrap_err().to_string();
    assert_says(error("parameters = { palets = 1 }"), "did you mean pallets?");
    assert_says(error("parameters = { limit = 1, H10 = 2 }"), "already set by limit");
    assert_says(error("inputs = { limit = 1 }"), "move it to `parameters`");
}

#[test]
fn a_program_with_errors_gets_no_blame_for_its_names() {
    let error = open("long pallets; main() { x }", "parameters = { pallets = 1 }").unwrap_err();
    assert_says(&error, "cannot be built");
    assert!(!error.to_string().contains("no such signal"), "{error}");
}

#[test]
fn a_follower_names_its_master() {
    let more = "inputs = { DI00 = 1, DI01 = 1, DI03 = 1 }\nfollow = { master = 'pallets' }\n\
        parameters = { P700 = 'cfc-ipos', P916 = 'synchronous-operation' }";
    let [named, numbered] = [more.to_owned(), more.replace("pallets", "H200")].map(|more| {
        open(PROGRAM, &more).unwrap().step(100).set("H200=100").step(1000).get("position")
    });
    assert_eq!([named, numbered], [100.0; 2]);
}

#[test]
fn scenarios_and_injections_take_them() {
    let text = "always d.job.flags.0 == 0
        inject d fault 7 when d.pallets > d.limit
        set d.limit=2 d.pallets=2 d.job.flags.1=1
        expect d.H202 == 2 and d.StatusWord.19 == d.H473.19 and not d.fault for 10ms
        set d.pallets=3
        expect d.fault == 7 within 10ms";
    let folder = folder(PROGRAM, "");
    let tests = Scenario::parse(&folder.path().join("it.scenario"), text.as_bytes()).unwrap();
    assert_eq!(tests[0].run().failure, None);
}

#[test]
fn wires_why_and_stuck_take_them() {
    let bench = open(PROGRAM, "[wires]\n'd.pallets' = 'd.limit + 1'\nd.job.flags.2 = 'd.limit'");
    let bench = bench.unwrap();
    bench.set("H10=4").step(5).has("H200=5 H202=4");
    assert_says(&bench.0.why("d.H200").unwrap()[0].cause, "wired to `d.limit + 1`, d.limit is 4");
    bench.0.inject("d.pallets stuck 9").unwrap();
    bench.step(2).has("H200=9");
}

#[test]
fn a_name_follows_its_variable_through_a_load_and_a_restore() {
    let bench = open(PROGRAM, "[wires]\n'd.H20' = 'd.pallets'").unwrap();
    let selection = bench.0.select(&["d.pallets", "d.pallets.1"]).unwrap();
    let read = || bench.0.sample(&selection).values;
    bench.set("H200=5 H300=2").0.save("before").unwrap();
    bench.0.inject("d fault 7 when d.pallets == 3").unwrap();

    load(&bench, "p.ipc", MOVED);
    assert_eq!(read(), [Value::Integer(2), Value::Integer(1)]);
    bench.step(5).has("H20=2 fault=0").set("H300=3").step(5).has("fault=7");

    bench.0.restore("before").unwrap();
    assert_eq!(read(), [Value::Integer(5), Value::Integer(0)]);
    bench.step(5).has("H20=5");
}

#[test]
fn a_wire_never_writes_where_its_variable_used_to_be() {
    let bench = open(PROGRAM, "[wires]\n'd.pallets' = 'd.H1'").unwrap();
    bench.set("H1=5").step(5).has("H200=5");
    load(&bench, "p.ipc", MOVED);
    bench.set("H200=1").step(5).has("H200=1 H300=5");

    load(&bench, "p.asm", "SET H2 = 1\nEND");
    bench.set("H1=6").step(5).has("H200=1 H300=5 H2=1 ActPos_Mot=0");
    assert_says(bench.events("warning").join("\n"), "has no such variable");
    assert_says(bench.try_set("pallets=1").unwrap_err(), "no such signal");
}

#[test]
fn traces_and_warnings_name_a_variable() {
    let bench = open(PROGRAM, "").unwrap();
    // Service 0x33 writes to RAM, and the index of H0 is 11000.
    let write = |number: u16| {
        let values = vec![0x3300, 11_000 + number, 0, 5];
        bench.traced(Request::Write { address: PARAMETER_CHANNEL, values }).remove(0)
    };
    assert_says(write(201), "H201 (job.place) = 5");
    assert_says(write(12), "H12 = 5");
    assert_says(write(511), "H511 (ActPos_Mot) = 5");
    assert_says(bench.events("warning").join("\n"), "H511 (ActPos_Mot) was written");
}
