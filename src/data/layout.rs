//! How a delimited file is set out: its separator, its header, and where its rows start.

use super::records::{Field, Records, Separator};
use super::{Fault, number};
use std::collections::BTreeMap;

/// In order of preference, for files that read equally well with several.
const SEPARATORS: [Separator; 5] = [
    Separator::Single(b'\t'),
    Separator::Single(b';'),
    Separator::Single(b','),
    Separator::Single(b'|'),
    Separator::Blanks,
];
const SAMPLE_RECORDS: usize = 200;
const SAMPLE_FIELDS: usize = 100_000;

pub struct Layout<'a> {
    /// A name for each field of a row. That of a column of row names is empty.
    pub header: Option<Vec<String>>,
    /// Fields in a row.
    pub width: usize,
    body: Records<'a>,
    /// The last line on which an empty row is a missing value, and not just a gap.
    empty_rows_until: usize,
}

impl<'a> Layout<'a> {
    pub fn detect(text: &'a str) -> Result<Self, Fault> {
        // Excel's own way to name the separator.
        if let Some((first, rest)) = text.split_once('\n')
            && let Some(&[separator]) = first.trim_matches('"').strip_prefix("sep=").map(str::as_bytes)
        {
            return Sample::take(Records::new(rest, 2, Separator::Single(separator))).layout();
        }
        let samples = SEPARATORS.into_iter().rev().map(|separator| Sample::take(Records::new(text, 1, separator)));
        samples.max_by_key(Sample::merit).expect("there are separators").layout()
    }

    pub fn with_separator(text: &'a str, separator: Separator) -> Result<Self, Fault> {
        Sample::take(Records::new(text, 1, separator)).layout()
    }

    /// A single column has no separator to go by.
    pub fn has_semicolons(&self) -> bool {
        self.width > 1 && self.body.separator == Separator::Single(b';')
    }

    /// Whether the first column holds the row names that R and pandas write.
    pub fn has_row_names(&self) -> bool {
        self.width > 1 && self.header.as_ref().is_some_and(|header| matches!(&*header[0], "" | "Unnamed: 0"))
    }

    /// In a table of one column, programs write a missing value as an empty line or as `""`. Empty lines are gaps only
    /// at the end of the file, or where there is one after every line.
    pub fn keep_missing_values(&mut self) -> Result<(), Fault> {
        if self.width != 1 {
            return Ok(());
        }
        let mut cursor = self.body.clone();
        let mut fields = Vec::new();
        let mut values = 0;
        let mut gap = 0;
        let mut is_double_spaced = true;
        while let Some(line) = cursor.read_even_if_empty(&mut fields)? {
            if fields.iter().all(|field| field.text.is_empty() && !field.quoted) {
                gap += 1;
                continue;
            }
            is_double_spaced &= gap == 1 && !fields[0].text.is_empty();
            gap = 0;
            values += 1;
            self.empty_rows_until = line;
        }
        if is_double_spaced && values > 1 {
            self.empty_rows_until = 0;
        }
        Ok(())
    }

    /// Reads the next row's `width` fields into `fields`, and gives its line.
    pub fn read_row(&mut self, fields: &mut Vec<Field<'a>>) -> Result<Option<usize>, Fault> {
        let line = loop {
            let Some(line) = self.body.read_even_if_empty(fields)? else { return Ok(None) };
            if fields.iter().any(|field| !field.text.is_empty()) {
                break line;
            }
            if line <= self.empty_rows_until {
                *fields = vec![Field { text: "".into(), quoted: false }];
                break line;
            }
        };
        if fits(fields, self.width) {
            fields.truncate(self.width);
            return Ok(Some(line));
        }
        let advice = match (self.body.separator, fields.len() > self.width) {
            (Separator::Blanks, true) => "; text with a space in it needs quotes",
            (Separator::Single(b','), true) => "; a value with a comma in it needs quotes",
            (_, true) => "",
            (_, false) => "; write NA for a missing value, and start a note with #",
        };
        let (found, width) = (fields.len(), self.width);
        let noun = if found == 1 { "field" } else { "fields" };
        Err(Fault::at(line, format!("this row has {found} {noun}, and the table has {width} columns{advice}")))
    }
}

fn fits(fields: &[Field], width: usize) -> bool {
    fields.get(width..).is_some_and(|extra| extra.iter().all(|field| field.text.is_empty()))
}

fn is_number(field: &Field) -> bool {
    number::parse(&field.text).is_some()
}

fn is_word(field: &Field) -> bool {
    !is_number(field) && !number::is_missing_number(&field.text)
}

struct Record<'a> {
    fields: Vec<Field<'a>>,
    /// How many of the fields are numbers.
    numbers: usize,
    /// The cursor from which this record is read next.
    start: Records<'a>,
    comment: Option<&'a str>,
}

/// The first records of a file, as one separator splits them.
struct Sample<'a> {
    records: Vec<Record<'a>>,
    /// The usual number of fields, without any that are empty throughout at the end.
    width: usize,
    /// The cursor after the last record.
    end: Records<'a>,
}

impl<'a> Sample<'a> {
    fn take(mut cursor: Records<'a>) -> Self {
        let (mut records, mut size) = (Vec::new(), 0);
        while records.len() < SAMPLE_RECORDS && (size < SAMPLE_FIELDS || records.len() < 8) {
            let (start, mut fields) = (cursor.clone(), Vec::new());
            // A fault is met again, and reported, if this separator is the one chosen.
            if !matches!(cursor.read(&mut fields), Ok(Some(_))) {
                cursor = start;
                break;
            }
            size += fields.len();
            let numbers = fields.iter().filter(|field| is_number(field)).count();
            records.push(Record { fields, numbers, start, comment: cursor.comment });
        }
        Self { width: usual_width(&records), records, end: cursor }
    }

