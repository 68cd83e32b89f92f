//! `gltap gui` in a real window.

use gltap_test_support::{Display, Run};

use crate::{eventually, with_scenes};

#[test]
fn a_window_shows_the_race_and_its_image_and_remembers_the_trace() {
    let (sandbox, display) = (with_scenes(), Display::start());
    let on_display = |program: &str, arguments: &str| {
        sandbox.command(program).args(arguments.split(' ')).env("DISPLAY", display.name()).run()
    };
    // The pixels of the screen that have this colour. xwd's file ends with the rows, blue first.
    let count = |[red, green, blue]: [u8; 3]| {
        on_display("xwd", "-root -silent -out screen").succeeds();
        let file = sandbox.read("screen");
        let header = |word: usize| u32::from_be_bytes(file.as_chunks().0[word]) as usize;
        let [width, height, pixel_bits, row_bytes] = [4, 5, 11, 12].map(header);
        let rows = file.rchunks_exact(row_bytes).take(height);
        let pixels = rows.flat_map(|row| row.chunks_exact(pixel_bits / 8).take(width));
        pixels.filter(|pixel| pixel[..3] == [blue, green, red]).count()
    };
    let shows = |name: &str, colour, is_wanted: bool| {
        eventually(|| {
            if (count(colour) > 300) == is_wanted {
                Ok(())
            } else {
                Err(format!("{name} is wanted: {is_wanted}"))
            }
        });
    };
    let (write, cube, sparks) = ([0xff, 0x94, 0x47], [0, 0, 255], [255, 0, 0]);

    let gui = sandbox.gltap("gui race.gltap").env("DISPLAY", display.name()).start();
    let window = eventually(|| {
        let found = on_display("xdotool", "search --onlyvisible --name race.gltap").stdout;
        Some(found).filter(|found| !found.is_empty()).ok_or("no window opens".into())
    });
    on_display("xdotool", &format!("windowfocus --sync {} mousemove 200 250", window.trim()))
        .succeeds();
    // The first key makes the X server change keyboards, and its modifiers are lost.
    on_display("xdotool", "key shift").succeeds();
    shows("a write", write, true);
    shows("a spark", sparks, true);
    on_display("xdotool", "click 1 key shift+d").succeeds();
    shows("a spark", sparks, false);
    shows("the cube", cube, true);
    on_display("xdotool", "key ctrl+q").succeeds();
    gui.wait().succeeds();
    assert!(
        String::from_utf8_lossy(&sandbox.read(".local/share/gltap/app.ron")).contains("race.gltap")
    );
}
