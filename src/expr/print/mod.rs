//! Expressions as text, typeset mathematics and program code.
