//! The program cannot tell that it is being recorded.

use gltap_registry::Command;
use gltap_registry::facts::Fact;
use gltap_test_support::Run;
use gltap_trace::PartKind;

use crate::{GL, count, facts, gather, record, recorded, with_program};

#[test]
fn output_status_errors_state_signals_and_extensions_are_the_same() {
    let sandbox = with_program("observer", GL);
    let native = sandbox.command("./observer").run().exits(5).prints("debug: GL_INVALID_ENUM");
    let run = record(&sandbox, "--checkpoint-every 1 --stacks ./observer").run().exits(5);
    assert_eq!(run.stdout, native.stdout);
    assert!(run.stderr.lines().all(|line| line.starts_with("gltap: ")), "{run}");
    assert_eq!(recorded(&sandbox).ending().unwrap().remarks, [""; 0]);
}

#[test]
fn a_checkpoint_shows_the_window_even_if_a_framebuffer_object_is_bound() {
    let sandbox = with_program("observer", GL);
    record(&sandbox, "--checkpoint-every 1 ./observer").run().exits(5);
    let trace = recorded(&sandbox);
    let images =
        gather(&trace, |call| Some(call.part(PartKind::CheckpointImage)?.bytes().into_owned()));
    assert!(images == [[0, 255, 0, 255].repeat(640 * 360)]);
    let sizes = facts(&trace).into_iter().find_map(|fact| match fact {
        Fact::Checkpoint(checkpoint) => {
            Some(checkpoint.buffers.iter().map(|each| each.size_bytes).collect())
        }
        _ => None,
    });
    assert_eq!(sizes, Some(vec![32, 64]));
}

#[test]
fn a_warm_binary_cache_is_used_and_its_price_is_named() {
    let sandbox = with_program("binaries", GL);
    let run = record(&sandbox, "./binaries").run().succeeds().prints("from source");
    assert!(!run.stderr.contains("binary cache"), "{run}");
    record(&sandbox, "./binaries no-sources")
        .run()
        .succeeds()
        .prints("from the cache")
        .remarks("--reject-binaries");
    let has_block =
        |fact: &Fact| matches!(fact, Fact::Program(program) if program.uniform_blocks.len() == 1);
    assert!(facts(&recorded(&sandbox)).iter().any(has_block));

    record(&sandbox, "--reject-binaries ./binaries").run().succeeds().prints("from source");
    assert_eq!(count(&recorded(&sandbox), Command::glShaderSource), 2);
}

#[test]
fn the_environment_stays_out_of_the_trace() {
    let sandbox = with_program("observer", GL);
    record(&sandbox, "./observer").env("SECRET", "sesame").run().exits(5);
    let trace = recorded(&sandbox);
    let stored =
        gather(&trace, |call| Some(call.parts().map(|part| part.data.text()).collect::<String>()));
    assert!(!format!("{stored:?} {:?} {:?}", trace.process(), trace.ending()).contains("sesame"));
}
