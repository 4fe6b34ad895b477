//! Four doubles at a time, with AVX2 where the processor has it. Both forms give the same bits.

/// A set of instructions for four doubles.
pub trait Quads: Copy {
    type Quad: Copy;
    fn load(self, values: [f64; 4]) -> Self::Quad;
    fn store(self, quad: Self::Quad) -> [f64; 4];
    fn add(self, a: Self::Quad, b: Self::Quad) -> Self::Quad;
    fn mul(self, a: Self::Quad, b: Self::Quad) -> Self::Quad;
    /// How many of `a` are at most their match in `b`.
    fn count_at_most(self, a: Self::Quad, b: Self::Quad) -> usize;
}

/// Work that can be compiled for either form. `run` has to be `#[inline(always)]`.
pub trait QuadJob {
    type Output;
    fn run<Q: Quads>(self, quads: Q) -> Self::Output;
}

/// Runs a job with the best instructions that this processor has.
pub fn with_quads<J: QuadJob>(job: J) -> J::Output {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(avx::AvxCall { job, simd });
    }
    job.run(Portable)
}

/// Plain arrays, for any processor.
#[derive(Clone, Copy)]
struct Portable;

impl Quads for Portable {
    type Quad = [f64; 4];

    #[inline(always)]
    fn load(self, values: [f64; 4]) -> [f64; 4] {
        values
    }

    #[inline(always)]
    fn store(self, quad: [f64; 4]) -> [f64; 4] {
        quad
    }

    #[inline(always)]
    fn add(self, a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
        [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]
    }

    #[inline(always)]
    fn mul(self, a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
        [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]]
    }

    #[inline(always)]
    fn count_at_most(self, a: [f64; 4], b: [f64; 4]) -> usize {
        (0..4).filter(|&lane| a[lane] <= b[lane]).count()
    }
}

#[cfg(target_arch = "x86_64")]
mod avx {
    use super::{QuadJob, Quads};
    use pulp::x86::V3;
    use pulp::{NullaryFnOnce, cast, f64x4};

    /// A closure would not be inlined into the function that enables the instructions.
    pub struct AvxCall<J> {
        pub job: J,
        pub simd: V3,
    }

    impl<J: QuadJob> NullaryFnOnce for AvxCall<J> {
        type Output = J::Output;

        #[inline(always)]
        fn call(self) -> J::Output {
            self.job.run(self.simd)
        }
    }

    impl Quads for V3 {
        type Quad = f64x4;

        #[inline(always)]
        fn load(self, values: [f64; 4]) -> f64x4 {
            cast(values)
        }

        #[inline(always)]
        fn store(self, quad: f64x4) -> [f64; 4] {
            cast(quad)
        }

        #[inline(always)]
        fn add(self, a: f64x4, b: f64x4) -> f64x4 {
            self.add_f64x4(a, b)
        }

        #[inline(always)]
        fn mul(self, a: f64x4, b: f64x4) -> f64x4 {
            self.mul_f64x4(a, b)
        }

        #[inline(always)]
        fn count_at_most(self, a: f64x4, b: f64x4) -> usize {
            self.avx._mm256_movemask_pd(cast(self.cmp_le_f64x4(a, b))).count_ones() as usize
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct EveryOperation;

    impl QuadJob for EveryOperation {
        type Output = ([f64; 4], usize);

        fn run<Q: Quads>(self, quads: Q) -> Self::Output {
            let a = quads.load([0.1, -2.0, 3e9, 7.0]);
            let b = quads.load([0.7, 0.3, 1e-3, 7.0]);
            (quads.store(quads.add(quads.mul(a, b), a)), quads.count_at_most(a, b))
        }
    }

    #[test]
    fn both_forms_agree() {
        assert_eq!(with_quads(EveryOperation), EveryOperation.run(Portable));
        assert_eq!(with_quads(EveryOperation).1, 3);
    }
}
