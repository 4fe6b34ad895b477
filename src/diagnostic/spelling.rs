//! Finding the name that was probably meant, by edit distance.

/// One slip is allowed for so many letters, or part of that.
const LETTERS_PER_SLIP: usize = 3;
const MOST_SLIPS: usize = 4;
/// The distance takes time in the square of the length, so longer names get no suggestion.
const LONGEST_NAME: usize = 100;

/// The known name most like `name`, if any is near enough to be a slip. Case is ignored, and of two that are equally
/// near, the one that sorts first is taken.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = name.chars().count();
    if length > LONGEST_NAME {
        return None;
    }
    // At least one letter has to be right.
    let allowed = length.div_ceil(LETTERS_PER_SLIP).min(MOST_SLIPS).min(length.saturating_sub(1));
    let lowercase = name.to_lowercase();

    let candidates = known.into_iter().filter(|other| other.chars().count().abs_diff(length) <= allowed);
    let (distance, nearest) =
        candidates.map(|other| (strsim::osa_distance(&lowercase, &other.to_lowercase()), other)).min()?;
    (distance <= allowed).then_some(nearest)
}
