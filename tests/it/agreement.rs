//! protolift accepts and writes what protoc accepts.
