//! The texts of the standard library, which are built into samlc.

macro_rules! standard_library {
    ($($part:literal),*) => {
        &[$((concat!("std.", $part), include_str!(concat!($part, ".saml")))),*]
    };
}

/// The name by which each part is imported, and its text.
pub const STANDARD_LIBRARY: &[(&str, &str)] = standard_library![
    "common_cause",
    "lossy_channel",
    "noisy_sensor",
    "retrying_service",
    "standby_spare",
    "timer",
    "tested_group",
    "voter",
    "watchdog"
];
