//! prsim
