//! Calls from several threads keep an order that replays.

use std::collections::{BTreeMap, HashSet};

use gltap_registry::Command;
use gltap_registry::facts::Fact;
use gltap_test_support::Run;

use crate::{GL, counted, facts, gather, record, recorded, with_program};

#[test]
fn three_threads_keep_their_order_their_contexts_and_their_names() {
    let sandbox = with_program("threads", GL);
    record(&sandbox, "./threads").run().succeeds();
    let trace = recorded(&sandbox);
    assert_eq!(counted(&trace), 3 * 600 + 100);

    let groups: BTreeMap<u32, u32> = (facts(&trace).into_iter())
        .filter_map(|fact| match fact {
            Fact::Context(info) => Some((info.context.0, info.share_group.0)),
            _ => None,
        })
        .collect();
    assert_eq!(groups, [(1, 1), (2, 2), (3, 2), (4, 4)].into());

    // A name is handed out only while it is free, and used only while it is not.
    let mut live = HashSet::new();
    let threads = gather(&trace, |call| {
        let group = groups[&call.context?.0];
        let listed = || u64::from(call.array::<u32>(1).unwrap()[0]);
        let is_possible = match call.command {
            Command::glGenBuffers => live.insert((group, listed())),
            Command::glDeleteBuffers => live.remove(&(group, listed())),
            Command::glFenceSync => live.insert((group, call.result)),
            Command::glClientWaitSync => live.contains(&(group, call.arg(0))),
            Command::glDeleteSync => live.remove(&(group, call.arg(0))),
            _ => true,
        };
        assert!(is_possible, "call {} is out of order: {call}", call.index);
        Some(call.thread)
    });
    assert_eq!(threads.into_iter().collect::<HashSet<_>>().len(), 1 + 3 + 100);
}
