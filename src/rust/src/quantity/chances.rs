//! Probabilities of cases, with their derivatives in the indices of the cases' rows.

use crate::failure::Fallible;
use crate::numeric::parallel::Workers;
use std::ops::Range;

/// A value for each row, or one for all.
#[derive(Clone, Copy)]
pub struct Values<'a>(pub &'a [f64]);

impl Values<'_> {
    #[inline(always)]
    pub fn at(self, row: usize) -> f64 {
        self.0[row.min(self.0.len() - 1)]
    }

    pub fn extremes(self) -> [f64; 2] {
        self.0
            .iter()
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &x| [low.min(x), high.max(x)])
    }

    pub fn over(self, rows: Range<usize>) -> Vec<f64> {
        match self.0 {
            [one] => vec![*one; rows.len()],
            many => many[rows].to_vec(),
        }
    }
}

/// Consecutive runs of rows. Without `start`, every row is a case.
#[derive(Clone, Copy)]
pub struct Cases<'a> {
    pub rows: usize,
    pub start: Option<&'a [i32]>,
}

impl Cases<'_> {
    pub fn count(self) -> usize {
        self.start.map_or(self.rows, |start| start.len() - 1)
    }

    /// The rows of some cases.
    #[inline(always)]
    pub fn span(self, cases: Range<usize>) -> Range<usize> {
        match self.start {
            Some(start) => start[cases.start] as usize..start[cases.end] as usize,
            None => cases,
        }
    }

    #[inline(always)]
    pub fn rows_of(self, case: usize) -> Range<usize> {
        self.span(case..case + 1)
    }
}

/// For each output in turn, its value and then each slope, as a column with an entry for each row.
///
/// Every row of a case has the case's value. The slope in an index that all its rows share may be on
/// any of them.
pub type Columns = Vec<Vec<f64>>;

/// How many probabilities each case has, and how many numbers each takes: one, and its slopes.
#[derive(Clone, Copy)]
pub struct Extent {
    pub outputs: usize,
    pub width: usize,
}

/// The results of some consecutive rows, which start at zero.
pub struct Sheet {
    first: usize,
    extent: Extent,
    values: Vec<f64>,
}

impl Sheet {
    pub fn has_slopes(&self) -> bool {
        self.extent.width > 1
    }

    /// The value of an output on a row, and then its slopes.
    #[inline(always)]
    pub fn at(&mut self, row: usize, output: usize) -> &mut [f64] {
        let Extent { outputs, width } = self.extent;
        &mut self.values[((row - self.first) * outputs + output) * width..][..width]
    }

    #[inline(always)]
    pub fn set_value(&mut self, rows: Range<usize>, output: usize, value: f64) {
        for row in rows {
            self.at(row, output)[0] = value.clamp(0.0, 1.0);
        }
    }
}

/// Has `task` fill a sheet for every `batch` cases.
pub fn fill(
    cases: Cases,
    extent: Extent,
    batch: usize,
    workers: &Workers,
    task: impl Fn(Range<usize>, &mut Sheet) -> Fallible<()> + Sync,
) -> Fallible<Columns> {
    let (count, size) = (cases.count(), extent.outputs * extent.width);
    let mut columns: Columns = (0..size).map(|_| Vec::with_capacity(cases.rows)).collect();
    let starts: Vec<usize> = (0..count).step_by(batch).collect();
    // Sheets are emptied while they are still in the cache, and their memory serves the next ones.
    for starts in starts.chunks(32) {
        let sheets = workers.map(starts, |&start| {
            let own = start..count.min(start + batch);
            let rows = cases.span(own.clone());
            let mut sheet =
                Sheet { first: rows.start, extent, values: vec![0.0; rows.len() * size] };
            task(own, &mut sheet).map(|()| sheet)
        })?;
        for sheet in sheets {
            for (place, column) in columns.iter_mut().enumerate() {
                column.extend(sheet.values.chunks_exact(size).map(|record| record[place]));
            }
        }
    }
    Ok(columns)
}
