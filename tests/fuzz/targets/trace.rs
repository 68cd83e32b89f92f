//! libFuzzer on [`gltap_hostile::TRACE`].

#![no_main]

gltap_fuzz::target!(gltap_hostile::TRACE);
