//! Running statistics whose result depends on the values alone, never on their order or on how they were split up.
//! That is what lets the parts of a study be joined into the very bytes of one run. Knows nothing of models.

mod exact_sum;
mod histogram;
mod moments;

pub use histogram::Histogram;
pub use moments::Moments;

/// Stored statistics, being read back.
type Numbers<'a> = std::slice::Iter<'a, f64>;

/// The next list of `width`-long items, which is stored after its length.
fn take_list<'a>(numbers: &mut Numbers<'a>, width: usize) -> Option<&'a [f64]> {
    let length = (*numbers.next()? as usize).checked_mul(width)?;
    let (list, rest) = numbers.as_slice().split_at_checked(length)?;
    *numbers = rest.iter();
    Some(list)
}
