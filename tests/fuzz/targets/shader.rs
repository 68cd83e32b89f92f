//! libFuzzer on [`gltap_hostile::SHADER`].

#![no_main]

gltap_fuzz::target!(gltap_hostile::SHADER);
