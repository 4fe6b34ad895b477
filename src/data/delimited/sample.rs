//! Finding the separator, the header and the first row of a file, from a sample of its first records.
//!
//! Above the rows there may be titles, notes and comments, and the header may be missing, short, or in a comment. The
//! rows are known by their numbers and by all having one width.

use super::error::{TableError, TableResult};
use super::layout::{TableLayout, fits};
use super::records::{Records, Separator, TextField};
use crate::data::number;
use std::collections::BTreeMap;

/// In order of preference, for files that read equally well with several.
const SEPARATORS: [Separator; 5] = [
    Separator::Single(b'\t'),
    Separator::Single(b';'),
    Separator::Single(b','),
    Separator::Single(b'|'),
    Separator::Blanks,
];
/// A sample has so many records, unless it has [`SAMPLE_FIELDS`] fields sooner.
const SAMPLE_RECORDS: usize = 200;
const SAMPLE_FIELDS: usize = 100_000;
/// However wide they are, it has enough records to reach past a title and a header.
const FEWEST_RECORDS: usize = 8;
/// A record with a number is likelier to be a row than a title is, so it has this many votes for the table's width.
const VOTES_WITH_NUMBERS: usize = 3;

/// The layout under the separator that suits the text best.
pub fn detect_layout(text: &str) -> TableResult<TableLayout<'_>> {
    // Excel's own way to name the separator.
    if let Some((first, rest)) = text.split_once('\n')
        && let Some(&[separator]) = first.trim_matches('"').strip_prefix("sep=").map(str::as_bytes)
    {
        return TableSample::take(Records::new(rest, 2, Separator::Single(separator))).layout();
    }
    // Backwards, because of several that score the same the last is taken.
    let samples = SEPARATORS.into_iter().rev().map(|separator| TableSample::take(Records::new(text, 1, separator)));
    samples.max_by_key(TableSample::score).expect("there are separators").layout()
}

pub fn layout_with_separator(text: &str, separator: Separator) -> TableResult<TableLayout<'_>> {
    TableSample::take(Records::new(text, 1, separator)).layout()
}

/// The first records of a file, as one separator splits them. Indices in its methods are into these records.
struct TableSample<'a> {
    records: Vec<SampledRecord<'a>>,
    /// The usual number of fields, without any that are empty throughout at the end.
    width: usize,
    /// The cursor after the last record.
    end: Records<'a>,
}

struct SampledRecord<'a> {
    fields: Vec<TextField<'a>>,
    /// How many of the fields are numbers.
    numbers: usize,
    /// The cursor from which this record is read next.
    start: Records<'a>,
    /// The last comment above it.
    comment: Option<&'a str>,
}

/// The right separator gives the rows and the line above them one width, and leaves numbers whole. The first of these
/// counts for most.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SeparatorScore {
    regular_records: usize,
    characters_in_numbers: usize,
}

impl<'a> TableSample<'a> {
    fn take(mut cursor: Records<'a>) -> Self {
        let mut records = Vec::new();
        let mut field_count = 0;
        while records.len() < SAMPLE_RECORDS && (field_count < SAMPLE_FIELDS || records.len() < FEWEST_RECORDS) {
            let start = cursor.clone();
            let mut fields = Vec::new();
            // A fault is met again, and reported, if this separator is the one chosen.
            if !matches!(cursor.read(&mut fields), Ok(Some(_))) {
                cursor = start;
                break;
            }
            field_count += fields.len();
            let numbers = fields.iter().filter(|field| is_number(field)).count();
            records.push(SampledRecord { fields, numbers, start, comment: cursor.comment });
        }
        Self { width: usual_width(&records), records, end: cursor }
    }

    fn score(&self) -> SeparatorScore {
        let first_row = self.records.iter().position(|record| record.numbers > 0 && self.fits(record)).unwrap_or(0);
        let regular = || self.records.iter().skip(first_row.saturating_sub(1)).filter(|record| self.fits(record));
        let numbers = regular().flat_map(|record| &record.fields).filter(|field| is_number(field));
        SeparatorScore {
            // Any separator that the file lacks would give a regular table of one column.
            regular_records: if self.width > 1 { regular().count() } else { 0 },
            characters_in_numbers: numbers.map(|field| field.text.len() + 1).sum(),
        }
    }

    fn fits(&self, record: &SampledRecord) -> bool {
        fits(&record.fields, self.width)
    }

    fn layout(mut self) -> TableResult<TableLayout<'a>> {
        let Some(first) = self.records.iter().position(|record| self.fits(record) && !self.is_title(record)) else {
            // If a fault cut the sample short, that is the thing to report.
            self.end.read(&mut Vec::new())?;
            return Err(TableError::NoTable.into());
        };

