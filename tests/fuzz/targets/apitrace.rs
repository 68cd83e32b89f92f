//! libFuzzer on [`gltap_hostile::APITRACE`].

#![no_main]

gltap_fuzz::target!(gltap_hostile::APITRACE);
