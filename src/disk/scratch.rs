//! A temporary folder for the files that other programs read and write.