        if let Some(index) = self.header_of_words(first) {
            return Ok(self.layout_from(index + 1, Some(&self.records[index].fields)));
        }
        if self.follows_short_header(first) {
            let mut header = self.records[first - 1].fields.clone();
            header.insert(0, TextField::EMPTY);
            return Ok(self.layout_from(first, Some(&header)));
        }
        if let Some(header) = self.header_in_comment(first) {
            return Ok(self.layout_from(first, Some(&header)));
        }
        if self.is_header_with_numbers(first) {
            return Ok(self.layout_from(first + 1, Some(&self.records[first].fields)));
        }
        // Numbers alone are a ragged row, to be reported, and not a title.
        let is_row = |record: &SampledRecord| record.numbers > 0 && !record.fields.iter().any(is_word);
        let first_row = self.records[..first].iter().position(is_row).unwrap_or(first);
        Ok(self.layout_from(first_row, None))
    }

    fn layout_from(&self, first_row: usize, header: Option<&[TextField]>) -> TableLayout<'a> {
        let names = header.map(|fields| fields.iter().take(self.width).map(|field| field.text.to_string()).collect());
        let body = self.records.get(first_row).map_or(&self.end, |record| &record.start);
        TableLayout::new(names, self.width, body.clone())
    }

    /// A spreadsheet pads a title with empty cells to the width of the table.
    fn is_title(&self, record: &SampledRecord) -> bool {
        let filled = record.fields.iter().rposition(|field| !field.text.is_empty()).map_or(0, |last| last + 1);
        self.width > 1 && is_word(&record.fields[0]) && filled * 2 <= self.width
    }

    /// A line of names above the first full row of numbers. `first` is the first record as wide as the table.
    fn header_of_words(&self, first: usize) -> Option<usize> {
        let most_numbers = self.records.iter().filter(|record| self.fits(record)).map(|record| record.numbers).max()?;
        if most_numbers == 0 {
            return Some(first);
        }
        let is_full_row = |record: &SampledRecord| self.fits(record) && record.numbers * 2 > most_numbers;
        let first_full_row = first + self.records[first..].iter().position(is_full_row)?;
        let mut candidates: Vec<usize> =
            (first..first_full_row).filter(|&index| self.is_all_names(&self.records[index])).collect();

        // A dash or `nd` where the numbers will be is a row with missing values.
        let is_gap = |field: &TextField| !field.text.is_empty() && number::is_missing_number(&field.text);
        if let Some(row) = candidates.iter().skip(1).position(|&index| self.records[index].fields.iter().any(is_gap)) {
            candidates.truncate(row + 1);
        }

        // The words of a title often number as many as the columns, but its commas seldom do.
        if self.end.separator == Separator::Blanks || self.width <= 2 {
            candidates.last().copied()
        } else {
            candidates.first().copied()
        }
    }

    fn is_all_names(&self, record: &SampledRecord) -> bool {
        let is_name = |field: &TextField| field.text.is_empty() || !number::is_missing(&field.text);
        self.fits(record) && !self.is_title(record) && record.numbers == 0 && record.fields.iter().all(is_name)
    }

    /// R's `write.table` has no heading over its row names.
    fn follows_short_header(&self, first: usize) -> bool {
        // Between commas, a field too many is more likely a decimal comma.
        let may_be_unquoted = self.width > 2 && self.end.separator != Separator::Single(b',');
        let has_row_name = |(index, record): (usize, &SampledRecord)| {
            let name = &record.fields[0];
            name.quoted || (may_be_unquoted && (is_word(name) || name.text.parse() == Ok(index + 1)))
        };
        first > 0
            && self.records[first - 1].fields.len() + 1 == self.width
            && self.records[first..].iter().enumerate().all(has_row_name)
    }

    /// NumPy's `savetxt` writes the header as a comment.
    fn header_in_comment(&self, first: usize) -> Option<Vec<TextField<'a>>> {
        let mut fields = Vec::new();
        Records::new(self.records[first].comment?, 1, self.end.separator).read(&mut fields).ok()?;
        (fields.len() == self.width && fields.iter().all(is_word)).then_some(fields)
    }

    /// As in `site,2019,2020` or `,1,2,3`.
    fn is_header_with_numbers(&self, first: usize) -> bool {
        let fields = &self.records[first].fields;
        let has_empty_corner = fields[0].text.is_empty() && self.width > 2;
        let has_word_over_number = |next: &SampledRecord| {
            fields.iter().zip(&next.fields).any(|(above, below)| is_word(above) && is_number(below))
        };
        has_empty_corner || self.records.get(first + 1).is_some_and(has_word_over_number)
    }
}

fn is_number(field: &TextField) -> bool {
    number::parse(&field.text).is_some()
}

fn is_word(field: &TextField) -> bool {
    !is_number(field) && !number::is_missing_number(&field.text)
}

/// The commonest number of fields, less the columns at the end that are empty in every record.
fn usual_width(records: &[SampledRecord]) -> usize {
    let mut votes = BTreeMap::new();
    for record in records {
        *votes.entry(record.fields.len()).or_insert(0) += if record.numbers > 0 { VOTES_WITH_NUMBERS } else { 1 };
    }
    let usual = votes.into_iter().max_by_key(|&(_, votes)| votes).map_or(0, |(width, _)| width);
    let last_filled =
        |record: &SampledRecord| record.fields.iter().take(usual).rposition(|field| !field.text.is_empty());
    records.iter().filter_map(last_filled).max().map_or(usual, |last| last + 1)
}
