//! Which row comes a given time before each row, and the spells that those links make.

use super::marks::{Marks, Seen};
use super::MISSING;
use crate::failure::Fallible;
use crate::numeric::parallel::{Workers, SPAN};
use std::ops::Range;
use std::sync::Mutex;

/// Rows sorted by person and period.
pub struct Timeline<'a> {
    pub person: &'a [i32],
    pub period: &'a [i32],
}

impl Timeline<'_> {
    /// The least time between two rows of a person, given each period's time; infinite without any.
    pub fn least_spacing(&self, times: &[f64], workers: &Workers) -> Fallible<f64> {
        // No two rows are closer than the closest periods, which some person soon shows.
        let bound = times.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        let (time, least) =
            (|place: usize| times[self.period[place] as usize - 1], Mutex::new(f64::INFINITY));
        workers.all_spans(self.person.len(), |span| {
            let own = (span.start.max(1)..span.end)
                .filter(|&place| self.person[place] == self.person[place - 1])
                .map(|place| time(place) - time(place - 1))
                .fold(f64::INFINITY, |least, gap| if gap < least { gap } else { least });
            let mut least = least.lock().expect("no holder panics");
            *least = least.min(own);
            own > bound
        })?;
        Ok(least.into_inner().expect("no holder panics"))
    }

    /// For each place in a span, from one, that of the same person's row in the period that `earlier` gives for its own.
    fn find_sources(&self, earlier: &[i32], span: Range<usize>, out: &mut [i32]) {
        let (person, period) = (self.person, self.period);
        // The periods sought rise with a person's rows, so one pointer serves them all.
        let mut found = person.partition_point(|&other| other < person[span.start]);
        for (place, out) in span.zip(out) {
            let sought = earlier[period[place] as usize - 1];
            if person[found] != person[place] {
                found = place;
            }
            while found < place && period[found] < sought {
                found += 1;
            }
            *out = if period[found] == sought { found as i32 + 1 } else { MISSING };
        }
    }

    /// Writes, at each of `rows` (by default all, in order), the row that its lag comes from.
    pub fn write_sources(
        &self,
        rows: Option<&[i32]>,
        earlier: &[i32],
        sources: &mut [i32],
        workers: &Workers,
    ) -> Fallible<()> {
        let Some(rows) = rows else {
            return workers.fill(sources, |span, out| self.find_sources(earlier, span, out));
        };
        sources.fill(MISSING);
        let mut places = vec![0; SPAN];
        for (start, own) in (0..).step_by(SPAN).zip(rows.chunks(SPAN)) {
            self.find_sources(earlier, start..start + own.len(), &mut places);
            for (&row, &place) in own.iter().zip(&places).filter(|(_, &place)| place != MISSING) {
                sources[row as usize - 1] = rows[place as usize - 1];
            }
        }
        Ok(())
    }
}

/// Whether each row of the data is among `rows`.
fn among(rows: &[i32], count: usize, workers: &Workers) -> Fallible<Vec<bool>> {
    let seen = Seen::none(count, workers)?;
    workers.over_spans(rows.len(), |span| {
        rows[span].iter().for_each(|&row| seen.raise(row as usize - 1))
    })?;
    Ok(seen.into_flags())
}

/// The rows of the data that are among `rows`, or the source of one.
pub fn rows_used(rows: &[i32], sources: &[i32], workers: &Workers) -> Fallible<Marks> {
    let seen = Seen::none(sources.len(), workers)?;
    workers.over_spans(rows.len(), |span| {
        for &row in &rows[span] {
            seen.raise(row as usize - 1);
            seen.raise((sources[row as usize - 1] as usize).wrapping_sub(1));
        }
    })?;
    Marks::of(seen.into_flags(), workers)
}

/// Writes the spell of each of `rows`, and returns the place where each spell opens. A row whose
/// source is among `rows` continues that row's spell. Spells are numbered in the order of their openings.
pub fn number_spells(
    rows: &[i32],
    sources: &[i32],
    spells: &mut [i32],
    workers: &Workers,
) -> Fallible<Vec<i32>> {
    let source = |place: usize| sources[rows[place] as usize - 1];
    let breaks = Marks::new(rows.len(), workers, |span, flags| {
        span.zip(flags)
            .for_each(|(place, flag)| *flag = place == 0 || source(place) != rows[place - 1]);
    })?;
    let (mut openings, chosen) = (vec![0; breaks.count()], among(rows, sources.len(), workers)?);
    breaks.write_places(&mut openings, workers)?;
    let opens = |&place: &i32| {
        chosen.get((source(place as usize - 1) as usize).wrapping_sub(1)) != Some(&true)
    };
    if !workers.all_spans(openings.len(), |span| openings[span].iter().all(opens))? {
        return Ok(number_interleaved_spells(rows, sources, spells));
    }
    breaks.write_counts(0, spells, workers)?;
    Ok(openings)
}

/// `number_spells` where a row may continue another than the one before it.
fn number_interleaved_spells(rows: &[i32], sources: &[i32], spells: &mut [i32]) -> Vec<i32> {
    let mut places = vec![0; sources.len()];
    rows.iter().zip(1..).for_each(|(&row, place)| places[row as usize - 1] = place);
    let before = |place: usize| match sources[rows[place] as usize - 1] {
        MISSING => None,
        source => (places[source as usize - 1] as usize).checked_sub(1),
    };
    let mut openings = Vec::new();
    for (place, spell) in spells.iter_mut().enumerate() {
        *spell = 0;
        if before(place).is_none() {
            openings.push(place as i32 + 1);
            *spell = openings.len() as i32;
        }
    }
    let mut chain = Vec::new();
    for mut place in 0..rows.len() {
        while spells[place] == 0 {
            chain.push(place);
            assert!(chain.len() <= rows.len(), "sources lie earlier in time");
            place = before(place).expect("every opening has its number");
        }
        chain.drain(..).for_each(|link| spells[link] = spells[place]);
    }
    openings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lag_stops_at_a_gap_and_at_another_person() {
        let timeline = Timeline { person: &[1, 1, 1, 2, 2], period: &[1, 2, 4, 3, 4] };
        assert_eq!(timeline.least_spacing(&[0.0, 3.0, 4.0, 6.0], &Workers::alone()), Ok(2.0));
        let mut sources = [0; 6];
        timeline
            .write_sources(
                Some(&[6, 5, 4, 2, 1]),
                &[MISSING, 1, 2, 3],
                &mut sources,
                &Workers::alone(),
            )
            .unwrap();
        assert_eq!(sources, [2, MISSING, MISSING, MISSING, 6, MISSING]);
    }

    #[test]
    fn spells_may_interleave_and_come_in_any_order() {
        let mut spells = [0; 5];
        let openings = number_spells(
            &[7, 4, 3, 5, 6],
            &[MISSING, MISSING, 1, 2, 3, 4, 5],
            &mut spells,
            &Workers::alone(),
        )
        .unwrap();
        assert_eq!((spells, openings), ([2, 1, 2, 2, 1], vec![2, 3]));
    }
}
