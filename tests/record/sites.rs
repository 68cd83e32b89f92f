//! Calls carry the names of their callers, which stay when the program's files are gone.

use gltap_registry::Command;
use gltap_test_support::{Run, Sandbox, repository};

use crate::{GL, gather, record, recorded, with_program};

/// The functions above the one `glBufferSubData`, each with the text of its line.
fn callers(sandbox: &Sandbox, options: &str) -> Vec<String> {
    record(sandbox, &format!("{options} ./data")).run().succeeds();
    std::fs::remove_file(sandbox.path("data")).unwrap();
    let trace = recorded(sandbox);
    let site =
        gather(&trace, |call| (call.command == Command::glBufferSubData).then_some(call.site))[0];
    let source = std::fs::read_to_string(repository("tests/record/programs/data.c")).unwrap();
    let own = trace.site(site).iter().filter(|frame| frame.module.ends_with("/data"));
    let described = own.filter(|frame| frame.function.as_deref() != Some("_start")).map(|frame| {
        let line = frame.line.and_then(|line| source.lines().nth(line as usize - 1));
        format!("{}: {}", frame.function.as_deref().unwrap_or("?"), line.unwrap_or("?").trim())
    });
    described.collect()
}

const STACK: [&str; 2] = [
    "engine_upload: glBufferSubData(GL_ARRAY_BUFFER, 0, 8, room);",
    "main: STORES(8, engine_upload()); // the caller",
];

#[test]
fn a_call_has_its_line() {
    assert_eq!(callers(&with_program("data", GL), ""), STACK[..1]);
}

#[test]
fn stacks_reach_past_an_engines_wrapper() {
    assert_eq!(
        callers(&with_program("data", &format!("{GL} -no-pie -fomit-frame-pointer")), "--stacks"),
        STACK
    );
}

#[test]
fn inlined_callers_come_without_stacks() {
    assert_eq!(callers(&with_program("data", &format!("{GL} -O2")), ""), STACK);
}

#[test]
fn names_come_from_a_separate_debug_file() {
    let sandbox = with_program("data", GL);
    let split = "mkdir .debug && objcopy --only-keep-debug --compress-debug-sections data .debug/data.dbg \
                 && objcopy --strip-all --add-gnu-debuglink=.debug/data.dbg data";
    sandbox.command("sh").args(["-c", split]).run().succeeds();
    assert_eq!(callers(&sandbox, "--stacks"), STACK);
}

#[test]
fn without_debug_information_a_symbol_or_an_offset_is_left() {
    assert_eq!(callers(&with_program("data", &format!("{GL} -g0")), ""), ["engine_upload: ?"]);
    assert_eq!(callers(&with_program("data", &format!("{GL} -s")), ""), ["?: ?"]);
}
