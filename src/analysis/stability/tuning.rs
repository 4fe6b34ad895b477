//! The tolerances and efforts with which stability is judged.

/// A point this close to a threshold, as a share of what is compared, is on it.
pub const ON_THRESHOLD: f64 = 1e-9;
/// Releasing a switch leaves an equilibrium where it was if it moves by less than this share.
pub const UNMOVED: f64 = 1e-9;

// Multiple roots.

/// The round-off in an equilibrium's equations is taken to be this many times their imbalance.
pub const ROUND_OFF_MARGIN: f64 = 4.0;
/// An equilibrium that is known to within this share is a simple root.
pub const WELL_DETERMINED: f64 = 1e-9;
/// Any other is moved by what is uncertain in it, but by this share at most.
pub const GREATEST_UNCERTAINTY: f64 = 1e-4;
/// A real part that then changes by more than this share of itself is 0.
pub const UNRELIABLE_CHANGE: f64 = 0.5;

// Small eigenvalues.

/// An eigenvalue below this share of its matrix has lost too many digits, and is found again from the inverse.
pub const INACCURATE_BELOW: f64 = 1e-5;
/// The most times that this is done.
pub const INVERSIONS: usize = 5;
/// Each shift is at least this share of the last.
pub const LEAST_SHIFT: f64 = 1e-12;
/// An odd factor that keeps the shift off an eigenvalue.
pub const SHIFT_FACTOR: f64 = 1.37;

// Perturbations.

/// What differs between perturbations of what is present and of what is absent.
pub struct PerturbationTuning {
    /// Their size, as a share of the unknowns' own or likely sizes.
    pub amplitude: f64,
    /// Two such sizes, from which it is seen whether a derivative has a limit.
    pub near: f64,
    pub nearer: f64,
    /// That of the integrator.
    pub tolerance: f64,
    /// The longest stage, in the fastest time scale. After that, round-off would pass for growth.
    pub longest_stage: f64,
    /// The share to which the rates of two stages have to agree for the rest to be spared.
    pub agreement: f64,
    /// A perturbation below this size has come back altogether.
    pub returned: f64,
    pub may_fall: bool,
}

pub const OF_PRESENT: PerturbationTuning = PerturbationTuning {
    amplitude: 1e-5,
    near: 1e-7,
    nearer: 1e-10,
    tolerance: 3e-11,
    longest_stage: 1e12,
    agreement: 1e-3,
    returned: 1e-14,
    may_fall: true,
};
pub const OF_ABSENT: PerturbationTuning = PerturbationTuning {
    amplitude: 1e-25,
    near: 1e-25,
    nearer: 1e-45,
    tolerance: 1e-7,
    longest_stage: 1e16,
    agreement: 1e-5,
    returned: 0.0,
    may_fall: false,
};

/// A perturbation changes a combination unless its terms cancel to this share.
pub const UNCHANGED_COMBINATION: f64 = 1e-9;
/// A value or a slope jumps if, at the nearer size, it is off by this share of its gross size…
pub const LEAST_JUMP: f64 = 1e-6;
/// …and still by this share of what it was off at the near size.
pub const LASTING_JUMP: f64 = 0.5;

/// A perturbation is followed in stages, each of which ends once it has changed by this factor.
pub const STAGE_FACTOR: f64 = 100.0;
pub const STAGES: usize = 10;
/// A part lags behind if, in one stage, its share of the perturbation falls below this much of what it was.
pub const LAGGING_PART: f64 = 0.9;
/// The most stages for which a rate that rests on such a part is waited out. They span 60 orders of magnitude.
pub const MOST_TRANSIENT_STAGES: usize = 30;
/// The most steps in a stage.
pub const STEPS_PER_STAGE: usize = 400;
/// A model with more unknowns than this gets fewer in proportion.
pub const UNKNOWNS_AT_FULL_STEPS: usize = 30;
/// The most steps in a stage of a mere check on a Jacobian.
pub const STEPS_PER_BRIEF_STAGE: usize = STEPS_PER_STAGE / 4;
/// The size of a perturbation that is to show a weak drift.
pub const WIDE_AMPLITUDE: f64 = 3e-3;
/// The most states that are tried alone, and left out one at a time.
pub const MOST_SINGLED_OUT: usize = 6;
/// The share that such a perturbation still has of the others. At exactly 0 a root has no slope, and so no time scale.
pub const SHARE_OF_OTHERS: f64 = 1e-6;
/// A part of a perturbation that has faded to this share of it is not followed further down, which would take most
/// steps.
pub const FADED_PART: f64 = 1e-20;
/// Growth counts if it comes to this many stages' worth. A perturbation that only circles changes its length too, but
/// within bounds.
pub const SIGNIFICANT_STAGES: f64 = 1.5;
/// Slower growth counts if the logarithm of the peaks changes by this much…
pub const SIGNIFICANT_CHANGE_OF_PEAKS: f64 = 0.05;
/// …and there are more than this many peaks to go by.
pub const FEW_PEAKS: usize = 4;
/// A rate that is this many times greater for a smaller perturbation has no limit.
pub const DIVERGING_RATE: f64 = 2.0;
/// An eigenvalue within this share of a measured rate is that rate, with more digits.
pub const MATCHING_EIGENVALUE: f64 = 0.02;
/// A perturbation that dies away more than this many times as fast as the claimed growth was not followed for long
/// enough to show that.
pub const MASKING_DECAY: f64 = 3.0;

// Waves.

/// The highest wavenumber that is tried, times the width of the narrowest kernel. Kernels average shorter waves away.
pub const HIGHEST_WAVENUMBER: f64 = 12.0;
/// Added to a number of waves before it is rounded down, so that round-off does not lose one that just fits.
pub const MODE_ROUND_OFF: f64 = 1e-9;
pub const HIGHEST_MODE: f64 = 1e12;
/// Each ray is tried at this many modes that are evenly spaced, and as many that fall by this ratio.
pub const MODES_PER_RAY: i32 = 40;
pub const MODE_RATIO: f64 = 0.8;
/// Two rates of growth within this share of each other are the same.
pub const SAME_GROWTH: f64 = 1e-10;
