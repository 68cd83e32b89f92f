use crate::{Owned, noise, write};

#[test]
fn repeated_data_is_stored_once_however_far_apart() {
    let (repeated, between) = (noise(1, 1 << 20), noise(2, 20 << 20));
    let file = write(&[&repeated, &between, &repeated].map(|bytes| Owned::upload(bytes)));
    assert!(file.len() < (21 << 20) + 10_000, "{} bytes", file.len());
}
