//! libFuzzer on [`gltap_hostile::REPLAY`].

#![no_main]

gltap_fuzz::target!(gltap_hostile::REPLAY);
