//! A proof as text.
