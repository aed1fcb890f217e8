//! How new text is laid out, and where comments end up.
