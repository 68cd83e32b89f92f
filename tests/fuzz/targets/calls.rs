//! libFuzzer on [`gltap_hostile::CALLS`].

#![no_main]

gltap_fuzz::target!(gltap_hostile::CALLS);
