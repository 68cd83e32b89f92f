//! Program binaries. They are the driver's secret, so a replay needs the sources behind them.

use xxhash_rust::xxh3::xxh3_64;

use crate::call::Call;
use crate::{lock, memory};

/// Stands in for a binary that is to be rejected. Drivers check what they load, and fail the link
/// without an error, as they do for a cache that an update has made stale.
static STALE: [u8; 64] = [0; 64];

/// The arguments of a `glProgramBinary` that will fail.
pub fn rejected(args: &[u64]) -> [u64; 4] {
    [args[0], args[1], STALE.as_ptr() as u64, STALE.len() as u64]
}

/// After `glGetProgramBinary`: the trace has the sources of this binary.
pub fn saved(call: &Call<'_>) {
    let len = memory::int(call.args[2], 0).map_or(call.args[1], |len| len as u64);
    lock(&call.thread.process.saved_binaries).extend(hash(call.args[4], len));
}

/// After a `glProgramBinary` that has linked.
pub fn loaded(call: &Call<'_>) {
    let hash = hash(call.args[2], call.args[3]);
    if !hash.is_some_and(|hash| lock(&call.thread.process.saved_binaries).contains(&hash)) {
        call.thread.outbox.remark(
            "Some programs came from a binary cache without their sources. Analysis works, but \
             replay cannot draw with them: clear the cache, or record with --reject-binaries.",
        );
    }
}

fn hash(address: u64, len: u64) -> Option<u64> {
    memory::bytes(address, len).map(xxh3_64)
}
