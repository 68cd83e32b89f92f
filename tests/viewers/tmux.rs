//! `gltap tui` on a real terminal.

use gltap_test_support::{Finished, Run, Sandbox};

use crate::{assert_has, eventually, with_scenes};

/// A tmux server of the test's own, with one window of 80 by 24.
struct Tmux(Sandbox);

impl Tmux {
    /// Runs the viewer with these variables, and then says how it left the terminal.
    fn start(variables: &str) -> Self {
        let tmux = Self(with_scenes());
        let gltap = tmux.0.gltap_path().display();
        let script = format!(
            "sh -c 'echo $$ >pid; {variables} exec {gltap} tui race.gltap'; echo status $?; stty -a; sleep 100"
        );
        tmux.run(&["-f", "/dev/null", "new-session", "-d", "-x80", "-y24", &script]).succeeds();
        tmux.shows("mapped-write-race");
        tmux
    }

    fn run(&self, arguments: &[&str]) -> Finished {
        self.0
            .command("tmux")
            .env("SHELL", "/bin/sh")
            .args(["-u", "-S", "socket"])
            .args(arguments)
            .run()
    }

    fn keys(&self, keys: &str) {
        self.run(&[&["send-keys"], &keys.split(' ').collect::<Vec<_>>()[..]].concat()).succeeds();
    }

    #[track_caller]
    fn shows(&self, text: &str) -> String {
        eventually(|| {
            let screen = self.run(&["capture-pane", "-p"]).stdout;
            if screen.contains(text) {
                Ok(screen)
            } else {
                Err(format!("{text:?} is not in\n{screen}"))
            }
        })
    }

    fn has_colour(&self) -> bool {
        let screen = self.run(&["capture-pane", "-pe"]).stdout;
        (30..39).chain(90..98).any(|code| screen.contains(&format!("\x1b[{code}")))
    }

    #[track_caller]
    fn is_given_back(&self, status: &str) {
        assert_has(&self.shows("icanon"), &[status, " icanon", " echo "]);
        self.run(&["display", "-p", "#{alternate_on} #{mouse_any_flag} #{cursor_flag}"])
            .prints("0 0 1");
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        self.run(&["kill-server"]);
    }
}

#[test]
fn takes_keys_clicks_and_a_new_size_and_gives_the_terminal_back() {
    let tmux = Tmux::start("");
    assert!(tmux.has_colour());
    tmux.keys("Enter Down j");
    tmux.shows("after call 88");
    // A press of the left button on the tab of the buffers.
    tmux.keys("-l \x1b[<0;36;1M");
    tmux.shows("persistent ring");
    tmux.run(&["resize-window", "-x170", "-y45"]).succeeds();
    tmux.shows("330 calls, 24 frames");
    tmux.keys("2 m");
    tmux.shows("s GPU");
    tmux.keys("q");
    tmux.is_given_back("status 0");
}

#[test]
fn heeds_no_color_works_without_vulkan_and_ends_cleanly_on_a_signal() {
    let tmux = Tmux::start("NO_COLOR=1 VK_DRIVER_FILES=/nonexistent VK_ICD_FILENAMES=/nonexistent");
    assert!(!tmux.has_colour());
    tmux.keys("m");
    tmux.shows("Cannot replay");
    tmux.keys("s");
    tmux.shows("> 59");
    tmux.0.command("sh").args(["-c", "kill $(cat pid)"]).run().succeeds();
    tmux.is_given_back("status 143");
}

#[test]
fn ends_when_its_terminal_goes_away() {
    let tmux = Tmux::start("");
    let status = format!("/proc/{}/status", String::from_utf8_lossy(&tmux.0.read("pid")).trim());
    tmux.run(&["kill-server"]).succeeds();
    eventually(|| match std::fs::read_to_string(&status) {
        Ok(status) if !status.contains("zombie") => Err(status),
        _ => Ok(()),
    });
}

#[test]
fn without_a_terminal_or_a_display_it_says_what_to_use() {
    let sandbox = with_scenes();
    sandbox.gltap("tui race.gltap").run().exits(2).remarks("gltap analyze");
    sandbox.gltap("gui race.gltap").run().exits(2).remarks("gltap tui");
}
