//! The player that the viewers use.

use std::ops::ControlFlow;

use gltap_player::{Moment, Options, Player, ReplayError};
use gltap_registry::Command;
use gltap_trace::{FrameIndex, Trace};

use crate::triangles;

#[test]
fn a_player_goes_to_any_frame_or_draw_and_can_be_cancelled() {
    let trace = Trace::open(triangles().path("a.gltap")).unwrap();
    let (mut calls, mut draws) = (trace.calls(), Vec::new());
    while let Some(call) = calls.next_call().unwrap() {
        draws.extend((call.command == Command::glDrawArrays).then_some(call.index));
    }
    let mut player =
        Player::open(&trace, &Options { cache_directory: None, ..Options::default() }).unwrap();
    let cancelled = player.image_at(Moment::Frame(FrameIndex(2)), &mut |_| ControlFlow::Break(()));
    assert!(matches!(cancelled, Err(ReplayError::Cancelled)));

    let mut image = |moment| player.image_at(moment, &mut |_| ControlFlow::Continue(())).unwrap();
    let [last, first] = [2, 0].map(|frame| image(Moment::Frame(FrameIndex(frame))).unwrap());
    let [large, both] = [4, 5].map(|draw| image(Moment::Call(draws[draw])).unwrap());
    assert!(both == last && first != last);
    let lit = |rgba: &[u8]| rgba.iter().step_by(4).filter(|red| **red > 0).count();
    assert!(0 < lit(&large.rgba) && lit(&large.rgba) < lit(&both.rgba));
    assert!(image(Moment::Call(Default::default())).is_none());
}
