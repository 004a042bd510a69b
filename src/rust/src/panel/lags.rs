//! Which row comes a given time before each row, and the spells that those links make.

use super::MISSING;

/// Rows sorted by person and period.
pub struct Timeline<'a> {
    pub person: &'a [i32],
    pub period: &'a [i32],
}

impl Timeline<'_> {
    /// The least time between two rows of a person, given each period's time; infinite without any.
    pub fn least_spacing(&self, times: &[f64]) -> f64 {
        let time = |place: usize| times[self.period[place] as usize - 1];
        (1..self.person.len())
            .filter(|&place| self.person[place] == self.person[place - 1])
            .map(|place| time(place) - time(place - 1))
            .fold(f64::INFINITY, |least, gap| if gap < least { gap } else { least })
    }

    /// Writes, at each of `rows`, the same person's row in the period that `earlier` gives for its own.
    pub fn write_sources(&self, rows: &[i32], earlier: &[i32], sources: &mut [i32]) {
        sources.fill(MISSING);
        let cell = |place: usize| (self.person[place], self.period[place]);
        // The cells sought rise with the rows, so one pointer serves them all.
        let mut found = 0;
        for (place, &row) in rows.iter().enumerate() {
            let sought = (self.person[place], earlier[self.period[place] as usize - 1]);
            while found < place && cell(found) < sought {
                found += 1;
            }
            if cell(found) == sought {
                sources[row as usize - 1] = rows[found];
            }
        }
    }
}

/// Writes the spell of each of `rows`, and returns the place where each spell opens. A row whose
/// source is among `rows` continues that row's spell. Spells are numbered in the order of their openings.
pub fn number_spells(rows: &[i32], sources: &[i32], spells: &mut [i32]) -> Vec<i32> {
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
        assert_eq!(timeline.least_spacing(&[0.0, 3.0, 4.0, 6.0]), 2.0);
        let mut sources = [0; 6];
        timeline.write_sources(&[6, 5, 4, 2, 1], &[MISSING, 1, 2, 3], &mut sources);
        assert_eq!(sources, [2, MISSING, MISSING, MISSING, 6, MISSING]);
    }

    #[test]
    fn spells_may_interleave_and_come_in_any_order() {
        let mut spells = [0; 5];
        let openings =
            number_spells(&[7, 4, 3, 5, 6], &[MISSING, MISSING, 1, 2, 3, 4, 5], &mut spells);
        assert_eq!((spells, openings), ([2, 1, 2, 2, 1], vec![2, 3]));
    }
}
