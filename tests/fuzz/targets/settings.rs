//! libFuzzer on [`gltap_hostile::SETTINGS`].

#![no_main]

gltap_fuzz::target!(gltap_hostile::SETTINGS);
