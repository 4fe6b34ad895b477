//! Files that are easily misread.