    /// The right separator gives the rows and the line above them one width, and leaves numbers whole.
    fn merit(&self) -> (usize, usize) {
        let first_row = self.records.iter().position(|record| record.numbers > 0 && self.fits(record)).unwrap_or(0);
        let fitting = || self.records.iter().skip(first_row.saturating_sub(1)).filter(|record| self.fits(record));
        let numbers = fitting().flat_map(|record| &record.fields).filter(|field| is_number(field));
        (if self.width > 1 { fitting().count() } else { 0 }, numbers.map(|field| field.text.len() + 1).sum())
    }

    fn fits(&self, record: &Record) -> bool {
        fits(&record.fields, self.width)
    }

    fn layout(mut self) -> Result<Layout<'a>, Fault> {
        let Some(first) = self.records.iter().position(|record| self.fits(record) && !self.is_title(record)) else {
            self.end.read(&mut Vec::new())?;
            return Err(Fault::new("the file holds no table"));
        };
        let names = |fields: &[Field]| fields.iter().take(self.width).map(|field| field.text.to_string()).collect();
        let (header, first_row) = if let Some(index) = self.header_of_words(first) {
            (Some(names(&self.records[index].fields)), index + 1)
        } else if self.follows_short_header(first) {
            let unnamed = Field { text: "".into(), quoted: false };
            (Some(names(&[&[unnamed], &self.records[first - 1].fields[..]].concat())), first)
        } else if let Some(fields) = self.header_in_comment(first) {
            (Some(names(&fields)), first)
        } else if self.is_header_with_numbers(first) {
            (Some(names(&self.records[first].fields)), first + 1)
        } else {
            // Numbers alone are a ragged row, to be reported, and not a title.
            let is_row = |record: &Record| record.numbers > 0 && !record.fields.iter().any(is_word);
            (None, self.records[..first].iter().position(is_row).unwrap_or(first))
        };
        let body = self.records.get(first_row).map_or(&self.end, |record| &record.start).clone();
        Ok(Layout { header, width: self.width, body, empty_rows_until: 0 })
    }

    /// A spreadsheet pads a title with empty cells to the width of the table.
    fn is_title(&self, record: &Record) -> bool {
        let filled = record.fields.iter().rposition(|field| !field.text.is_empty()).map_or(0, |last| last + 1);
        self.width > 1 && is_word(&record.fields[0]) && filled * 2 <= self.width
    }

    /// A line of names above the first full row of numbers.
    fn header_of_words(&self, first: usize) -> Option<usize> {
        let most = self.records.iter().filter(|record| self.fits(record)).map(|record| record.numbers).max()?;
        let is_header = |&index: &usize| {
            let record = &self.records[index];
            let is_name = |field: &Field| field.text.is_empty() || !number::is_missing(&field.text);
            self.fits(record) && !self.is_title(record) && record.numbers == 0 && record.fields.iter().all(is_name)
        };
        if most == 0 {
            return Some(first);
        }
        let is_row = |record: &Record| self.fits(record) && record.numbers * 2 > most;
        let end = first + self.records[first..].iter().position(is_row)?;
        let mut headers: Vec<usize> = (first..end).filter(is_header).collect();
        // A dash or `nd` where the numbers will be is a row with missing values.
        let is_gap = |field: &Field| !field.text.is_empty() && number::is_missing_number(&field.text);
        if let Some(row) = headers.iter().skip(1).position(|&index| self.records[index].fields.iter().any(is_gap)) {
            headers.truncate(row + 1);
        }
        // The words of a title often number as many as the columns, but its commas seldom do.
        if self.end.separator == Separator::Blanks || self.width <= 2 {
            headers.last().copied()
        } else {
            headers.first().copied()
        }
    }

    /// R's `write.table` has no heading over its row names.
    fn follows_short_header(&self, first: usize) -> bool {
        // Between commas, a field too many is more likely a decimal comma.
        let may_be_bare = self.width > 2 && self.end.separator != Separator::Single(b',');
        let is_row_name = |(index, record): (usize, &Record)| {
            let name = &record.fields[0];
            name.quoted || (may_be_bare && (is_word(name) || name.text.parse() == Ok(index + 1)))
        };
        first > 0
            && self.records[first - 1].fields.len() + 1 == self.width
            && self.records[first..].iter().enumerate().all(is_row_name)
    }

    /// NumPy's `savetxt` writes the header as a comment.
    fn header_in_comment(&self, first: usize) -> Option<Vec<Field<'a>>> {
        let mut fields = Vec::new();
        Records::new(self.records[first].comment?, 1, self.end.separator).read(&mut fields).ok()?;
        (fields.len() == self.width && fields.iter().all(is_word)).then_some(fields)
    }

    /// As in `site,2019,2020` or `,1,2,3`.
    fn is_header_with_numbers(&self, first: usize) -> bool {
        let (fields, below) = (&self.records[first].fields, self.records.get(first + 1));
        let heads_numbers = |below: &Record| fields.iter().zip(&below.fields).any(|(a, b)| is_word(a) && is_number(b));
        (fields[0].text.is_empty() && self.width > 2) || below.is_some_and(heads_numbers)
    }
}

fn usual_width(records: &[Record]) -> usize {
    let mut votes = BTreeMap::new();
    for record in records {
        *votes.entry(record.fields.len()).or_insert(0) += if record.numbers > 0 { 3 } else { 1 };
    }
    let usual = votes.into_iter().max_by_key(|&(_, votes)| votes).map_or(0, |(width, _)| width);
    let filled = |record: &Record| record.fields.iter().take(usual).rposition(|field| !field.text.is_empty());
    records.iter().filter_map(filled).max().map_or(usual, |last| last + 1)
}
