//! `gltap doctor`, and the packages as another user unpacks and runs them.

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use gltap_test_support::{Run, repository, sandbox};
use serde_json::Value;

const NOBODY: u32 = 65534;

/// The status and the remedy of one check.
fn check(report: &Value, name: &str) -> (String, String) {
    let check = report["checks"].as_array().unwrap().iter().find(|check| check["name"] == name);
    let text = |key| {
        check.unwrap_or_else(|| panic!("no {name} in {report}"))[key].as_str().unwrap_or("").into()
    };
    (text("status"), text("remedy"))
}

#[test]
fn doctor_finds_what_the_tests_use() {
    let sandbox = sandbox!();
    let report = sandbox.gltap("doctor --format json").run().succeeds().json();
    for name in ["OpenGL", "recording", "Vulkan", "Frida", "cache"] {
        assert_eq!(check(&report, name), ("ok".into(), String::new()), "{name}");
    }
    for name in ["map tracking", "permissions", "GPU access", "display"] {
        let (status, remedy) = check(&report, name);
        assert_eq!(status == "ok", remedy.is_empty(), "{name}");
    }
    sandbox.gltap("doctor").run().succeeds().prints("llvmpipe");
}

#[test]
fn doctor_gives_a_remedy_for_each_thing_that_is_missing() {
    let sandbox = sandbox!();
    let file = sandbox.write("file", "");
    let faults = [
        ("__EGL_VENDOR_LIBRARY_FILENAMES", "OpenGL", "failed", "libgl1-mesa-dri", 1),
        ("VK_ICD_FILENAMES", "Vulkan", "failed", "mesa-vulkan-drivers", 1),
        ("GLTAP_PYTHON", "Frida", "limited", "pip install", 0),
        ("XDG_CACHE_HOME", "cache", "limited", "XDG_CACHE_HOME", 0),
    ];
    for (variable, name, expected, advice, exit) in faults {
        let mut doctor = sandbox.gltap("doctor --format json");
        let (status, remedy) = check(&doctor.env(variable, &file).run().exits(exit).json(), name);
        assert!(status == expected && remedy.contains(advice), "{name}: {status}, {remedy}");
    }
}

#[test]
fn both_packages_work_for_another_user_in_another_folder() {
    let sandbox = sandbox!();
    let mut package = sandbox.command(repository("ui/cli/package"));
    let built = package
        .arg("out")
        .arg(sandbox.gltap_path())
        .env("DPKG_DEB_COMPRESSOR_TYPE", "none")
        .run()
        .succeeds();
    let [deb, tarball] = built.stdout.lines().collect::<Vec<_>>()[..] else { panic!("{built}") };
    let shell = |script: &str| {
        sandbox.command("bash").args(["-ec", script, "bash", deb, tarball]).run().succeeds()
    };
    shell(
        "dpkg-deb -x $1 deb; mkdir tar; tar -xf $2 -C tar --strip-components=1; diff -r deb/usr tar",
    );
    shell("dpkg-deb -f $1 Depends").prints("libc6");
    shell("desktop-file-validate tar/share/applications/gltap.desktop");
    shell("zcat tar/share/man/man1/gltap-check.1.gz").prints("EXAMPLES").prints(r"\-\-shard");
    shell(". tar/share/bash-completion/completions/gltap; COMP_WORDS=(gltap ana) COMP_CWORD=1; _gltap gltap ana gltap; echo $COMPREPLY")
        .prints("analyze");

    let program = sandbox.compile("samples/mapped-write-race.c", "-lEGL -lOpenGL -lm");
    sandbox.write("home/.keep", "");
    for (folder, mode) in [("", 0o755), ("home", 0o777)] {
        std::fs::set_permissions(sandbox.path(folder), PermissionsExt::from_mode(mode)).unwrap();
    }
    let gltap = |arguments: &str| -> Command {
        let mut command = sandbox.command(sandbox.path("tar/bin/gltap"));
        command
            .args(arguments.split(' '))
            .current_dir(sandbox.path("home"))
            .env("HOME", sandbox.path("home"));
        if program.metadata().unwrap().uid() == 0 {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    };
    gltap("record -o a.gltap --checkpoint-every 5 -- ../mapped-write-race --fixed")
        .run()
        .succeeds();
    gltap("replay a.gltap --verify").run().succeeds();
    gltap("analyze a.gltap").run().succeeds().prints("12 frames");
    gltap("query a.gltap VALUES(42)").run().succeeds().prints("42");
    gltap("doctor").run().succeeds();
}
