//! What the generators and runtimes other than protoc's compiler read.
