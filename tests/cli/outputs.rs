//! No command harms its input or leaves half an output, and none minds a closed pipe.

use gltap_test_support::Run;

use crate::with_trace;

/// Each command that writes a file, with `{}` in its place, and an input of it.
const WRITERS: &[(&str, &str)] = &[
    ("trim a.gltap --frames 0 -o {}", "a.gltap"),
    ("import a.trace -o {}", "a.trace"),
    ("export a.gltap --format apitrace -o {}", "a.gltap"),
    ("export a.gltap --format perfetto -o {}", "a.gltap"),
    ("export a.gltap --format sqlite -o {}", "a.gltap"),
    ("check a.gltap --update --baseline {}", "a.gltap"),
    ("check a.gltap --baseline base --report json={}", "base"),
];

fn with_inputs() -> gltap_test_support::Sandbox {
    let sandbox = with_trace();
    for command in [
        "export a.gltap --format apitrace -o a.trace",
        "check a.gltap --baseline base --update",
        "query a.gltap VALUES(1)",
    ] {
        sandbox.gltap(command).run().succeeds();
    }
    sandbox
}

#[test]
fn no_command_writes_over_its_input() {
    let sandbox = with_inputs();
    for (command, input) in WRITERS {
        let before = sandbox.read(input);
        std::fs::hard_link(sandbox.path(input), sandbox.path("alias")).unwrap();
        sandbox.gltap(&command.replace("{}", "alias")).run().exits(2).remarks("also the input");
        std::fs::remove_file(sandbox.path("alias")).unwrap();
        assert_eq!(sandbox.read(input), before, "{command}");
    }
}

#[test]
fn a_command_that_is_killed_while_it_writes_leaves_nothing() {
    let sandbox = with_inputs();
    sandbox.write("out/old", "");
    for (command, _) in WRITERS {
        let mut limited = sandbox.command("prlimit");
        limited.args(["--fsize=100", "--core=0"]).arg(sandbox.gltap_path());
        limited.args(command.replace("{}", "out/old").split(' ')).run().exits(128 + libc::SIGXFSZ);
        assert_eq!(sandbox.path("out").read_dir().unwrap().count(), 1, "{command}");
        assert_eq!(sandbox.read("out/old"), b"", "{command}");
    }
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let sandbox = with_inputs();
    let commands = [
        "--help",
        "info a.gltap",
        "dump a.gltap",
        "dump a.gltap --format json",
        "analyze a.gltap",
        "analyze a.gltap --format sarif",
        "profile a.gltap",
        "state a.gltap --call 2",
        "check a.gltap --baseline base --format junit",
        "diff a.gltap a.gltap",
        "query a.gltap VALUES(1) --format csv",
        "replay a.gltap",
        "explain",
        "completions zsh",
        "export a.gltap --format perfetto -o /dev/stdout",
    ];
    for command in commands {
        let open = sandbox.gltap(command).run();
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let closed = sandbox.gltap(command).stdout(writer).output().unwrap();
        let said = String::from_utf8_lossy(&closed.stderr);
        assert_eq!((closed.status.code(), &*said), (Some(open.status), &*open.stderr), "{command}");
    }
}
