//! Functions that the standard library lacks.

use std::f64::consts::PI;

/// The area shared by two discs whose centres are `dist` apart.
pub fn disc_overlap(dist: f64, r1: f64, r2: f64) -> f64 {
    if !(dist >= 0.0 && r1 >= 0.0 && r2 >= 0.0) {
        return f64::NAN;
    }
    if dist >= r1 + r2 {
        return 0.0;
    }
    let smaller = PI * r1.min(r2).powi(2);
    if dist <= (r1 - r2).abs() {
        return smaller;
    }
    // Four times the triangle of the centres and a crossing; atan2 stays accurate where the discs barely touch.
    let kite = ((r1 + r2 - dist) * (dist + r1 - r2) * (dist - r1 + r2) * (dist + r1 + r2)).max(0.0).sqrt();
    let sector = |near: f64, far: f64| near * near * kite.atan2(dist * dist + (near - far) * (near + far));
    (sector(r1, r2) + sector(r2, r1) - 0.5 * kite).clamp(0.0, smaller)
}
